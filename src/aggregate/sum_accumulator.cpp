#include "aggregate/sum_accumulator.h"

#include <algorithm>

#include "map/algebra.h"
#include "map/builder.h"
#include "map/queries.h"
#include "map/reader.h"
#include "parallel/cancel.h"

namespace ist {
namespace {

// The buffer of rows doubles until it is first summed. After that it grows with the number of
// distinct keys: many repeats keep it small, and many keys keep folds rare.
constexpr std::size_t kFirstRows = 8;
constexpr std::size_t kFirstSummedRows = 1024;
constexpr std::size_t kRowsPerKey = 8;
constexpr std::size_t kMostRows = std::size_t{1} << 20;

// The entries of an input this small cost less as rows than as a term.
constexpr std::uint64_t kTinyInput = 64;

// What a waiting term costs beside its bytes.
constexpr std::size_t kTermOverhead = 2 * sizeof(Term) + sizeof(SharedBytes);

// A fold reads the result again, so it pays to wait for many times that much input, unless the
// memory for it starts to matter. Only a fold can find that the result is too large, so near the
// size limit they come often.
std::size_t most_waiting_bytes(std::size_t result_bytes) {
  constexpr std::size_t kLeast = std::size_t{16} << 10;
  constexpr std::size_t kPlenty = std::size_t{64} << 20;
  constexpr std::size_t kMost = kMaxStoredBytes / 4;
  return std::max(std::clamp(16 * result_bytes, kLeast, kPlenty),
                  std::min(2 * result_bytes, kMost));
}

Map sum_by_key(Carries& carries) {
  Vector<Row> rows;
  Vector<Term> terms;
  for (const MapEntry& carry : carries.take()) {
    parallel::poll_cancel();
    if (carry.first == carry.last) {
      rows.push_back({carry.first, carry.value});
    } else {
      terms.push_back(
          Term::of(build_map(1, 0, [&](std::size_t /*task*/, MapWriter& out) { out.add(carry); })));
    }
  }
  terms.push_back(Term::of(sum_rows(rows, nullptr)));
  return sum_terms(terms, nullptr);
}

}  // namespace

const Map& PartialSums::exact() const {
  if (carries.empty()) return wrapped;
  const Map outside = without(carries, keys_by_value(carries, {0, 0}));
  if (!outside.empty()) throw_value_out_of_range(outside.tree().bounds().first);
  return wrapped;
}

void SumAccumulator::make_room() {
  std::size_t size = std::max(2 * rows_.size(), kFirstRows);
  if (rows_.size() >= kFirstSummedRows) {
    sum_waiting_rows();
    size = std::min(kRowsPerKey * std::min<std::uint64_t>(most_keys_, kMostRows / kRowsPerKey),
                    4 * rows_.size());
    if (size < rows_.size() + rows_.size() / 4) return;
    rows_ = Buffer<Row>();
  }
  Buffer<Row> larger(size);
  std::copy_n(rows_.data(), row_count_, larger.data());
  rows_ = std::move(larger);
}

void SumAccumulator::sum_waiting_rows() {
  if (row_count_ == 0) return;
  Carries carries;
  add_term(Term::of(sum_rows(rows_.first(std::exchange(row_count_, 0)), &carries, fold_)));
  keep(carries);
}

void SumAccumulator::add_tree(const Set& tree, std::optional<Value> value_of_members) {
  if (tree.cardinality() > kTinyInput) return add_term({tree.owned(), value_of_members});
  TreeReader reader(tree, kAllKeys, value_of_members);
  for (MapEntries next = reader.next(); next.count > 0; next = reader.next()) {
    for (std::size_t i = 0; i < next.count; ++i) {
      for (std::uint64_t step = 0; step < next[i].keys(); ++step)
        add(advance(next.firsts[i], step), next.values[i]);
    }
  }
}

void SumAccumulator::add_term(Term term) {
  largest_bytes_ = std::max(largest_bytes_, term.tree.approximate_bytes());
  most_keys_ = std::max(most_keys_, term.tree.cardinality());
  term_bytes_ += term.tree.approximate_bytes() + kTermOverhead;
  terms_.push_back(std::move(term));
  if (term_bytes_ >= most_waiting_bytes(largest_bytes_)) fold_terms();
}

void SumAccumulator::fold_terms() {
  if (terms_.empty()) return;
  // If the sums are larger than all waiting terms, those are summed first, and added as one batch.
  if (!sums_.wrapped.empty() && sums_.wrapped.approximate_bytes() < term_bytes_)
    terms_.push_back(Term::of(std::exchange(sums_.wrapped, Map())));
  Carries carries;
  const Map of_terms = sum_terms(terms_, &carries, fold_);
  terms_.clear();
  sums_.wrapped = fold_maps(fold_, sums_.wrapped, of_terms, &carries).owned();
  term_bytes_ = 0;
  largest_bytes_ = std::max(largest_bytes_, sums_.wrapped.approximate_bytes());
  most_keys_ = std::max(most_keys_, sums_.wrapped.cardinality());
  keep(carries);
}

void SumAccumulator::keep(Carries& carries) {
  if (!carries.empty()) sums_.carries = ist::add(sums_.carries, sum_by_key(carries)).owned();
}

void SumAccumulator::add(const PartialSums& sums) {
  if (fold_ != Fold::kSum) return add(sums.exact());
  add(sums.wrapped);
  sums_.carries = ist::add(sums_.carries, sums.carries).owned();
}

void SumAccumulator::subtract(Key key, Value value) {
  if (value != kMinKey) return add(key, -value);
  add(key, kMaxKey);
  add(key, 1);
}

void SumAccumulator::subtract(const Map& map) {
  Carries carries;
  sums_.wrapped = ist::subtract(sums_.wrapped, map, &carries).owned();
  keep(carries);
}

void SumAccumulator::drop(const Set& keys) {
  sums();
  sums_ = {without(sums_.wrapped, keys).owned(), without(sums_.carries, keys).owned()};
}

const PartialSums& SumAccumulator::sums() {
  sum_waiting_rows();
  fold_terms();
  return sums_;
}

bool SumAccumulator::is_short() const {
  return row_count_ <= kTinyInput && terms_.empty() && sums_.wrapped.empty();
}

void SumAccumulator::compact() {
  if (is_short()) return;
  sum_waiting_rows();
  rows_ = Buffer<Row>();
  if (term_bytes_ > sums_.wrapped.approximate_bytes()) fold_terms();
}

std::size_t SumAccumulator::memory_bytes() const {
  return sums_.wrapped.approximate_bytes() + sums_.carries.approximate_bytes() + term_bytes_ +
         rows_.size() * sizeof(Row);
}

Map histogram(const Map& map) {
  SumAccumulator counts;
  TreeReader reader(Map(map.tree().resident()));
  for (MapEntries next = reader.next(); next.count > 0; next = reader.next()) {
    for (std::size_t i = 0; i < next.count; ++i)
      counts.add(next.values[i], static_cast<Value>(next[i].keys()));
  }
  return counts.result();
}

}  // namespace ist
