// A set that need not fit in memory, nor within the limit of a value: the union of sets in
// temporary files. All of it runs under a guard, and throws.
#pragma once

#include <span>

#include "base/memory.h"

#include "pg/executor/aggregate/states/spill.h"

namespace ist::pg::aggregate {

// A set of half this size is still well within kMaxStoredBytes after one operation.
inline constexpr std::size_t kMostBytesOfSpillableSets = std::size_t{128} << 20;

// As in an external sort, each file has ascending pieces, and many files are merged into one.
class SetFiles {
 public:
  // Reading takes about `memory` bytes.
  SetFiles(SpillFiles& spill, std::size_t memory);

  void add(const Set& set);
  // Call it now and then. It reads, and so ends the life of the last record that was read.
  void merge_if_many();
  // Deletes the files, and so empties the set.
  void close();

 private:
  friend class SetSweep;

  struct File {
    BufFile* file;
    int merges;  // that its members have been through
  };

  void write(BufFile* file, const Set& set);
  void merge_last_files();

  SpillFiles* spill_;
  std::size_t piece_bytes_;
  Vector<File> files_;  // the most merged first
};

// Reads several such sets together, a range of keys at a time, from the least.
class SetSweep {
 public:
  // Adds an operand, which is the union of the files and of `rest`.
  void add(const SetFiles& files, const Set& rest);

  // Each operand's members in the next range. Empty at the end.
  Vector<Set> next();

 private:
  friend class SetFiles;

  struct Stream {
    std::size_t operand;
    BufFile* file;  // null once no other piece follows
    OwnedSet piece;
  };

  void add(SpillFiles& spill, std::span<const SetFiles::File> files, const Set& rest);
  void advance(Stream& stream);

  SpillFiles* spill_ = nullptr;
  Vector<Stream> streams_;
  std::size_t operands_ = 0;
  Key from_ = kMinKey;
  bool is_at_end_ = false;
};

}  // namespace ist::pg::aggregate
