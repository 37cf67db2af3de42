#include "pg/views/define/attempt.h"

#include <algorithm>

extern "C" {
#include <access/xact.h>
#include <utils/resowner.h>
}

namespace ist::pg::views {

bool is_lasting(int sqlstate) {
  constexpr int kClasses[] = {ERRCODE_TRANSACTION_ROLLBACK, ERRCODE_INSUFFICIENT_RESOURCES,
                              ERRCODE_OPERATOR_INTERVENTION, ERRCODE_SYSTEM_ERROR,
                              ERRCODE_INTERNAL_ERROR};
  return sqlstate != ERRCODE_LOCK_NOT_AVAILABLE &&
         std::ranges::count(kClasses, ERRCODE_TO_CATEGORY(sqlstate)) == 0;
}

bool is_about_access(int sqlstate) {
  return ERRCODE_TO_CATEGORY(sqlstate) == ERRCODE_SYNTAX_ERROR_OR_ACCESS_RULE_VIOLATION ||
         sqlstate == ERRCODE_INVALID_SCHEMA_NAME;
}

ErrorData* error_of(FunctionRef<void()> work, bool (*is_expected)(int sqlstate)) {
  MemoryContext context = CurrentMemoryContext;
  ResourceOwner resources = CurrentResourceOwner;
  ErrorData* volatile error = nullptr;
  BeginInternalSubTransaction(nullptr);
  MemoryContextSwitchTo(context);
  PG_TRY();
  {
    work();
    ReleaseCurrentSubTransaction();
  }
  PG_CATCH();
  {
    MemoryContextSwitchTo(context);
    error = CopyErrorData();
    FlushErrorState();
    RollbackAndReleaseCurrentSubTransaction();
  }
  PG_END_TRY();
  MemoryContextSwitchTo(context);
  CurrentResourceOwner = resources;
  if (error != nullptr && !is_expected(error->sqlerrcode)) ReThrowError(error);
  return error;
}

void in_subtransaction(FunctionRef<void()> work) {
  error_of(work, [](int /*sqlstate*/) { return false; });
}

const char* attempt(FunctionRef<void()> work) {
  const ErrorData* error = error_of(work, is_lasting);
  return error != nullptr ? error->message : nullptr;
}

}  // namespace ist::pg::views
