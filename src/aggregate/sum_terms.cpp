// Many terms are read side by side into a SumTable, a range of keys at a time. So each entry is
// touched once, where merging them two by two would touch it once for each level.
#include <algorithm>
#include <cmath>
#include <memory>

#include "aggregate/bit_counts.h"
#include "aggregate/sum.h"
#include "aggregate/sum_table.h"
#include "map/algebra.h"
#include "map/builder.h"
#include "map/reader.h"

namespace ist {
namespace {

// The decoded leaves of so many terms still fit in the cache.
constexpr std::size_t kMostTermsAtOnce = 128;
static_assert(kMostTermsAtOnce <= BitCounts::kMostPerKey);

// The table takes a run key by key. That is O(bytes) for a term with no more keys than this; a
// bitmap has up to 8.
constexpr std::size_t kMostKeysPerByte = 16;

Map as_map(const Term& term) {
  return term.value_of_members ? map_of(term.tree, *term.value_of_members) : Map(term.tree);
}

// The first key of each task. A leaf that two tasks share is decoded by both, so a task takes
// several leaves of each term.
Vector<Key> task_starts(std::span<const Term> terms, std::uint64_t keys) {
  const std::uint64_t grain = std::max(2 * tuning.task_items, 6 * tuning.leaf_keys * terms.size());
  Vector<Key> starts{kMinKey};
  if (keys < 2 * grain) return starts;
  Vector<std::pair<Key, std::uint64_t>> leaves;
  for (const Term& term : terms) {
    Cursor cursor(term.tree.root());
    for (Leaf leaf; cursor.next(leaf);) leaves.emplace_back(leaf.first, leaf.members);
  }
  std::ranges::sort(leaves);
  std::uint64_t taken = 0;
  for (const auto& [first, members] : leaves) {
    if (taken >= grain && first > starts.back()) {
      starts.push_back(first);
      taken = 0;
    }
    taken += members;
  }
  return starts;
}

// One task's part of the sum.
class SumOfTerms {
 public:
  SumOfTerms(std::span<const Term> terms, Run range, std::size_t slots, Carries* carries, Fold fold)
      : slots_(slots), table_(slots, carries, fold) {
    double density = 0;
    for (const Term& term : terms) {
      IST_ASSERT(fold == Fold::kSum || !term.value_of_members);
      auto reader = std::make_unique<TreeReader>(term.tree, range, term.value_of_members);
      const MapEntries first = reader->keys();
      if (first.count == 0) continue;
      density += static_cast<double>(first.count) /
                 (static_cast<double>(distance(first.firsts[0], first.last())) + 1);
      readers_.push_back(std::move(reader));
    }
    if (!readers_.empty()) fit_shift(static_cast<std::uint64_t>(std::min(1 / density, 0x1p63)));
  }

  void write(MapWriter& out) {
    while (!readers_.empty()) {
      Key first = kMaxKey;
      for (const auto& reader : readers_) first = std::min(first, reader->from());
      const Key end = advance(first, std::min((slots_ << shift_) - 1, distance(first, kMaxKey)));
      table_.start(first, shift_);
      bit_counts_.start(first, slots_);
      Key last = first;
      for (const auto& reader : readers_) add_up_to(end, *reader, last);
      std::erase_if(readers_, [](const auto& reader) { return !reader->more(); });
      bit_counts_.drain(table_);
      const std::size_t keys = table_.drain(last, out);
      // Few keys say little about those to come: they may be the end of a dense cluster.
      if (keys > slots_ / 16) {
        fit_shift(distance(first, last) / keys);
      } else {
        shift_ = std::min(shift_ + 1, greatest_shift());
      }
    }
  }

 private:
  unsigned greatest_shift() const { return 64 - width_of(slots_); }

  // Gives each key from four to eight slots, if the keys lie that far apart.
  void fit_shift(std::uint64_t mean_gap) {
    shift_ = std::min(width_of(mean_gap / (2 * SumTable::kSlotsPerKey)), greatest_shift());
  }

