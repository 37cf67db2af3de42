// The aggregates that give a map, in a window frame whose start moves. As those of sets do, they
// accumulate until a row has to leave a wide frame, and track rows from then on.
#include <cstdint>
#include <type_traits>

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
  } else {
    return Input(set_from_datum(row));
  }
}

// A frame that no row can leave.
template <class Input>
class AccumulatedSums final : public Frame {
 public:
  explicit AccumulatedSums(bool* tracks_rows) : tracks_rows_(tracks_rows) {}

  const Set& set() override { return sums_.result().tree(); }

 private:
  void add(Datum row) override { add_input(read_input<Input>(row)); }
  void add_input(Row row) { sums_.add(row.key, row.value); }
  void add_input(const Map& map) {
    sums_.add(map);
    input_bytes_ += map.approximate_bytes();
  }
  void add_input(const Set& set) {
    sums_.add(set, 1);
    input_bytes_ += set.approximate_bytes();
  }

  // A large row that is tracked costs several passes over the result.
  bool remove(Datum /*row*/) override {
    *tracks_rows_ = rows() > 128 || input_bytes_ > 8 * sums_.sums().wrapped.approximate_bytes();
    return false;
  }

  std::uint64_t count_members() override { return set().cardinality(); }

  bool* tracks_rows_;
  SumAccumulator sums_;
  std::uint64_t input_bytes_ = 0;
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
Datum enter(FunctionCallInfo fcinfo, bool counts) {
  Frame* frame = frame_arg(fcinfo);
  if (frame == nullptr) {
    MemoryContext context = window_context(fcinfo);
    if (bool* tracks_rows = tracks_rows_flag(fcinfo); *tracks_rows) {
      frame = make_in_context<TrackedSums<Input>>(context, counts);
    } else {
      frame = make_in_context<AccumulatedSums<Input>>(context, tracks_rows);
    }
  }
  with_row<Input>(fcinfo, [&](Datum row) { frame->enter(row); });
  return PointerGetDatum(frame);
}

}  // namespace

IST_FUNCTION(ist_sum_row_enter) { return enter<Row>(fcinfo, /*counts=*/false); }
IST_FUNCTION(ist_count_enter) { return enter<Row>(fcinfo, /*counts=*/true); }
IST_FUNCTION(ist_sum_map_enter) { return enter<Map>(fcinfo, /*counts=*/false); }
IST_FUNCTION(ist_count_members_enter) { return enter<Set>(fcinfo, /*counts=*/true); }

// As ist_frame_leave, for rows of a key and a value. Maps and sets leave through that function.
IST_FUNCTION(ist_sum_row_leave) {
  Frame* frame = frame_arg(fcinfo);
  bool left = frame != nullptr;
  if (left) with_row<Row>(fcinfo, [&](Datum row) { left = frame->leave(row); });
  if (!left) PG_RETURN_NULL();
  return PointerGetDatum(frame);
}

}  // namespace ist::pg
