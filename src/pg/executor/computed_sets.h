// The sets and maps in a scan's conditions that are the same for all of its rows. Each is computed
// when a condition first reaches it, which is when PostgreSQL would, and is then kept until a
// rescan changes what it reads. So whatever guards it against an error still does.
#pragma once

#include "pg/server/expression_map.h"

namespace ist::pg {

// The object lives in the current memory context. The methods raise PostgreSQL's errors.
class ComputedSets {
 public:
  static ComputedSets* make(PlanState* scan, List* expressions);

  // As ExecInitQual() and ExecInitExpr(), but the result reads the sets from here.
  ExprState* compile_conditions(List* conditions) const;
  ExprState* compile(Node* expression) const;

  void note_changed(const Bitmapset* parameters);

 private:
  Node* with_stand_ins(Node* expression) const;
  ExprState* with_own_parameters(FunctionRef<ExprState*()> compile) const;

  PlanState* scan_ = nullptr;
  List* sets_ = NIL;  // of ComputedSet
  ExpressionMap stand_ins_{CurrentMemoryContext};
};

}  // namespace ist::pg
