#include <xxhash.h>

#include "pg/executor/aggregate/group_table.h"
#include "pg/executor/aggregate/input/simple_forms.h"

extern "C" {
#include <utils/datum.h>
#include <utils/fmgroids.h>
#include <utils/lsyscache.h>
#include <utils/memutils.h>
}

namespace ist::pg::aggregate {
namespace {

// The word that stands for a NULL. A key may have it too.
constexpr std::uint64_t kNullWord = 0x6A09E667F3BCC908;

constexpr std::size_t kFirstCapacity = 16;
// While the table fits the CPU's cache it is kept emptier, since a collision costs a wrong guess at
// a branch. Beyond that, its slots are fetched ahead.
constexpr std::size_t kMostCachedGroups = 2048;

bool is_equality_of_words(Oid function) {
  return is_equality_of_keys(function) || function == F_BOOLEQ || function == F_OIDEQ ||
         function == F_ENUM_EQ || function == F_TIME_EQ;
}

bool is_equality_of_bytes(Oid function, Oid collation) {
  return function == F_BYTEAEQ || function == F_UUID_EQ ||
         (function == F_TEXTEQ && collation != InvalidOid &&
          get_collation_isdeterministic(collation));
}

bool is_toasted(Datum value, ColumnType type) {
  const char* start = DatumGetPointer(value);
  return type.length == -1 && (VARATT_IS_EXTERNAL(start) || VARATT_IS_COMPRESSED(start));
}

Datum detoasted(Datum value) { return PointerGetDatum(PG_DETOAST_DATUM_PACKED(value)); }

// What is toasted is read into the current memory context.
inline Bytes bytes_of(Datum value, ColumnType type) {
  if (is_toasted(value, type)) [[unlikely]] {
    value = detoasted(value);
  }
  const auto* start = reinterpret_cast<const Byte*>(DatumGetPointer(value));
  if (type.length > 0) return {start, static_cast<std::size_t>(type.length)};
  return {reinterpret_cast<const Byte*>(VARDATA_ANY(start)), VARSIZE_ANY_EXHDR(start)};
}

inline void reset_if_used(MemoryContext context) {
  if (!context->isReset) MemoryContextReset(context);
}

template <class T>
void resize(T*& array, std::size_t count, MemoryContext context) {
  const std::size_t bytes = count * sizeof(T);
  array = static_cast<T*>(array != nullptr ? repalloc_huge(array, bytes)
                                           : MemoryContextAllocHuge(context, bytes));
}

}  // namespace

GroupTable::GroupTable(std::span<const Column> kept, const List* operators, const List* collations,
                       const Surroundings& surroundings)
    : keys_(allocate_span<KeyColumn>(list_length(operators))),
      types_(allocate_span<ColumnType>(kept.size())),
      memory_(surroundings.groups),
      scratch_(surroundings.scratch),
      row_hashes_(palloc_array(std::uint64_t, kMostBatchRows)) {
  std::ranges::transform(kept, types_.begin(), &Column::type);
  for (int i = 0; i < list_length(operators); ++i) {
    KeyColumn& key = keys_[i];
    const Oid equal = get_opcode(list_nth_oid(operators, i));
    key.collation = list_nth_oid(collations, i);
    if (is_equality_of_words(equal)) {
      key.equality = Equality::kOfWords;
    } else if (is_equality_of_bytes(equal, key.collation)) {
      key.equality = Equality::kOfBytes;
    } else {
      key.equality = Equality::kByFunction;
      Oid hash = InvalidOid;
      if (!get_op_hash_functions(list_nth_oid(operators, i), &hash, nullptr)) {
        elog(ERROR, "could not find hash function for operator %u", list_nth_oid(operators, i));
      }
      fmgr_info(hash, &key.hash);
      fmgr_info(equal, &key.equal);
    }
  }
}

void GroupTable::forget() {
  size_ = capacity_ = 0;
  hashes_ = nullptr;
  values_ = nullptr;
  slots_ = {};
}

void GroupTable::hash_column(KeyColumn& key, const Column& column, int rows) {
  std::uint64_t* const hashes = row_hashes_;
  const Datum* const values = column.values;
  const bool* const nulls = column.nulls;
  if (key.equality == Equality::kOfWords) {
    for (int row = 0; row < rows; ++row) {
      const std::uint64_t null_mask = -static_cast<std::uint64_t>(nulls[row]);
      hashes[row] = mixed(hashes[row] + ((values[row] & ~null_mask) | (kNullWord & null_mask)));
    }
    return;
  }
  for (int row = 0; row < rows; ++row) {
    std::uint64_t word = kNullWord;
    if (!nulls[row] && key.equality == Equality::kOfBytes) {
      const Bytes bytes = bytes_of(values[row], column.type);
      word = XXH3_64bits(bytes.data(), bytes.size());
    } else if (!nulls[row]) {
      word = DatumGetUInt32(FunctionCall1Coll(&key.hash, key.collation, values[row]));
    }
    hashes[row] = mixed(hashes[row] + word);
    reset_if_used(scratch_);
  }
}

inline bool GroupTable::has_keys_of(GroupNumber group, const Column* columns, int row) {
  const NullableDatum* kept = values_ + group * types_.size();
  for (std::size_t i = 0; i < keys_.size(); ++i) {
    const Column& column = columns[i];
    if (kept[i].isnull != column.nulls[row]) return false;
    if (kept[i].isnull) continue;
    KeyColumn& key = keys_[i];
    const Datum value = column.values[row];
    bool is_equal = false;
    if (key.equality == Equality::kOfWords) {
      is_equal = kept[i].value == value;
    } else if (key.equality == Equality::kOfBytes) {
      is_equal =
          std::ranges::equal(bytes_of(kept[i].value, column.type), bytes_of(value, column.type));
    } else {
      is_equal = DatumGetBool(FunctionCall2Coll(&key.equal, key.collation, value, kept[i].value));
    }
    reset_if_used(scratch_);
    if (!is_equal) return false;
  }
  return true;
}

void GroupTable::find(const Column* columns, int rows, bool may_add, GroupNumber* groups) {
  if (slots_.empty()) grow();
  MemoryContext outer = MemoryContextSwitchTo(scratch_);
  const std::uint64_t* const hashes = row_hashes_;
  std::fill_n(row_hashes_, rows, 0);
  for (std::size_t i = 0; i < keys_.size(); ++i) hash_column(keys_[i], columns[i], rows);

  // Different words have different hashes.
  const bool hash_decides = keys_.size() == 1 && keys_[0].equality == Equality::kOfWords;
  constexpr int kFetchAhead = 16;
  const int fetches_until = size_ > kMostCachedGroups ? rows - kFetchAhead : 0;
  std::span<const Slot> slots = slots_;
  for (int row = 0; row < rows; ++row) {
    const std::size_t mask = slots.size() - 1;
    if (row < fetches_until) __builtin_prefetch(&slots[hashes[row + kFetchAhead] & mask]);
    const std::uint64_t hash = hashes[row];
    for (std::size_t at = hash & mask;; at = (at + 1) & mask) {
      const Slot slot = slots[at];
      if (!slot.is_used) [[unlikely]] {
        groups[row] = may_add ? add(columns, row) : kNoGroup;
        slots = slots_;
        break;
      }
      if (slot.hash == hash &&
          ((hash_decides && hash != mixed(kNullWord)) || has_keys_of(slot.group, columns, row))) {
        groups[row] = slot.group;
        break;
      }
    }
  }
  MemoryContextSwitchTo(outer);
}

GroupNumber GroupTable::add(const Column* columns, int row) {
  if (size_ == capacity_) grow();
  const auto group = static_cast<GroupNumber>(size_++);
  hashes_[group] = row_hashes_[row];
  place(group);
  for (std::size_t i = 0; i < types_.size(); ++i) {
    NullableDatum& kept = values_[group * types_.size() + i];
    kept = {columns[i].values[row], columns[i].nulls[row]};
    if (kept.isnull || types_[i].by_value) continue;
    MemoryContext outer = MemoryContextSwitchTo(memory_);
    // Such a key would be read again for each row.
    const bool is_compared = i < keys_.size() && keys_[i].equality == Equality::kOfBytes;
    kept.value = is_compared && is_toasted(kept.value, types_[i])
                     ? detoasted(kept.value)
                     : datumCopy(kept.value, false, types_[i].length);
    MemoryContextSwitchTo(outer);
  }
  return group;
}

void GroupTable::place(GroupNumber group) {
  const std::size_t mask = slots_.size() - 1;
  std::size_t at = hashes_[group] & mask;
  while (slots_[at].is_used) at = (at + 1) & mask;
  slots_[at] = {hashes_[group], group, true};
}

void GroupTable::grow() {
  capacity_ = std::max(kFirstCapacity, 2 * capacity_);
  resize(hashes_, capacity_, memory_);
  resize(values_, capacity_ * types_.size(), memory_);
  const std::size_t slots = std::max(2 * capacity_, 4 * std::min(capacity_, kMostCachedGroups));
  if (slots == slots_.size()) return;
  if (!slots_.empty()) pfree(std::exchange(slots_, {}).data());
  slots_ = {static_cast<Slot*>(MemoryContextAllocExtended(memory_, slots * sizeof(Slot),
                                                          MCXT_ALLOC_HUGE | MCXT_ALLOC_ZERO)),
            slots};
  for (GroupNumber group = 0; group < size_; ++group) {
    if (group % kFullBatch == 0) CHECK_FOR_INTERRUPTS();
    place(group);
  }
}

}  // namespace ist::pg::aggregate
