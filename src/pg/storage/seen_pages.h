// Remembers where the values that a backend has read start and end. A wrong memory costs only time.
#pragma once

#include <array>

#include "pg/server/server.h"

extern "C" {
#include <storage/block.h>
}

namespace ist::pg {

// Neither page can be guessed well: the first depends on what was read before, and a short final
// chunk often fills a gap on any earlier page.
class SeenPages {
 public:
  struct Ends {
    BlockNumber first;
    BlockNumber last;
  };

  // InvalidBlockNumber for a page that is not known yet. The value may take the place of another.
  Ends& of(Oid relation, Oid value) {
    Slot& slot = slots_[value % slots_.size()];
    if (slot.relation != relation || slot.value != value)
      slot = {relation, value, {InvalidBlockNumber, InvalidBlockNumber}};
    return slot.ends;
  }

 private:
  struct Slot {
    Oid relation;
    Oid value;
    Ends ends;
  };

  // Value ids come from a counter, so those that were written together have different slots.
  std::array<Slot, 8192> slots_{};
};

}  // namespace ist::pg
