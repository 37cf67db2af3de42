// Turns ascending members, in whatever form they come, into leaves of the encodings that suit them.
#pragma once

#include <optional>

#include "leaf/codec/reader.h"
#include "leaf/write/array_writer.h"
#include "leaf/write/list_writer.h"
#include "leaf/write/open_bitmap.h"

namespace ist {

// Takes offsets from `base`. Each call's members lie above all before them.
//
// Members are buffered in three stages: dense ones in `bitmap_`, those of middling density in
// `arrays_`, and sparse ones and runs in `list_`. Each stage passes on to the next any members that
// turn out not to suit it. So `list_` always holds the lowest buffered members, and `bitmap_` the
// highest.
template <class T>
class LeafWriter {
 public:
  LeafWriter(Key base, LeafSink sink)
      : base_(base), list_(base, sink), arrays_(list_), reader_(base) {}

  void add(Entries<T> entries);
  void add(T block, Lows lows);
  void add(StoredBits<T> source, T first, T last);
  // Reuses the leaf without a copy, unless it or a neighbour is small enough to be worth joining.
  void add(const Leaf& leaf);
  // Encodes the leaf's members anew.
  void add_decoded(const Leaf& leaf);
  // A bitmap into which an operator writes its result from first to last, which must fit one
  // bitmap leaf.
  Bitmap<T> bits(T first, T last);
  // The same, with the source's bits already in it.
  Bitmap<T> copy_of(StoredBits<T> source, T first, T last);

  // As add(), for keys and runs that are not offsets yet.
  void add_keys(std::span<const Key> keys);
  void add_runs(std::span<const Run> runs);

  // Writes all buffered members to leaves. More may be added afterwards.
  void finish();

 private:
  T offset(Key key) const { return static_cast<T>(distance(base_, key)); }
  bool should_join(const Leaf& leaf) const;
  void settle_held(T next);

  void add_below_bitmap(Entries<T> entries);
  void add_keys_below_bitmap(Entries<T> entries);
  void add_to_list(Entries<T> entries);
  void add_to_bitmaps(T block, Lows lows);
  void close_block();

  Entries<T> fill_bitmap(Entries<T> entries);
  Bitmap<T> bitmap_for(T first, T last);
  bool suits_bitmap(std::size_t words, std::size_t members) const;
  bool close_bitmap();
  void put_bitmap(T start, std::span<std::uint64_t> words, std::size_t members);
  void dissolve_bitmap(T start, std::span<const std::uint64_t> words, std::size_t members,
                       std::size_t runs);
  Encoder<T>& flush_below_bitmap();

  Key base_;
  // A leaf that will be reused as it is, unless the next members join it. While there is one, the
  // three stages are empty.
  std::optional<Leaf> held_;
  ListWriter<T> list_;
  ArrayWriter<T> arrays_;
  OpenBitmap<T> bitmap_;
  std::size_t merged_bits_ = 0;  // of bitmap_, given out by bits()

  LeafReader<T> reader_;
};

}  // namespace ist
