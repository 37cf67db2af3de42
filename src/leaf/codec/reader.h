// The part of one leaf that an operation has not consumed yet.
#pragma once

#include <algorithm>
#include <utility>

#include "base/assert.h"
#include "leaf/codec/array.h"
#include "leaf/codec/bitmap.h"
#include "leaf/entries.h"
#include "leaf/kernels/kernels.h"
#include "leaf/leaf.h"

namespace ist {

// Nothing is decoded until open(), so a leaf that is skipped or reused whole costs only its header.
template <class T>
class LeafReader {
 public:
  explicit LeafReader(Key base) : base_(base) {}

  // Starts on the part of the leaf within the range, which its bounds overlap.
  void reset(const Leaf& leaf, Run range = kAllKeys);

  const Leaf& leaf() const { return leaf_; }
  bool is_bitmap() const { return leaf_.encoding == Encoding::kBitmap; }
  bool is_array() const { return leaf_.encoding == Encoding::kArray; }
  bool is_runs() const { return leaf_.encoding == Encoding::kRuns; }
  bool is_open() const { return open_; }
  bool done() const { return done_; }
  // Whether all of the leaf is left.
  bool whole() const { return from_ == offset(leaf_.first) && last_ == offset(leaf_.last); }

  // Bounds on the members that are left. Once the leaf is open, from() is itself a member, except
  // in a bitmap.
  T from() const { return from_; }
  T last() const { return last_; }
  // Once done(): the offset up to which members are to be skipped, in later leaves too.
  T skipped() const { return last_; }

  // Decodes the leaf. It may turn out to be done().
  void open();
  // Consumes all up to the offset.
  void skip_past(T offset);

  // The remaining entries up to an offset, as an input of ListKernels::merge. The leaf must be open
  // and not a bitmap, and the offset at most list_end(). The next call must be skip_past() or
  // put_back().
  Entries<T> entries_up_to(T offset);
  // How far one call of entries_up_to() can reach. That is last(), unless an array leaf has more
  // members left than fit the buffer.
  T list_end() const;
  void put_back() {
    if (cut_ != nullptr) *std::exchange(cut_, nullptr) = cut_last_;
  }
  // The end of the run that starts at from(), in an open run leaf.
  T run_end() const {
    IST_ASSERT(open_ && is_runs());
    return std::min(lasts_[position_], last_);
  }
  // The words of an open bitmap leaf.
  StoredBits<T> bits() const {
    IST_ASSERT(open_ && is_bitmap());
    return {leaf_.body().data(), offset(word_start(leaf_.first))};
  }

  // Consumes and returns the lows up to the offset, in an open array or packed leaf. The offset's
  // block must not lie before that of from(), and all earlier blocks must have been consumed. After
  // the last such call, call skip_past().
  Lows take_lows(T offset) {
    IST_ASSERT(open_ && !is_bitmap() && !is_runs());
    const std::size_t begin = position_;
    if (!is_array()) return take_packed_lows(offset);
    position_ = std::max(begin, array_.count_up_to(static_cast<std::uint32_t>(offset - origin())));
    return array_.lows(begin, position_);
  }

  // Calls visit(block, lows) for each block of an array leaf up to the offset, like take_lows().
  template <class Visit>
  void take_blocks(T offset, const Visit& visit) {
    if (from_ > offset) return;
    for (T block = block_start(from_);; block += kBlockKeys) {
      const T end = std::min(offset, block_end(block));
      visit(block, take_lows(end));
      if (end == offset) return;
    }
  }

  // Each takes all that is left of an open leaf up to the offset. Only skip_past() may follow.
  void apply_to(const Bitmap<T>& bitmap, BitOp op, T offset);
  template <class Output>
  void copy_to(Output& output, T offset) {
    if (is_bitmap()) {
      output.add(bits(), from_, offset);
    } else if (is_array()) {
      take_blocks(offset, [&](T block, Lows lows) { output.add(block, lows); });
    } else {
      output.add(entries_up_to(offset));
    }
  }

 private:
  T offset(Key key) const { return static_cast<T>(distance(base_, key)); }
  // Where the offsets of array_ count from.
  T origin() const { return offset(block_start(leaf_.first)); }
  T* lasts() { return is_runs() ? lasts_ : firsts_; }
  void seek();
  void seek_in_array();
  Lows take_packed_lows(T offset);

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
  Scratch<Low, kMaxLeafKeys> packed_lows_;
  DecodedArray array_;
};

}  // namespace ist