  // These two return how many entries start at or before `end`. The values of a set are not
  // listed, since the lists would push the table out of the cache.
  std::size_t add_keys(MapEntries next, Key end, EntryReader& reader) {
    const Key* keys = next.firsts;
    if (const std::optional<Value> shared = reader.value_of_members()) {
      return table_.add(next.count, end, [keys, value = *shared](std::size_t i) {
        return Row{keys[i], value};
      });
    }
    return table_.add(next.count, end, [keys, values = reader.entries().values](std::size_t i) {
      return Row{keys[i], values[i]};
    });
  }

  std::size_t add_runs(MapEntries runs, Key end) {
    std::size_t taken = 0;
    for (; taken < runs.count && runs.firsts[taken] <= end; ++taken) {
      const MapEntry run = runs[taken];
      table_.add(run.keys(), end, [run](std::size_t i) {
        return Row{advance(run.first, i), run.value};
      });
    }
    return taken;
  }

  // Raises `last` to the greatest key that it adds.
  void add_up_to(Key end, EntryReader& reader, Key& last) {
    while (reader.more() && reader.from() <= end) {
      if (shift_ == 0 && reader.value_of_members() == 1 &&
          reader.leaf().encoding == Encoding::kBitmap) {
        const Run range{reader.from(), std::min(reader.end_of_leaf(), end)};
        last = std::max(last, bit_counts_.add(reader.leaf(), range).value_or(last));
        reader.skip_past(range.last);
        continue;
      }
      const MapEntries next = reader.keys();
      if (next.count == 0 || next.firsts[0] > end) return;
      const std::size_t taken =
          next.are_keys() ? add_keys(next, end, reader) : add_runs(reader.entries(), end);
      const Key reached = std::min(next.lasts[taken - 1], end);
      last = std::max(last, reached);
      reader.skip_past(reached);
    }
  }

  Vector<std::unique_ptr<TreeReader>> readers_;
  std::size_t slots_;
  unsigned shift_ = 0;
  SumTable table_;
  BitCounts bit_counts_;
};

Map sum_side_by_side(std::span<const Term> terms, Carries* carries, Fold fold) {
  if (terms.size() == 1) return as_map(terms[0]);
  std::uint64_t keys = 0;
  std::size_t bytes = 0;
  for (const Term& term : terms) {
    keys += term.tree.cardinality();
    bytes += term.tree.approximate_bytes();
  }
  const Vector<Key> starts = task_starts(terms, keys);
  return build_map(starts.size(), bytes / 2, [&](std::size_t task, MapWriter& out) {
    const Run range{starts[task], task + 1 < starts.size() ? starts[task + 1] - 1 : kMaxKey};
    SumOfTerms(terms, range, SumTable::slots_for(keys), carries, fold).write(out);
  });
}

}  // namespace

Map sum_terms(std::span<Term> terms, Carries* carries, Fold fold) {
  const auto first_with_long_runs =
      std::partition(terms.begin(), terms.end(), [](const Term& term) {
        return !term.tree.empty() &&
               term.tree.cardinality() <= kMostKeysPerByte * term.tree.approximate_bytes();
      });
  const std::span<Term> with_long_runs(first_with_long_runs, terms.end());
  Vector<Map> sums;
  for (const Term& term : with_long_runs) sums.push_back(as_map(term));
  terms = terms.first(terms.size() - with_long_runs.size());

  if (terms.size() > kMostTermsAtOnce) {
    Vector<Term> parts;
    for (std::size_t at = 0; at < terms.size(); at += kMostTermsAtOnce) {
      const auto part = terms.subspan(at, std::min(kMostTermsAtOnce, terms.size() - at));
      parts.push_back(Term::of(sum_side_by_side(part, carries, fold)));
    }
    sums.push_back(sum_terms(parts, carries, fold));
  } else if (!terms.empty()) {
    sums.push_back(sum_side_by_side(terms, carries, fold));
  }
  return fold_in_pairs(sums,
                       [&](const Map& a, const Map& b) { return fold_maps(fold, a, b, carries); });
}

}  // namespace ist
