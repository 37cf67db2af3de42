// Equality, order and hash.
#include <algorithm>

#include "map/queries.h"
#include "map/reader.h"
#include "map/small_map.h"
#include "set/order.h"

namespace ist {
namespace {

// Gives the longest runs of keys with one value, however the leaves have cut them.
class LongestEntries {
 public:
  explicit LongestEntries(const Map& map) : reader_(map), ready_(reader_.next()) {}

  std::optional<MapEntry> next() {
    if (ready_.count == 0) return std::nullopt;
    MapEntry entry = ready_[0];
    for (;;) {
      ready_ = ready_.count > 1 ? ready_.skip(1) : reader_.next();
      if (ready_.count == 0 || ready_.values[0] != entry.value ||
          distance(entry.last, ready_.firsts[0]) != 1) {
        return entry;
      }
      entry.last = ready_.lasts[0];
    }
  }

 private:
  TreeReader reader_;
  MapEntries ready_;
};

int compare_small(MapEntries a, MapEntries b) {
  for (std::size_t i = 0; i < std::min(a.count, b.count); ++i) {
    if (a.firsts[i] != b.firsts[i]) return a.firsts[i] < b.firsts[i] ? -1 : 1;
    if (a.values[i] != b.values[i]) return a.values[i] < b.values[i] ? -1 : 1;
  }
  return static_cast<int>(a.count > b.count) - static_cast<int>(a.count < b.count);
}

}  // namespace

bool equal(const Map& a, const Map& b) {
  const Summary of_a = summarize(a.tree().root());
  const Summary of_b = summarize(b.tree().root());
  return of_a.members == of_b.members && of_a.bounds == of_b.bounds && compare(a, b) == 0;
}

int compare(const Map& a, const Map& b) {
  if (a.empty() || b.empty()) return static_cast<int>(b.empty()) - static_cast<int>(a.empty());
  const Opened root_a = open(a.tree().root());
  const Opened root_b = open(b.tree().root());
  const Key least_a = root_a.bounds().first;
  const Key least_b = root_b.bounds().first;
  if (least_a != least_b) return least_a < least_b ? -1 : 1;
  if (is_small(root_a) && is_small(root_b))
    return compare_small(SmallMap(root_a.leaf).entries(), SmallMap(root_b.leaf).entries());

  LongestEntries entries_a(a);
  LongestEntries entries_b(b);
  std::optional<MapEntry> x = entries_a.next();
  std::optional<MapEntry> y = entries_b.next();
  while (x && y) {
    if (x->first != y->first) return x->first < y->first ? -1 : 1;
    if (x->value != y->value) return x->value < y->value ? -1 : 1;
    const Key last = std::min(x->last, y->last);
    x = x->last == last ? entries_a.next() : MapEntry{last + 1, x->last, x->value};
    y = y->last == last ? entries_b.next() : MapEntry{last + 1, y->last, y->value};
  }
  return static_cast<int>(x.has_value()) - static_cast<int>(y.has_value());
}

std::uint64_t hash(const Map& map, std::uint64_t seed) {
  Hasher hasher(seed);
  LongestEntries entries(Map(map.tree().resident()));
  while (const std::optional<MapEntry> entry = entries.next()) {
    hasher.add({entry->first, entry->last});
    hasher.add({entry->value, entry->value});
  }
  return hasher.hash();
}

}  // namespace ist
