// Encoding one leaf at a time.
#pragma once

#include <span>

#include "base/assert.h"
#include "base/memory.h"
#include "base/tuning.h"
#include "leaf/codec/decode.h"
#include "leaf/kernels/kernels.h"
#include "leaf/leaf.h"
#include "leaf/write/arena.h"

namespace ist {

// Whether encodings are chosen for speed or for size. kSize uses only those of format 1, chosen as
// version 1.0 chose them.
enum class Aim : std::uint8_t { kSpeed, kSize };

// Where a task's leaves go, in ascending order.
struct LeafSink {
  Arena& arena;
  Vector<Leaf>& leaves;
  Aim aim = Aim::kSpeed;
};

// Encodes ascending keys as a packed leaf in two steps: first a bound on the size, then the bytes.
template <class T>
class PackedLeaf {
 public:
  // gaps[i] = keys[i + 1] - keys[i], and any_bits is their bitwise or.
  PackedLeaf(std::span<const T> keys, const T* gaps, T any_bits)
      : keys_(keys),
        gaps_(gaps),
        shape_(plan_gaps(gaps, keys.size() - 1, any_bits)),
        samples_(shape_, keys.back() - keys.front()) {}

  std::size_t body_bytes_bound() const { return stream_bytes_bound(shape_) + samples_.bytes(); }
  // May overwrite up to kVectorBytes past the end of the leaf.
  Leaf write(Key base, Byte* out) const;

 private:
  // A few gaps need no exceptions while they take less room without them than Roaring does.
  static StreamShape plan_gaps(const T* gaps, std::size_t count, T any_bits) {
    const StreamShape plain = plan_plain_stream(count, any_bits);
    const bool is_small = count < 32 && packed_bytes(count, plain.width) <= count * sizeof(Low) + 8;
    return is_small ? plain : plan_stream(gaps, count, any_bits);
  }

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

  // A result that is about to pass the size limit may yet fit in the smaller encodings.
  bool favours_speed() const {
    return sink_.aim == Aim::kSpeed && sink_.arena.taken() <= tuning.fast_set_bytes;
  }

  void put_keys(const PackedLeaf<T>& keys);
  // ends[i] of the lows lie in blocks 0 to i. The first and the last block are not empty.
  void put_array(T first_block, std::span<const std::uint16_t> ends, Lows lows);
  // No two runs touch.
  void put_runs(const T* firsts, const T* lasts, std::size_t count);
  // The first and the last word are not zero.
  void put_bitmap(T start, std::span<const std::uint64_t> words, std::size_t members);
  // Room for a bitmap that is filled where it will stay, which saves copying it.
  std::uint64_t* take_words(std::size_t count);
  // put_bitmap() for words that lie in such room.
  void put_bitmap_in_place(T start, std::span<std::uint64_t> words, std::size_t members);
  // Adds an existing leaf to the output by pointing to it, with no copy. This is called linking it.
  void link(const Leaf& leaf) {
    IST_ASSERT(sink_.leaves.empty() || sink_.leaves.back().last < leaf.first);
    if (sink_.leaves.empty()) sink_.leaves.reserve(kLeavesAtFirst);
    sink_.leaves.push_back(leaf);
  }

 private:
  static constexpr std::size_t kLeavesAtFirst = 24;

  Run bounds_of(T start, std::span<const std::uint64_t> words) const;
  Byte* room_for(std::size_t body_bytes_bound);
  void keep(const Leaf& leaf);

  Key base_;
  LeafSink sink_;

  std::span<Byte> room_;
  std::size_t taken_ = 0;
};

}  // namespace ist
