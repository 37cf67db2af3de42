// A test may fail on a key whose rows are gone, so it must not meet one. A first pass adds up the
// rows that parts take away, by a hash of their keys. A part that has more rows than that proves
// its key to be alive. The few other keys are kept untested.
#include "pg/views/read/sieve.h"

#include <algorithm>
#include <bit>

#include "pg/storage/recent_buffers.h"
#include "pg/views/store/rows.h"

extern "C" {
#include <access/heapam.h>
#include <access/htup_details.h>
#include <common/hashfn.h>
#include <utils/datum.h>
#include <utils/memutils.h>
}

namespace ist::pg::views {
namespace {

// About so many searches of the index take as long as reading a page's groups through it.
constexpr std::size_t kSearchesPerPage = 8;
// About where a row with one short key has its number of rows.
constexpr std::size_t kHeadOffset = 50;
constexpr std::size_t kSlotsPerPage = 64;
constexpr std::size_t kMostSlots = 1 << 18;

// The rows that parts take away, by a hash of their keys.
class TakenRows {
 public:
  explicit TakenRows(BlockNumber pages)
      : slots_(std::min(kMostSlots, std::bit_ceil(std::max(pages, 1U) * kSlotsPerPage))),
        memory_(CurrentMemoryContext) {}

  bool empty() const { return sums_ == nullptr; }

  void add(uint32 hash, int64 rows) {
    if (empty()) {
      sums_ = static_cast<int64*>(MemoryContextAlloc(memory_, slots_ * sizeof(int64)));
      in_use_ = static_cast<uint8*>(MemoryContextAllocZero(memory_, slots_ / 8));
    }
    const int64 sum = of(hash) + rows;
    const std::size_t slot = hash & (slots_ - 1);
    sums_[slot] = sum;
    in_use_[slot / 8] |= 1U << slot % 8;
  }

  // Most slots are unused, which their bits tell without a cache miss.
  int64 of(uint32 hash) const {
    const std::size_t slot = hash & (slots_ - 1);
    return (in_use_[slot / 8] >> slot % 8 & 1U) != 0 ? sums_[slot] : 0;
  }

 private:
  std::size_t slots_;
  MemoryContext memory_;
  int64* sums_ = nullptr;
  uint8* in_use_ = nullptr;
};

class Pass {
 public:
  explicit Pass(const Sieve& sieve)
      : sieve_(sieve),
        columns_(RelationGetDescr(sieve.store)),
        key_count_(key_count_of(sieve.store)),
        pages_(RelationGetNumberOfBlocks(sieve.store)),
        strategy_(pages_ > static_cast<BlockNumber>(NBuffers / 4) ? GetAccessStrategy(BAS_BULKREAD)
                                                                  : nullptr),
        scratch_(AllocSetContextCreate(CurrentMemoryContext, "ist sieve", ALLOCSET_DEFAULT_SIZES)) {
  }

  BlockNumber pages() const { return pages_; }

  // Calls visit(tuple, rows) for each part that the snapshot sees, while that returns true. What it
  // allocates lasts for one page.
  template <class Visit>
  bool run(const Visit& visit) const {
    MemoryContext outer = MemoryContextSwitchTo(scratch_);
    bool goes_on = true;
    for (BlockNumber block = 0; goes_on && block < pages_; ++block) {
      CHECK_FOR_INTERRUPTS();
      const ::Buffer buffer =
          strategy_ == nullptr
              ? pin_page(sieve_.store, block)
              : ReadBufferExtended(sieve_.store, MAIN_FORKNUM, block, RBM_NORMAL, strategy_);
      HeapTupleData tuples[MaxHeapTuplesPerPage];
      for (HeapTupleData& tuple : std::span(tuples, list_visible(buffer, block, tuples))) {
        NullableDatum bytes = column(tuple, key_count_ + kHead);
        if (bytes.isnull) bytes = column(tuple, key_count_ + kBody);
        goes_on = goes_on && visit(tuple, rows_of_part(bytes));
      }
      ReleaseBuffer(buffer);
      MemoryContextReset(scratch_);
    }
    MemoryContextSwitchTo(outer);
    return goes_on;
  }

  // Returns false if the part does not count.
  bool load_keys(HeapTupleData& tuple) const {
    for (int i = 0; i < key_count_; ++i) {
      sieve_.tested.values[i] = fastgetattr(&tuple, i + 1, columns_, &sieve_.tested.nulls[i]);
    }
    const int64 stamp = DatumGetInt64(column(tuple, key_count_ + kStamp).value);
    return std::ranges::binary_search(sieve_.stamps, stamp);
  }

  uint32 hash_of_keys() const {
    uint32 hash = 0;
    for (int i = 0; i < key_count_; ++i) {
      if (sieve_.tested.nulls[i]) continue;
      const auto* type = TupleDescAttr(columns_, i);
      const Datum value = sieve_.tested.values[i];
      hash = murmurhash32(hash ^ (type->attbyval ? static_cast<uint32>(value ^ value >> 32)
                                                 : datum_image_hash(value, false, type->attlen)));
    }
    return hash;
  }

