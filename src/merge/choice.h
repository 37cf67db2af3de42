// How two sets are read and combined. set/algebra.cpp gathers the facts and runs the method.
#pragma once

#include "merge/reading.h"
#include "tree/linked_node.h"

namespace ist {

enum class Goal : std::uint8_t {
  kSet,
  kMap,    // the left operand is a map, whose leaves only a batch or a merge can write
  kCount,  // only the size of the result, for kIntersect or kExcept
};

// What an operand's root tells. Every field is 0 for the empty set.
struct OperandFacts {
  Summary summary;
  std::size_t bytes = 0;
  bool is_small = false;      // see tree/small_set.h
  bool from_storage = false;  // no operation has made it
  bool unread = false;        // its bytes are still in storage
  Counters counters{0, 0};    // if the root is a node

  // If the root is a node and is unread: its children, and how many of them the other operand's
  // bounds reach.
  std::size_t children = 0;
  std::size_t children_reached = 0;
};

// From the cheapest to the most general.
enum class Method : std::uint8_t {
  kEmpty,           // the result is empty
  kLeft,            // the result is the left operand
  kRight,           // the result is the right operand
  kSmallLookups,    // the members of a small set are looked up in one leaf
  kSmallMerge,      // two small sets are merged as plain lists
  kLookUpInLeft,    // each member of the right operand is searched for in the left tree
  kLookUpInRight,   // the reverse
  kBatchIntoLeft,   // the right operand is a batch, which copies the left tree's paths
  kBatchIntoRight,  // the reverse
  kMerge,           // both trees are walked leaf by leaf, in parallel
};

struct Choice {
  Method method;
  // By default the method itself reads what it reaches.
  Reading left = Reading::kSlices;
  Reading right = Reading::kSlices;

  friend bool operator==(const Choice&, const Choice&) = default;
};

// Pure: it reads no byte of either set. Any method gives the same members.
Choice choose(SetOp op, Goal goal, const OperandFacts& left, const OperandFacts& right);

}  // namespace ist
