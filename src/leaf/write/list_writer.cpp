#include "leaf/write/list_writer.h"

#include <algorithm>

#include "base/assert.h"
#include "base/tuning.h"

namespace ist {
namespace {

// Fewer keys than this join the runs around them, since a leaf of their own would cost more.
constexpr std::size_t kFewKeys = 32;

// A leaf is written only when there are entries for one and a half, so that the last is never tiny.
std::size_t with_half_more(std::size_t entries) { return entries + entries / 2; }

}  // namespace

template <class T>
void ListWriter<T>::add(Entries<T> entries) {
  if (entries.are_keys()) {
    add_keys(entries.firsts, entries.count);
    return;
  }
  while (entries.count > 0) {
    const std::size_t taken = std::min(entries.count, kMaxLeafRuns);
    add_runs(entries.first(taken));
    entries = entries.skip(taken);
  }
}

template <class T>
void ListWriter<T>::add_keys(const T* keys, std::size_t count) {
  const std::size_t full = with_half_more(tuning.leaf_keys);
  while (count > 0) {
    const std::size_t taken = std::min(count, full - key_count_);
    std::copy_n(keys, taken, keys_ + key_count_);
    key_count_ += taken;
    keys += taken;
    count -= taken;
    if (key_count_ == full) put_keys(tuning.leaf_keys);
  }
}

template <class T>
void ListWriter<T>::add_runs(Entries<T> runs) {
  const T extra_members = members_after_firsts(runs);
  if (extra_members < runs.count || (key_count_ >= kFewKeys && extra_members < kFewKeys)) {
    Scratch<T, 2 * kMaxLeafRuns + kFewKeys> keys;
    return add_keys(keys, expand_runs(runs, keys));
  }
  if (key_count_ >= kFewKeys) {
    put_keys(key_count_);
  } else if (key_count_ > 0) {
    queue_runs({keys_, keys_, std::exchange(key_count_, 0)});
  }
  queue_runs(runs);
}

// The first `count` waiting keys become a packed leaf, or runs where those are smaller.
template <class T>
void ListWriter<T>::put_keys(std::size_t count) {
  IST_ASSERT(count >= 1 && count <= key_count_);
  Scratch<T, kMaxLeafKeys> gaps;
  const Differences<T> gap = pack_kernels<T>().subtract(keys_ + 1, keys_, count - 1, gaps);
  if (2 * gap.ones >= count || (run_count_ > 0 && count < kFewKeys)) {
    queue_runs({keys_, keys_, count});
  } else {
    if (run_count_ > 0) put_runs(run_count_);
    encoder_.put_keys({{keys_, count}, gaps, gap.any_bits});
  }
  std::copy(keys_ + count, keys_ + key_count_, keys_);
  key_count_ -= count;
}

template <class T>
void ListWriter<T>::queue_runs(Entries<T> runs) {
  const bool continues = run_count_ > 0 && lasts_[run_count_ - 1] + 1 == runs.firsts[0];
  const std::size_t at = run_count_ - continues;
  const T first = continues ? firsts_[at] : runs.firsts[0];
  run_count_ = at + list_kernels<T>().coalesce(runs.firsts, runs.lasts, runs.count, firsts_ + at,
                                               lasts_ + at);
  firsts_[at] = first;
  while (run_count_ >= with_half_more(tuning.leaf_runs)) put_runs(tuning.leaf_runs);
}

template <class T>
void ListWriter<T>::put_runs(std::size_t count) {
  IST_ASSERT(count <= run_count_);
  encoder_.put_runs(firsts_, lasts_, count);
  std::copy(firsts_ + count, firsts_ + run_count_, firsts_);
  std::copy(lasts_ + count, lasts_ + run_count_, lasts_);
  run_count_ -= count;
}

template <class T>
Encoder<T>& ListWriter<T>::flush() {
  if (key_count_ > 0) put_keys(key_count_);
  if (run_count_ > 0) put_runs(run_count_);
  return encoder_;
}

template class ListWriter<std::uint32_t>;
template class ListWriter<std::uint64_t>;

}  // namespace ist
