// Ways to make a map. All throw Error(kLimit) past the limits of base/key.h.
#pragma once

#include <optional>

#include "base/function_ref.h"
#include "map/writer.h"
#include "tree/leaf_list.h"

namespace ist {

// Runs tasks in parallel. Each writes entries that lie above those of the tasks before it.
Map build_map(std::size_t tasks, std::size_t expected_bytes,
              FunctionRef<void(std::size_t task, MapWriter&)> write);

// Each member with that value. Parallel.
Map map_of(const Set& keys, Value value);

// As concatenate() of tree/builder.h, for the trees of maps.
Map concatenate_maps(std::span<const Set> trees);

// Keeps its leaves as they are, so a map that is read back is no larger than it was.
class MapBuilder {
 public:
  // Takes the encoded leaf at the front of bytes that may be hostile, and returns its size. Checks
  // all of it, and its order too: throws Error(kDamaged).
  std::size_t add_encoded_leaf(Bytes bytes);

  Map finish();

 private:
  LeafList list_;
  std::optional<Key> last_of_leaves_;
};

// Folds the maps two by two, so that each entry takes part in O(log n) steps. Overwrites them.
Map fold_in_pairs(std::span<Map> maps, FunctionRef<Map(const Map&, const Map&)> fold);

}  // namespace ist
