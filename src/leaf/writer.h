// Turns ascending members, in whatever form they come, into leaves of the encodings that suit them.
#pragma once

#include <optional>

#include "leaf/list_writer.h"
#include "leaf/reader.h"
#include "leaf/window.h"

namespace ist {

// Takes offsets from `base`. Each call's members lie above all before them.
template <class T>
class LeafWriter {
 public:
  LeafWriter(Key base, LeafSink sink) : base_(base), list_(base, sink), reader_(base) {}

  void add(Entries<T> entries);
  void add(StoredBits<T> source, T first, T last);
  // Links the leaf as it is, unless it or a neighbour is small enough to be worth joining.
  void add(const Leaf& leaf);
  // For what an operator makes of a bitmap leaf from first to last, which lie in one window.
  Bitmap<T> bits(T first, T last);

  // The same for keys, and for runs, that are not offsets yet.
  void add_keys(std::span<const Key> keys);
  void add_runs(std::span<const Run> runs);

  void finish();

 private:
  T offset(Key key) const { return static_cast<T>(distance(base_, key)); }
  void add_decoded(const Leaf& leaf);
  void settle_held(T next);
  Entries<T> fill_window(Entries<T> entries);
  Bitmap<T> window_for(T first, T last);
  bool close_window();

  Key base_;
  // At most one of these three waits: a held leaf, or the list with the window above it.
  std::optional<Leaf> held_;
  ListWriter<T> list_;
  Window<T> window_;
  std::size_t merged_bits_ = 0;  // of the window, given out by bits()

  LeafReader<T> reader_;
};

}  // namespace ist
