// The keys of groups, and their order, which is that of the store's index.
#pragma once

#include <span>

#include "base/function_ref.h"
#include "pg/server/versions.h"

extern "C" {
#include <utils/datum.h>
#include <utils/lsyscache.h>
}

namespace ist::pg::views {

struct Keys {
  Datum* values;
  bool* nulls;
};

// A plain copy of a key that is not NULL, from a row of the store.
inline Datum copy_key(Datum value, TupleDesc columns, int position) {
  const auto* column = TupleDescAttr(columns, position);
  if (column->attbyval) return value;
  return column->attlen == -1 ? PointerGetDatum(PG_DETOAST_DATUM_COPY(value))
                              : datumCopy(value, false, column->attlen);
}

// Negative, zero or positive. NULL comes last.
inline int compare_keys(Relation index, int key_count, Keys a, Keys b) {
  for (int i = 0; i < key_count; ++i) {
    if (a.nulls[i] != b.nulls[i]) return a.nulls[i] ? 1 : -1;
    if (a.nulls[i]) continue;
    const int order =
        DatumGetInt32(FunctionCall2Coll(index_getprocinfo(index, i + 1, BTORDER_PROC),
                                        index->rd_indcollation[i], a.values[i], b.values[i]));
    if (order != 0) return order < 0 ? -1 : 1;
  }
  return 0;
}

// Conditions on the first columns of the index, that they equal these keys.
inline void set_equal_keys(Relation index, Keys keys, std::span<ScanKeyData> conditions) {
  for (int i = 0; i < std::ssize(conditions); ++i) {
    const Oid type = index->rd_opcintype[i];
    const Oid equals =
        get_opfamily_member(index->rd_opfamily[i], type, type, BTEqualStrategyNumber);
    ScanKeyEntryInitialize(&conditions[i], keys.nulls[i] ? SK_ISNULL | SK_SEARCHNULL : 0, i + 1,
                           BTEqualStrategyNumber, InvalidOid, index->rd_indcollation[i],
                           get_opcode(equals), keys.values[i]);
  }
}

// The comparison may raise an error, and the sort can be cancelled.
inline void sort_positions(std::span<int> positions, FunctionRef<int(int, int)> compare) {
  const auto call_it = +[](const void* a, const void* b, void* function) {
    return (*static_cast<FunctionRef<int(int, int)>*>(function))(*static_cast<const int*>(a),
                                                                 *static_cast<const int*>(b));
  };
  qsort_interruptible(positions.data(), positions.size(), sizeof(int), call_it, &compare);
}

}  // namespace ist::pg::views
