// What a set or an operator on many is expected to hold, and to cost by each method. Every choice
// of this folder is made here, and none changes the members of a result.
#pragma once

#include <cstddef>
#include <span>

#include "tree/set.h"

namespace ist {

// Counts are expected values, for sets that are independent. Costs are about nanoseconds.
struct Estimate {
  Run bounds{0, 0};  // sure to hold the members; first is above last if there can be none
  double members = 0;
  double entries = 0;    // members, but a run counts as one
  double blocks = 0;     // that have members (leaf/block.h)
  double scattered = 0;  // those of them that lie far from any other
  Run core{1, 0};        // holds the blocks that are not scattered
  // About the most, however the sets depend on each other.
  double most_members = 0;
  double most_bytes = 0;

  // Of all the sets below.
  std::size_t inputs = 0;
  std::size_t held_bytes = 0;  // that a pass reads from storage and has in memory at one time
  std::size_t height = 0;
  double input_bytes = 0;
  double search_cost = 0;  // of looking one key up in each
  double scan_cost = 0;    // of one operator on each

  // With this operator in steps, and each operand by its better method: all but writing the result,
  // and that.
  double step_cost = 0;
  double write_cost = 0;
  // In one pass, without the work on the result: for the members, and for the blocks.
  double member_cost = 0;
  double block_cost = 0;
};

using Estimates = std::span<const Estimate* const>;

// The set is not empty. Reads its root, and a few nodes more if it has outliers.
Estimate estimate_of(const Set& set);
// kUnion or kXor.
Estimate estimate_of_union(Estimates operands);
// In the order of goes_before().
Estimate estimate_of_intersection(Estimates operands, Estimates excluded);

// Whether a pass reads the set a part at a time, and not whole.
bool is_streamed(const Set& set);

// The order in which an operator takes its operands.
bool goes_before(SetOp op, const Estimate& a, const Estimate& b);

// Whether to exclude the union of these operands from `kept`, and not each in turn.
bool suits_uniting_first(const Estimate& kept, Estimates excluded);

// Whether only the number of members is wanted.
enum class Wanted : std::uint8_t { kSet, kCount };

// One pass, or steps?
bool suits_pass(const Estimate& term, Wanted wanted);

// Whether the term might suit a pass with others like it. In a union, those go together.
bool is_dense(const Estimate& term);

// Whether a pass may hold so many bytes. A union that needs more is cut into groups.
bool fits_pass(std::size_t held_bytes);

// Whether to intersect each input of the term with the candidates, and not its result.
bool suits_narrowing(const Estimate& candidates, const Estimate& term);

// For a pass: the blocks in a stripe, and the bytes of input in a task.
std::size_t blocks_in_stripe(const Estimate& term);
std::size_t bytes_in_task(const Estimate& term);

// About the stored size of the result.
std::size_t expected_bytes(const Estimate& term);

}  // namespace ist
