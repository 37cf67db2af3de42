// The casts from and to a jsonb object.
#include <algorithm>
#include <array>
#include <charconv>
#include <string>

#include "aggregate/sum.h"
#include "format/counted_entries.h"
#include "format/map_collector.h"
#include "format/text.h"
#include "map/queries.h"
#include "parallel/cancel.h"

#include "pg/datum/jsonb.h"
#include "pg/datum/last_result.h"
#include "pg/map/datum.h"

namespace ist::pg {
namespace {

constexpr const char* kObjectHint =
    R"(Give a flat object of whole numbers, such as {"1": -5} or {"1": "-5"}.)";

// Adds the part of the object to any error of `read`.
Key described(FunctionRef<std::string()> part, FunctionRef<Key()> read) {
  try {
    return read();
  } catch (const Error& error) {
    throw Error(error.kind(), part() + " of the JSON object: " + error.what(), error.hint());
  }
}

Value value_of(const JsonbValue& element) {
  if (element.type == jbvNull) throw Error(ErrorKind::kNullMember, "a map cannot hold NULL");
  const std::optional<Value> value = number_of(element, format::read_map_number);
  if (!value) throw Error(ErrorKind::kBadText, "expected a whole number", kObjectHint);
  return *value;
}

Map read_object(Jsonb* object) {
  format::MapCollector entries;
  JsonbValue element;
  JsonbIterator* iterator = call([&] { return JsonbIteratorInit(&object->root); });
  const auto step = [&] { call([&] { JsonbIteratorNext(&iterator, &element, true); }); };
  step();  // past the opening brace
  for (std::size_t left = JB_ROOT_COUNT(object); left > 0; --left) {
    parallel::poll_cancel();
    step();
    const Key key = described([] { return std::string("a key"); },
                              [&] { return format::read_map_number(string_of(element)); });
    step();
    const Value value = described([&] { return "the value of key " + std::to_string(key); },
                                  [&] { return value_of(element); });
    entries.add({key, key, value});
  }
  return entries.finish();
}

class KeyText {
 public:
  static constexpr std::size_t kLongest = 20;

  explicit KeyText(Key key)
      : length_(std::to_chars(digits_.begin(), digits_.end(), key).ptr - digits_.data()) {}
  std::string_view text() const { return {digits_.data(), length_}; }

 private:
  std::array<char, kLongest> digits_;
  std::size_t length_;
};

// jsonb orders keys by their length, and then by their bytes. So among those of one length the
// negative ones come first, and both kinds go away from zero. The rows ascend. `visit` may call
// PostgreSQL.
template <class Visit>
void in_jsonb_order(std::span<const Row> rows, const Visit& visit) {
  const Row* const begin = rows.data();
  const Row* const end = begin + rows.size();
  const Row* up = std::partition_point(begin, end, [](Row row) { return row.key < 0; });
  const Row* down = up;
  const auto length = [](const Row& row) { return KeyText(row.key).text().size(); };
  while (down != begin || up != end) {
    parallel::poll_cancel();
    call([&] {
      for (std::size_t step = 0; step < 1024 && (down != begin || up != end); ++step) {
        const bool negative = up == end || (down != begin && length(down[-1]) <= length(*up));
        visit(negative ? *--down : *up++);
      }
    });
  }
}

}  // namespace

IST_REUSING_FUNCTION(ist_map_from_jsonb) {
  auto* json = const_cast<Jsonb*>(detoasted_arg<Jsonb>(fcinfo, 0));
  if (JB_ROOT_IS_SCALAR(json)) {
    JsonbValue value;
    call([&] { JsonbExtractScalar(&json->root, &value); });
    if (value.type == jbvString) return to_datum(format::read_map_text(string_of(value)));
  }
  if (!JB_ROOT_IS_OBJECT(json)) {
    throw Error(ErrorKind::kBadText,
                "cannot cast to intmap_ist a jsonb value that is not an object", kObjectHint);
  }
  try {
    return to_datum(read_object(json));
  } catch (const format::RepeatedKey& repeated) {
    throw Error(ErrorKind::kBadText,
                "key " + std::to_string(repeated.key) + " is given twice in the JSON object");
  }
}

IST_FUNCTION(ist_map_to_jsonb) {
  const Map map = map_arg(fcinfo, 0);
  if (map.empty()) return JsonbWriter(JB_FOBJECT, 0, 0).finish();
  const std::uint64_t count = map.cardinality();
  const Run keys = map.tree().bounds();
  const Run values = value_bounds(map);
  const std::size_t widest =
      sizeof(JEntry) + JsonbWriter::number_bytes(values) +
      std::max(KeyText(keys.first).text().size(), KeyText(keys.last).text().size());
  constexpr std::size_t kPadding = sizeof(int32);  // between the keys and the values
  if (count > (JsonbWriter::kMostBytes - kPadding) / widest) {
    throw Error(
        ErrorKind::kLimit,
        "a map of " + std::to_string(count) + " keys is too large for a jsonb object of 256 MB",
        "Use ist_entries or ist_top.");
  }
  Vector<Row> rows;
  rows.reserve(count);
  format::for_counted_entries(map, values, [&](Key key, Value value) {
    rows.push_back({key, value});
  });
  JsonbWriter object(JB_FOBJECT, count, count * widest + kPadding);
  in_jsonb_order(rows, [&](Row row) { object.add_string(KeyText(row.key).text()); });
  in_jsonb_order(rows, [&](Row row) { object.add_number(row.value); });
  return object.finish();
}

}  // namespace ist::pg
