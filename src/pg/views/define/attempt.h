// Work in a subtransaction, which is undone if it fails.
#pragma once

#include "base/function_ref.h"
#include "pg/server/server.h"

namespace ist::pg::views {

// The catalog rows that the work writes get an xmin that no other row of the transaction has.
void in_subtransaction(FunctionRef<void()> work);

// Kinds of errors, by their SQLSTATE.

// Any but those that may not come again, such as a cancel or a deadlock.
bool is_lasting(int sqlstate);
// A name that is not found, or a missing privilege. No row is to blame for these.
bool is_about_access(int sqlstate);

// Null if the work succeeds. An error of another kind is raised.
ErrorData* error_of(FunctionRef<void()> work, bool (*is_expected)(int sqlstate));

// The message of a lasting error, or null.
const char* attempt(FunctionRef<void()> work);

}  // namespace ist::pg::views
