// The paper's batched operations. The input set never changes: the result copies the paths that
// the batch touches, and shares the rest. Expected work O(m log log n) for m keys.
#pragma once

#include <span>

#include "leaf/entries.h"
#include "merge/leaf_work.h"
#include "tree/set.h"

namespace ist {

// Ascending keys, or ascending runs of them.
using Batch = Entries<Key>;

// The keys ascend strictly.
Set batched_insert(const Set& set, std::span<const Key> keys);
Set batched_delete(const Set& set, std::span<const Key> keys);

// The keys ascend, and may repeat. found[i] tells whether keys[i] is a member. A sliced set is read
// in slices.
void batched_contains(const Set& set, std::span<const Key> keys, bool* found);

// What a batch for a map has beside its keys. Each subtree that the keys reach is merged with
// `tree`, which has the same keys.
struct MapBatch {
  ResidentSet tree;
  LeafWork work;
};

// Inserts, deletes or flips a batch, without expanding its runs. The operator must not be
// kIntersect.
Set batched_update(SetOp op, const Set& set, Batch batch, const MapBatch* map = nullptr);

// Keys in any order. present[i] inserts or deletes keys[i], and the last entry for a key wins.
Set apply_mixed(const Set& set, std::span<const Key> keys, const bool* present);

// Keys in any order.
void contains_each(const Set& set, std::span<const Key> keys, bool* found);

}  // namespace ist
