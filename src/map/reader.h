// The entries in a range of keys that an operation has not consumed yet.
#pragma once

#include <optional>

#include "map/map_leaf.h"
#include "map/writer.h"
#include "merge/merge_leaves.h"
#include "tree/cursor.h"

namespace ist {

// It fetches and decodes a leaf only when it must, so one that is skipped or linked costs little.
class EntryReader {
 public:
  // With `value_of_members`, the leaves are those of a set, and each member has that value.
  EntryReader(LeafSource leaves, Run range, std::optional<Value> value_of_members = std::nullopt)
      : leaves_(leaves),
        value_of_members_(value_of_members),
        from_(range.first),
        end_(range.last) {}

  // Fetches a leaf if it has none. False once nothing can be left.
  bool more();
  // These five follow a more() that was true. Nothing is left before from().
  Key from() const { return from_; }
  const Leaf& leaf() const { return leaf_; }
  Key end_of_leaf() const { return std::min(leaf_.last, end_); }
  bool has_whole_leaf() const { return from_ == leaf_.first && leaf_.last <= end_; }
  // Consumes what is left of a map's leaf.
  void copy_leaf_to(MapWriter& out);

  std::optional<Value> value_of_members() const { return value_of_members_; }

  // The next few entries, which lie in one leaf; none at the end. They are not consumed.
  MapEntries entries();
  // The same without their values, some of which gather_values() then gives.
  MapEntries keys();
  void gather_values(std::span<const Index> indexes, Value* out) {
    decoded_.gather_values(position_, indexes, out);
  }

  // Consumes the next few entries, which are valid until the next call; none at the end.
  MapEntries next();

  void skip_below(Key key);
  void skip_past(Key key);

 private:
  enum class State : std::uint8_t { kNeedsLeaf, kClosed, kOpen, kDone };

  void open();
  void seek();

  LeafSource leaves_;
  std::optional<Value> value_of_members_;
  Key from_;
  Key end_;
  State state_ = State::kNeedsLeaf;
  Leaf leaf_{};
  DecodedLeaf decoded_;
  Key decoded_end_ = 0;  // the key up to which decoded_ tells what there is
  std::size_t position_ = 0;
  std::size_t count_ = 0;
};

// An EntryReader on a tree, which it holds. It polls for a cancel.
class TreeReader : public EntryReader {
 public:
  explicit TreeReader(const Map& map) : TreeReader(map.tree(), kAllKeys, std::nullopt) {}
  TreeReader(Set tree, Run range, std::optional<Value> value_of_members)
      : EntryReader(next_leaf_, range, value_of_members),
        tree_(std::move(tree)),
        cursor_(tree_.root()) {}
  TreeReader(const TreeReader&) = delete;
  TreeReader& operator=(const TreeReader&) = delete;

 private:
  struct NextLeaf {
    Cursor* cursor;
    bool operator()(Key from, Leaf& leaf) const { return cursor->next(from, leaf); }
  };

  Set tree_;
  Cursor cursor_;
  NextLeaf next_leaf_{&cursor_};
};

}  // namespace ist
