// The paper's parallel construction of an ideal (perfectly balanced) tree, in the stored format.
#pragma once

#include <memory>
#include <span>

#include "base/memory.h"
#include "tree/leaf_list.h"
#include "tree/node.h"
#include "tree/set.h"

namespace ist {

// The tree's keys are the first members of its leaves. Work O(bytes), and no leaf is decoded.
class IdealTree {
 public:
  // Throws Error(kLimit) if the tree would be too large even in the smallest encodings.
  explicit IdealTree(std::span<const Leaf> leaves);

  std::size_t size() const { return size_; }
  std::uint64_t members() const { return members_; }
  std::span<const Leaf> leaves() const { return leaves_; }
  void write(Byte* out) const;
  Set build() const;

 private:
  void measure();
  std::size_t size_of(std::size_t begin, std::size_t end) const;
  Summary write(std::size_t begin, std::size_t end, Byte* out) const;

  std::span<const Leaf> leaves_;
  std::unique_ptr<LeafList> shrunk_;  // holds leaves_ if those given were too large
  Buffer<std::uint64_t> bytes_before_;
  std::size_t size_ = 0;
  std::uint64_t members_ = 0;
};

inline Set build_ideal(std::span<const Leaf> leaves) { return IdealTree(leaves).build(); }

// Writes the ID table and its shift into the header of a node with these representatives.
void put_id_table(std::span<const Key> reps, Byte* header);

}  // namespace ist
