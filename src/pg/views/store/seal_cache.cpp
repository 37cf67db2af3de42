// seal_on(). Each statement asks for each table that it reads or writes, and the answer changes
// only with the table's entry in the relation cache.
#include "pg/views/define/refusals.h"
#include "pg/views/store/seal.h"

extern "C" {
#include <access/htup_details.h>
#include <access/relation.h>
#include <utils/hsearch.h>
#include <utils/inval.h>
#include <utils/memutils.h>
#include <utils/syscache.h>
}

namespace ist::pg::views {
namespace {

struct SealsOfTable {
  Oid table;
  int count;
  CheckedSeal* seals;
};

HTAB* known_tables = nullptr;
uint64 invalidations = 0;

void forget(SealsOfTable* entry) {
  pfree(entry->seals);
  hash_search(known_tables, &entry->table, HASH_REMOVE, nullptr);
}

void on_invalidation(Datum /*unused*/, Oid table) {
  ++invalidations;
  if (table != InvalidOid) {
    void* entry = hash_search(known_tables, &table, HASH_FIND, nullptr);
    if (entry != nullptr) forget(static_cast<SealsOfTable*>(entry));
    return;
  }
  HASH_SEQ_STATUS scan;
  hash_seq_init(&scan, known_tables);
  while (void* entry = hash_seq_search(&scan)) forget(static_cast<SealsOfTable*>(entry));
}

FullTransactionId last_altered(Oid table) {
  HeapTuple row = SearchSysCache1(RELOID, ObjectIdGetDatum(table));
  if (!HeapTupleIsValid(row)) elog(ERROR, "cache lookup failed for relation %u", table);
  const TransactionId xid = HeapTupleHeaderGetXmin(row->t_data);
  ReleaseSysCache(row);
  if (!TransactionIdIsNormal(xid)) return InvalidFullTransactionId;
  const FullTransactionId next = ReadNextFullTransactionId();
  return {U64FromFullTransactionId(next) - (XidFromFullTransactionId(next) - xid)};
}

SealsOfTable check_seals(Oid table) {
  List* seals = seals_on(table);
  Relation relation = relation_open(table, NoLock);
  const bool is_fit = why_unfit(relation) == nullptr;
  relation_close(relation, NoLock);
  SealsOfTable checked = {table, 0, palloc_array(CheckedSeal, list_length(seals))};
  for (const Seal* seal : Items<Seal>(seals)) {
    const bool is_intact = is_fit && seal->stamp != kNoStamp &&
                           triggers_are_untouched(*seal, nullptr) && has_same_expressions(*seal);
    checked.seals[checked.count++] = {*seal, is_intact, last_altered(table)};
  }
  return checked;
}

void remember(const SealsOfTable& checked) {
  auto* seals = static_cast<CheckedSeal*>(
      MemoryContextAlloc(TopMemoryContext, checked.count * sizeof(CheckedSeal)));
  std::copy_n(checked.seals, checked.count, seals);
  *static_cast<SealsOfTable*>(hash_search(known_tables, &checked.table, HASH_ENTER, nullptr)) = {
      checked.table, checked.count, seals};
}

std::optional<CheckedSeal> seal_among(const SealsOfTable& entry, Oid store) {
  for (int i = 0; i < entry.count; ++i) {
    if (entry.seals[i].generation.store == store) return entry.seals[i];
  }
  return std::nullopt;
}

}  // namespace

void install_seal_cache() {
  HASHCTL layout = {};
  layout.keysize = sizeof(Oid);
  layout.entrysize = sizeof(SealsOfTable);
  known_tables = hash_create("ist seals", 16, &layout, HASH_ELEM | HASH_BLOBS);
  CacheRegisterRelcacheCallback(on_invalidation, 0);
}

std::optional<CheckedSeal> seal_on(Oid table, Oid store) {
  if (void* entry = hash_search(known_tables, &table, HASH_FIND, nullptr)) {
    return seal_among(*static_cast<SealsOfTable*>(entry), store);
  }
  const uint64 before = invalidations;
  const SealsOfTable checked = check_seals(table);
  if (invalidations == before) remember(checked);
  return seal_among(checked, store);
}

}  // namespace ist::pg::views
