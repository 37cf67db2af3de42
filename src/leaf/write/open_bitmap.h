// The open bitmap: a buffer in which a writer collects the members of one block as bits, before it
// chooses their encoding. Tests make bitmaps narrower than a block (Tuning::leaf_words).
#pragma once

#include <algorithm>
#include <span>

#include "base/assert.h"
#include "base/tuning.h"
#include "leaf/codec/bitmap.h"

namespace ist {

// Where the bitmap that would hold this key starts. The bitmap leaves of any two sets line up.
inline Key bitmap_start(Key key) { return key & ~static_cast<Key>(tuning.leaf_words * 64 - 1); }

template <class T>
class OpenBitmap {
 public:
  OpenBitmap() = default;
  OpenBitmap(const OpenBitmap&) = delete;
  OpenBitmap& operator=(const OpenBitmap&) = delete;

  static T start_of(T offset) { return offset & ~static_cast<T>(tuning.leaf_words * 64 - 1); }
  static T end_of(T offset) { return offset | static_cast<T>(tuning.leaf_words * 64 - 1); }

  bool is_open() const { return open_; }
  // The offset must not be below those added so far.
  bool holds(T offset) const { return open_ && offset <= end_of(start_); }
  T end() const { return end_of(start_); }

  // Returns the bitmap, with zeroed room for the bits from first to last. Those must lie in its
  // range, above all that were added before.
  Bitmap<T> bits(T first, T last) {
    IST_ASSERT(first <= last && (!open_ || start_ <= first));
    if (!open_) {
      open_ = true;
      start_ = first & ~T{63};
      used_ = 0;
    }
    const std::size_t needed = (last - start_) / 64 + 1;
    IST_ASSERT(needed <= kMaxLeafWords);
    if (needed > used_) {
      std::fill(words_ + used_, words_ + needed, 0);
      used_ = needed;
    }
    return {words_, start_};
  }

  // The same, with the source's bits from first to last already in it.
  Bitmap<T> copy_of(StoredBits<T> source, T first, T last) {
    const T end_of_word = first | T{63};
    const Bitmap<T> bitmap = bits(first, first);
    bitmap.apply(BitOp::kOr, source, first, std::min(last, end_of_word));
    if (last <= end_of_word) return bitmap;
    const std::size_t more = last / 64 - first / 64;
    std::memcpy(words_ + used_, source.words + (end_of_word + 1 - source.start) / 8, more * 8);
    used_ += more;
    words_[used_ - 1] &= low_bits(last % 64 + 1);
    return bitmap;
  }

  // While it is closed, the bitmap can move to other room for tuning.leaf_words.
  void move_to(std::uint64_t* room) {
    IST_ASSERT(!open_);
    words_ = room;
  }
  bool has_moved() const { return words_ != own_words_; }

  // The words from the first that is not zero to the last, and the offset at which they start.
  std::span<std::uint64_t> close(T& start) {
    IST_ASSERT(open_);
    open_ = false;
    std::size_t begin = 0;
    while (used_ > 0 && words_[used_ - 1] == 0) --used_;
    while (begin < used_ && words_[begin] == 0) ++begin;
    start = static_cast<T>(start_ + begin * 64);
    return {words_ + begin, words_ + used_};
  }

 private:
  bool open_ = false;
  T start_ = 0;
  std::size_t used_ = 0;
  std::uint64_t* words_ = own_words_;
  alignas(kVectorBytes) std::uint64_t own_words_[kMaxLeafWords];
};

}  // namespace ist
