// Keys on their way to a set, for a caller that has many such sets and one budget of memory.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>

#include "base/memory.h"
#include "tree/set.h"

namespace ist {

// A new key goes into a list. A full list is marked in a bitmap if its keys are dense, or else
// becomes a set, or grows if a set would save little. So memory stays within a few times that of
// the result. After an exception it can only be destroyed.
class KeyBag {
 public:
  KeyBag();
  KeyBag(KeyBag&& other) noexcept;
  KeyBag& operator=(KeyBag&& other) noexcept;
  ~KeyBag();

  // These two add what the list has room for, and never throw.
  bool try_add(Key key) {
    if (count_ == list_.size()) [[unlikely]] {
      return false;
    }
    list_[count_++] = key;
    return true;
  }
  // Returns the keys that are left.
  std::span<const Key> try_add(std::span<const Key> keys);

  // Makes room in a full list. A bitmap may take most of the budget, in bytes, and a list a
  // quarter, since sorting it and merging the result take more.
  void make_room(std::size_t budget);

  void add(const Set& set);

  // How many keys wait in the list.
  std::size_t listed() const { return count_; }
  // Whether it is no more than a short list, which a set would not make smaller.
  bool is_short() const { return large_ == nullptr && count_ <= kShortList; }
  // The keys of a short bag, in any order and with repeats.
  std::span<const Key> short_list() const { return list_.first(count_); }

  // Gives back the memory that sets would not need.
  void compact();

  // More may be added after either. A second call costs little.
  Set set();
  std::uint64_t cardinality();

  // O(1).
  std::size_t memory_bytes() const;
  // What merging its sets takes for a moment, beside that. O(1).
  std::size_t merging_bytes() const;

 private:
  static constexpr std::size_t kShortList = 64;

  struct Large;

  Large& large();
  void resize_list(std::size_t size);
  void mark_list();
  bool try_to_cover(Run bounds, std::size_t most_bytes);
  void keep_only_sets();

  Buffer<Key> list_;
  std::size_t count_ = 0;
  std::unique_ptr<Large> large_;  // null while there is only the list
};

}  // namespace ist
