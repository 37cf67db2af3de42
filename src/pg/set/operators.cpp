// The operators on sets, and the functions that count what they would give.
#include <cstdint>

#include "batch/batch.h"
#include "pg/datum/datum.h"
#include "pg/datum/last_result.h"
#include "pg/server/context.h"
#include "pg/server/guard.h"
#include "pg/set/membership.h"
#include "pg/storage/toast.h"
#include "set/algebra.h"
#include "set/repeated_counts.h"

namespace ist::pg {
namespace {

// An operand that the result holds most of is read whole; the others may be read in slices.
Datum combine_args(FunctionCallInfo fcinfo, SetOp op, Access left, Access right) {
  const Set a = set_arg(fcinfo, 0, left);
  const Set b = set_arg(fcinfo, 1, right);
  return to_datum(combine_for_storing(op, a, b));
}

Datum insert_key(FunctionCallInfo fcinfo, int set, int key) {
  const Key member = PG_GETARG_INT64(key);
  return to_datum(batched_insert(set_arg(fcinfo, set), {&member, 1}));
}

Datum contains_set(FunctionCallInfo fcinfo, int superset, int subset) {
  const Set outer = probe_arg(fcinfo, superset);
  const Set inner = probe_arg(fcinfo, subset);
  return BoolGetDatum(includes(outer, inner));
}

// The three parts of a Venn diagram. Their sum is below 2^64.
struct Venn {
  std::uint64_t left_only;
  std::uint64_t both;
  std::uint64_t right_only;
};

// A value that is stored out of line has an id. Any other has only its address.
std::uintptr_t tag_of(Datum datum) {
  const auto* value = reinterpret_cast<const varlena*>(DatumGetPointer(datum));
  return VARATT_IS_EXTERNAL_ONDISK(value) ? toast_pointer_of(value).va_valueid : datum;
}

// The size of the intersection. fn_extra remembers an operand that keeps coming.
std::uint64_t count_common(FunctionCallInfo fcinfo, const Set& a, const Set& b) {
  FmgrInfo* function = fcinfo->flinfo;
  if (function == nullptr) return intersection_size(a, b);
  if (function->fn_extra == nullptr)
    function->fn_extra = make_in_context<RepeatedCounts>(function->fn_mcxt);
  return static_cast<RepeatedCounts*>(function->fn_extra)
      ->intersection_size({a, tag_of(PG_GETARG_DATUM(0))}, {b, tag_of(PG_GETARG_DATUM(1))});
}

Venn venn_of_args(FunctionCallInfo fcinfo) {
  const Set a = set_arg(fcinfo, 0, Access::kOperand);
  const Set b = set_arg(fcinfo, 1, Access::kOperand);
  const std::uint64_t both = count_common(fcinfo, a, b);
  const std::uint64_t left = a.cardinality();
  const std::uint64_t right = b.cardinality();
  expect_intact(both <= left && both <= right, "it has more members than it counts");
  return {left - both, both, right - both};
}

Datum count_datum(std::uint64_t members) {
  if (members > kMaxMembers) throw_too_many_members();
  return Int64GetDatum(static_cast<std::int64_t>(members));
}

}  // namespace

IST_REUSING_FUNCTION(ist_union) {
  return combine_args(fcinfo, SetOp::kUnion, Access::kMerge, Access::kMerge);
}

IST_REUSING_FUNCTION(ist_intersect) {
  return combine_args(fcinfo, SetOp::kIntersect, Access::kOperand, Access::kOperand);
}

IST_REUSING_FUNCTION(ist_except) {
  return combine_args(fcinfo, SetOp::kExcept, Access::kMerge, Access::kOperand);
}

IST_REUSING_FUNCTION(ist_xor) {
  return combine_args(fcinfo, SetOp::kXor, Access::kMerge, Access::kMerge);
}

IST_REUSING_FUNCTION(ist_union_key) { return insert_key(fcinfo, 0, 1); }

IST_REUSING_FUNCTION(ist_key_union) { return insert_key(fcinfo, 1, 0); }

IST_REUSING_FUNCTION(ist_except_key) {
  const Key member = PG_GETARG_INT64(1);
  return to_datum(batched_delete(set_arg(fcinfo, 0), {&member, 1}));
}

IST_FUNCTION(ist_contains) { return contains_set(fcinfo, 0, 1); }

IST_FUNCTION(ist_contained_by) { return contains_set(fcinfo, 1, 0); }

IST_FUNCTION(ist_contains_key) { return has_member(fcinfo, 0, PG_GETARG_INT64(1)); }

IST_FUNCTION(ist_key_contained_by) { return has_member(fcinfo, 1, PG_GETARG_INT64(0)); }

IST_FUNCTION(ist_overlaps) {
  const Set a = probe_arg(fcinfo, 0);
  return BoolGetDatum(overlaps(a, probe_arg(fcinfo, 1)));
}

IST_FUNCTION(ist_union_cardinality) {
  const Venn venn = venn_of_args(fcinfo);
  return count_datum(venn.left_only + venn.both + venn.right_only);
}

IST_FUNCTION(ist_intersect_cardinality) {
  const Set a = set_arg(fcinfo, 0, Access::kOperand);
  return count_datum(count_common(fcinfo, a, set_arg(fcinfo, 1, Access::kOperand)));
}

IST_FUNCTION(ist_except_cardinality) { return count_datum(venn_of_args(fcinfo).left_only); }

IST_FUNCTION(ist_xor_cardinality) {
  const Venn venn = venn_of_args(fcinfo);
  return count_datum(venn.left_only + venn.right_only);
}

IST_FUNCTION(ist_jaccard) {
  const Venn venn = venn_of_args(fcinfo);
  const std::uint64_t either = venn.left_only + venn.both + venn.right_only;
  return Float8GetDatum(either == 0 ? 1
                                    : static_cast<double>(venn.both) / static_cast<double>(either));
}

}  // namespace ist::pg
