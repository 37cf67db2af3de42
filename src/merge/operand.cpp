#include "merge/operand.h"

#include "base/assert.h"
#include "base/tuning.h"
#include "parallel/cancel.h"
#include "parallel/parallel_for.h"

namespace ist {

StreamedValue::StreamedValue(const Subtree& sliced)
    : source_(Ref<const SliceSource>::share(sliced.source())),
      sliced_(sliced),
      bytes_(source_->prefix(0).data()) {}

double StreamedValue::progress() const {
  return static_cast<double>(bytes_read_.load(std::memory_order_relaxed)) /
         static_cast<double>(sliced_.position + sliced_.size);
}

void StreamedValue::read_more() const {
  IST_ASSERT(std::this_thread::get_id() == reader_);
  parallel::poll_cancel();
  prefix(bytes_read_.load(std::memory_order_relaxed) + tuning.task_bytes);
}

Bytes StreamedValue::prefix(std::size_t size) const {
  const Bytes bytes = source_->prefix(size);
  bytes_read_.store(bytes.size(), std::memory_order_release);
  return bytes;
}

const Byte* StreamedValue::slice(std::size_t offset, std::size_t size) const {
  const auto is_read = [&] { return offset + size <= bytes_read_.load(std::memory_order_acquire); };
  if (!is_read()) [[unlikely]] {
    if (std::this_thread::get_id() != reader_) parallel::await_input(is_read);
    while (!is_read()) read_more();
  }
  return bytes_ + offset;
}

Set reopened(const Set& set) {
  if (!set.unread()) return set;
  const Subtree& root = set.root();
  return Set::open(root.source()->reopened(), root.position + root.size, kStoredVersion);
}

Set for_one_read(const Set& set) {
  return set.unread() && set.root().source()->footprint() < set.unread_bytes() ? reopened(set)
                                                                               : set;
}

MergeOperand::MergeOperand(const Set& set, Reading reading) : set_(read_as(set, reading)) {
  IST_ASSERT(reading != Reading::kStream || set.sliced());
  if (reading == Reading::kStream)
    stream_ = Ref<const StreamedValue>::adopt(new StreamedValue(set.root()));
}

}  // namespace ist
