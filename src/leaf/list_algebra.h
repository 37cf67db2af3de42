// The set operators on decoded keys and runs.
#pragma once

#include "leaf/entries.h"
#include "leaf/kernels.h"

namespace ist {

// Each operand is part of one leaf, up to an offset that both leaves reach, and is a valid input of
// ListKernels::merge. A result lies in this object, until the next call of the same function.
//
// Runs are merged as two lists of keys, their firsts and their lasts. After that, a first that is
// not above the last before it marks an overlap, and one well above it a gap.
template <class T>
class ListAlgebra {
 public:
  Entries<T> unite(Entries<T> a, Entries<T> b);
  Entries<T> intersect(Entries<T> a, Entries<T> b);
  // `part` is the last result of intersect(), and a subset of `whole`.
  Entries<T> subtract(Entries<T> whole, Entries<T> part);
  // For keys, in one pass, which pays where `b` is the shorter.
  Entries<T> subtract_keys(Entries<T> a, Entries<T> b);
  Entries<T> symmetric_difference(Entries<T> a, Entries<T> b);

 private:
  static constexpr std::size_t kMaxMerged = 2 * (kMaxLeafKeys + kMaxLeafRuns);

  // From this ratio of lengths on, searching for the few keys beats merging.
  static constexpr std::size_t kSkew = 4;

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
