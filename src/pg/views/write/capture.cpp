#include "pg/views/write/capture.h"

#include <bit>
#include <span>

#include "pg/server/guard.h"
#include "pg/views/define/attempt.h"
#include "pg/views/define/mark.h"
#include "pg/views/write/batch.h"
#include "pg/views/write/transaction.h"

extern "C" {
#include <access/xact.h>
#include <commands/trigger.h>
#include <utils/lsyscache.h>
#include <utils/memutils.h>
#include <utils/snapmgr.h>
}

namespace ist::pg::views {
namespace {

// What a row trigger knows for one statement. The view is null if nothing is to be stored.
struct Followed {
  int64 stamp;
  const LoadedView* view;
};

// The table cannot be truncated or sealed anew while a statement writes to it.
const Followed& followed_by(FmgrInfo& function, const RowCall& row) {
  if (function.fn_extra != nullptr) return *static_cast<Followed*>(function.fn_extra);
  auto* followed =
      static_cast<Followed*>(MemoryContextAllocZero(function.fn_mcxt, sizeof(Followed)));
  const std::optional<CheckedSeal> seal = seal_on(row.table, row.store);
  if (seal.has_value() && seal->stamp != kNoStamp) *followed = {seal->stamp, load_view(*seal)};
  function.fn_extra = followed;
  return *followed;
}

void capture_row(FunctionCallInfo fcinfo) {
  const auto row = std::bit_cast<RowCall>(PG_GETARG_INT64(0));
  const auto& [stamp, view] = followed_by(*fcinfo->flinfo, row);
  if (view == nullptr) return;
  Batch& batch = open_batch(*view);
  const NullableDatum* columns = &fcinfo->args[1];
  if (row.has_old_row) add_row(batch, stamp, columns, -1);
  if (row.has_old_row && row.has_new_row) columns += (PG_NARGS() - 1) / 2;
  if (row.has_new_row) add_row(batch, stamp, columns, 1);
}

void on_statement(TriggerEvent event, const Seal& seal) {
  const Oid store = seal.generation.store;
  store_open_batch(store);
  if (!TRIGGER_FIRED_BY_TRUNCATE(event) || seal.stamp == kNoStamp ||
      get_rel_relkind(seal.table) != RELKIND_RELATION) {
    return;
  }
  if (TRIGGER_FIRED_BEFORE(event)) {
    begin_truncation(store, seal.table);
    if (may_have_rows(seal.table)) purge_at_commit(store);
    return;
  }
  // Another trigger may have put rows into the table already, so it is read.
  if (may_have_rows(seal.table)) purge_at_commit(store);
  follow_like(seal, lappend_oid(NIL, seal.table));
  end_truncation(store, seal.table);
}

std::span<const Seal> seal_tables(List* tables, const Generation& generation,
                                  const Definition& definition, const char* search_path,
                                  std::optional<int64> stamp) {
  const std::size_t count = list_length(tables);
  Seal* seals = palloc_array(Seal, count);
  in_subtransaction([&] {
    for (int i = 0; i < list_length(tables); ++i) {
      seals[i] = seal_table(list_nth_oid(tables, i), generation, definition, search_path, stamp);
    }
  });
  return {seals, count};
}

void seal_and_store(List* tables, const Generation& generation, const Definition& definition,
                    const char* search_path, std::optional<int64> stamp) {
  if (tables == NIL) return;
  const std::span<const Seal> seals =
      seal_tables(tables, generation, definition, search_path, stamp);
  if (!stamp.has_value()) {
    // Writers may have committed while the caller waited for its locks.
    PushActiveSnapshot(GetLatestSnapshot());
    for (const Seal& seal : seals) store_all_rows(seal);
    PopActiveSnapshot();
  }
  note_build(generation.store);
  CommandCounterIncrement();
}

[[noreturn]] void refuse_stranger(const char* function) {
  throw SqlError(ERRCODE_E_R_I_E_TRIGGER_PROTOCOL_VIOLATED,
                 std::string(function) + " serves only the triggers that ist_maintain makes");
}

}  // namespace

void follow_tables(List* tables, const Generation& generation, const Definition& definition,
                   const char* search_path) {
  seal_and_store(tables, generation, definition, search_path, std::nullopt);
}

void follow_changes_only(List* tables, const Generation& generation, const Definition& definition,
                         const char* search_path) {
  const Seal& seal = seal_tables(tables, generation, definition, search_path, std::nullopt).front();
  count_as_unstored(open_batch(*load_view(seal)), kUnfinishedStamp);
  store_open_batch(generation.store);
}

void follow_like(const Seal& model, List* tables, std::optional<int64> stamp) {
  const Generation& generation = model.generation;
  if (rule_xid_of(generation.view) != generation.rule_xid) return;
  seal_and_store(tables, generation, *take_apart(query_of(generation.view)), search_path_of(model),
                 stamp);
}

IST_FUNCTION(ist_view_capture) {
  if (PG_ARGISNULL(0)) refuse_stranger("ist_view_capture");
  call([&] { capture_row(fcinfo); });
  return BoolGetDatum(false);
}

IST_FUNCTION(ist_view_trigger) {
  if (!CALLED_AS_TRIGGER(fcinfo)) refuse_stranger("ist_view_trigger");
  const auto& data = *reinterpret_cast<TriggerData*>(fcinfo->context);
  if (!data.tg_trigger->tgisinternal) refuse_stranger("ist_view_trigger");
  if (RelationGetRelid(data.tg_relation) < FirstNormalObjectId) {
    throw SqlError(ERRCODE_WRONG_OBJECT_TYPE, "cannot change the store of a maintained view",
                   "Change the view's table.");
  }
  // A trigger of version 1.1 has none.
  const std::optional<Seal> seal = seal_of(*data.tg_trigger);
  if (seal.has_value()) call([&] { on_statement(data.tg_event, *seal); });
  return PointerGetDatum(nullptr);
}

}  // namespace ist::pg::views
