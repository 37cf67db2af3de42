// Encoding one leaf at a time.
#pragma once

#include <span>

#include "base/memory.h"
#include "leaf/arena.h"
#include "leaf/kernels.h"
#include "leaf/leaf.h"

namespace ist {

// Where a task's leaves go, in ascending order.
struct LeafSink {
  Arena& arena;
  Vector<Leaf>& leaves;
};

// Takes offsets from `base`, within the limits of a leaf.
template <class T>
class Encoder {
 public:
  Encoder(Key base, LeafSink sink) : base_(base), sink_(sink) {}

  // gaps[i] = keys[i + 1] - keys[i], and any_bits is their bitwise or.
  void put_keys(std::span<const T> keys, const T* gaps, T any_bits);
  // No two runs touch.
  void put_runs(const T* firsts, const T* lasts, std::size_t count);
  // The first and the last word are not zero.
  void put_bitmap(T start, std::span<const std::uint64_t> words, std::size_t members);
  // A leaf that lies elsewhere.
  void link(const Leaf& leaf) { sink_.leaves.push_back(leaf); }

 private:
  // Returns the place of the body.
  Byte* begin(Encoding encoding, T first, T last, std::uint64_t members, std::size_t entries,
              std::size_t body_bytes_bound);
  void end(const Byte* body_end);

  Key base_;
  LeafSink sink_;
  Leaf leaf_;
  std::span<Byte> room_;
  std::size_t taken_ = 0;
};

}  // namespace ist
