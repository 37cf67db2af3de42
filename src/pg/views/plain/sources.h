// Which of a view's tallies hold what an aggregate of a plain query needs.
#pragma once

#include <optional>

#include "pg/views/read/match.h"

namespace ist::pg::views {

struct Source {
  Total total;    // gives the aggregate's value for one of the view's groups
  Total counted;  // for an average: how many values it has
  // Null, or an expression of the keys that chooses the groups which the aggregate takes.
  Node* filter;
  // The FILTER that the tallies already have.
  Expr* stored_filter;
};

std::optional<Source> source_for(Matcher& matcher, const Definition& definition,
                                 const Aggref& call);

}  // namespace ist::pg::views
