// Runs a view's expressions on rows of its table, without the cost of starting a query.
#pragma once

#include <span>
#include <string_view>

#include "pg/views/store/loaded_view.h"

namespace ist::pg::views {

struct Contribution {
  int tally;
  Key id;
  int64 weight;
};

// Gets a group (see group_key.h), and what the row adds to its tallies.
using RowSink = FunctionRef<void(std::string_view, std::span<const Contribution>)>;

// It lives in the current memory context. Like evaluate(), this must run as the view's owner.
Evaluator* make_evaluator(const Definition& definition);

// Takes the values of source_columns(). The sink is called once for each row that FROM and WHERE
// make of them.
void evaluate(Evaluator& evaluator, int64 stamp, const NullableDatum* columns, RowSink sink);

void end_evaluator(Evaluator& evaluator);

// As make_evaluator() and end_evaluator(). But one that has no state of a transaction stays with
// the view, which is loaded anew when a privilege changes. An error loses it.
Evaluator* borrow_evaluator(const LoadedView& view);
void return_evaluator(const LoadedView& view, Evaluator& evaluator);

}  // namespace ist::pg::views
