// The result of a merge, before its tree is built.
#pragma once

#include <memory>
#include <optional>

#include "tree/ideal.h"
#include "tree/leaf_list.h"
#include "tree/set.h"

namespace ist {

// A result that is only stored goes from its leaves straight into the datum, which saves a copy of
// it and the memory for that. Any other use builds the tree, once.
class Draft final : public Shared {
 public:
  // The list may link leaves of the operands, which are owned.
  static Set of(std::unique_ptr<LeafList> list, const Set& a, const Set& b);

  std::uint64_t members() const { return members_; }
  const Set& built() const;
  // Null once it is built.
  const IdealTree* unbuilt() const { return parts_ ? &parts_->tree : nullptr; }
  std::size_t footprint() const override { return sizeof(Draft); }

 private:
  struct Parts {
    std::unique_ptr<LeafList> list;
    IdealTree tree;
    Set a;
    Set b;
  };

  explicit Draft(Parts parts) : members_(parts.tree.members()), parts_(std::move(parts)) {}

  std::uint64_t members_;
  mutable std::optional<Parts> parts_;
  mutable Set built_;
};

}  // namespace ist
