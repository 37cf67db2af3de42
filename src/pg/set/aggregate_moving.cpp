// The aggregates in a window frame whose start moves.
//
// Keeping track of rows so that they can leave costs more than accumulating them, and PostgreSQL
// starts some frames anew for each row anyway, as it does under EXCLUDE. So an aggregate
// accumulates until a row has to leave a wide frame. It then has PostgreSQL start that frame again,
// and tracks rows for the rest of the query.
#include <cstdint>
#include <optional>
#include <type_traits>
#include <utility>

#include "aggregate/accumulator.h"
#include "frames/moving_intersection.h"
#include "frames/moving_union.h"
#include "frames/moving_xor.h"
#include "pg/datum/datum.h"
#include "pg/datum/frame.h"
#include "pg/server/context.h"
#include "pg/server/guard.h"

namespace ist::pg {
namespace {

// Whether accumulating each frame anew is faster than tracking its rows. A large union is
// accumulated with vector instructions, but tracked a member at a time.
bool is_narrow(SetOp op, std::uint64_t rows, std::uint64_t members) {
  if (op != SetOp::kUnion || members <= 256) return rows <= 3;
  return rows <= (members <= 16384 ? 6 : 8);
}

// Row is Key or Set.
template <class Row>
Row read_row(Datum row) {
  if constexpr (std::is_same_v<Row, Key>) {
    return DatumGetInt64(row);
  } else {
    return set_from_datum(row);
  }
}

// A frame that no row can leave.
template <class Row>
class AccumulatedFrame final : public Frame {
 public:
  // `tracks_rows` belongs to the aggregate, and outlasts its frames.
  AccumulatedFrame(SetOp op, bool* tracks_rows)
      : op_(op), tracks_rows_(tracks_rows), accumulator_(std::in_place, op, Set()) {}

  const Set& set() override { return accumulator_->result(); }

 private:
  void add(Datum row) override {
    if (op_ != SetOp::kIntersect) {
      accumulator_->add(read_row<Row>(row));
    } else if (rows() == 0) {
      accumulator_.emplace(op_, set_from_datum(row));
    } else if (!set().empty()) {
      accumulator_->add(set_from_datum(row, Access::kProbe));
    }
  }

  bool remove(Datum /*row*/) override {
    *tracks_rows_ = !is_narrow(op_, rows(), cardinality());
    return false;
  }

  std::uint64_t count_members() override { return set().cardinality(); }

  SetOp op_;
  bool* tracks_rows_;
  std::optional<Accumulator> accumulator_;
};

// Moving is MovingUnion, MovingIntersection or MovingXor.
template <class Row, class Moving>
class TrackedFrame final : public Frame {
 public:
  const Set& set() override { return moving_.result(); }

 private:
  void add(Datum row) override { moving_.enter(read_row<Row>(row)); }

  bool remove(Datum row) override {
    if constexpr (std::is_same_v<Moving, MovingIntersection>) {
      moving_.leave();
    } else {
      moving_.leave(read_row<Row>(row));
    }
    return true;
  }

  std::uint64_t count_members() override { return moving_.cardinality(); }

  Moving moving_;
};

template <class Row, class Moving>
Frame* new_frame(FunctionCallInfo fcinfo, SetOp op) {
  MemoryContext context = window_context(fcinfo);
  bool* tracks_rows = tracks_rows_flag(fcinfo);
  if (*tracks_rows) return make_in_context<TrackedFrame<Row, Moving>>(context);
  return make_in_context<AccumulatedFrame<Row>>(context, op, tracks_rows);
}

template <class Row, class Moving>
Datum enter(FunctionCallInfo fcinfo, SetOp op) {
  Frame* frame = frame_arg(fcinfo);
  if (frame == nullptr) frame = new_frame<Row, Moving>(fcinfo, op);
  if (!PG_ARGISNULL(1)) frame->enter(PG_GETARG_DATUM(1));
  return PointerGetDatum(frame);
}

}  // namespace

IST_FUNCTION(ist_agg_enter) { return enter<Key, MovingUnion>(fcinfo, SetOp::kUnion); }
IST_FUNCTION(ist_union_enter) { return enter<Set, MovingUnion>(fcinfo, SetOp::kUnion); }
IST_FUNCTION(ist_xor_enter) { return enter<Set, MovingXor>(fcinfo, SetOp::kXor); }
IST_FUNCTION(ist_intersect_enter) {
  return enter<Set, MovingIntersection>(fcinfo, SetOp::kIntersect);
}

// PostgreSQL starts the frame again if the inverse function returns NULL.
IST_FUNCTION(ist_frame_leave) {
  Frame* frame = frame_arg(fcinfo);
  if (frame == nullptr || (!PG_ARGISNULL(1) && !frame->leave(PG_GETARG_DATUM(1)))) PG_RETURN_NULL();
  return PointerGetDatum(frame);
}

// The window saves a copy of each row's result, in case the next row has the same frame.
IST_FUNCTION(ist_frame_final) {
  Frame* frame = frame_arg(fcinfo);
  if (!frame->finish()) PG_RETURN_NULL();
  return frame->pointer_for_aggregate(window_context(fcinfo));
}

IST_FUNCTION(ist_frame_cardinality) {
  Frame* frame = frame_arg(fcinfo);
  if (!frame->finish()) PG_RETURN_NULL();
  return UInt64GetDatum(frame->cardinality());
}

}  // namespace ist::pg
