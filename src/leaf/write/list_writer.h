// Cuts a stream of keys and runs into packed and run leaves.
#pragma once

#include "leaf/entries.h"
#include "leaf/write/encoder.h"

namespace ist {

// How many members the runs have beside their first ones. There are at most kMaxLeafRuns.
template <class T>
T members_after_firsts(Entries<T> runs) {
  Scratch<T, kMaxLeafRuns> lengths;
  return pack_kernels<T>().subtract(runs.lasts, runs.firsts, runs.count, lengths).sum;
}

// Lists the members of short runs, and returns their number.
template <class T>
std::size_t expand_runs(Entries<T> runs, T* keys) {
  return list_kernels<T>().expand(runs.firsts, runs.lasts, runs.count, keys);
}

template <class T>
class ListWriter {
 public:
  ListWriter(Key base, LeafSink sink) : encoder_(base, sink) {}

  // The entries must lie above all that were added before. Runs may be adjacent.
  void add(Entries<T> entries);

  // How many entries are buffered ("waiting"), and not yet written to a leaf.
  std::size_t waiting() const { return key_count_ + run_count_; }

  bool favours_speed() const { return encoder_.favours_speed(); }

  // Writes all waiting entries to leaves, so that the caller can give the encoder a leaf of another
  // kind.
  Encoder<T>& flush();

 private:
  void add_keys(const T* keys, std::size_t count);
  void add_runs(Entries<T> runs);
  void put_keys(std::size_t count);
  void queue_runs(Entries<T> runs);
  void put_runs(std::size_t count);

  Encoder<T> encoder_;
  // The waiting runs lie below the waiting keys.
  std::size_t run_count_ = 0;
  std::size_t key_count_ = 0;
  Scratch<T, kMaxLeafRuns + kMaxLeafKeys> firsts_;
  Scratch<T, kMaxLeafRuns + kMaxLeafKeys> lasts_;
  Scratch<T, kMaxLeafKeys> keys_;
};

}  // namespace ist
