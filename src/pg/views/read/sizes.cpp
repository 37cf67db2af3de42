#include "pg/views/read/sizes.h"

#include "pg/views/read/match.h"
#include "pg/views/read/ranges.h"
#include "pg/views/store/rows.h"

extern "C" {
#include <access/table.h>
#include <utils/lsyscache.h>
#include <utils/snapmgr.h>
}

namespace ist::pg::views {
namespace {

// Enough for millions of ids, beyond which no plan changes.
constexpr int kMostVisits = 256;

bool set_constant_key(ScanKeyData& condition, Relation index, int position, Node* key,
                      const List* bounds) {
  for (Node* bound : Items(bounds)) {
    if (!IsA(bound, OpExpr)) continue;
    const auto& test = *castNode(OpExpr, bound);
    Node* value = without_relabeling(item(test.args, 1));
    if (!equal(item(test.args, 0), key) || !IsA(value, Const) ||
        castNode(Const, value)->constisnull ||
        get_op_opfamily_strategy(test.opno, index->rd_opfamily[position]) !=
            BTEqualStrategyNumber) {
      continue;
    }
    int strategy = 0;
    Oid left = InvalidOid;
    Oid right = InvalidOid;
    get_op_opfamily_properties(test.opno, index->rd_opfamily[position], false, &strategy, &left,
                               &right);
    ScanKeyEntryInitialize(&condition, 0, position + 1, BTEqualStrategyNumber, right,
                           index->rd_indcollation[position], get_opcode(test.opno),
                           castNode(Const, value)->constvalue);
    return true;
  }
  return false;
}

// The headers of the parts suffice. SnapshotSelf takes no predicate locks.
double ids_in_parts(Relation store, Relation index, std::span<ScanKeyData> conditions) {
  const int count = static_cast<int>(conditions.size());
  TupleTableSlot* row = table_slot_create(store, nullptr);
  IndexScanDesc scan = versions::begin_index_scan(store, index, SnapshotSelf, count);
  index_rescan(scan, conditions.data(), count, nullptr, 0);
  double entries = 0;
  double rows = 0;
  int visits = 0;
  for (; visits < kMostVisits && index_getnext_tid(scan, BackwardScanDirection); ++visits) {
    if (!index_fetch_heap(scan, row)) continue;
    slot_getallattrs(row);
    const PartHeader header = header_in(row);
    entries += header.entries;
    rows += static_cast<double>(header.rows);
  }
  index_endscan(scan);
  ExecDropSingleTupleTableSlot(row);
  return visits < kMostVisits ? std::min(entries, rows) : entries;
}

}  // namespace

std::optional<double> ids_in_named_group(Oid store_oid, const Match& match) {
  Relation store = table_open(store_oid, NoLock);
  Relation index = open_store_index(store, AccessShareLock);
  const List* ranges = ranges_for(match.conditions, match.keys, index);
  const int key_count = list_length(match.keys);
  ScanKeyData conditions[INDEX_MAX_KEYS];
  bool is_named = list_length(ranges) == 1;
  for (int i = 0; is_named && i < key_count; ++i) {
    is_named =
        set_constant_key(conditions[i], index, i, item(match.keys, i), item<List>(ranges, 0));
  }
  std::optional<double> ids;
  if (is_named) ids = ids_in_parts(store, index, {conditions, conditions + key_count});
  index_close(index, AccessShareLock);
  table_close(store, NoLock);
  return ids;
}

}  // namespace ist::pg::views
