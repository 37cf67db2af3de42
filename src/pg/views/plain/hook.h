// Where a plain aggregate query is offered the maintained views of its table.
#pragma once

namespace ist::pg::views {

// After the hook for marked queries.
void install_plain_planning();

}  // namespace ist::pg::views
