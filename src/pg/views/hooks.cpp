#include "pg/views/hooks.h"

#include "pg/views/plain/hook.h"
#include "pg/views/store/loaded_view.h"
#include "pg/views/store/protection.h"
#include "pg/views/write/conditions.h"
#include "pg/views/write/transaction.h"

namespace ist::pg::views {

void install_hooks() {
  RegisterXactCallback(
      [](XactEvent event, void* /*unused*/) {
        if (event == XACT_EVENT_PRE_COMMIT || event == XACT_EVENT_PRE_PREPARE) {
          before_commit();
        } else {
          after_transaction();
        }
      },
      nullptr);
  RegisterSubXactCallback(
      [](SubXactEvent event, SubTransactionId /*unused*/, SubTransactionId /*unused*/,
         void* /*unused*/) {
        if (event == SUBXACT_EVENT_PRE_COMMIT_SUB) before_subtransaction_commit();
      },
      nullptr);
  install_store_protection();
  install_condition_cache();
  install_seal_cache();
  install_view_cache();
  install_view_planning();
  install_plain_planning();
}

}  // namespace ist::pg::views
