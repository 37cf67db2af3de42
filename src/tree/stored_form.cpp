#include "tree/stored_form.h"

#include "base/tuning.h"
#include "parallel/parallel_for.h"
#include "tree/deferred_tree.h"
#include "tree/flatten.h"
#include "tree/ideal.h"

namespace ist {

struct StoredForm::Rebuilt {
  explicit Rebuilt(const ResidentSet& set) : tree((flatten(set, list), list.leaves())) {}

  LeafList list;
  IdealTree tree;
};

StoredForm::StoredForm(const Set& set) : set_(set.resident()), size_(1 + set.approximate_bytes()) {
  if (set_.deferred() != nullptr || set_.root().state != Subtree::State::kLinked) return;
  rebuilt_ = std::make_unique<Rebuilt>(set_);
  size_ = 1 + rebuilt_->tree.size();
}

StoredForm::~StoredForm() = default;

void StoredForm::write(Byte* out) const {
  *out++ = kStoredVersion;
  if (rebuilt_) {
    rebuilt_->tree.write(out);
    return;
  }
  if (set_.deferred() != nullptr && set_.deferred()->unbuilt() != nullptr) {
    set_.deferred()->unbuilt()->write(out);
    return;
  }
  const Subtree& root = set_.root();
  if (root.empty()) return;
  if (root.size <= 8 * tuning.task_bytes) {
    std::memcpy(out, root.bytes().data(), root.size);
    return;
  }
  parallel::for_ranges(root.size, 8 * tuning.task_bytes, [&](std::size_t begin, std::size_t end) {
    std::memcpy(out + begin, root.bytes().data() + begin, end - begin);
  });
}

}  // namespace ist
