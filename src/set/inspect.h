// Statistics, a drawing and a full check of a tree, for the inspection functions.
#pragma once

#include <cstdint>
#include <string>

#include "base/function_ref.h"
#include "leaf/leaf.h"
#include "tree/set.h"

namespace ist {

struct Stats {
  std::uint64_t members = 0;
  std::uint64_t entries = 0;  // what the leaves store, a run being one
  std::uint64_t height = 0;   // levels with the leaves: 1 for a lone leaf, 0 for the empty set
  std::uint64_t root_fanout = 0;
  std::uint64_t nodes = 0;
  std::uint64_t linked_nodes = 0;  // those that batches have copied since their last rebuild
  std::uint64_t leaves = 0;
  std::uint64_t packed_leaves = 0;
  std::uint64_t array_leaves = 0;
  std::uint64_t bitmap_leaves = 0;
  std::uint64_t run_leaves = 0;
  std::uint64_t marked_representatives = 0;
  std::uint64_t root_changes = 0;  // the root's counter C
  std::uint64_t memory_bytes = 0;  // all heap memory that the set keeps alive
};

Stats stats(const Set& set);

// Draws the top `depth` levels, a line at a time.
void draw(const Set& set, int depth, FunctionRef<void(const std::string&)> line);

// Checks every invariant, and throws Error(kDamaged) with the name of a broken one.
void check(const Set& set);
// check() for a tree whose leaves are not a set's, such as a map's.
void check(const Set& tree, void (*check_one_leaf)(const Leaf&));

}  // namespace ist
