// The part of one leaf that an operation has not consumed yet.
#pragma once

#include <algorithm>
#include <utility>

#include "leaf/bitmap.h"
#include "leaf/entries.h"
#include "leaf/kernels.h"
#include "leaf/leaf.h"

namespace ist {

// It decodes nothing until it is opened, so a leaf that is skipped or linked costs only its header.
template <class T>
class LeafReader {
 public:
  explicit LeafReader(Key base) : base_(base) {}

  // Starts on the part of the leaf within the range, which its bounds overlap.
  void reset(const Leaf& leaf, Run range = kAllKeys);

  const Leaf& leaf() const { return leaf_; }
  bool is_bitmap() const { return leaf_.encoding == Encoding::kBitmap; }
  bool is_open() const { return open_; }
  bool done() const { return done_; }
  // Whether all of the leaf is left.
  bool whole() const { return from_ == offset(leaf_.first) && last_ == offset(leaf_.last); }

  // Bounds on what is left. In an open packed or run leaf, from() is a member.
  T from() const { return from_; }
  T last() const { return last_; }
  // Once done: nothing up to here is wanted, be it in this leaf or in later ones.
  T skipped() const { return last_; }

  // May find that nothing is left.
  void open();
  // Consumes all up to the offset.
  void skip_past(T offset);

  // What is left of an open packed or run leaf up to the offset, as an input of
  // ListKernels::merge. Only skip_past() or put_back() may follow.
  Entries<T> entries_up_to(T offset);
  void put_back() {
    if (cut_ != nullptr) *std::exchange(cut_, nullptr) = cut_last_;
  }
  // The end of the run that starts at from(), in an open run leaf.
  T run_end() const { return std::min(lasts_[position_], last_); }
  // Of an open bitmap leaf.
  StoredBits<T> bits() const { return {leaf_.body().data(), offset(word_start(leaf_.first))}; }

  // Applies all that is left of an open leaf up to the offset.
  void apply_to(const Bitmap<T>& bitmap, BitOp op, T offset);

 private:
  T offset(Key key) const { return static_cast<T>(distance(base_, key)); }
  T* lasts() { return leaf_.encoding == Encoding::kRuns ? lasts_ : firsts_; }
  void seek();

  Key base_;
  Leaf leaf_;
  T from_ = 0;
  T last_ = 0;
  bool open_ = false;
  bool done_ = true;
  std::size_t position_ = 0;
  std::size_t taken_ = 0;  // by the last entries_up_to()
  // The run that entries_up_to() has cut short, and its true end.
  T* cut_ = nullptr;
  T cut_last_ = 0;
  Scratch<T, kMaxLeafKeys> firsts_;
  Scratch<T, kMaxLeafRuns> lasts_;
};

}  // namespace ist
