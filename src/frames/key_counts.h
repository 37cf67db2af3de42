// A count for each key, and the set of the keys that have one.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "aggregate/key_table.h"
#include "base/function_ref.h"
#include "base/memory.h"
#include "tree/set.h"

namespace ist {

// A change takes constant time, where in a tree it would encode a leaf anew. The tree is brought up
// to date only when members() is called, so size() alone costs nothing.
//
// The counts start in a hash table. If the keys prove to lie close together, as serial ids do, each
// key of their range gets a byte in an array, and the table keeps only the keys outside that range
// and the counts that outgrow a byte.
class KeyCounts {
 public:
  enum class Change : std::uint8_t {
    kAdd,
    kSubtract,  // does nothing to a count of zero
    kFlip,      // between zero and one
  };

  // With this many keys, the hash table takes 64 MB.
  static constexpr std::size_t kMostKeys = std::size_t{5} << 19;

  explicit KeyCounts(std::size_t most_keys = kMostKeys) : most_keys_(most_keys) {}

  // Each changes the count of every key once. It returns false and changes nothing if the keys may
  // be too many, or if the sets are so dense that operators on sets are faster. After an exception
  // the object can only be destroyed.
  bool try_apply(Change change, Key key);
  bool try_apply(Change change, const Set& set);

  std::size_t size() const { return in_array_ + table_.size(); }
  // The keys that have a count. The set borrows no bytes. May be called again after an exception.
  const Set& members();
  // The keys whose count passes the test.
  Set keys_where(FunctionRef<bool(std::uint64_t count)> test) const;

 private:
  static constexpr std::size_t kLeastKeysForArray = 4096;

  void apply(Change change, std::span<const Key> keys);
  void apply_in_table(Change change, Key key);
  void consider_array();
  template <class Visit>
  void for_each(const Visit& visit) const;
  void note_flip(Key key);

  std::size_t most_keys_;
  std::uint64_t saved_members_ = 2048;  // see kMostSavedMembers
  KeyTable table_;

  Vector<std::uint8_t> array_;
  Key array_start_ = 0;
  std::size_t in_array_ = 0;  // the keys that it counts
  std::size_t next_size_to_consider_ = kLeastKeysForArray;

  Set members_;
  Vector<Key> flipped_;   // the keys that came or went since members_ was right, once for each time
  bool rebuild_ = false;  // they were too many to note
};

}  // namespace ist
