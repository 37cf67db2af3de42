// The core that the tests link has its assertions on.
#include <gtest/gtest.h>

#include "batch/batch.h"
#include "tree/builder.h"

namespace ist {
namespace {

TEST(AssertionDeathTest, StopsACallThatBreaksAPrecondition) {
  const Key descending[] = {2, 1};
  EXPECT_DEATH(build_from_sorted(descending), "builder.cpp.*assertion failed: ascends_strictly");
  EXPECT_DEATH(batched_insert(Set(), descending), "batch.cpp.*assertion failed");
}

}  // namespace
}  // namespace ist
