// Cuts a stream of keys and runs into packed and run leaves.
#pragma once

#include "leaf/encoder.h"
#include "leaf/entries.h"

namespace ist {

template <class T>
class ListWriter {
 public:
  ListWriter(Key base, LeafSink sink) : encoder_(base, sink) {}

  // They lie above all before them. Runs may touch.
  void add(Entries<T> entries);

  // Entries that are in no leaf yet.
  std::size_t waiting() const { return key_count_ + run_count_; }

  // Puts all that waits into leaves, so that the encoder can take one of another kind.
  Encoder<T>& flush();

 private:
  void add_keys(const T* keys, std::size_t count);
  void add_runs(Entries<T> runs);
  void add_runs_as_keys(Entries<T> runs);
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
