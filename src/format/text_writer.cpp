#include <algorithm>
#include <array>
#include <charconv>

#include "format/compact.h"
#include "format/counted_entries.h"
#include "format/counted_keys.h"
#include "format/text.h"
#include "map/queries.h"
#include "set/members.h"

namespace ist::format {
namespace {

constexpr auto kPowersOfTen = [] {
  std::array<std::uint64_t, 20> powers{1};
  for (std::size_t i = 1; i < powers.size(); ++i) powers[i] = powers[i - 1] * 10;
  return powers;
}();

std::size_t printed_width(Key key) {
  const std::uint64_t magnitude = (key < 0 ? distance(key, 0) : distance(0, key)) | 1;
  const unsigned at_least = width_of(magnitude) * 1233 >> 12;  // 1233 / 4096 is about log10(2)
  return at_least + (magnitude >= kPowersOfTen[at_least] ? 1 : 0) + (key < 0 ? 1 : 0);
}

// Writes a list in braces.
class ListWriter {
 public:
  ListWriter(Allocate allocate, std::size_t room)
      : begin_(reinterpret_cast<char*>(allocate(room))), at_(begin_), end_(begin_ + room) {
    *at_++ = '{';
  }

  void put(Key key, std::string_view separator) {
    at_ = std::to_chars(at_, end_, key).ptr;
    at_ = std::copy(separator.begin(), separator.end(), at_);
  }

  // The closing brace takes the place of the last comma.
  std::size_t finish() {
    if (at_[-1] == ',') --at_;
    *at_++ = '}';
    return static_cast<std::size_t>(at_ - begin_);
  }

 private:
  char* begin_;
  char* at_;
  char* end_;
};

constexpr std::size_t kEmptyListBytes = 2;

std::size_t widest_in(Run range) {
  return std::max(printed_width(range.first), printed_width(range.last));
}

// Gives each number of the folded text, with the separator after it.
template <class Put>
void for_each_folded(const Set& set, const Put& put) {
  RunReader reader(set);
  for (auto runs = reader.next(); !runs.empty(); runs = reader.next()) {
    for (const Run run : runs) {
      const std::uint64_t steps = distance(run.first, run.last);
      if (steps > 0) put(run.first, steps == 1 ? "," : "..");
      put(run.last, ",");
    }
  }
}

// With its separator, a number takes from 2 to 21 bytes. So the count mostly decides, and
// `sum_of_widths` need not read the value.
bool numbers_exceed(std::uint64_t numbers, std::size_t length,
                    FunctionRef<std::size_t()> sum_of_widths) {
  if (numbers == 0) return kEmptyListBytes > length;
  if (1 + numbers * 21 <= length) return false;
  return 1 + numbers * 2 > length || 1 + numbers + sum_of_widths() > length;
}

template <class SetOrMap>
std::size_t write_shortest(const SetOrMap& value, Allocate allocate) {
  const BinaryForm form(value);
  if (value.cardinality() > kMaxListedMembers || has_list_longer_than(value, compact_length(form)))
    return write_compact(form, allocate);
  return write_text(value, allocate);
}

}  // namespace

std::size_t write_text(const Set& set, Allocate allocate) {
  if (set.empty()) return ListWriter(allocate, kEmptyListBytes).finish();
  const std::uint64_t members = set.cardinality();
  if (members > kMaxListedMembers) return write_compact(BinaryForm(set), allocate);

  ListWriter list(allocate, kEmptyListBytes + members * (widest_in(set.bounds()) + 1));
  for_counted_keys(set, [&](std::span<const Key> keys) {
    for (const Key key : keys) list.put(key, ",");
  });
  return list.finish();
}

std::size_t write_text(const Map& map, Allocate allocate) {
  if (map.empty()) return ListWriter(allocate, kEmptyListBytes).finish();
  const std::uint64_t keys = map.cardinality();
  if (keys > kMaxListedMembers) return write_compact(BinaryForm(map), allocate);

  const Run values = value_bounds(map);
  const std::size_t widest = widest_in(map.tree().bounds()) + widest_in(values);
  ListWriter list(allocate, kEmptyListBytes + keys * (widest + 2));
  for_counted_entries(map, values, [&](Key key, Value value) {
    list.put(key, ":");
    list.put(value, ",");
  });
  return list.finish();
}

bool has_list_longer_than(const Set& set, std::size_t length) {
  const std::uint64_t members = set.cardinality();
  return members <= kMaxListedMembers && numbers_exceed(members, length, [&] {
           std::size_t sum = 0;
           for_counted_keys(set, [&](std::span<const Key> keys) {
             for (const Key key : keys) sum += printed_width(key);
           });
           return sum;
         });
}

bool has_list_longer_than(const Map& map, std::size_t length) {
  const std::uint64_t keys = map.cardinality();
  return keys <= kMaxListedMembers && numbers_exceed(2 * keys, length, [&] {
           std::size_t sum = 0;
           for_counted_entries(map, value_bounds(map), [&](Key key, Value value) {
             sum += printed_width(key) + printed_width(value);
           });
           return sum;
         });
}

std::size_t write_shortest_text(const Set& set, Allocate allocate) {
  return write_shortest(set, allocate);
}

std::size_t write_shortest_text(const Map& map, Allocate allocate) {
  return write_shortest(map, allocate);
}

void write_folded_text(const Set& set, Allocate allocate) {
  std::size_t size = 1;
  for_each_folded(set, [&](Key key, std::string_view separator) {
    size += printed_width(key) + separator.size();
    if (size > kMaxOutputBytes) {
      throw Error(ErrorKind::kLimit, "the text of the set exceeds the size limit of 1 GB",
                  "Format a part of it, taken with ist_slice or ist_within.");
    }
  });
  ListWriter list(allocate, std::max(size, kEmptyListBytes));
  for_each_folded(set, [&](Key key, std::string_view separator) { list.put(key, separator); });
  list.finish();
}

}  // namespace ist::format
