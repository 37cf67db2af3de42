// Encoding one leaf at a time.
#pragma once

#include <span>

#include "base/memory.h"
#include "leaf/arena.h"
#include "leaf/decode.h"
#include "leaf/kernels.h"
#include "leaf/leaf.h"

namespace ist {

// Where a task's leaves go, in ascending order.
struct LeafSink {
  Arena& arena;
  Vector<Leaf>& leaves;
};

// Ascending keys on their way into a packed leaf: first a bound on the size, then the bytes.
template <class T>
class PackedLeaf {
 public:
  // gaps[i] = keys[i + 1] - keys[i], and any_bits is their bitwise or.
  PackedLeaf(std::span<const T> keys, const T* gaps, T any_bits)
      : keys_(keys),
        gaps_(gaps),
        shape_(plan_stream(gaps, keys.size() - 1, any_bits)),
        samples_(shape_, keys.back() - keys.front()) {}

  std::size_t body_bytes_bound() const { return stream_bytes_bound(shape_) + samples_.bytes(); }
  // May scribble on kVectorBytes past the leaf.
  Leaf write(Key base, Byte* out) const;

 private:
  std::span<const T> keys_;
  const T* gaps_;
  StreamShape shape_;
  SampleShape samples_;
};

// Takes offsets from `base`, within the limits of a leaf.
template <class T>
class Encoder {
 public:
  Encoder(Key base, LeafSink sink) : base_(base), sink_(sink) {}

  void put_keys(const PackedLeaf<T>& keys);
  // No two runs touch.
  void put_runs(const T* firsts, const T* lasts, std::size_t count);
  // The first and the last word are not zero.
  void put_bitmap(T start, std::span<const std::uint64_t> words, std::size_t members);
  // A leaf that lies elsewhere.
  void link(const Leaf& leaf) {
    if (sink_.leaves.empty()) sink_.leaves.reserve(kLeavesAtFirst);
    sink_.leaves.push_back(leaf);
  }

 private:
  static constexpr std::size_t kLeavesAtFirst = 24;

  Byte* room_for(std::size_t body_bytes_bound);
  void keep(const Leaf& leaf);

  Key base_;
  LeafSink sink_;

  std::span<Byte> room_;
  std::size_t taken_ = 0;
};

}  // namespace ist
