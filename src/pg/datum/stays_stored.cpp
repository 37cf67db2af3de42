#include "pg/datum/stays_stored.h"

#include "pg/storage/toast.h"

extern "C" {
#include <nodes/execnodes.h>
#include <utils/rel.h>
}

namespace ist::pg {

bool stays_stored(FunctionCallInfo fcinfo, Datum datum) {
  const auto* value = reinterpret_cast<const varlena*>(DatumGetPointer(datum));
  if (!VARATT_IS_EXTERNAL_ONDISK(value) || AggCheckCallContext(fcinfo, nullptr) == 0) return false;
  const EState* query = reinterpret_cast<const PlanState*>(fcinfo->context)->state;
  if (query == nullptr || query->es_relations == nullptr) return false;

  // Among many partitions, the table is mostly the last one found, or the next.
  static Index last_found = 0;
  const Oid toast = toast_pointer_of(value).va_toastrelid;
  for (Index step = 0; step < query->es_range_table_size; ++step) {
    const Index i = (last_found + step) % query->es_range_table_size;
    if (query->es_relations[i] != nullptr &&
        query->es_relations[i]->rd_rel->reltoastrelid == toast) {
      last_found = i;
      return true;
    }
  }
  return false;
}

}  // namespace ist::pg
