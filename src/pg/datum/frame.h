// The state of an aggregate in a window frame whose start moves.
#pragma once

#include <cstdint>

#include "pg/datum/expanded.h"
#include "pg/server/context.h"
#include "pg/server/guard.h"

namespace ist::pg {

// The aggregate's state, which is also its result for the current row.
class Frame : public ExpandedSet {
 public:
  // A row is the aggregate's argument, or points to both if it has two. NULL rows never get here.
  void enter(Datum row) {
    add(row);
    ++rows_;
  }

  // Returns false if the frame must be started again instead.
  bool leave(Datum row) {
    // Only a function that is wrongly declared STABLE makes a row leave that has not entered.
    if (rows_ == 0 || !remove(row)) return false;
    --rows_;
    return true;
  }

  // Brings the result up to date. Returns false if it is NULL, because the frame has no row.
  bool finish() {
    forget_flat_size();
    if (rows_ != 0) cardinality_ = count_members();
    return rows_ != 0;
  }

  std::uint64_t cardinality() final { return cardinality_; }

 protected:
  std::uint64_t rows() const { return rows_; }

 private:
  virtual void add(Datum row) = 0;
  virtual bool remove(Datum row) = 0;
  virtual std::uint64_t count_members() = 0;

  std::uint64_t rows_ = 0;
  std::uint64_t cardinality_ = 0;
};

inline MemoryContext window_context(FunctionCallInfo fcinfo) {
  MemoryContext context = nullptr;
  if (AggCheckCallContext(fcinfo, &context) != AGG_CONTEXT_WINDOW) {
    throw SqlError(ERRCODE_FEATURE_NOT_SUPPORTED, "only a window aggregate can call this function");
  }
  return context;
}

// The frame in the first argument, or null before its first row.
inline Frame* frame_arg(FunctionCallInfo fcinfo) {
  return PG_ARGISNULL(0) ? nullptr : reinterpret_cast<Frame*>(PG_GETARG_POINTER(0));
}

// Whether the aggregate's frames keep track of their rows. It starts false, and outlasts them.
inline bool* tracks_rows_flag(FunctionCallInfo fcinfo) {
  FmgrInfo* step = fcinfo->flinfo;
  if (step->fn_extra == nullptr) step->fn_extra = make_in_context<bool>(step->fn_mcxt, false);
  return static_cast<bool*>(step->fn_extra);
}

}  // namespace ist::pg
