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

// The function's OUT parameters. Runs inside call(), as does the next.
TupleDesc result_columns(FunctionCallInfo fcinfo) {
  TupleDesc columns = nullptr;
  if (get_call_result_type(fcinfo, nullptr, &columns) != TYPEFUNC_COMPOSITE) {
    elog(ERROR, "the SQL definition of the function does not match the ist library");
  }
  return columns;
}

// Values beyond the last column are left out, since an older catalog has fewer columns.
template <std::size_t kValues>
Datum result_row(TupleDesc columns, std::array<Datum, kValues> values) {
  if (columns->natts > static_cast<int>(kValues)) {
    elog(ERROR, "the SQL definition of the function is newer than the ist library");
  }
  std::array<bool, kValues> nulls{};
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
  return call([&] {
    TupleDesc columns = result_columns(fcinfo);
    // The catalogs of 1.0 and 1.1 have no column for array leaves, and count them as packed.
    constexpr int kColumnsBefore12 = 14;
    const std::uint64_t packed =
        tree.packed_leaves + (columns->natts == kColumnsBefore12 ? tree.array_leaves : 0);
    return result_row(
        columns, count_datums(tree.members, bytes, tree.height, tree.root_fanout, tree.leaves,
                              packed, tree.bitmap_leaves, tree.run_leaves, tree.entries, tree.nodes,
                              tree.linked_nodes, tree.marked_representatives, tree.root_changes,
                              tree.memory_bytes, tree.array_leaves));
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
    return result_row(result_columns(fcinfo),
                      std::array{CStringGetTextDatum(kVersion), CStringGetTextDatum(simd),
                                 Int32GetDatum(threads)});
  });
}

}  // namespace ist::pg
