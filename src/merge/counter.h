// Stands in for a LeafWriter where only the number of members is wanted.
#pragma once

#include "leaf/write/open_bitmap.h"

namespace ist {

template <class T>
class MemberCounter {
 public:
  void add(Entries<T> entries) {
    members_ += entries.count;
    if (entries.are_keys()) return;
    for (std::size_t i = 0; i < entries.count; ++i)
      members_ += entries.lasts[i] - entries.firsts[i];
  }

  void add(T /*block*/, Lows lows) { members_ += lows.size(); }
  void add(StoredBits<T> source, T first, T last) { members_ += source.count(first, last); }
  void add_count(std::size_t members) { members_ += members; }

  void add(const Leaf& leaf) { members_ += leaf.members; }

  // The range must fit in one bitmap leaf.
  Bitmap<T> bits(T first, T last) {
    count_bitmap();
    return bitmap_.bits(first, last);
  }

  Bitmap<T> copy_of(StoredBits<T> source, T first, T last) {
    count_bitmap();
    return bitmap_.copy_of(source, first, last);
  }

  std::uint64_t members() {
    count_bitmap();
    return members_;
  }

 private:
  void count_bitmap() {
    if (!bitmap_.is_open()) return;
    T start = 0;
    const auto words = bitmap_.close(start);
    members_ += bitmap_kernels<T>().count_members(reinterpret_cast<const Byte*>(words.data()),
                                                  words.size());
  }

  std::uint64_t members_ = 0;
  OpenBitmap<T> bitmap_;
};

}  // namespace ist
