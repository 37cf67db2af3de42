// Loading the library: its settings, and its hooks and callbacks. This may run in the postmaster,
// so it starts no thread.
#include <climits>

#include "base/simd.h"
#include "parallel/cancel.h"
#include "parallel/threads.h"
#include "pg/datum/running_query.h"
#include "pg/planner/aggregate/hook.h"
#include "pg/planner/assignments.h"
#include "pg/planner/hooks.h"
#include "pg/server/guard.h"
#include "pg/server/idle_memory.h"
#include "pg/server/interrupts.h"
#include "pg/storage/access.h"
#include "pg/storage/cache.h"
#include "pg/views/hooks.h"

extern "C" {
#include <access/parallel.h>
#include <access/xact.h>
#include <optimizer/cost.h>
#include <utils/guc.h>
#include <utils/inval.h>

PG_MODULE_MAGIC;
PGDLLEXPORT void _PG_init();  // NOLINT(bugprone-reserved-identifier)
}

namespace ist::pg {
namespace {

enum SimdSetting : std::uint8_t { kAuto, kPortable, kAvx2 };

constexpr int kMostThreads = 1024;
// avx2 is hidden. It lets the benchmarks measure AVX2 on a CPU that also has AVX-512.
constexpr config_enum_entry kSimdSettings[] = {{"auto", kAuto, false},
                                               {"portable", kPortable, false},
                                               {"avx2", kAvx2, true},
                                               {nullptr, 0, false}};

int max_threads_setting = 0;
int simd_setting = kAuto;

void assign_max_threads(int threads, void* /*extra*/) { parallel::set_max_threads(threads); }

void assign_simd(int setting, void* /*extra*/) {
  simd::use(setting == kPortable ? simd::portable() : simd::best());
  if (setting == kAvx2) simd::use(simd::avx2_or_best());
}

void define_settings() {
  DefineCustomIntVariable("ist.max_threads", "Sets the most threads for one operation on sets.",
                          "0 chooses from the CPUs that the process may use, and 1 starts none.",
                          &max_threads_setting, 0, 0, kMostThreads, PGC_USERSET, 0, nullptr,
                          assign_max_threads, nullptr);
  DefineCustomEnumVariable("ist.simd", "Selects the vector instructions for operations on sets.",
                           "auto takes the best that the CPU has, and portable takes none.",
                           &simd_setting, kAuto, kSimdSettings, PGC_USERSET, 0, nullptr,
                           assign_simd, nullptr);
  DefineCustomBoolVariable(
      "ist.enable_set_scan", "Enables the planner's use of scans that search an index for a set.",
      nullptr, &set_scan_enabled, true, PGC_USERSET, GUC_EXPLAIN, nullptr, nullptr, nullptr);
  DefineCustomBoolVariable("ist.enable_set_aggregate",
                           "Enables the planner's use of the node that aggregates in batches.",
                           nullptr, &set_aggregate_enabled, true, PGC_USERSET, GUC_EXPLAIN, nullptr,
                           nullptr, nullptr);
  DefineCustomBoolVariable(
      "ist.plain_sql",
      "Lets the planner use sets and maintained views for queries that name neither.", nullptr,
      &plain_sql_enabled, false, PGC_USERSET, GUC_EXPLAIN, nullptr, nullptr, nullptr);
  DefineCustomBoolVariable(
      "ist.enable_reuse", "Lets a function give its last result again for the same operands.",
      nullptr, &reuse_enabled, true, PGC_USERSET, GUC_EXPLAIN, nullptr, nullptr, nullptr);
  DefineCustomBoolVariable(
      "ist.enable_page_reads", "Lets the extension read pages without PostgreSQL's own routines.",
      nullptr, &page_reads_enabled, true, PGC_USERSET, GUC_EXPLAIN, nullptr, nullptr, nullptr);
  DefineCustomBoolVariable("ist.enable_view_scan",
                           "Enables the planner's use of the stores of maintained views.", nullptr,
                           &views::view_scan_enabled, true, PGC_USERSET, GUC_EXPLAIN, nullptr,
                           nullptr, nullptr);
  MarkGUCPrefixReserved("ist");
}

// How many CPUs this process should leave to a parallel plan. A worker of the plan leaves all, and
// so starts no thread; the leader leaves one for each worker.
int cpus_of_parallel_plan() {
  if (IsParallelWorker()) return INT_MAX;
  return ParallelContextActive() ? max_parallel_workers_per_gather : 0;
}

void register_callbacks() {
  RegisterXactCallback(
      [](XactEvent /*event*/, void* /*unused*/) {
        forget_stored(InvalidOid);
        schedule_memory_return();
      },
      nullptr);
  RegisterSubXactCallback(
      [](SubXactEvent event, SubTransactionId /*own*/, SubTransactionId /*parent*/,
         void* /*unused*/) {
        if (event == SUBXACT_EVENT_ABORT_SUB) forget_stored(InvalidOid);
      },
      nullptr);
  CacheRegisterRelcacheCallback([](Datum /*unused*/, Oid relation) { forget_stored(relation); }, 0);
}

}  // namespace
}  // namespace ist::pg

void _PG_init() {  // NOLINT(bugprone-reserved-identifier)
  ist::parallel::set_cancel_test(ist::pg::cancel_requested);
  ist::parallel::set_reserved_cpus(ist::pg::cpus_of_parallel_plan);
  ist::pg::define_settings();
  ist::pg::register_callbacks();
  ist::pg::RunningQuery::install_hook();
  ist::pg::install_assignment_hook();
  ist::pg::install_planner_hooks();
  // Before the views, whose hook then sees these paths, and can replace them.
  ist::pg::install_aggregate_planning();
  ist::pg::views::install_hooks();
}
