// A group's stamp and keys as bytes. Keys that are equal but look different, as 1.0 and 1.00 do,
// give different bytes. Their rows are stored apart, and the reader joins them.
//
// The bytes are whole words, and are hashed and compared a word at a time: a wider load of what was
// just written would wait for the stores to reach the cache.
#pragma once

#include <cstring>
#include <string_view>
#include <utility>

#include "pg/server/server.h"

extern "C" {
#include <access/tupdesc.h>
#include <lib/stringinfo.h>
#include <utils/datum.h>
}

namespace ist::pg::views {

inline constexpr std::size_t kWordBytes = sizeof(std::uint64_t);

// The word before each key.
enum class KeyForm : std::uint64_t { kNull, kWord, kSerialized };

// Returns room for the caller to fill. A row's key is short, so a call of the server would show.
inline char* extend_key(StringInfo out, std::size_t size) {
  if (size >= static_cast<std::size_t>(out->maxlen - out->len)) {
    enlargeStringInfo(out, static_cast<int>(size));
  }
  return out->data + std::exchange(out->len, out->len + static_cast<int>(size));
}

template <class... Words>
void append_words(StringInfo out, Words... words) {
  char* place = extend_key(out, sizeof...(words) * kWordBytes);
  for (const std::uint64_t word : {static_cast<std::uint64_t>(words)...}) {
    std::memcpy(std::exchange(place, place + kWordBytes), &word, kWordBytes);
  }
}

inline std::uint64_t word_at(const char* bytes) {
  std::uint64_t word = 0;
  std::memcpy(&word, bytes, sizeof word);
  return word;
}

inline void begin_group_key(StringInfo out, int64 stamp) { append_words(out, stamp); }

inline void append_serialized_key(StringInfo out, Datum value, int length) {
  append_words(out, KeyForm::kSerialized);
  if (length == -1) value = PointerGetDatum(PG_DETOAST_DATUM(value));
  const std::size_t size = TYPEALIGN(kWordBytes, datumEstimateSpace(value, false, false, length));
  char* place = extend_key(out, size);
  std::memset(place + size - kWordBytes, 0, kWordBytes);
  datumSerialize(value, false, false, length, &place);
}

inline void append_key(StringInfo out, Datum value, bool is_null, bool by_value, int length) {
  if (is_null) return append_words(out, KeyForm::kNull);
  if (!by_value) return append_serialized_key(out, value, length);
  // A function may leave the bytes beyond the value's length other than a stored row gives them.
  const int spare_bits = 8 * (static_cast<int>(kWordBytes) - length);
  append_words(out, KeyForm::kWord, static_cast<int64>(value << spare_bits) >> spare_bits);
}

inline std::uint64_t hash_of_group(std::string_view group) {
  constexpr std::uint64_t kGoldenRatio = 0x9E3779B97F4A7C15;
  std::uint64_t hash = kGoldenRatio;
  for (std::size_t at = 0; at < group.size(); at += kWordBytes) {
    const auto product = static_cast<unsigned __int128>(hash ^ word_at(&group[at])) * kGoldenRatio;
    hash = static_cast<std::uint64_t>(product ^ product >> 64);
  }
  return hash;
}

inline bool is_same_group(std::string_view a, std::string_view b) {
  if (a.size() != b.size()) return false;
  for (std::size_t at = 0; at < a.size(); at += kWordBytes) {
    if (word_at(&a[at]) != word_at(&b[at])) return false;
  }
  return true;
}

inline std::string_view view_of(const StringInfoData& bytes) {
  return {bytes.data, static_cast<std::size_t>(bytes.len)};
}

inline int64 stamp_in(std::string_view group) { return static_cast<int64>(word_at(group.data())); }

// Rows that cannot be stored, as when their key is too wide for the index, are only counted. Their
// group has NULL keys and the negated stamp, and while it has rows, the view reads its table.
inline void set_unstored_group(StringInfo out, int64 stamp, int key_count) {
  begin_group_key(out, -stamp);
  for (int i = 0; i < key_count; ++i) append_key(out, 0, true, false, 0);
}

// Fills the keys, and puts the stamp after them, as a stored row has it.
inline void read_group_key(std::string_view group, int key_count, Datum* values, bool* nulls) {
  std::size_t at = kWordBytes;
  const auto next_word = [&] { return word_at(&group[std::exchange(at, at + kWordBytes)]); };
  for (int i = 0; i < key_count; ++i) {
    const auto form = static_cast<KeyForm>(next_word());
    nulls[i] = form == KeyForm::kNull;
    values[i] = form == KeyForm::kWord ? next_word() : 0;
    if (form == KeyForm::kSerialized) {
      char* place = const_cast<char*>(&group[at]);
      values[i] = datumRestore(&place, &nulls[i]);
      at = TYPEALIGN(kWordBytes, place - group.data());
    }
  }
  values[key_count] = Int64GetDatum(stamp_in(group));
  nulls[key_count] = false;
}

}  // namespace ist::pg::views
