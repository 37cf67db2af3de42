// The files among which groups are split by their hashes. Any call may raise an error.
#pragma once

#include "pg/executor/aggregate/states/spill.h"

namespace ist::pg::aggregate {

// A bijection, each of whose bits depends on all of the word's.
constexpr std::uint64_t mixed(std::uint64_t word) {
  constexpr std::uint64_t kGoldenRatio = 0x9E3779B97F4A7C15;
  word = (word ^ (word >> 32)) * kGoldenRatio;
  word = (word ^ (word >> 29)) * kGoldenRatio;
  return word ^ (word >> 32);
}

// A pass reads the input or one of these files, and may write new ones.
class GroupFiles {
 public:
  struct File {
    BufFile* file;
    int depth;  // how often its groups have been split
    std::uint64_t first_hash;
    bool has_one_hash;
  };

  // It lives in the current memory context.
  GroupFiles(SpillFiles& spill, std::size_t memory_limit);

  // Forgets all files, which the caller closes, and starts a pass over the input.
  void restart();

  void write(std::uint64_t hash, Bytes record);

  // Ends a pass, and starts one over a file, which the caller reads and closes. Its `file` is null
  // if none is left.
  File next();

  bool were_used() const { return were_used_; }

 private:
  SpillFiles* spill_;
  MemoryContext memory_;
  std::span<File> outputs_;
  List* waiting_ = NIL;
  int depth_ = 0;
  bool were_used_ = false;
};

}  // namespace ist::pg::aggregate