  Keys copy_of_keys() const {
    const Keys copy = {palloc_array(Datum, key_count_), palloc_array(bool, key_count_)};
    for (int i = 0; i < key_count_; ++i) {
      copy.nulls[i] = sieve_.tested.nulls[i];
      copy.values[i] = copy.nulls[i] ? 0 : copy_key(sieve_.tested.values[i], columns_, i);
    }
    return copy;
  }

 private:
  NullableDatum column(HeapTupleData& tuple, int position) const {
    NullableDatum datum;
    datum.value = fastgetattr(&tuple, position + 1, columns_, &datum.isnull);
    return datum;
  }

  // As a sequential scan does. The pin keeps the tuples in place afterwards.
  std::size_t list_visible(::Buffer buffer, BlockNumber block, HeapTupleData* tuples) const {
    LockBuffer(buffer, BUFFER_LOCK_SHARE);
    Page page = BufferGetPage(buffer);
    versions::check_snapshot_age(sieve_.snapshot, sieve_.store, page);
    const bool sees_all = PageIsAllVisible(page) && !sieve_.snapshot->takenDuringRecovery;
    std::size_t count = 0;
    const OffsetNumber last = PageGetMaxOffsetNumber(page);
    for (OffsetNumber item = FirstOffsetNumber; item <= last && count < MaxHeapTuplesPerPage;
         ++item) {
      ItemId line = PageGetItemId(page, item);
      if (!ItemIdIsNormal(line)) continue;
      HeapTupleData& tuple = tuples[count];
      tuple.t_data = reinterpret_cast<HeapTupleHeader>(PageGetItem(page, line));
      __builtin_prefetch(tuple.t_data);
      __builtin_prefetch(reinterpret_cast<char*>(tuple.t_data) + kHeadOffset);
      tuple.t_len = ItemIdGetLength(line);
      tuple.t_tableOid = RelationGetRelid(sieve_.store);
      ItemPointerSet(&tuple.t_self, block, item);
      count += sees_all || HeapTupleSatisfiesVisibility(&tuple, sieve_.snapshot, buffer);
    }
    LockBuffer(buffer, BUFFER_LOCK_UNLOCK);
    return count;
  }

  const Sieve& sieve_;
  TupleDesc columns_;
  int key_count_;
  BlockNumber pages_;
  BufferAccessStrategy strategy_;
  MemoryContext scratch_;
};

std::span<Keys> sorted_once_each(const Sieve& sieve, std::span<const Keys> keys) {
  const int key_count = key_count_of(sieve.store);
  const std::span order(palloc_array(int, keys.size()), keys.size());
  for (int i = 0; int& position : order) position = i++;
  sort_positions(
      order, [&](int a, int b) { return compare_keys(sieve.index, key_count, keys[a], keys[b]); });
  Keys* sorted = palloc_array(Keys, keys.size());
  std::size_t count = 0;
  for (const int i : order) {
    if (count == 0 || compare_keys(sieve.index, key_count, sorted[count - 1], keys[i]) != 0) {
      sorted[count++] = keys[i];
    }
  }
  return {sorted, count};
}

}  // namespace

std::optional<std::span<Keys>> sift(const Sieve& sieve) {
  MemoryContext memory = CurrentMemoryContext;
  const Pass pass(sieve);
  TakenRows taken(pass.pages());
  pass.run([&](HeapTupleData& tuple, int64 rows) {
    if (rows < 0 && pass.load_keys(tuple)) taken.add(pass.hash_of_keys(), -rows);
    return true;
  });

  const std::size_t most_bytes = MemoryContextMemAllocated(memory, false) + work_mem * Size{1024};
  const std::size_t most_keys = pass.pages() * kSearchesPerPage;
  std::size_t count = 0;
  std::size_t room = 64;
  Keys* kept = palloc_array(Keys, room);
  const bool are_few = pass.run([&](HeapTupleData& tuple, int64 rows) {
    if (rows <= 0 || !pass.load_keys(tuple)) return true;
    const bool is_alive = taken.empty() || rows > taken.of(pass.hash_of_keys());
    if (is_alive && !sieve.accepts()) return true;
    MemoryContext scratch = MemoryContextSwitchTo(memory);
    if (count == room) kept = static_cast<Keys*>(repalloc_huge(kept, (room *= 2) * sizeof(Keys)));
    kept[count++] = pass.copy_of_keys();
    MemoryContextSwitchTo(scratch);
    return count <= most_keys && MemoryContextMemAllocated(memory, false) <= most_bytes;
  });
  return are_few ? std::optional(sorted_once_each(sieve, {kept, count})) : std::nullopt;
}

}  // namespace ist::pg::views
