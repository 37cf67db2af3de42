// The triggers that follow a table for one view, and the seal that they carry as an argument.
//
// A seal says: "as of transaction `xid`, the parts with this stamp add up to the table's rows". It
// breaks by itself when that may have ceased to be so, since any change to a trigger or to the
// view's rule gives its catalog row a new xmin. The triggers are internal, so no user can make one,
// and a dump has none.
#pragma once

#include <optional>

#include "pg/views/define/definition.h"

extern "C" {
#include <access/transam.h>
}

namespace ist::pg::views {

// What all seals from one build have in common.
struct Generation {
  Oid view;
  TransactionId rule_xid;  // the xmin of the view's rule
  Oid store;
  uint32 row_types;  // see row_types.h
};

// In place of a stamp, for a table whose rows are not stored.
inline constexpr int64 kNoStamp = 0;

// Stamps that no table has. Their unstored groups (see group_key.h) speak for the whole store.
inline constexpr int64 kMissedStamp = 1;      // a change could not be stored, and is lost for good
inline constexpr int64 kUnfinishedStamp = 2;  // the rows from before the seals are still to come
inline constexpr bool is_of_a_table(int64 stamp) { return stamp > kUnfinishedStamp; }

struct Seal {
  Generation generation;
  Oid table;
  int64 stamp;            // positive; a part counts only while a seal has its stamp
  FullTransactionId xid;  // the xmin of the triggers
  uint32 expressions;     // a hash of the generated columns that the view reads
};

// A seal, and how it stands at present.
struct CheckedSeal : Seal {
  bool is_intact;
  // The last change to the table's row in pg_class. It may have been a rewrite, whose rows an older
  // snapshot does not see.
  FullTransactionId altered;
};

// The row triggers do their work in their WHEN condition, by a call of ist_view_capture:
//   (RowCall, the old row's columns if any, the new row's columns if any)
// The condition is always false, so PostgreSQL queues nothing for the end of the statement. Each
// statement parses it anew, so it has a single constant.
struct RowCall {
  Oid table;
  uint16 store;
  bool has_old_row;
  bool has_new_row;
};

// The caller of these has a lock on the table.

// This answers from a cache.
std::optional<CheckedSeal> seal_on(Oid table, Oid store);
void install_seal_cache();

// Seal: one for each view that follows the table.
List* seals_on(Oid table);

bool has_seal(const Trigger& trigger);

// Nothing for a trigger that is not ours.
std::optional<Seal> seal_of(const Trigger& trigger);

// The one for the view's functions.
const char* search_path_of(const Seal& seal);

// Whether the table has all its triggers, as they were when they got this seal. A null snapshot
// stands for the present.
bool triggers_are_untouched(const Seal& seal, Snapshot snapshot);

// False after ALTER COLUMN ... SET EXPRESSION, which changes values and fires no trigger.
bool has_same_expressions(const Seal& seal);

// Whether a seal has the stamp at present. This takes no lock on the stamp's table.
bool stamp_holds(int64 stamp, Oid store);

// Makes or renews the triggers, with a new stamp unless one is given. It must run in a
// subtransaction, so that no later change has the same xmin, and with writers locked out.
Seal seal_table(Oid table, const Generation& generation, const Definition& definition,
                const char* search_path, std::optional<int64> stamp = std::nullopt);

// Those that have triggers for the view, parents first.
List* followed_tables(Oid view);

// Also those that version 1.1 made.
void remove_triggers(Oid table, Oid view);

}  // namespace ist::pg::views
