#include "leaf/codec/reader.h"

#include <algorithm>

#include "base/assert.h"
#include "leaf/codec/decode.h"

namespace ist {

template <class T>
void LeafReader<T>::reset(const Leaf& leaf, Run range) {
  IST_ASSERT(range.first <= leaf.last && leaf.first <= range.last);
  leaf_ = leaf;
  from_ = offset(std::max(leaf.first, range.first));
  last_ = offset(std::min(leaf.last, range.last));
  open_ = false;
  done_ = false;
  position_ = 0;
  taken_ = 0;
  cut_ = nullptr;
}

template <class T>
void LeafReader<T>::open() {
  if (open_) return;
  open_ = true;
  if (is_bitmap()) return check_bitmap_bounds(leaf_);
  if (is_array()) {
    array_.decode(leaf_);
    return seek_in_array();
  }
  if (is_runs()) {
    decode_runs(leaf_, base_, firsts_, lasts_);
    put_sentinels(lasts_ + leaf_.entries);
  } else {
    decode_keys(leaf_, base_, firsts_);
  }
  put_sentinels(firsts_ + leaf_.entries);
  seek();
}

// Moves to the first member from from_ on. There is one, since the leaf's last is not below it.
template <class T>
void LeafReader<T>::seek() {
  const T* ends = lasts();
  if (ends[position_] < from_) ++position_;
  if (ends[position_] < from_) {
    position_ +=
        list_kernels<T>().count_up_to(ends + position_, leaf_.entries - position_, from_ - 1);
  }
  from_ = firsts_[position_] = std::max(firsts_[position_], from_);
  done_ = from_ > last_;
}

template <class T>
void LeafReader<T>::seek_in_array() {
  const auto from = static_cast<std::uint32_t>(from_ - origin());
  position_ = from_ == offset(leaf_.first) ? 0 : array_.count_up_to(from - 1);
  from_ = origin() + array_.member(position_, from);
  done_ = from_ > last_;
}

template <class T>
void LeafReader<T>::skip_past(T offset) {
  if (offset >= last_) {
    last_ = offset;
    done_ = true;
    return;
  }
  put_back();
  from_ = std::max<T>(from_, offset + 1);
  if (!open_ || is_bitmap()) return;
  if (is_array()) return seek_in_array();
  // Usually the entries to skip are those that entries_up_to() has just returned.
  if (taken_ > 1 && lasts()[position_ + taken_ - 2] < from_) position_ += taken_ - 1;
  taken_ = 0;
  seek();
}

template <class T>
T LeafReader<T>::list_end() const {
  if (!is_array() || leaf_.entries - position_ <= kMaxLeafKeys) return last_;
  const auto from = static_cast<std::uint32_t>(from_ - origin());
  return std::min<T>(last_, origin() + array_.member(position_ + kMaxLeafKeys - 1, from));
}

template <class T>
Lows LeafReader<T>::take_packed_lows(T offset) {
  taken_ = 0;
  const T* keys = firsts_ + position_;
  if (position_ == leaf_.entries || *keys > offset) return {packed_lows_, std::size_t{0}};
  const std::size_t count = list_kernels<T>().count_up_to(keys, leaf_.entries - position_, offset);
  position_ += count;
  return to_lows(keys, count, packed_lows_);
}

template <class T>
Entries<T> LeafReader<T>::entries_up_to(T offset) {
  IST_ASSERT(open_ && !is_bitmap() && cut_ == nullptr);
  if (is_array()) {
    const std::size_t end = offset < from_
                                ? position_
                                : array_.count_up_to(static_cast<std::uint32_t>(offset - origin()));
    array_.write_offsets(position_, end, origin(), firsts_);
    put_sentinels(firsts_ + (end - position_));
    return {firsts_, firsts_, end - position_};
  }
  T* ends = lasts() + position_;
  const std::size_t count =
      list_kernels<T>().count_up_to(firsts_ + position_, leaf_.entries - position_, offset);
  if (count != 0 && ends[count - 1] > offset) {
    cut_ = ends + count - 1;
    cut_last_ = std::exchange(*cut_, offset);
  }
  taken_ = count;
  return {firsts_ + position_, ends, count};
}

template <class T>
void LeafReader<T>::apply_to(const Bitmap<T>& bitmap, BitOp op, T offset) {
  IST_ASSERT(open_);
  if (is_array()) {
    take_blocks(offset, [&](T block, Lows lows) { bitmap.apply(op, block, lows); });
  } else if (!is_bitmap()) {
    bitmap.apply(op, entries_up_to(offset));
  } else if (from_ <= offset) {
    bitmap.apply(op, bits(), from_, offset);
  }
}

template class LeafReader<std::uint32_t>;
template class LeafReader<std::uint64_t>;

}  // namespace ist
