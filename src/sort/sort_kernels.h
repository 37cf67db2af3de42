// The vector loops beneath sort_unique. They run on one thread, and neither allocate nor poll.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "base/key.h"

namespace ist::parallel {

// The distance of a key from a base.
using Offset = std::uint32_t;

struct Survey {
  Key least;
  Key most;
  bool ascends;  // perhaps with repeats
  bool repeats;  // two neighbours are equal
};

// T is Key or Offset.
template <class T>
struct LaneKernels {
  // Moves the keys up to the pivot to the front, and returns how many they are.
  std::size_t (*partition)(std::span<T> keys, T pivot);
  void (*swap)(T* first, T* second, std::size_t count);
  std::size_t (*drop_repeats)(std::span<T> sorted);
  // Writes base + i for each bit i that is set, and returns how many. May use all of `out`.
  std::size_t (*list_marks)(std::span<const std::uint64_t> words, T base, std::span<T> out);
};

// No kernel may be given an empty span of keys.
struct SortKernels : LaneKernels<Key>, LaneKernels<Offset> {
  template <class T>
  const LaneKernels<T>& of() const {
    return *this;
  }

  Survey (*survey)(std::span<const Key> keys);
  // As sort_unique, in quadratic time but with no set-up. For up to tiny_limit keys.
  std::size_t (*sort_tiny)(std::span<Key> keys);
  std::size_t tiny_limit;
  // Convert keys to their distances from a base, and back. `out` may start where the input does.
  void (*narrow)(std::span<const Key> keys, Key base, Offset* out);
  void (*widen)(std::span<const Offset> offsets, Key base, Key* out);
  std::size_t (*count_marks)(std::span<const std::uint64_t> words);
  // How many keys a vector holds.
  std::size_t key_lanes;
};

// The kernels for simd::current().
const SortKernels& sort_kernels();

}  // namespace ist::parallel
