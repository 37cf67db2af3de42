// The least or the greatest value by key over a window frame, whose oldest row leaves first.
//
// A value that has lost cannot be had back, so unlike sums these must remember rows. The caller
// watches memory_bytes(). After an exception they can only be destroyed.
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <utility>

#include "aggregate/sum_accumulator.h"

namespace ist {

// It keeps only the rows that no later row of their key beats.
class MovingRowExtremes {
 public:
  static constexpr std::size_t kBytesPerRow = 64;

  explicit MovingRowExtremes(Fold fold) : flipped_(fold == Fold::kLeast ? 0 : ~Value{0}) {}

  void enter(Row row);
  void leave(Row row);

  const Map& result();
  std::size_t memory_bytes() const { return rows_.size() * kBytesPerRow; }

 private:
  // A key, and a value whose bits are flipped if that puts the best one first.
  using Candidate = std::pair<Key, Value>;

  void note_change(Key key);

  Value flipped_;
  std::map<Candidate, std::uint64_t, std::less<>,
           memory::Allocator<std::pair<const Candidate, std::uint64_t>>>
      rows_;  // how many there are of each
  Map result_;
  Vector<Key> changed_;  // since result_ was right
};

// A queue of two stacks. New maps wait beside their running result. When the oldest of them is to
// leave, they are folded from the newest backwards, and each leaves a record of the values that it
// replaced. So a map costs a few operators, whatever the width of the frame.
class MovingMapExtremes {
 public:
  explicit MovingMapExtremes(Fold fold) : fold_(fold), of_waiting_(fold) {}

  void enter(const Map& map);
  // Gives up and returns false if it would take more memory than that.
  bool leave(const Map& map, std::size_t most_bytes);

  const Map& result();
  std::size_t memory_bytes() const { return bytes_; }

 private:
  Fold fold_;
  Vector<Map> waiting_;
  SumAccumulator of_waiting_;
  Map of_folded_;
  // For each folded map, with the oldest last: what the later ones give for its keys.
  Vector<Map> replaced_;
  std::size_t bytes_ = 0;  // of waiting_ and replaced_
  Map result_;
};

}  // namespace ist
