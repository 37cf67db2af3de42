// Runs a view's expressions on rows of its table, without the cost of starting a query.
#pragma once

#include <span>
#include <string_view>

#include "pg/views/store/loaded_view.h"

namespace ist::pg::views {

struct Contribution {
  int tally;
  bool is_pair;
  Key id;
  int64 number;  // the weight, or the value of a pair, whose weight is 1
};

// Some of the rows that FROM and WHERE give. Each has a group (see group_key.h), and what it adds
// to that group's tallies.
struct EvaluatedRows {
  static constexpr std::size_t kMost = 128;

  std::string_view group(std::size_t row) const {
    return {groups.data + group_starts[row], group_starts[row + 1] - group_starts[row]};
  }
  std::span<const Contribution> contributions_of(std::size_t row) const {
    return {contributions + contribution_starts[row], contributions + contribution_starts[row + 1]};
  }

  std::size_t count;
  StringInfoData groups;
  Contribution* contributions;
  uint32 group_starts[kMost + 1];
  uint32 contribution_starts[kMost + 1];
};

using RowSink = FunctionRef<void(const EvaluatedRows&)>;

// It lives in the current memory context. Like evaluate(), this must run as the view's owner.
Evaluator* make_evaluator(const Definition& definition);

// Takes the values of source_columns() for so many rows of the table, one row after another.
void evaluate(Evaluator& evaluator, int64 stamp, const NullableDatum* columns, std::size_t rows,
              RowSink sink);

void end_evaluator(Evaluator& evaluator);

// As make_evaluator() and end_evaluator(). But one that has no state of a transaction stays with
// the view, which is loaded anew when a privilege changes. An error loses it.
Evaluator* borrow_evaluator(const LoadedView& view);
void return_evaluator(const LoadedView& view, Evaluator& evaluator);

}  // namespace ist::pg::views
