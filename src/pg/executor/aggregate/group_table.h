// The groups in memory: a hash table from the keys of GROUP BY to numbers that count from 0.
#pragma once

#include "pg/executor/aggregate/group_files.h"
#include "pg/executor/aggregate/states/states.h"

namespace ist::pg::aggregate {

inline constexpr GroupNumber kNoGroup = UINT32_MAX;

// A batch's first columns are the keys. Those that follow are only kept, from a group's first row.
// It lives in the query's memory, and any call may raise an error.
class GroupTable {
 public:
  // The operators and collations are lists of OIDs, with one for each key.
  GroupTable(std::span<const Column> kept, const List* operators, const List* collations,
             const Surroundings& surroundings);

  std::size_t size() const { return size_; }
  bool has_keys() const { return !keys_.empty(); }
  std::span<const ColumnType> types() const { return types_; }

  // Finds the group of each row. If there is none, it adds one, or else gives kNoGroup.
  void find(const Column* columns, int rows, bool may_add, GroupNumber* groups);
  // Of the rows that it was last given.
  std::uint64_t hash_of_row(int row) const { return row_hashes_[row]; }

  std::uint64_t hash(GroupNumber group) const { return hashes_[group]; }
  NullableDatum value(GroupNumber group, std::size_t column) const {
    return values_[group * types_.size() + column];
  }

  // Call it when Surroundings::groups is reset.
  void forget();

 private:
  enum class Equality : std::uint8_t { kOfWords, kOfBytes, kByFunction };

  struct KeyColumn {
    Equality equality;
    Oid collation;
    FmgrInfo hash;
    FmgrInfo equal;
  };

  struct Slot {
    std::uint64_t hash;
    GroupNumber group;
    bool is_used;
  };

  void hash_column(KeyColumn& key, const Column& column, int rows);
  bool has_keys_of(GroupNumber group, const Column* columns, int row);
  GroupNumber add(const Column* columns, int row);
  void place(GroupNumber group);
  void grow();

  std::span<KeyColumn> keys_;
  std::span<ColumnType> types_;
  MemoryContext memory_;
  MemoryContext scratch_;
  std::uint64_t* row_hashes_;

  std::size_t size_ = 0;
  std::size_t capacity_ = 0;
  std::uint64_t* hashes_ = nullptr;
  NullableDatum* values_ = nullptr;
  std::span<Slot> slots_;  // a power of two
};

}  // namespace ist::pg::aggregate
