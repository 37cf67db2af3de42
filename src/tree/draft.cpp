#include "tree/draft.h"

namespace ist {

Set Draft::of(std::unique_ptr<LeafList> list, const Set& a, const Set& b) {
  IdealTree tree(list->leaves());
  const auto size = static_cast<std::uint32_t>(tree.size());
  // A draft keeps its operands in memory, which a much smaller result is not worth.
  if (size < (a.approximate_bytes() + b.approximate_bytes()) / 3) return tree.build();
  const auto draft = Ref<Draft>::adopt(new Draft({std::move(list), std::move(tree), a, b}));
  return Set({draft.get(), 0, size, Subtree::State::kDraft});
}

const Set& Draft::built() const {
  if (parts_) {
    built_ = parts_->tree.build();
    parts_.reset();
  }
  return built_;
}

}  // namespace ist
