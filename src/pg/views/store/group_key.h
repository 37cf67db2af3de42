// A group's stamp and keys as bytes. Keys that are equal but look different, as 1.0 and 1.00 do,
// give different bytes. Their rows are stored apart, and the reader joins them.
#pragma once

#include <cstring>
#include <string_view>

#include "pg/server/server.h"

extern "C" {
#include <access/tupdesc.h>
#include <access/tupmacs.h>
#include <lib/stringinfo.h>
#include <utils/datum.h>
}

namespace ist::pg::views {

inline void begin_group_key(StringInfo out, int64 stamp) {
  resetStringInfo(out);
  appendBinaryStringInfo(out, reinterpret_cast<const char*>(&stamp), sizeof stamp);
}

inline void append_key(StringInfo out, Datum value, bool is_null, bool by_value, int length) {
  if (!is_null && length == -1) value = PointerGetDatum(PG_DETOAST_DATUM(value));
  if (!is_null && by_value) {
    // A function may leave the bytes beyond the value's length other than a stored row gives them.
    Datum stored = 0;
    store_att_byval(&stored, value, length);
    value = fetch_att(&stored, true, length);
  }
  enlargeStringInfo(out, static_cast<int>(datumEstimateSpace(value, is_null, by_value, length)));
  char* end = out->data + out->len;
  datumSerialize(value, is_null, by_value, length, &end);
  out->len = static_cast<int>(end - out->data);
}

inline std::string_view view_of(const StringInfoData& bytes) {
  return {bytes.data, static_cast<std::size_t>(bytes.len)};
}

inline int64 stamp_in(std::string_view group) {
  int64 stamp = 0;
  std::memcpy(&stamp, group.data(), sizeof stamp);
  return stamp;
}

// Rows that cannot be stored, as when their key is too wide for the index, are only counted. Their
// group has NULL keys and the negated stamp, and while it has rows, the view reads its table.
inline void set_unstored_group(StringInfo out, int64 stamp, int key_count) {
  begin_group_key(out, -stamp);
  for (int i = 0; i < key_count; ++i) append_key(out, 0, true, false, 0);
}

// Fills the keys, and puts the stamp after them, as a stored row has it.
inline void read_group_key(std::string_view group, int key_count, Datum* values, bool* nulls) {
  char* at = const_cast<char*>(group.data()) + sizeof(int64);
  for (int i = 0; i < key_count; ++i) values[i] = datumRestore(&at, &nulls[i]);
  values[key_count] = Int64GetDatum(stamp_in(group));
  nulls[key_count] = false;
}

}  // namespace ist::pg::views
