#include "structures.h"

#include <absl/container/btree_set.h>

#include <algorithm>
#include <array>
#include <set>
#include <type_traits>

#include "batch/batch.h"
#include "set/members.h"
#include "treap.h"
#include "tree/builder.h"

namespace ist::bench {
namespace {

class Ist : public Structure {
 public:
  explicit Ist(const Keys& members) : built_(build_from_sorted(members)), current_(built_) {}

  void apply(Operation operation, std::span<const Key> keys, bool* found) override {
    if (operation == Operation::kInsert) current_ = batched_insert(current_, keys);
    if (operation == Operation::kDelete) current_ = batched_delete(current_, keys);
    if (operation == Operation::kContains) batched_contains(current_, keys, found);
  }
  Keys members() const override { return members_of(current_); }
  bool is_parallel() const override { return true; }
  bool drop_new_version() override {
    current_ = built_;
    return true;
  }

 private:
  Set built_;
  Set current_;
};

class JoinTreap : public Structure {
 public:
  explicit JoinTreap(const Keys& members) : treap_(members, members.size()) {}

  void apply(Operation operation, std::span<const Key> keys, bool* found) override {
    if (operation == Operation::kInsert) treap_.insert(keys);
    if (operation == Operation::kDelete) treap_.erase(keys);
    if (operation == Operation::kContains) treap_.contains(keys, found);
  }
  Keys members() const override { return treap_.members(); }
  bool is_parallel() const override { return true; }

 private:
  Treap treap_;
};

template <class Container>
class KeyByKey : public Structure {
 public:
  // One sorted pass would leave every B-tree node full, and std::set's nodes in address order. So
  // the set grows by an eighth at a time, which lays it out much as random inserts do, and sooner.
  explicit KeyByKey(const Keys& shuffled) {
    for (auto from = shuffled.begin(); from != shuffled.end();) {
      const auto to = from + std::min(1 + (from - shuffled.begin()) / 8, shuffled.end() - from);
      for (const Key key : sorted({from, to})) set_.insert(key);
      from = to;
    }
  }

  void apply(Operation operation, std::span<const Key> keys, bool* found) override {
    for (const Key key : keys) {
      if (operation == Operation::kInsert) set_.insert(key);
      if (operation == Operation::kDelete) set_.erase(key);
      if (operation == Operation::kContains) *found++ = set_.contains(key);
    }
  }
  Keys members() const override {
    Keys keys;
    keys.reserve(set_.size());
    for (const Key key : set_) keys.push_back(key);
    return keys;
  }
  // As in the paper, std::set takes the batch as it comes.
  bool sorts_batches() const override { return !std::is_same_v<Container, std::set<Key>>; }

 private:
  Container set_;
};

// A sorted array. Several binary searches advance together, without branches, so that their cache
// misses overlap.
class Bisection : public Structure {
 public:
  explicit Bisection(const Keys& members) : members_(members) {}

  void apply(Operation /*operation*/, std::span<const Key> keys, bool* found) override {
    for (std::size_t begin = 0; begin < keys.size(); begin += kInStep) {
      search(keys.subspan(begin, std::min(kInStep, keys.size() - begin)), found + begin);
    }
  }
  Keys members() const override { return members_; }
  bool can_change() const override { return false; }

 private:
  static constexpr std::size_t kInStep = 16;

  void search(std::span<const Key> keys, bool* found) const {
    std::array<std::size_t, kInStep> at{};
    for (std::size_t left = members_.size(); left > 1; left -= left / 2) {
      for (std::size_t i = 0; i < keys.size(); ++i) {
        at[i] += static_cast<std::size_t>(members_[at[i] + left / 2] <= keys[i]) * (left / 2);
      }
    }
    for (std::size_t i = 0; i < keys.size(); ++i) found[i] = members_[at[i]] == keys[i];
  }

  const Keys& members_;
};

}  // namespace

std::unique_ptr<Structure> make_structure(std::string_view name, const Shape& shape,
                                          const Keys& members) {
  if (name == "ist") return std::make_unique<Ist>(members);
  if (name == "treap") return std::make_unique<JoinTreap>(members);
  if (name == "btree") return std::make_unique<KeyByKey<absl::btree_set<Key>>>(shape.a());
  if (name == "std::set") return std::make_unique<KeyByKey<std::set<Key>>>(shape.a());
  return std::make_unique<Bisection>(members);
}

Keys members_of(const Set& set) {
  Keys keys;
  keys.reserve(set.cardinality());
  KeyReader reader(set);
  for (auto some = reader.next(); !some.empty(); some = reader.next()) {
    keys.insert(keys.end(), some.begin(), some.end());
  }
  return keys;
}

}  // namespace ist::bench
