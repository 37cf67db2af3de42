// Ways to make a set from its members. All throw Error(kLimit) past the limits of base/key.h.
#pragma once

#include <cstdint>
#include <memory>
#include <span>

#include "tree/set.h"

namespace ist {

// The keys ascend strictly. Parallel.
Set build_from_sorted(std::span<const Key> keys);

// The keys may come in any order, and repeat. Uses the span as scratch space. Parallel.
Set build_from_keys(std::span<Key> keys);

// As build_from_keys(), for a result that is likely to be stored next. It may be a DeferredTree.
Set build_from_keys_for_storing(std::span<Key> keys);

// The runs may come in any order, and overlap. Uses the span as scratch space.
Set build_from_runs(std::span<Run> runs);

Set build_from_run(Run run);

// Each set is resident, not empty, and lies above the one before. Their leaves are copied, not
// decoded. The result may be one of the sets.
Set concatenate(std::span<const Set> sets);

// Takes members a piece at a time. Each piece ascends, and lies above all that came before it.
class SetBuilder {
 public:
  SetBuilder();
  ~SetBuilder();

  void add_keys(std::span<const Key> keys);
  void add_runs(std::span<const Run> runs);
  // Bit i of the little-endian words stands for base + i. The base is a multiple of 64.
  void add_words(Key base, const Byte* words, std::size_t word_count);
  // Takes the encoded leaf at the front of bytes that may be hostile, and returns its size. Checks
  // all of it, and its order too: throws Error(kDamaged).
  std::size_t add_encoded_leaf(Bytes bytes);

  // Ends the builder: no call may follow. The result may be a DeferredTree.
  Set finish();

  std::size_t memory_bytes() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace ist
