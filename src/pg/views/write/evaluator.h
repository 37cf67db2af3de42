// Runs a view's expressions on rows of its table, without the cost of starting a query.
#pragma once

#include <span>
#include <string_view>

#include "pg/views/define/definition.h"

namespace ist::pg::views {

struct Contribution {
  bool present;
  Key id;
  int64 weight;
};

// Gets a group (see group_key.h), and what the row adds to each of its tallies.
using RowSink = FunctionRef<void(std::string_view, std::span<const Contribution>)>;

struct Evaluator;

// It lives in the current memory context. Like evaluate(), this must run as the view's owner.
Evaluator* make_evaluator(const Definition& definition);

// Takes the values of source_columns(). The sink is called once for each row that FROM and WHERE
// make of them.
void evaluate(Evaluator& evaluator, int64 stamp, const NullableDatum* columns, RowSink sink);

void end_evaluator(Evaluator& evaluator);

}  // namespace ist::pg::views
