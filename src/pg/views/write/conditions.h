// PostgreSQL parses a trigger's condition anew for each statement, which takes longer than storing
// a row does. This keeps the parsed conditions of the views' row triggers, and puts one in its
// place before the statement runs. Where it does not, PostgreSQL does as always.
#pragma once

namespace ist::pg::views {

void install_condition_cache();

}  // namespace ist::pg::views
