// The intersection of the rows in a window frame, while rows enter and leave it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>

#include "base/memory.h"
#include "tree/set.h"

namespace ist {

// A queue of two stacks. New rows wait beside their running intersection. When the oldest of them
// is to leave, or they take too much memory, they are folded from the newest backwards, which tells
// for each member from which row on all rows hold it. A row costs a few operations on sets no
// larger than itself, whatever the width of the frame. After an exception it can only be destroyed.
class MovingIntersection {
 public:
  static constexpr std::size_t kWaitingBytes = std::size_t{8} << 20;

  // Rows may wait up to that many bytes, or a few times the size of what is folded.
  explicit MovingIntersection(std::size_t waiting_bytes = kWaitingBytes)
      : most_waiting_bytes_(waiting_bytes) {}

  void enter(const Set& row);
  // The oldest row leaves.
  void leave();

  // Call this once the rows have moved, and before result(). The frame must hold a row.
  std::uint64_t cardinality();
  const Set& result() const { return result_; }

 private:
  // Members that every folded row from `row` on holds, and that the row before it lacks.
  struct Latecomers {
    std::uint64_t row;
    Set members;
  };

  bool has_folded_rows() const { return oldest_ < folded_end_; }
  Set in_all_rows() const;
  void fold();

  // Rows are numbered as they enter. Those from oldest_ up to folded_end_ are folded.
  std::uint64_t oldest_ = 0;
  std::uint64_t folded_end_ = 0;
  Set in_all_folded_;
  Set newest_folded_;
  std::deque<Latecomers, memory::Allocator<Latecomers>> latecomers_;  // by row

  Vector<Set> waiting_;
  Set in_all_waiting_;
  std::size_t waiting_bytes_ = 0;
  std::size_t most_waiting_bytes_;

  Set result_;
};

}  // namespace ist
