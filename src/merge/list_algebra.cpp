#include "merge/list_algebra.h"

#include <limits>
#include <utility>

#include "base/assert.h"
#include "merge/thresholds.h"

namespace ist {

template <class T>
Entries<T> ListAlgebra<T>::merge_keys(Entries<T> a, Entries<T> b, Copies copies, T* out) {
  IST_ASSERT(a.are_keys() && b.are_keys());
  T* merged = merged_.firsts + kVectorBytes / sizeof(T);  // keep() writes before its input
  kernels_.merge(a.firsts, a.count, b.firsts, b.count, merged);
  return {out, out, kernels_.keep(copies, merged, a.count + b.count, out)};
}

template <class T>
std::size_t ListAlgebra<T>::merge_runs(Entries<T> a, Entries<T> b) {
  IST_ASSERT(a.count + b.count <= kMaxMerged);
  kernels_.merge(a.firsts, a.count, b.firsts, b.count, merged_.firsts);
  kernels_.merge(a.lasts, a.count, b.lasts, b.count, merged_.lasts);
  return a.count + b.count;
}

template <class T>
Entries<T> ListAlgebra<T>::unite(Entries<T> a, Entries<T> b) {
  if (a.are_keys() && b.are_keys()) return merge_keys(a, b, Copies::kAny, result_.firsts);
  const std::size_t count = merge_runs(a, b);
  return {result_.firsts, result_.lasts,
          kernels_.coalesce(merged_.firsts, merged_.lasts, count, result_.firsts, result_.lasts)};
}

template <class T>
Entries<T> ListAlgebra<T>::intersect(Entries<T> a, Entries<T> b) {
  if (a.count == 0 || b.count == 0) return {common_.firsts, common_.firsts, 0};
  if (a.count > b.count) std::swap(a, b);
  if (a.are_keys() && b.are_keys() && a.count * thresholds::kSkewToSearch > b.count)
    return merge_keys(a, b, Copies::kTwo, common_.firsts);
  if (a.are_keys()) {
    return {common_.firsts, common_.firsts,
            kernels_.filter(a.firsts, a.count, b.firsts, b.lasts, b.count, common_.firsts)};
  }
  const std::size_t count = merge_runs(a, b);
  return {common_.firsts, b.are_keys() ? common_.firsts : common_.lasts,
          kernels_.drop_empty(merged_.firsts + 1, merged_.lasts, count - 1, common_.firsts,
                              common_.lasts)};
}

template <class T>
Entries<T> ListAlgebra<T>::subtract(Entries<T> whole, Entries<T> part) {
  if (part.count == 0) return whole;
  if (!whole.are_keys()) return subtract_from_runs(whole, part);
  if (part.count == whole.count) return whole.first(0);
  put_sentinels(common_.firsts + part.count);
  return merge_keys(whole, part, Copies::kOne, result_.firsts);
}

// A run of the result starts at the start of a run of `a`, or just after a run of `b`. It ends at
// the end of a run of `a`, or just before a run of `b`.
template <class T>
Entries<T> ListAlgebra<T>::subtract_from_runs(Entries<T> a, Entries<T> b) {
  if (a.count == 0 || b.count == 0) return a;
  // Where `b` reaches a limit of T, the gap beyond it is left out, since its bound would wrap
  // around. The least start, or the greatest end, then has no partner.
  const std::size_t at_bottom = b.firsts[0] == 0;
  const std::size_t at_top = b.lasts[b.count - 1] == std::numeric_limits<T>::max();
  T* const ends = common_.firsts;
  T* const starts = common_.lasts;
  kernels_.bound_gaps(b.firsts, b.lasts, b.count, ends, starts);
  put_sentinels(starts + b.count - at_top);
  put_sentinels(ends + b.count);
  kernels_.merge(a.firsts, a.count, starts, b.count - at_top, merged_.firsts);
  kernels_.merge(a.lasts, a.count, ends + at_bottom, b.count - at_bottom, merged_.lasts);
  const std::size_t count = a.count + b.count - at_bottom - at_top;
  return {result_.firsts, result_.lasts,
          kernels_.drop_empty(merged_.firsts + at_bottom, merged_.lasts, count, result_.firsts,
                              result_.lasts)};
}

// Visits each key that the runs lack.
template <class T>
Entries<T> ListAlgebra<T>::unite(Entries<T> runs, StoredBits<T> bits, T first, T last) {
  IST_ASSERT(runs.count >= 1 && first <= runs.firsts[0] && runs.lasts[runs.count - 1] <= last);
  std::size_t count = 0;
  T start = first;
  const auto try_hole = [&](T key) {
    const bool stays = !bits.has(key);
    result_.firsts[count] = start;
    result_.lasts[count] = key - 1;
    count += stays & (start < key);
    start = stays ? key + 1 : start;
  };
  for (T key = first; key < runs.firsts[0]; ++key) try_hole(key);
  for (std::size_t i = 1; i < runs.count; ++i) {
    for (T key = runs.lasts[i - 1] + 1; key < runs.firsts[i]; ++key) try_hole(key);
  }
  for (T key = runs.lasts[runs.count - 1]; key < last;) try_hole(++key);
  result_.firsts[count] = start;
  result_.lasts[count] = last;
  return {result_.firsts, result_.lasts,
          count + (runs.lasts[runs.count - 1] == last || bits.has(last))};
}

// Merges `a` with two copies of `b`. The keys that then occur once are those of `a` alone.
template <class T>
Entries<T> ListAlgebra<T>::subtract_keys(Entries<T> a, Entries<T> b) {
  T* const twice = common_.firsts;
  kernels_.merge(b.firsts, b.count, b.firsts, b.count, twice);
  put_sentinels(twice + 2 * b.count);
  return merge_keys(a, {twice, twice, 2 * b.count}, Copies::kOne, result_.firsts);
}

template <class T>
Entries<T> ListAlgebra<T>::symmetric_difference(Entries<T> a, Entries<T> b) {
  if (a.are_keys() && b.are_keys()) return merge_keys(a, b, Copies::kOne, result_.firsts);
  const Entries<T> common = intersect(a, b);
  const Entries<T> all = unite(a, b);
  put_sentinels(result_.firsts + all.count);
  put_sentinels(result_.lasts + all.count);
  return subtract(all, common);
}

template class ListAlgebra<std::uint32_t>;
template class ListAlgebra<std::uint64_t>;

}  // namespace ist
