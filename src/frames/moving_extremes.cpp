#include "frames/moving_extremes.h"

#include "map/builder.h"
#include "map/queries.h"
#include "parallel/cancel.h"
#include "sort/sort.h"
#include "tree/builder.h"

namespace ist {
namespace {

std::size_t bytes_held_by(const Map& map) {
  constexpr std::size_t kOverhead = 128;
  return map.approximate_bytes() + kOverhead;
}

}  // namespace

void MovingRowExtremes::enter(Row row) {
  const auto own = rows_.try_emplace({row.key, row.value ^ flipped_}).first;
  ++own->second;
  auto beaten = std::next(own);
  while (beaten != rows_.end() && beaten->first.first == row.key) beaten = rows_.erase(beaten);
  if (own == rows_.begin() || std::prev(own)->first.first != row.key) note_change(row.key);
}

// The row is its key's oldest, so either it is the best, or a better one has removed it.
void MovingRowExtremes::leave(Row row) {
  const auto best = rows_.lower_bound({row.key, kMinKey});
  if (best == rows_.end() || best->first != Candidate{row.key, row.value ^ flipped_}) return;
  if (--best->second > 0) return;
  rows_.erase(best);
  note_change(row.key);
}

void MovingRowExtremes::note_change(Key key) {
  constexpr std::size_t kLeastNoted = 1024;
  changed_.push_back(key);
  if (changed_.size() >= kLeastNoted + 2 * rows_.size()) result();
}

const Map& MovingRowExtremes::result() {
  if (changed_.empty()) return result_;
  changed_.resize(parallel::sort_unique(changed_));
  Vector<Key> gone;
  const Map present = build_map(1, 0, [&](std::size_t /*task*/, MapWriter& out) {
    for (const Key key : changed_) {
      parallel::poll_cancel();
      const auto best = rows_.lower_bound({key, kMinKey});
      if (best != rows_.end() && best->first.first == key) {
        out.add({key, key, best->first.second ^ flipped_});
      } else {
        gone.push_back(key);
      }
    }
  });
  changed_.clear();
  return result_ = overlay(without(result_, build_from_sorted(gone)), present);
}

void MovingMapExtremes::enter(const Map& map) {
  const Map& own = waiting_.emplace_back(map.owned());
  bytes_ += bytes_held_by(own);
  of_waiting_.add(own);
}

bool MovingMapExtremes::leave(const Map& map, std::size_t most_bytes) {
  if (replaced_.empty()) {
    of_waiting_ = SumAccumulator(fold_);
    of_folded_ = Map();
    for (; !waiting_.empty(); waiting_.pop_back()) {
      parallel::poll_cancel();
      const Map& newest = waiting_.back();
      bytes_ += bytes_held_by(replaced_.emplace_back(only(of_folded_, keys_of(newest))));
      bytes_ -= bytes_held_by(newest);
      if (bytes_ > most_bytes) return false;
      of_folded_ = fold_maps(fold_, of_folded_, newest);
    }
  }
  IST_ASSERT(!replaced_.empty());
  of_folded_ = overlay(without(of_folded_, keys_of(map)), replaced_.back());
  bytes_ -= bytes_held_by(replaced_.back());
  replaced_.pop_back();
  return true;
}

const Map& MovingMapExtremes::result() {
  return result_ = fold_maps(fold_, of_folded_, of_waiting_.result());
}

}  // namespace ist
