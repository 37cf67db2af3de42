#include "tree/deferred_tree.h"

namespace ist {

Set DeferredTree::of(std::unique_ptr<LeafList> list, Set a, Set b) {
  IdealTree tree(list->leaves());
  // Deferring keeps the operands in memory, which a much smaller result is not worth.
  if (tree.size() < (a.approximate_bytes() + b.approximate_bytes()) / 3) return tree.build();
  return Set(Ref<DeferredTree>::adopt(
      new DeferredTree({std::move(list), std::move(tree), std::move(a), std::move(b)})));
}

const Set& DeferredTree::built() const {
  if (parts_) {
    built_ = parts_->tree.build();
    parts_.reset();
  }
  return built_;
}

}  // namespace ist
