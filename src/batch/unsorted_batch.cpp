// Batches whose keys come in the caller's order.
#include <algorithm>

#include "base/memory.h"
#include "base/tuning.h"
#include "batch/batch.h"
#include "merge/operand.h"
#include "parallel/cancel.h"
#include "parallel/filter.h"
#include "parallel/parallel_for.h"
#include "sort/sort.h"

namespace ist {
namespace {

// The distinct keys of a batch in ascending order, and where each of the batch's keys stands there.
class SortedKeys {
 public:
  explicit SortedKeys(std::span<const Key> keys) : sorted_(keys.size()), places_(keys.size()) {
    parallel::for_ranges(
        keys.size(), 8 * tuning.task_items, [&](std::size_t begin, std::size_t end) {
          std::copy(keys.data() + begin, keys.data() + end, sorted_.data() + begin);
        });
    count_ = parallel::sort_unique(sorted_.first(keys.size()));
    parallel::for_ranges(keys.size(), 8 * tuning.task_lookups,
                         [&](std::size_t begin, std::size_t end) {
                           find_places(keys.subspan(begin, end - begin), places_.data() + begin);
                         });
  }

  std::span<const Key> keys() const { return sorted_.first(count_); }
  std::size_t place(std::size_t index) const { return places_[index]; }

 private:
  // Many bisections advance together, so that their cache misses overlap.
  void find_places(std::span<const Key> keys, std::size_t* places) const {
    std::fill_n(places, keys.size(), 0);
    for (std::size_t left = count_; left > 1; left -= left / 2) {
      for (std::size_t i = 0; i < keys.size(); ++i) {
        places[i] += sorted_[places[i] + left / 2] <= keys[i] ? left / 2 : 0;
      }
    }
  }

  Buffer<Key> sorted_;
  Buffer<std::size_t> places_;
  std::size_t count_ = 0;
};

// In order, with polls for a cancel.
template <class Body>
void for_each_index(std::size_t count, const Body& body) {
  for (std::size_t i = 0; i < count; ++i) {
    if (i % (1 << 16) == 0) parallel::poll_cancel();
    body(i);
  }
}

}  // namespace

Set apply_mixed(const Set& set, std::span<const Key> keys, const bool* present) {
  const SortedKeys sorted(keys);
  const Buffer<bool> inserts(sorted.keys().size());
  for_each_index(keys.size(), [&](std::size_t i) { inserts[sorted.place(i)] = present[i]; });

  const Buffer<Key> chosen(sorted.keys().size());
  const auto keys_that = [&](bool insert) {
    return chosen.first(parallel::filter(sorted.keys(), chosen.data(),
                                         [&](std::size_t i) { return inserts[i] == insert; }));
  };
  const Set after_deletes = batched_delete(set, keys_that(false));
  return batched_insert(after_deletes, keys_that(true));
}

void contains_each(const Set& set, std::span<const Key> keys, bool* found) {
  const SortedKeys sorted(keys);
  const Buffer<bool> answers(sorted.keys().size());
  batched_contains(read_for_searches(set, sorted.keys().size()), sorted.keys(), answers.data());
  for_each_index(keys.size(), [&](std::size_t i) { found[i] = answers[sorted.place(i)]; });
}

}  // namespace ist
