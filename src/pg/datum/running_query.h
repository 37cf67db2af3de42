// What a function may know about the query that calls it: which of its arguments cannot change.
//
// get_fn_expr_arg_stable() does not tell that. It is also true of a variable in one of PL/pgSQL's
// simple expressions, whose FmgrInfo meets a new value in each round of a loop. Those expressions
// belong to no query that the executor runs.
#pragma once

#include <cstdint>
#include <optional>
#include <unordered_map>

#include "pg/datum/rescans.h"
#include "pg/server/expression_map.h"

extern "C" {
#include <executor/execdesc.h>
}

namespace ist::pg {

// The setting ist.enable_reuse.
inline bool reuse_enabled = true;

// It lasts as long as the query's memory. The methods raise PostgreSQL's errors.
class RunningQuery {
 public:
  static void install_hook();

  // The query that has this es_query_cxt. Null if there is none, or if the setting is off.
  static RunningQuery* of(MemoryContext context);

  explicit RunningQuery(const QueryDesc& query);
  RunningQuery(const RunningQuery&) = delete;
  RunningQuery& operator=(const RunningQuery&) = delete;
  ~RunningQuery();

  MemoryContext context() const { return context_; }

  // Whether the expression has one value for the whole query.
  bool is_fixed(Node* expression);
  // Those of the node that is running, if nothing else can change the expression's value. Else
  // null.
  Rescans* rescans_that_change(Node* expression);

  // A place for one pointer, which starts as null. Equal expressions of the plan get the same
  // place, so that the scans of a table's partitions can share their work. Null for any other
  // expression.
  enum class Sharer : std::uint8_t { kCall, kScan };
  void** place_for(Sharer sharer, Node* expression);

 private:
  List* nodes();
  const Bitmapset* fixed_parameters();
  Rescans* running_node();

  MemoryContext context_;
  PlannedStmt* statement_;
  PlanState* top_node_;
  std::optional<Bitmapset*> fixed_parameters_;
  List* nodes_ = NIL;
  std::unordered_map<MemoryContext, Rescans> rescans_;
  ExpressionMap calls_{context_};
  ExpressionMap scans_{context_};
};

}  // namespace ist::pg
