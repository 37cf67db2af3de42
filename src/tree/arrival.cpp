#include "tree/arrival.h"

#include "base/tuning.h"
#include "parallel/cancel.h"
#include "parallel/parallel_for.h"

namespace ist {

Arrival::Arrival(const Subtree& sliced)
    : source_(Ref<const SliceSource>::share(static_cast<const SliceSource*>(sliced.owner))),
      sliced_(sliced),
      bytes_(source_->front(0).data()) {}

Set Arrival::of(const Set& set) {
  const Subtree& root = set.root();
  if (!set.unread() || root.size < tuning.task_bytes) return set.resident();
  const auto arrival = Ref<Arrival>::adopt(new Arrival(root));
  return Set({arrival.get(), root.position, root.size, Subtree::State::kArriving});
}

const Arrival* Arrival::behind(const Subtree& subtree) {
  return subtree.state == Subtree::State::kArriving ? static_cast<const Arrival*>(subtree.owner)
                                                    : nullptr;
}

double Arrival::progress() const {
  return static_cast<double>(arrived_.load(std::memory_order_relaxed)) /
         static_cast<double>(sliced_.position + sliced_.size);
}

void Arrival::read_more() const {
  parallel::poll_cancel();
  front(arrived_.load(std::memory_order_relaxed) + tuning.task_bytes);
}

Bytes Arrival::front(std::size_t size) const {
  const Bytes bytes = source_->front(size);
  arrived_.store(bytes.size(), std::memory_order_release);
  return bytes;
}

const Byte* Arrival::slice(std::size_t offset, std::size_t size) const {
  const auto arrived = [&] { return offset + size <= arrived_.load(std::memory_order_acquire); };
  if (!arrived()) [[unlikely]] {
    if (std::this_thread::get_id() != reader_) parallel::await_input(arrived);
    while (!arrived()) read_more();
  }
  return bytes_ + offset;
}

}  // namespace ist
