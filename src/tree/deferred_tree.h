// The leaves that a merge gave, before a tree is built over them.
#pragma once

#include <memory>
#include <optional>

#include "tree/ideal.h"
#include "tree/leaf_list.h"
#include "tree/set.h"

namespace ist {

// A result that is only stored is written from its leaves straight into the datum, which saves one
// copy of it. Any other use builds the tree, once.
class DeferredTree final : public Shared {
 public:
  // The list may point to leaves inside the operands, which therefore must borrow nothing. The
  // result is built at once if deferring it is not worthwhile.
  static Set of(std::unique_ptr<LeafList> list, Set a, Set b);

  std::uint64_t members() const { return members_; }
  std::size_t stored_bytes() const { return stored_bytes_; }
  const Set& built() const;
  // The plan of the tree, or null once built() has run.
  const IdealTree* unbuilt() const { return parts_ ? &parts_->tree : nullptr; }
  std::size_t footprint() const override { return sizeof(DeferredTree); }

 private:
  struct Parts {
    std::unique_ptr<LeafList> list;
    IdealTree tree;
    Set a;
    Set b;
  };

  explicit DeferredTree(Parts parts)
      : members_(parts.tree.members()),
        stored_bytes_(parts.tree.size()),
        parts_(std::move(parts)) {}

  std::uint64_t members_;
  std::size_t stored_bytes_;
  mutable std::optional<Parts> parts_;
  mutable Set built_;
};

}  // namespace ist
