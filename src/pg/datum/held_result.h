// A copy of a result, which can be given out any number of times. All of it runs under a guard.
#pragma once

#include <cstddef>

#include "base/memory.h"
#include "pg/server/server.h"
#include "tree/set.h"

namespace ist::pg {

class HeldResult {
 public:
  // A varlena of more than a page must be a set or a map.
  HeldResult(NullableDatum result, bool by_value);

  // Makes the datum in the current memory context, since this object may be gone before the caller
  // is done with it.
  NullableDatum give() const;

  std::size_t bytes() const { return flat_.size() + tree_.approximate_bytes(); }

 private:
  NullableDatum plain_;
  ist::Buffer<Byte> flat_;
  OwnedSet tree_;
  bool is_tree_ = false;
};

}  // namespace ist::pg
