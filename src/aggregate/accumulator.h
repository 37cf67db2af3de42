// The state of an aggregate: an operator folded over a stream of keys and sets.
#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>

#include "base/memory.h"
#include "tree/builder.h"
#include "tree/set.h"

namespace ist {

// How long the source of an unread set can be read. Other sets are copied if they are borrowed.
enum class Readable : std::uint8_t {
  kInCall,   // so it is read before the call returns
  kToTheEnd  // of the accumulator, so it may wait unread
};

// Inputs wait in buffers, which are folded (combined) into the result in batches. So memory is
// proportional to the result, and work to the input. After an exception it can only be destroyed.
class Accumulator {
 public:
  // kUnion, kIntersect or kXor, with its first operand.
  Accumulator(SetOp op, const Set& first, Readable readable = Readable::kInCall);

  // Adds a key to a union, unless the buffer is full. Never throws.
  bool try_add(Key key) {
    if (pending_count_ == pending_.size()) [[unlikely]] {
      return false;
    }
    // Rows come too slowly for the CPU to see that this is a stream of stores.
    __builtin_prefetch(pending_.data() + std::min(pending_count_ + 16, pending_.size()), 1);
    pending_[pending_count_++] = key;
    return true;
  }
  // Adds a key to a union, and makes room if the buffer is full.
  void add(Key key);
  void add(const Set& set, Readable readable = Readable::kInCall);
  // Whether no further input can change the result. O(1), and false in doubt.
  bool is_settled() const { return op_ == SetOp::kIntersect && has_folded_ && folded_.empty(); }

  // Whether result() has sets to combine, and not just keys to add.
  bool has_waiting_sets() const { return !pending_sets_.empty(); }

  // Folds in whatever is waiting. More may be added later.
  const OwnedSet& result();
  // The size of that result. The first call need not build it.
  std::uint64_t cardinality();
  // One set or more, on which the operator gives that result. Some may be unread.
  Vector<Set> operands();
  // Folds in the sets that wait, unless most of their bytes are unread.
  void save_memory();

  // O(1).
  std::size_t memory_bytes() const;

 private:
  Set take_keys();
  bool append_if_ascending();
  void fold_ascending();
  void fold(const Set& set);
  void wait(const Set& set, Readable readable);
  void fold_sets();
  void make_room(std::size_t keys);
  void resize_pending(std::size_t size);

  SetOp op_;
  bool has_folded_ = true;  // false while even the first operand of an intersection waits
  bool was_counted_ = false;
  OwnedSet folded_;
  Vector<Set> pending_sets_;
  std::size_t pending_set_bytes_ = 0;    // in memory
  std::size_t pending_input_bytes_ = 0;  // read or not
  Buffer<Key> pending_;
  std::size_t pending_count_ = 0;
  std::optional<SetBuilder> ascending_;  // keys that have come in ascending order
  Key last_ascending_ = 0;
};

}  // namespace ist
