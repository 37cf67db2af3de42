// A stored value that is read from front to back while the tasks of a merge already work on it.
#pragma once

#include <atomic>
#include <thread>

#include "tree/set.h"

namespace ist {

// The thread that made it does the reading. Any other may ask for a slice from inside a
// parallel::pipeline, and waits for it; so no byte is ever seen before it is final.
class Arrival final : public SliceSource {
 public:
  // The set, as the operand of a merge that needs most of it: arriving if it is large and has not
  // been read yet, and else resident.
  static Set of(const Set& set);
  // Null unless the subtree is arriving.
  static const Arrival* behind(const Subtree& subtree);

  // The same tree in slices, for a look at parts that are still to come.
  const Subtree& sliced() const { return sliced_; }
  // From 0 to 1.
  double progress() const;
  void read_more() const;

  const Byte* slice(std::size_t offset, std::size_t size) const override;
  Bytes front(std::size_t size) const override;
  Ref<Image> whole() const override { return source_->whole(); }
  bool has_whole() const override { return source_->has_whole(); }
  std::size_t footprint() const override { return sizeof(Arrival); }

 private:
  explicit Arrival(const Subtree& sliced);

  Ref<const SliceSource> source_;
  Subtree sliced_;
  const Byte* bytes_;
  mutable std::atomic<std::size_t> arrived_{0};
  std::thread::id reader_ = std::this_thread::get_id();
};

}  // namespace ist
