#include "frames/moving_sums.h"

#include "base/assert.h"
#include "map/algebra.h"
#include "map/queries.h"

namespace ist {

Accumulator& MovingSums::left() { return left_ ? *left_ : left_.emplace(SetOp::kUnion, Set()); }

void MovingSums::enter(Row row) {
  IST_ASSERT(!counts_ || row.value == 1);
  rows_.add(row.key, 1);
  if (!counts_) sums_.add(row.key, row.value);
}

void MovingSums::enter(const Map& map) {
  IST_ASSERT(!counts_);
  enter(keys_of(map));
  sums_.add(map);
}

void MovingSums::enter(const Set& set) { rows_.add(set, 1); }

void MovingSums::leave(Row row) {
  rows_.add(row.key, -1);
  left().add(row.key);
  if (!counts_) sums_.subtract(row.key, row.value);
}

void MovingSums::leave(const Map& map) {
  IST_ASSERT(!counts_);
  leave(keys_of(map));
  sums_.subtract(map);
}

void MovingSums::leave(const Set& set) {
  rows_.add(set, -1);
  left().add(set);
}

const Map& MovingSums::result() {
  if (left_) {
    const Set gone = keys_by_value(only(rows_.result(), left_->result()), {0, 0});
    left_.reset();
    rows_.drop(gone);
    sums_.drop(gone);
  }
  return (counts_ ? rows_ : sums_).result();
}

}  // namespace ist
