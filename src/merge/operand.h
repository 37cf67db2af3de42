// How the bytes of an operand reach an operation, once reading.h has chosen the way.
#pragma once

#include <atomic>
#include <thread>

#include "merge/reading.h"
#include "tree/set.h"

namespace ist {

// A stored value that is read from front to back while the tasks of a merge already work on it.
// The thread that made it does the reading. Unlike with other sources, any thread may ask for a
// slice, from inside a parallel::pipeline, and waits until those bytes have been read.
class StreamedValue final : public SliceSource {
 public:
  explicit StreamedValue(const Subtree& sliced);

  // The tree, for tasks to read.
  Subtree root() const { return {this, sliced_.position, sliced_.size, Subtree::State::kSliced}; }
  // The same tree in its original source, where the reading thread can look far ahead without
  // reading all that lies before.
  const Subtree& root_in_source() const { return sliced_; }
  // The share that has been read, from 0 to 1.
  double progress() const;
  void read_more() const;

  const Byte* slice(std::size_t offset, std::size_t size) const override;
  Bytes prefix(std::size_t size) const override;
  Ref<SharedBytes> whole() const override { return source_->whole(); }
  bool has_whole() const override { return source_->has_whole(); }
  std::size_t footprint() const override { return sizeof(StreamedValue); }

 private:
  Ref<const SliceSource> source_;
  Subtree sliced_;
  const Byte* bytes_;
  mutable std::atomic<std::size_t> bytes_read_{0};
  std::thread::id reader_ = std::this_thread::get_id();
};

// The set, read whole if `reading` says so. Slices are read later, as an operation reaches them.
inline Set read_as(const Set& set, Reading reading) {
  return reading == Reading::kWhole ? Set(set.resident()) : set;
}

// The set, ready for that many searches from the root.
inline Set read_for_searches(const Set& set, std::uint64_t searches) {
  return read_as(set, reading_for_searches(set.unread_bytes(), searches));
}

// The same set. If it is unread, what is read through the result is freed with the result.
Set reopened(const Set& set);
// The same, unless its source has made room for all of it anyway.
Set for_one_read(const Set& set);

class MergeOperand {
 public:
  MergeOperand(const Set& set, Reading reading);
  // For a merge that needs all of the set.
  static MergeOperand whole(const Set& set) { return {set, reading_for_pass(set.unread_bytes())}; }

  const Set& set() const { return set_; }
  Subtree root() const { return stream() != nullptr ? stream()->root() : set_.root(); }
  // Null unless it is streamed.
  const StreamedValue* stream() const { return stream_.get(); }
  bool read_in_slices() const { return set_.sliced() && stream() == nullptr; }

  // Copies its bytes if they are borrowed.
  void stop_borrowing() {
    if (!set_.sliced()) set_ = set_.owned();
  }

 private:
  Set set_;
  Ref<const StreamedValue> stream_;
};

}  // namespace ist
