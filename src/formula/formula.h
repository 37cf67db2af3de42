// A formula over named sets, as format/formula_text.h reads it.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/key.h"

namespace ist {

// Each use of a name counts.
inline constexpr std::size_t kMaxFormulaNames = 100'000;
inline constexpr std::size_t kMaxFormulaLevels = 1'000;

// It has no NOT of its own: an operand of an intersection can be excluded instead. So every clause
// stands for a finite set.
struct Formula {
  struct Operand {
    std::uint32_t index = 0;  // of a name or of a clause
    bool is_name = false;
    bool negated = false;
  };

  // A union, none of whose operands is negated, or an intersection, not all of whose are.
  struct Clause {
    SetOp op;
    std::vector<Operand> operands;
  };

  struct Name {
    std::string text;
    std::uint32_t uses = 0;
  };

  std::optional<std::uint32_t> find(std::string_view name) const {
    const auto found = index_of_name.find(name);
    return found == index_of_name.end() ? std::nullopt : std::optional(found->second);
  }

  std::string text;
  std::vector<Name> names;  // in order of first use
  // No hash table, since users choose the names and could make them collide.
  std::map<std::string, std::uint32_t, std::less<>> index_of_name;
  std::vector<Clause> clauses;  // each is used once, by a later one or as the root
  Operand root;
};

}  // namespace ist
