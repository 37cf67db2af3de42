// Functions that show a tree, or the library, as it is.
#include "set/inspect.h"

#include <array>
#include <cstdint>
#include <string>

#include "base/simd.h"
#include "parallel/threads.h"
#include "pg/datum/datum.h"
#include "pg/server/guard.h"
#include "tree/stored_form.h"

extern "C" {
#include <access/htup_details.h>
#include <funcapi.h>
#include <utils/builtins.h>
#include <utils/tuplestore.h>
}

namespace ist::pg {
namespace {

constexpr const char* kVersion = "1.2";

// The row of the function's OUT parameters. Runs inside call().
template <std::size_t kColumns>
Datum result_row(FunctionCallInfo fcinfo, std::array<Datum, kColumns> values) {
  TupleDesc columns = nullptr;
  if (get_call_result_type(fcinfo, nullptr, &columns) != TYPEFUNC_COMPOSITE ||
      columns->natts != static_cast<int>(kColumns)) {
    elog(ERROR, "the SQL definition of the function does not match the ist library");
  }
  std::array<bool, kColumns> nulls{};
  return HeapTupleGetDatum(heap_form_tuple(BlessTupleDesc(columns), values.data(), nulls.data()));
}

template <class... Counts>
auto count_datums(Counts... counts) {
  return std::array{UInt64GetDatum(counts)...};
}

}  // namespace

IST_FUNCTION(ist_stats) {
  const Set set = set_arg(fcinfo, 0);
  const Stats tree = stats(set);
  const std::uint64_t bytes = VARHDRSZ + StoredForm(set).size();
  // The columns are those of 1.0, which has none for array leaves.
  const std::uint64_t list_leaves = tree.packed_leaves + tree.array_leaves;
  return call([&] {
    return result_row(fcinfo,
                      count_datums(tree.members, bytes, tree.height, tree.root_fanout, tree.leaves,
                                   list_leaves, tree.bitmap_leaves, tree.run_leaves, tree.entries,
                                   tree.nodes, tree.linked_nodes, tree.marked_representatives,
                                   tree.root_changes, tree.memory_bytes));
  });
}

IST_FUNCTION(ist_tree) {
  const int depth = PG_GETARG_INT32(1);
  if (depth < 0) throw Error(ErrorKind::kBadArgument, "depth must not be negative");
  call([&] { InitMaterializedSRF(fcinfo, MAT_SRF_USE_EXPECTED_DESC); });
  const auto* result = reinterpret_cast<ReturnSetInfo*>(fcinfo->resultinfo);
  draw(set_arg(fcinfo, 0), depth, [&](const std::string& line) {
    call([&] {
      Datum value = CStringGetTextDatum(line.c_str());
      bool null = false;
      tuplestore_putvalues(result->setResult, result->setDesc, &value, &null);
      pfree(DatumGetPointer(value));
    });
  });
  PG_RETURN_VOID();
}

IST_FUNCTION(ist_check) {
  check(set_arg(fcinfo, 0));
  PG_RETURN_VOID();
}

IST_FUNCTION(ist_info) {
  const char* simd = simd::name(simd::current());
  const int threads = parallel::thread_limit();
  return call([&] {
    return result_row(fcinfo, std::array{CStringGetTextDatum(kVersion), CStringGetTextDatum(simd),
                                         Int32GetDatum(threads)});
  });
}

}  // namespace ist::pg
