#include "pg/views/store/protection.h"

#include "pg/server/guard.h"

extern "C" {
#include <access/htup_details.h>
#include <access/transam.h>
#include <catalog/namespace.h>
#include <catalog/pg_class.h>
#include <commands/defrem.h>
#include <utils/lsyscache.h>
#include <utils/syscache.h>
}

namespace ist::pg::views {
namespace {

bool is_in_range_of_stores(Oid relation) {
  return relation >= FirstUnpinnedObjectId && relation < FirstNormalObjectId;
}

bool has_store_access_method(Oid relation) {
  HeapTuple row = SearchSysCache1(RELOID, ObjectIdGetDatum(relation));
  if (!HeapTupleIsValid(row)) return false;
  const Oid method = reinterpret_cast<Form_pg_class>(GETSTRUCT(row))->relam;
  ReleaseSysCache(row);
  return method >= FirstNormalObjectId && method == get_table_am_oid(kStoreAccessMethod, true);
}

// Every query and every COPY comes here.
void check_range_table(const List* ranges) {
  for (const auto* range : Items<RangeTblEntry>(ranges)) {
    if (range->rtekind == RTE_RELATION &&
        (is_in_range_of_stores(range->relid) || range->relkind == RELKIND_TOASTVALUE) &&
        has_store_access_method(range->relid) && !superuser()) {
      ereport(ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
              errmsg("permission denied for table %s", get_rel_name(range->relid)),
              errdetail("Only a superuser may read the store of a maintained view."));
    }
  }
}

bool only_tunes_storage(const AlterTableStmt& statement) {
  for (const auto* change : Items<AlterTableCmd>(statement.cmds)) {
    if (change->subtype != AT_SetRelOptions && change->subtype != AT_ResetRelOptions &&
        change->subtype != AT_SetTableSpace) {
      return false;
    }
  }
  return true;
}

const RangeVar* table_changed_by(Node* command) {
  if (IsA(command, AlterTableStmt)) {
    const auto& statement = *castNode(AlterTableStmt, command);
    return only_tunes_storage(statement) ? nullptr : statement.relation;
  }
  if (IsA(command, RenameStmt)) return castNode(RenameStmt, command)->relation;
  if (IsA(command, IndexStmt)) return castNode(IndexStmt, command)->relation;
  return IsA(command, AlterObjectSchemaStmt) ? castNode(AlterObjectSchemaStmt, command)->relation
                                             : nullptr;
}

}  // namespace

void install_store_protection() { versions::after_privilege_checks<check_range_table>(); }

void check_leaves_stores_alone(Node* command) {
  const RangeVar* name = table_changed_by(command);
  if (name == nullptr || allowSystemTableMods) return;
  const Oid table = RangeVarGetRelid(name, NoLock, true);
  if (is_in_range_of_stores(table) && has_store_access_method(table)) {
    ereport(ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
            errmsg("permission denied: \"%s\" is the store of a maintained view", name->relname),
            errhint("Only its storage parameters and its tablespace can be changed."));
  }
}

IST_FUNCTION(ist_view_store_handler) { return PointerGetDatum(GetHeapamTableAmRoutine()); }

}  // namespace ist::pg::views
