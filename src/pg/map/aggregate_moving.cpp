// The aggregates that give a map, in a window frame whose start moves. As those of sets do, they
// accumulate until a row has to leave a wide frame, and track rows from then on.
#include <algorithm>
#include <cstdint>
#include <optional>
#include <type_traits>

#include "frames/moving_extremes.h"
#include "frames/moving_sums.h"

#include "pg/datum/frame.h"
#include "pg/map/datum.h"

namespace ist::pg {
namespace {

// Input is Row, Map or Set.
template <class Input>
Input read_input(Datum row) {
  if constexpr (std::is_same_v<Input, Row>) {
    return *reinterpret_cast<const Row*>(DatumGetPointer(row));
  } else if constexpr (std::is_same_v<Input, Map>) {
    return map_from_datum(row);
  } else {
    return set_from_datum(row);
  }
}

// The most memory that a frame of least or greatest values may keep its rows in.
constexpr std::size_t kMostKeptBytes = std::size_t{256} << 20;

// A frame that no row can leave.
template <class Input>
class AccumulatedSums final : public Frame {
 public:
  AccumulatedSums(Fold fold, bool* tracks_rows)
      : fold_(fold), tracks_rows_(tracks_rows), sums_(fold) {}

  const Set& set() override { return sums_.result().tree(); }

 private:
  void add(Datum row) override { add_input(read_input<Input>(row)); }
  void add_input(Row row) { sums_.add(row.key, row.value); }
  void add_input(const Map& map) {
    sums_.add(map);
    note_work_for(map.tree());
  }
  void add_input(const Set& set) {
    sums_.add(set, 1);
    note_work_for(set);
  }

  // Work is counted in bytes of input. Opening an input costs as much as a few hundred, or less if
  // it is small enough to be added as rows.
  void note_work_for(const Set& tree) {
    work_ += tree.approximate_bytes() + 70 + 6 * std::min<std::uint64_t>(tree.cardinality(), 64);
  }

  // A row that is tracked costs several operators, which for a large row are passes over the
  // result.
  bool is_faster_if_tracked() {
    constexpr std::uint64_t kWorkOfSmallOperators = 4000;
    return rows() > 128 ||
           work_ > kWorkOfSmallOperators + 8 * sums_.sums().wrapped.approximate_bytes();
  }

  bool remove(Datum /*row*/) override {
    *tracks_rows_ = can_keep_rows() && is_faster_if_tracked();
    return false;
  }

  bool can_keep_rows() const {
    return fold_ == Fold::kSum ||
           work_ + rows() * MovingRowExtremes::kBytesPerRow <= kMostKeptBytes / 2;
  }

  std::uint64_t count_members() override { return set().cardinality(); }

  Fold fold_;
  bool* tracks_rows_;
  SumAccumulator sums_;
  std::uint64_t work_ = 0;
};

template <class Input>
class TrackedSums final : public Frame {
 public:
  explicit TrackedSums(bool counts) : sums_(counts) {}

  const Set& set() override { return sums_.result().tree(); }

 private:
  void add(Datum row) override { sums_.enter(read_input<Input>(row)); }

  bool remove(Datum row) override {
    sums_.leave(read_input<Input>(row));
    return true;
  }

  std::uint64_t count_members() override { return set().cardinality(); }

  MovingSums sums_;
};

// If its rows outgrow their memory, it only accumulates, and has the next frame start anew.
template <class Input>
class TrackedExtremes final : public Frame {
 public:
  TrackedExtremes(Fold fold, bool* tracks_rows)
      : tracks_rows_(tracks_rows), moving_(std::in_place, fold), accumulated_(fold) {}

  const Set& set() override { return result_.tree(); }

 private:
  static constexpr bool kTakesRows = std::is_same_v<Input, Row>;

