// Large allocations are kept for reuse after they are freed (base/memory.h). A backend that has not
// used any for a second gives them back to the system.
#pragma once

namespace ist::pg {

// To be called as each transaction ends.
void schedule_memory_return();

}  // namespace ist::pg
