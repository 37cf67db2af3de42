// A bitmap under construction.
#pragma once

#include <cstdint>

#include "leaf/entries.h"
#include "leaf/kernels.h"

namespace ist {

// Bit i of the words stands for the offset start + i, and start is a multiple of 64.
template <class T>
struct StoredBits {
  const Byte* words;
  T start;
};

// Each operation changes only the bits of what it is given, all of which lie inside the words.
template <class T>
struct Bitmap {
  std::uint64_t* words;
  T start;

  // The operator is not kAnd.
  void apply(BitOp op, Entries<T> entries) const;

  // With the source's bits from first to last.
  void apply(BitOp op, StoredBits<T> source, T first, T last) const;

  bool has_all(T first, T last) const;
};

}  // namespace ist
