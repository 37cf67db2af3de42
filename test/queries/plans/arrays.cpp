// The operations of sets and maps on plain arrays, for the twins of the generated queries. In SQL
// they would take most of a run's time. Nothing here shares code with the extension.
//
// A set is its ascending members. A map is key, value, key, value and so on, ascending by key.
#define XXH_INLINE_ALL
#include <xxhash.h>

#include <algorithm>
#include <cstdint>
#include <functional>
#include <iterator>
#include <map>
#include <vector>

#include "pg/server/server.h"

extern "C" {
#include <catalog/pg_type.h>
#include <utils/array.h>

PG_MODULE_MAGIC;
}

namespace {

using Numbers = std::vector<int64>;
using Map = std::map<int64, int64>;

Numbers numbers(FunctionCallInfo fcinfo, int argument) {
  ArrayType* array = PG_GETARG_ARRAYTYPE_P(argument);
  const auto* first = reinterpret_cast<const int64*>(ARR_DATA_PTR(array));
  return {first, first + ArrayGetNItems(ARR_NDIM(array), ARR_DIMS(array))};
}

Map entries(FunctionCallInfo fcinfo, int argument) {
  const Numbers flat = numbers(fcinfo, argument);
  Map map;
  for (std::size_t i = 0; i < flat.size(); i += 2) map[flat[i]] = flat[i + 1];
  return map;
}

Datum array_of(Numbers values) {
  return PointerGetDatum(construct_array(reinterpret_cast<Datum*>(values.data()),
                                         static_cast<int>(values.size()), INT8OID, sizeof(int64),
                                         true, TYPALIGN_DOUBLE));
}

Datum array_of(const Map& map) {
  Numbers flat;
  for (const auto& [key, value] : map) flat.insert(flat.end(), {key, value});
  return array_of(flat);
}

template <class Algorithm>
Datum merge(FunctionCallInfo fcinfo, const Algorithm& algorithm) {
  Numbers result;
  algorithm(numbers(fcinfo, 0), numbers(fcinfo, 1), std::back_inserter(result));
  return array_of(result);
}

template <class Operator>
Datum by_common_key(FunctionCallInfo fcinfo, const Operator& apply) {
  const Map right = entries(fcinfo, 1);
  Map result;
  for (const auto& [key, value] : entries(fcinfo, 0)) {
    if (right.contains(key)) result[key] = apply(value, right.at(key));
  }
  return array_of(result);
}

}  // namespace

#define SQL_FUNCTION(name)                  \
  extern "C" {                              \
  PGDLLEXPORT Datum name(FunctionCallInfo); \
  PG_FUNCTION_INFO_V1(name);                \
  }                                         \
  Datum name(FunctionCallInfo fcinfo)

SQL_FUNCTION(in_any) { return merge(fcinfo, std::ranges::set_union); }
SQL_FUNCTION(in_all) { return merge(fcinfo, std::ranges::set_intersection); }
SQL_FUNCTION(in_first) { return merge(fcinfo, std::ranges::set_difference); }
SQL_FUNCTION(in_odd) { return merge(fcinfo, std::ranges::set_symmetric_difference); }

SQL_FUNCTION(only_member) { return array_of(Numbers{PG_GETARG_INT64(0)}); }

SQL_FUNCTION(sorted) {
  Numbers members = numbers(fcinfo, 0);
  std::sort(members.begin(), members.end());
  members.erase(std::unique(members.begin(), members.end()), members.end());
  return array_of(members);
}

SQL_FUNCTION(map_of) {
  Map map;
  for (const int64 key : numbers(fcinfo, 0)) map[key] = PG_GETARG_INT64(1);
  return array_of(map);
}

SQL_FUNCTION(plus) {
  Map map = entries(fcinfo, 0);
  for (const auto& [key, value] : entries(fcinfo, 1)) map[key] += value * PG_GETARG_INT64(2);
  return array_of(map);
}

SQL_FUNCTION(laid_over) {
  Map map = entries(fcinfo, 1);
  map.merge(entries(fcinfo, 0));
  return array_of(map);
}

// The lesser value by key for a sign of -1, and the greater for 1.
SQL_FUNCTION(extremes) {
  Map map = entries(fcinfo, 0);
  for (const auto& [key, value] : entries(fcinfo, 1)) {
    int64& kept = map.emplace(key, value).first->second;
    kept = PG_GETARG_INT64(2) < 0 ? std::min(kept, value) : std::max(kept, value);
  }
  return array_of(map);
}

// Each value times the second argument, over the third.
SQL_FUNCTION(scaled) {
  Map map = entries(fcinfo, 0);
  for (auto& [key, value] : map) value = value * PG_GETARG_INT64(1) / PG_GETARG_INT64(2);
  return array_of(map);
}

SQL_FUNCTION(products) { return by_common_key(fcinfo, std::multiplies()); }
SQL_FUNCTION(quotients) { return by_common_key(fcinfo, std::divides()); }
SQL_FUNCTION(is_less) { return by_common_key(fcinfo, std::less()); }

SQL_FUNCTION(median) {
  Numbers values;
  for (const auto& [key, value] : entries(fcinfo, 0)) values.push_back(value);
  if (values.empty()) PG_RETURN_NULL();
  std::sort(values.begin(), values.end());
  PG_RETURN_INT64(values[(values.size() - 1) / 2]);
}

// The members whose hash with that seed is in the lower half.
SQL_FUNCTION(first_half) {
  Numbers members = numbers(fcinfo, 0);
  std::erase_if(members, [&](int64 member) {
    return XXH64(&member, sizeof(member), PG_GETARG_INT64(1)) >> 63 != 0;
  });
  return array_of(members);
}

SQL_FUNCTION(masked) {
  Map map = entries(fcinfo, 0);
  const Numbers keys = numbers(fcinfo, 1);
  std::erase_if(map, [&](const auto& entry) {
    return std::binary_search(keys.begin(), keys.end(), entry.first) != PG_GETARG_BOOL(2);
  });
  return array_of(map);
}

SQL_FUNCTION(keys_from) {
  Numbers keys;
  for (const auto& [key, value] : entries(fcinfo, 0)) {
    if (value >= PG_GETARG_INT64(1)) keys.push_back(key);
  }
  return array_of(keys);
}

SQL_FUNCTION(value_at) {
  const Map map = entries(fcinfo, 0);
  const auto entry = map.find(PG_GETARG_INT64(1));
  if (entry == map.end()) PG_RETURN_NULL();
  PG_RETURN_INT64(entry->second);
}

SQL_FUNCTION(total) {
  int64 sum = 0;
  for (const auto& [key, value] : entries(fcinfo, 0)) sum += value;
  PG_RETURN_INT64(sum);
}
