// The set operators on decoded keys and runs.
#pragma once

#include "leaf/codec/bitmap.h"
#include "leaf/entries.h"
#include "leaf/kernels/kernels.h"

namespace ist {

// Each operand is a part of one leaf, ending at an offset that both leaves reach, and must be a
// valid input of ListKernels::merge. A result points into this object or is an operand, and is
// valid until the next call. Only subtract() may be given one.
//
// Runs are merged as two independent lists, their firsts and their lasts. In the merged lists,
// firsts[i + 1] <= lasts[i] marks an overlap, and firsts[i + 1] > lasts[i] + 1 a gap.
template <class T>
class ListAlgebra {
 public:
  Entries<T> unite(Entries<T> a, Entries<T> b);
  // Unites runs with a bitmap. There is one run or more, and they lack at most kMaxLeafKeys of the
  // keys from first to last. The bits cover that range.
  Entries<T> unite(Entries<T> runs, StoredBits<T> bits, T first, T last);
  Entries<T> intersect(Entries<T> a, Entries<T> b);
  // `part` is the last result of intersect(), and a subset of `whole`.
  Entries<T> subtract(Entries<T> whole, Entries<T> part);
  // a - b for two lists of keys, in one pass. Faster than intersect() and subtract() if `b` is the
  // shorter.
  Entries<T> subtract_keys(Entries<T> a, Entries<T> b);
  // a - b in one pass, where `a` is a list of runs.
  Entries<T> subtract_from_runs(Entries<T> a, Entries<T> b);
  Entries<T> symmetric_difference(Entries<T> a, Entries<T> b);

 private:
  static constexpr std::size_t kMaxMerged = 2 * (kMaxLeafKeys + kMaxLeafRuns);

  struct Runs {
    Scratch<T, kMaxMerged> firsts;
    Scratch<T, kMaxMerged> lasts;
  };

  Entries<T> merge_keys(Entries<T> a, Entries<T> b, Copies copies, T* out);
  std::size_t merge_runs(Entries<T> a, Entries<T> b);

  const ListKernels<T>& kernels_ = list_kernels<T>();
  Runs merged_;
  Runs common_;
  Runs result_;
};

}  // namespace ist
