#include "map/reader.h"

#include <algorithm>

#include "base/assert.h"
#include "leaf/entries.h"

namespace ist {

bool EntryReader::more() {
  if (state_ == State::kNeedsLeaf) {
    const bool found = leaves_(from_, leaf_) && leaf_.first <= end_;
    state_ = found ? State::kClosed : State::kDone;
    if (found) from_ = std::max(from_, leaf_.first);
  }
  return state_ != State::kDone;
}

void EntryReader::open() {
  if (value_of_members_) {
    decoded_end_ = std::min(end_, decoded_.open_members(leaf_, from_, *value_of_members_));
  } else {
    decoded_.open(leaf_);
    decoded_end_ = end_of_leaf();
  }
  position_ = 0;
  count_ = count_up_to(decoded_.firsts(), decoded_.count(), decoded_end_);
  if (count_ > 0) {
    Key& last = decoded_.lasts()[count_ - 1];
    last = std::min(last, decoded_end_);
  }
  state_ = State::kOpen;
  seek();
}

// Drops what lies before from_.
void EntryReader::seek() {
  const Key* lasts = decoded_.lasts() + position_;
  if (position_ < count_ && lasts[0] < from_)
    position_ += count_up_to(lasts, count_ - position_, from_ - 1);
  if (position_ == count_) return skip_past(decoded_end_);
  Key& first = decoded_.firsts()[position_];
  from_ = first = std::max(first, from_);
}

MapEntries EntryReader::keys() {
  while (more() && state_ == State::kClosed) open();
  if (state_ == State::kDone) return {};
  return {decoded_.firsts() + position_, decoded_.lasts() + position_, nullptr, count_ - position_};
}

MapEntries EntryReader::entries() {
  MapEntries entries = keys();
  if (entries.count > 0) entries.values = decoded_.values() + position_;
  return entries;
}

void EntryReader::skip_below(Key key) {
  if (key <= from_ || state_ == State::kDone) return;
  from_ = key;
  if (key > end_) {
    state_ = State::kDone;
  } else if (state_ == State::kNeedsLeaf || key > leaf_.last) {
    state_ = State::kNeedsLeaf;
  } else if (state_ == State::kOpen && key <= decoded_end_) {
    seek();
  } else {
    state_ = State::kClosed;
  }
}

void EntryReader::skip_past(Key key) {
  if (key >= end_) {
    state_ = State::kDone;
  } else {
    skip_below(key + 1);
  }
}

void EntryReader::copy_leaf_to(MapWriter& out) {
  IST_ASSERT((state_ == State::kClosed || state_ == State::kOpen) && !value_of_members_);
  const Key end = end_of_leaf();
  if (has_whole_leaf()) {
    out.add(leaf_);
  } else {
    if (state_ == State::kClosed) open();
    if (state_ == State::kOpen) out.add(entries());
  }
  skip_past(end);
}

MapEntries EntryReader::next() {
  const MapEntries next = entries();
  if (next.count > 0) skip_past(next.last());
  return next;
}

}  // namespace ist
