#include "formula/estimate.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "base/ranges.h"
#include "base/tuning.h"
#include "leaf/codec/decode.h"
#include "merge/reading.h"
#include "merge/thresholds.h"
#include "tree/node.h"

namespace ist {
namespace {

using namespace thresholds;

constexpr double kKeysInBlock = kBlockKeys;
constexpr double kBytesInBlock = kKeysInBlock / 8;

template <class T>
double real(T value) {
  return static_cast<double>(value);
}

double blocks_in(Run range) {
  if (range.first > range.last) return 0;
  return real(distance(block_start(range.first), range.last) / kBlockKeys + 1);
}

// The hull of ranges that may be empty.
Run around(Run a, Run b) {
  if (a.first > a.last) return b;
  return b.first > b.last ? a : hull(a, b);
}

struct Spread {
  double blocks = 0;
  double scattered = 0;
  Run core{1, 0};

  void add(const Spread& more) {
    *this = {blocks + more.blocks, scattered + more.scattered, around(core, more.core)};
  }
};

// Outliers share their leaf with the last keys of the dense part.
Spread spread_of_packed(const Leaf& leaf) {
  Scratch<std::uint64_t, kMaxLeafKeys> keys;
  decode_keys(leaf, 0, keys);
  Spread sum;
  for (std::size_t begin = 0, end = 0; begin < leaf.entries; begin = end) {
    while (end < leaf.entries && block_start(keys[end]) == block_start(keys[begin])) ++end;
    const Run part{static_cast<Key>(keys[begin]), static_cast<Key>(keys[end - 1])};
    sum.add(real(end - begin) < kSparseMembersPerBlock ? Spread{1, 1} : Spread{1, 0, part});
  }
  return sum;
}

// An upper bound on the blocks. A few far members must not make a dense set look sparse.
Spread spread_of(const Opened& root) {
  const Summary summary = root.summary();
  const auto is_sparse = [](Run keys, std::uint64_t members) {
    return real(members) < kSparseMembersPerBlock * blocks_in(keys);
  };
  const double touched = std::min(real(summary.members),
                                  2 * real(summary.entries) + real(summary.members) / kKeysInBlock);
  Spread whole{blocks_in(summary.bounds), 0, summary.bounds};
  if (touched < whole.blocks) {
    whole.blocks = touched;
    whole.scattered = std::min(touched, real(summary.entries));
    if (whole.scattered == touched) whole.core = {1, 0};
  }
  if (root.is_leaf || !is_sparse(summary.bounds, summary.members)) return whole;

  const Node& node = root.node;
  Spread sum;
  std::vector<std::size_t> sparse;
  for (std::size_t i = 0; i < node.fanout(); ++i) {
    if (!node.has_child(i)) continue;
    const Run keys{i == 0 ? summary.bounds.first : node.rep(i),
                   i + 1 == node.fanout() ? summary.bounds.last : node.rep(i + 1)};
    if (!is_sparse(keys, node.members_before(i + 1) - node.members_before(i))) {
      sum.add({blocks_in(keys), 0, keys});
    } else if (sparse.size() < 2 + node.fanout() / kChildrenPerOutlier) {
      sparse.push_back(i);
    } else {
      return whole;
    }
  }
  for (const std::size_t i : sparse) {
    const Opened child = node.open_child(i);
    const bool is_packed = child.is_leaf && child.leaf.encoding == Encoding::kPacked;
    sum.add(is_packed ? spread_of_packed(child.leaf) : spread_of(child));
  }
  return sum.blocks < whole.blocks ? sum : whole;
}

bool has_runs(const Estimate& set) { return set.members > 2 * set.entries; }
bool has_bitmaps(const Estimate& set) { return set.entries > kMostLowsInBlock * set.blocks; }
double as_keys(const Estimate& set) {
  return set.entries * (has_runs(set) ? kKeysPerMergedRun : 1);
}

double merge_cost(const Estimate& set) {
  if (has_bitmaps(set)) return kMergedBitmapCost * set.blocks;
  return kMergedKeyCost * as_keys(set) +
         kMergedBlockCost * std::min(set.blocks, set.entries / kSparseMembersPerBlock);
}

double uniting_cost(const Estimate& set) {
  return has_bitmaps(set) ? 0 : kUnitedKeyCost * set.entries;
}

double write_cost(const Estimate& set, bool from_bits) {
  if (has_bitmaps(set)) return kWrittenBlockCost * set.blocks;
  if (!from_bits) return merge_cost(set);
  return kWrittenBlockCost * std::min(set.blocks, set.entries) +
         (has_runs(set) ? kExtractedRunCost : kExtractedKeyCost) * set.entries;
}

double step_cost(const Estimate& term, Wanted wanted) {
  return term.step_cost + (wanted == Wanted::kSet ? term.write_cost : 0);
}

double pass_cost(const Estimate& term, Wanted wanted) {
  const double width = real(blocks_in_stripe(term));
  const double stripes =
      1 + std::min(term.blocks / width + term.scattered, blocks_in(term.bounds) / width);
  return kPassCost + term.member_cost + term.block_cost +
         (wanted == Wanted::kCount ? kCountedBlockCost * term.blocks
                                   : write_cost(term, /*from_bits=*/true)) +
         stripes * real(term.inputs) * kInputInStripeCost;
}

// Of making the term's set by the better method.
double making_cost(const Estimate& term) {
  return (suits_pass(term, Wanted::kSet) ? pass_cost : step_cost)(term, Wanted::kSet);
}

double cost_as_operand(const Estimate& term) { return making_cost(term) + merge_cost(term); }

double narrowed_cost(const Estimate& candidates, const Estimate& term) {
  const double inputs = real(term.inputs);
  const double searches = std::min(candidates.members, candidates.blocks + candidates.entries / 64);
  const double reading = std::min(searches * term.search_cost, term.scan_cost);
  // What each input leaves is written and merged in turn. Runs leave all the entries that they
  // cover.
  const double covered = candidates.members / std::max(1.0, blocks_in(term.bounds) * kKeysInBlock);
  const double left = merge_cost(candidates) / 2 +
                      (has_runs(candidates) ? std::min(1.0, 2 * covered) * reading : 0);
  return inputs * (kStepCost + merge_cost(candidates)) + reading +
         left * (1 + 2 * std::log2(inputs));
}

void add_inputs_of(const Estimate& operand, Estimate& term) {
  term.inputs += operand.inputs;
  term.held_bytes += operand.held_bytes;
  term.height = std::max(term.height, operand.height + 1);
  term.input_bytes += operand.input_bytes;
  term.search_cost += operand.search_cost;
  term.scan_cost += operand.scan_cost;
  term.member_cost += operand.member_cost;
}

// How many distinct keys it leaves to throw that many into so many blocks.
double distinct(double keys, double blocks) {
  const double room = blocks * kKeysInBlock;
  return room == 0 ? 0 : -room * std::expm1(-keys / room);
}

// The share of the keys in its blocks that a set has.
double density(const Estimate& set) {
  return std::min(1.0, set.members / std::max(1.0, set.blocks * kKeysInBlock));
}

// A step costs by the bytes of its operands, not by their members. But runs remove little, so they
// count as bits. The size is coarse: among sets of about one size the roots tell no best order, and
// the user's stays.
double size_to_intersect(const Estimate& set) {
  return std::floor(2 * std::log2(1 + std::max(set.most_bytes, set.members / 8)));
}

}  // namespace

bool is_streamed(const Set& set) {
  return reading_for_pass(set.unread_bytes()) == Reading::kStream;
}

Estimate estimate_of(const Set& set) {
  const Opened root = open(set.root());
  const Summary summary = root.summary();
  const Spread spread = spread_of(root);
  Estimate input{.bounds = summary.bounds,
                 .members = real(summary.members),
                 .entries = real(summary.entries),
                 .blocks = spread.blocks,
                 .scattered = spread.scattered,
                 .core = spread.core,
                 .most_members = real(summary.members),
                 .most_bytes = real(set.approximate_bytes()),
                 .inputs = 1,
                 .held_bytes = std::min(set.unread_bytes(), tuning.task_bytes),
                 .input_bytes = real(set.approximate_bytes()),
                 .search_cost = set.unread() ? kStoredSearchCost : kSearchCost,
                 .step_cost = kReadByteCost * real(set.unread_bytes())};
  input.scan_cost = input.step_cost + merge_cost(input);
  input.member_cost =
      has_bitmaps(input) ? 0 : (has_runs(input) ? kSetRunCost : kSetBitCost) * input.entries;
  input.block_cost =
      input.blocks * (has_bitmaps(input) || has_runs(input) ? kWordsCost : kListedBlockCost);
  return input;
}

Estimate estimate_of_union(Estimates operands) {
  Estimate all{.bounds = operands.front()->bounds};
  for (const Estimate* operand : operands) {
    add_inputs_of(*operand, all);
    all.bounds = hull(all.bounds, operand->bounds);
    all.members += operand->members;
    all.entries += operand->entries;
    all.blocks += operand->blocks;
    all.scattered += operand->scattered;
    all.core = around(all.core, operand->core);
    all.most_members += operand->most_members;
    all.most_bytes += operand->most_bytes;
    all.step_cost += kStepCost + cost_as_operand(*operand) + uniting_cost(*operand);
    all.block_cost +=
        operand->block_cost + (operand->height > 0 ? kCombinedBlockCost * operand->blocks : 0);
  }
  all.blocks = std::min({all.blocks, blocks_in(all.bounds), blocks_in(all.core) + all.scattered});
  all.most_members = std::min(all.most_members, blocks_in(all.bounds) * kKeysInBlock);
  all.block_cost += kWordsCost * all.blocks;

  // Each round of pairs writes half as many sets as the one before, and the next takes them.
  const double members = all.members;
  const double entries = all.entries;
  for (std::size_t sets = operands.size(); sets > 1;) {
    sets = (sets + 1) / 2;
    all.members = distinct(members / real(sets), all.blocks);
    all.entries = std::min(all.members, distinct(entries / real(sets), all.blocks));
    all.write_cost = write_cost(all, /*from_bits=*/false);
    if (sets > 1)
      all.step_cost += real(sets) * (all.write_cost + merge_cost(all) + uniting_cost(all));
  }
  return all;
}

Estimate estimate_of_intersection(Estimates operands, Estimates excluded) {
  const Estimate& first = *operands.front();
  Estimate kept = first;
  ++kept.height;
  kept.step_cost = making_cost(first);
  kept.write_cost = 0;
  kept.block_cost += kWordsCost * first.blocks;
  // Returns whether the step works on bits.
  const auto take = [&](const Estimate& operand, double cost_of_block) {
    kept.step_cost +=
        kept.write_cost + std::min(kStepCost + merge_cost(kept) + cost_as_operand(operand),
                                   narrowed_cost(kept, operand));
    // A pass skips the blocks in which the first operand has nothing.
    const double share = std::min(1.0, first.blocks / std::max(1.0, operand.blocks));
    kept.block_cost += share * operand.block_cost + cost_of_block * first.blocks;
    add_inputs_of(operand, kept);
    return has_bitmaps(kept);
  };
  for (const Estimate* operand : operands.subspan(1)) {
    const bool on_bits = take(*operand, kWordsCost + kCombinedBlockCost);
    // Runs keep as many of the other's entries as they cover.
    if (has_runs(kept)) {
      kept.most_bytes += operand->most_bytes;
    } else if (!has_runs(*operand)) {
      kept.most_bytes = std::min(kept.most_bytes, operand->most_bytes);
    }
    kept.bounds = overlap(kept.bounds, operand->bounds);
    kept.entries =
        kept.entries * density(*operand) + (has_runs(kept) ? operand->entries * density(kept) : 0);
    kept.members *= density(*operand);
    kept.entries = std::min(kept.entries, kept.members);
    kept.blocks = std::min({kept.blocks, operand->blocks, blocks_in(kept.bounds)});
    kept.most_members = std::min(kept.most_members, operand->most_members);
    kept.write_cost = write_cost(kept, on_bits);
  }
  for (const Estimate* operand : excluded) {
    const bool on_bits = take(*operand, 0);
    // Each excluded member may split a run.
    if (has_runs(kept)) {
      kept.entries = std::min(kept.members, kept.entries + operand->entries);
      kept.most_bytes += operand->most_bytes;
    }
    kept.write_cost = write_cost(kept, on_bits);
  }
  return kept;
}

// While an operand is evaluated, the result of those before it waits. So that few wait at once, a
// deep operand goes first, and the largest of them, as in Sethi and Ullman's order. The others go
// from the smallest to the largest.
bool goes_before(SetOp op, const Estimate& a, const Estimate& b) {
  const auto rank = [&](const Estimate& operand) {
    const double size = op == SetOp::kIntersect ? size_to_intersect(operand) : operand.most_bytes;
    if (operand.height > kMostPassHeight) return std::pair(1, -real(operand.inputs));
    return std::pair(operand.most_bytes <= kWaitingBytes && !has_runs(operand) ? 0 : 2, size);
  };
  return rank(a) < rank(b);
}

bool suits_uniting_first(const Estimate& kept, Estimates excluded) {
  double bytes = 0;
  for (const Estimate* operand : excluded) bytes += operand->most_bytes;
  const double count = real(excluded.size());
  // What is left of runs grows with each operand that splits them.
  const double kept_bytes = kept.most_bytes + (has_runs(kept) ? bytes / 4 : 0);
  return count > 1 && (count - 1) * kept_bytes > bytes * std::log2(count);
}

bool suits_pass(const Estimate& term, Wanted wanted) {
  return term.inputs > 2 && term.height <= kMostPassHeight && fits_pass(term.held_bytes) &&
         pass_cost(term, wanted) < step_cost(term, wanted);
}

bool is_dense(const Estimate& term) {
  return term.height < kMostPassHeight && 2 * term.scattered <= term.blocks &&
         kSparseMembersPerBlock * term.blocks <= term.entries;
}

bool fits_pass(std::size_t held_bytes) {
  return held_bytes <= kMostStreamedInputs * tuning.task_bytes;
}

bool suits_narrowing(const Estimate& candidates, const Estimate& term) {
  // The term's own set may pass a limit that the narrowed one does not.
  if (term.most_members >= real(kMaxMembers) || expected_bytes(term) > kMaxStoredBytes / 4)
    return true;
  return narrowed_cost(candidates, term) < merge_cost(candidates) + cost_as_operand(term);
}

std::size_t blocks_in_stripe(const Estimate& term) {
  const double blocks = kStripeBytesPerInput * real(term.inputs) * term.blocks / term.input_bytes;
  return static_cast<std::size_t>(
      std::clamp(blocks, real(kLeastStripeBlocks), real(kMostStripeBlocks)));
}

std::size_t bytes_in_task(const Estimate& term) {
  return std::max(2 * tuning.task_bytes, term.inputs * (tuning.task_bytes / 8));
}

std::size_t expected_bytes(const Estimate& term) {
  const double bytes_per_entry = term.entries > term.blocks ? sizeof(Low) : sizeof(Key);
  return static_cast<std::size_t>(
      std::min({bytes_per_entry * term.entries, kBytesInBlock * term.blocks, term.most_bytes}));
}

}  // namespace ist
