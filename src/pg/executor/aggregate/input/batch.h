// Rows, a column at a time.
#pragma once

#include <cstdint>
#include <cstring>
#include <span>
#include <utility>

#include "pg/server/server.h"

extern "C" {
#include <access/htup_details.h>
}

namespace ist::pg::aggregate {

static_assert(sizeof(Datum) == sizeof(Key), "a column of bigint is read as keys");

// A batch ends with the page that brings it to this many rows. It fits the CPU's cache.
inline constexpr int kFullBatch = 512;
inline constexpr int kMostBatchRows = kFullBatch + MaxHeapTuplesPerPage;
// It ends sooner once it has copied this much of values that are passed by reference.
inline constexpr std::size_t kMostValueBytes = std::size_t{64} << 10;

struct ColumnType {
  int16 length;
  bool by_value;
};

// A value that is passed by value has its sign extended, so an integer of any width is a Key, and
// equal integers are equal Datums. The value of a NULL is undefined.
struct Column {
  ColumnType type;
  Datum* values;
  bool* nulls;

  // Makes room in the current memory context.
  void allocate(int rows) {
    values = palloc_array(Datum, rows);
    nulls = palloc_array(bool, rows);
  }

  const Key* keys() const { return reinterpret_cast<const Key*>(values); }
  bool has_nulls(int rows) const { return std::memchr(nulls, true, rows) != nullptr; }
};

struct RowBatch {
  std::span<Column> columns;
  int rows;
};

inline Datum sign_extended(Datum value, int length) {
  const int unused_bits = 64 - 8 * length;
  return static_cast<Datum>(static_cast<std::int64_t>(value << unused_bits) >> unused_bits);
}

// Zeroed, in the current memory context.
template <class T>
std::span<T> allocate_span(std::size_t count) {
  return {static_cast<T*>(palloc0(sizeof(T) * count)), count};
}

}  // namespace ist::pg::aggregate
