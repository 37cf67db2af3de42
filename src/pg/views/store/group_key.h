// A group's stamp and keys as bytes. Keys that are equal but look different, as 1.0 and 1.00 do,
// give different bytes. Their rows are stored apart, and the reader joins them.
#pragma once

#include <cstring>
#include <string_view>
#include <utility>

#include "pg/server/server.h"

extern "C" {
#include <access/tupdesc.h>
#include <access/tupmacs.h>
#include <lib/stringinfo.h>
#include <utils/datum.h>
}

namespace ist::pg::views {

// The byte before each key.
enum class KeyForm : char { kNull, kWord, kSerialized };

// Returns room for the caller to fill. A row's key is short, so a call of the server would show.
inline char* extend_key(StringInfo out, std::size_t size) {
  if (size >= static_cast<std::size_t>(out->maxlen - out->len)) {
    enlargeStringInfo(out, static_cast<int>(size));
  }
  return out->data + std::exchange(out->len, out->len + static_cast<int>(size));
}

inline void begin_group_key(StringInfo out, int64 stamp) {
  out->len = 0;
  std::memcpy(extend_key(out, sizeof stamp), &stamp, sizeof stamp);
}

inline void append_key(StringInfo out, Datum value, bool is_null, bool by_value, int length) {
  const KeyForm form = is_null ? KeyForm::kNull : by_value ? KeyForm::kWord : KeyForm::kSerialized;
  *extend_key(out, 1) = static_cast<char>(form);
  if (form == KeyForm::kWord) {
    // A function may leave the bytes beyond the value's length other than a stored row gives them.
    Datum stored = 0;
    store_att_byval(&stored, value, length);
    value = fetch_att(&stored, true, length);
    std::memcpy(extend_key(out, sizeof value), &value, sizeof value);
  } else if (form == KeyForm::kSerialized) {
    if (length == -1) value = PointerGetDatum(PG_DETOAST_DATUM(value));
    char* place = extend_key(out, datumEstimateSpace(value, false, false, length));
    datumSerialize(value, false, false, length, &place);
  }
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
  for (int i = 0; i < key_count; ++i) {
    const auto form = static_cast<KeyForm>(*at++);
    nulls[i] = form == KeyForm::kNull;
    values[i] = form == KeyForm::kSerialized ? datumRestore(&at, &nulls[i]) : 0;
    if (form == KeyForm::kWord) {
      std::memcpy(&values[i], std::exchange(at, at + sizeof(Datum)), sizeof(Datum));
    }
  }
  values[key_count] = Int64GetDatum(stamp_in(group));
  nulls[key_count] = false;
}

}  // namespace ist::pg::views
