// The states of one aggregate, for all groups in memory.
#pragma once

#include <cstddef>
#include <cstdint>

#include "base/function_ref.h"

#include "pg/executor/aggregate/states/spill.h"
#include "pg/server/nodes.h"

namespace ist::pg::aggregate {

using GroupNumber = std::uint32_t;

// What a node gives its states.
struct Surroundings {
  MemoryContext query;    // for the object itself
  MemoryContext groups;   // is measured, and is reset after clear()
  MemoryContext scratch;  // may be reset by any call
  SpillFiles* spill;
  std::size_t memory_limit;
};

// No function throws, but any may raise an error. So its caller holds no object with a destructor.
class States {
 public:
  virtual ~States() = default;

  // Adds empty states, up to that many.
  virtual void resize(std::size_t groups) = 0;
  virtual void clear() = 0;

  // Adds each row in which no argument is NULL. Without `groups`, all rows are of group 0.
  virtual void add(const Column* arguments, int rows, const GroupNumber* groups) = 0;

  // A state goes to a temporary file or to another process, and is merged into a state there.
  virtual void write(GroupNumber group, RecordWriter& record) = 0;
  virtual void merge(GroupNumber group, RecordReader& record) = 0;
  virtual bool is_slow_to_write() const { return false; }

  // Does ahead, for all groups at once, work that write() or result() would do for one.
  virtual void settle() {}
  // In the current memory context. It may be asked again.
  virtual NullableDatum result(GroupNumber group) = 0;

  // What it takes outside Surroundings::groups. O(1).
  virtual std::size_t memory_bytes() const { return 0; }
  virtual void compact() {}
  // Whether a state may grow far beyond its result, as that of count(DISTINCT) does.
  virtual bool outgrows_result() const { return false; }
  // Such states then move to temporary files. No write() may follow.
  virtual void keep_within(std::size_t /*bytes*/) {}
};

// The expressions whose columns add() gets. For count(*) with a FILTER there is a constant, which
// is NULL in the rows that fail.
List* arguments_to_evaluate(const Aggref& call);

// Each makes its object in Surroundings::query.
States* make_set_states(const Aggref& call, const Surroundings& surroundings);
States* make_distinct_count_states(const Aggref& call, const Surroundings& surroundings);
States* make_sum_map_states(const Aggref& call, const Surroundings& surroundings);
States* make_min_map_states(const Aggref& call, const Surroundings& surroundings);
States* make_max_map_states(const Aggref& call, const Surroundings& surroundings);
States* make_count_states(const Aggref& call, const Surroundings& surroundings);
States* make_sum_states(const Aggref& call, const Surroundings& surroundings);
States* make_min_states(const Aggref& call, const Surroundings& surroundings);
States* make_max_states(const Aggref& call, const Surroundings& surroundings);
States* make_built_in_states(const Aggref& call, const Surroundings& surroundings);

// Visits the groups that have any work, which is counted in items. It takes threads if they are
// worth it. Runs under a guard.
void for_each_large_group(std::size_t groups, FunctionRef<std::size_t(GroupNumber)> work_of,
                          FunctionRef<void(GroupNumber)> visit);

}  // namespace ist::pg::aggregate
