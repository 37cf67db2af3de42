// The state of an aggregate that evaluates a formula: the union of the sets for each of its names.
#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>

#include "aggregate/accumulator.h"
#include "base/function_ref.h"
#include "formula/expression.h"
#include "formula/formula.h"

namespace ist {

// A name is its index in the formula. After an exception it can only be destroyed.
class FormulaAccumulator {
 public:
  explicit FormulaAccumulator(std::shared_ptr<const Formula> formula)
      : formula_(std::move(formula)) {}

  void add(std::uint32_t name, const Set& input, Readable readable);
  // The other has the same formula.
  void add(FormulaAccumulator& other);

  // More may be added after any of these.
  Set result();
  std::uint64_t cardinality();
  // Visits each name that has a set, with the union of its sets.
  void for_each_name(FunctionRef<void(std::uint32_t name, const Set& set)> visit);

  // O(1).
  std::size_t memory_bytes() const { return bytes_; }

 private:
  template <class Step>
  void update(Accumulator& sets, const Step& step);
  std::optional<Set> result_without_plan();
  const Term* add_terms(Expression& expression);

  std::shared_ptr<const Formula> formula_;
  std::map<std::uint32_t, Accumulator> sets_of_name_;
  std::size_t bytes_ = 0;
  std::size_t bytes_after_saving_ = 0;
  bool was_evaluated_ = false;
  bool evaluates_between_rows_ = false;
};

}  // namespace ist