  void add(Datum row) override {
    if (moving_ && moving_->memory_bytes() > kMostKeptBytes) {
      accumulated_.add(moving_->result());
      moving_.reset();
    }
    const auto input = read_input<Input>(row);
    if (moving_) return moving_->enter(input);
    if constexpr (kTakesRows) {
      accumulated_.add(input.key, input.value);
    } else {
      accumulated_.add(input);
    }
  }

  bool remove(Datum row) override {
    if constexpr (kTakesRows) {
      if (moving_) moving_->leave(read_input<Row>(row));
    } else {
      if (moving_ && !moving_->leave(read_input<Map>(row), kMostKeptBytes)) moving_.reset();
    }
    return *tracks_rows_ = moving_.has_value();
  }

  std::uint64_t count_members() override {
    result_ = moving_ ? moving_->result() : accumulated_.result();
    return result_.cardinality();
  }

  bool* tracks_rows_;
  std::optional<std::conditional_t<kTakesRows, MovingRowExtremes, MovingMapExtremes>> moving_;
  SumAccumulator accumulated_;
  Map result_;
};

// Calls take(the row as a Frame wants it), unless an argument is NULL.
template <class Input, class Take>
void with_row(FunctionCallInfo fcinfo, const Take& take) {
  const bool has_value = PG_NARGS() == 3;
  if (PG_ARGISNULL(1) || (has_value && PG_ARGISNULL(2))) return;
  if constexpr (std::is_same_v<Input, Row>) {
    const Row row{PG_GETARG_INT64(1), has_value ? PG_GETARG_INT64(2) : 1};
    take(PointerGetDatum(&row));
  } else {
    take(PG_GETARG_DATUM(1));
  }
}

template <class Input>
Frame* new_frame(FunctionCallInfo fcinfo, Fold fold, bool counts) {
  MemoryContext context = window_context(fcinfo);
  bool* tracks_rows = tracks_rows_flag(fcinfo);
  if (!*tracks_rows) return make_in_context<AccumulatedSums<Input>>(context, fold, tracks_rows);
  if constexpr (!std::is_same_v<Input, Set>) {
    if (fold != Fold::kSum)
      return make_in_context<TrackedExtremes<Input>>(context, fold, tracks_rows);
  }
  return make_in_context<TrackedSums<Input>>(context, counts);
}

template <class Input>
Datum enter(FunctionCallInfo fcinfo, Fold fold, bool counts = false) {
  Frame* frame = frame_arg(fcinfo);
  if (frame == nullptr) frame = new_frame<Input>(fcinfo, fold, counts);
  with_row<Input>(fcinfo, [&](Datum row) { frame->enter(row); });
  return PointerGetDatum(frame);
}

}  // namespace

IST_FUNCTION(ist_sum_row_enter) { return enter<Row>(fcinfo, Fold::kSum); }
IST_FUNCTION(ist_min_row_enter) { return enter<Row>(fcinfo, Fold::kLeast); }
IST_FUNCTION(ist_max_row_enter) { return enter<Row>(fcinfo, Fold::kGreatest); }
IST_FUNCTION(ist_sum_map_enter) { return enter<Map>(fcinfo, Fold::kSum); }
IST_FUNCTION(ist_min_map_enter) { return enter<Map>(fcinfo, Fold::kLeast); }
IST_FUNCTION(ist_max_map_enter) { return enter<Map>(fcinfo, Fold::kGreatest); }
IST_FUNCTION(ist_count_enter) { return enter<Row>(fcinfo, Fold::kSum, /*counts=*/true); }
IST_FUNCTION(ist_count_members_enter) { return enter<Set>(fcinfo, Fold::kSum, /*counts=*/true); }

// As ist_frame_leave, for rows of a key and a value. Maps and sets leave through that function.
IST_FUNCTION(ist_sum_row_leave) {
  Frame* frame = frame_arg(fcinfo);
  bool left = frame != nullptr;
  if (left) with_row<Row>(fcinfo, [&](Datum row) { left = frame->leave(row); });
  if (!left) PG_RETURN_NULL();
  return PointerGetDatum(frame);
}

}  // namespace ist::pg
