// Reading the members in ascending order. Each reader holds the set, decodes a leaf at a time, and
// polls for a cancel. On a sliced set, it reads only the leaves that it reaches.
#pragma once

#include <cstdint>
#include <memory>
#include <span>

#include "base/function_ref.h"
#include "tree/set.h"

namespace ist {

// A decoded leaf, or a part of one: a list of keys, a list of runs, or a bitmap. The other two are
// empty.
struct Piece {
  std::span<const Key> keys;
  std::span<const Run> runs;  // a run may continue in the next piece
  Bytes words;                // little-endian 64-bit words; bit i stands for base + i
  Key base = 0;               // a multiple of 64
};

void for_each_piece(const Set& set, FunctionRef<void(const Piece&)> visit);

// Gives maximal runs: no two are adjacent.
class RunReader {
 public:
  explicit RunReader(Set set);
  ~RunReader();

  // The next few runs, valid until the next call; empty at the end.
  std::span<const Run> next();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

class KeyReader {
 public:
  explicit KeyReader(Set set);
  ~KeyReader();

  // The next few keys (at most 1024), valid until the next call; empty at the end.
  std::span<const Key> next();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace ist
