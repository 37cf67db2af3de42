// Assertions of preconditions and invariants. The unit tests, the fuzzers and the TAP tests'
// library are built with them; in any other build they are only type-checked.
//
// A failure is always a bug in the library. What depends on stored bytes or on a user's input is
// checked with expect_intact() or another Error instead, in every build.
#pragma once

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <functional>

#ifdef IST_ASSERTIONS
#define IST_ASSERT(...) \
  ((__VA_ARGS__) ? void() : ::ist::assertion_failed(#__VA_ARGS__, __FILE__, __LINE__))
#else
#define IST_ASSERT(...) static_cast<void>(sizeof((__VA_ARGS__) ? 1 : 0))
#endif

namespace ist {

[[noreturn, gnu::cold]] inline void assertion_failed(const char* condition, const char* file,
                                                     int line) {
  std::fprintf(stderr, "%s:%d: assertion failed: %s\n", file, line, condition);
  std::abort();
}

template <class Range, class Projection = std::identity>
bool ascends_strictly(const Range& range, Projection projection = {}) {
  return std::ranges::adjacent_find(range, std::ranges::greater_equal(), projection) ==
         std::ranges::end(range);
}

}  // namespace ist
