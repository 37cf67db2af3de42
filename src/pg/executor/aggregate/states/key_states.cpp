// The states of ist_agg and of count(DISTINCT).
#include <map>

#include "aggregate/key_bag.h"

#include "pg/datum/datum.h"
#include "pg/executor/aggregate/states/set_files.h"
#include "pg/executor/aggregate/states/states.h"
#include "pg/server/context.h"
#include "pg/server/guard.h"

extern "C" {
#include <utils/expandeddatum.h>
}

namespace ist::pg::aggregate {
namespace {

class KeyStates : public States {
 public:
  explicit KeyStates(std::size_t budget) : budget_(budget) {}

  void resize(std::size_t groups) final {
    guard([&] { bags_.resize(groups); });
  }

  void clear() override {
    bags_.clear();
    bytes_ = merging_bytes_ = 0;
  }

  void add(const Column* arguments, int rows, const GroupNumber* groups) final {
    const Key* const keys = arguments->keys();
    const bool* const nulls = arguments->nulls;
    guard([&] {
      KeyBag* const bags = bags_.data();
      if (groups == nullptr && !arguments->has_nulls(rows)) {
        for (auto left = bags->try_add({keys, keys + rows}); !left.empty();) {
          make_room(*bags);
          left = bags->try_add(left);
        }
        return;
      }
      for (int row = 0; row < rows; ++row) {
        if (!nulls[row]) add(bags[groups != nullptr ? groups[row] : 0], keys[row]);
      }
    });
  }

  void write(GroupNumber group, RecordWriter& record) final {
    KeyBag& bag = bags_[group];
    record.put(bag.is_short());
    if (bag.is_short()) return record.put_list(bag.short_list());
    guard([&] { record.put_set(bag.set()); });
  }

  void merge(GroupNumber group, RecordReader& record) final {
    const bool is_short = record.take<bool>();
    const Bytes bytes = record.take_bytes();
    KeyBag& bag = bags_[group];
    guard([&] {
      if (!is_short) return add_set(group, Set::borrow(bytes));
      for (std::size_t i = 0; i < bytes.size() / sizeof(Key); ++i) {
        add(bag, load<Key>(bytes.data(), i));
      }
    });
  }

  std::size_t memory_bytes() const final {
    return bytes_ + merging_bytes_ + bags_.size() * sizeof(KeyBag);
  }

  void compact() final {
    for_each_large_bag([](KeyBag& bag) { bag.compact(); });
  }

 protected:
  virtual void add_set(GroupNumber group, const Set& set) {
    measured(bags_[group], [&] { bags_[group].add(set); });
  }

  void for_each_large_bag(void (*visit)(KeyBag&)) {
    guard([&] {
      for_each_large_group(
          bags_.size(),
          [&](GroupNumber group) {
            return bags_[group].is_short() ? 0 : bags_[group].memory_bytes() / sizeof(Key);
          },
          [&](GroupNumber group) { visit(bags_[group]); });
    });
    measure_all();
  }

  void measure_all() {
    bytes_ = merging_bytes_ = 0;
    for (const KeyBag& bag : bags_) {
      bytes_ += bag.memory_bytes();
      merging_bytes_ = std::max(merging_bytes_, bag.merging_bytes());
    }
  }

  template <class Change>
  void measured(KeyBag& bag, const Change& change) {
    const std::size_t before = bag.memory_bytes();
    change();
    bytes_ += bag.memory_bytes() - before;
    merging_bytes_ = std::max(merging_bytes_, bag.merging_bytes());
  }

  Vector<KeyBag> bags_;

 private:
  void add(KeyBag& bag, Key key) {
    while (!bag.try_add(key)) make_room(bag);
  }

  [[gnu::noinline]] void make_room(KeyBag& bag) {
    measured(bag, [&] { bag.make_room(budget_); });
  }

  std::size_t budget_;
  std::size_t bytes_ = 0;
  std::size_t merging_bytes_ = 0;  // the most of any bag
};

class SetStates final : public KeyStates {
 public:
  // A set must fit in memory anyway, and a bag takes no more than a few times that.
  SetStates() : KeyStates(SIZE_MAX) {}

  void settle() override {
    for_each_large_bag([](KeyBag& bag) { bag.set(); });
  }

  NullableDatum result(GroupNumber group) override {
    return guard([&]() -> NullableDatum {
      const Set set = bags_[group].set();
      if (set.empty()) return {0, true};
      return {MakeExpandedObjectReadOnlyInternal(to_datum(set)), false};
    });
  }
};

class DistinctCountStates final : public KeyStates {
 public:
  explicit DistinctCountStates(const Surroundings& surroundings)
      : KeyStates(surroundings.memory_limit), surroundings_(surroundings) {}

  void clear() override {
    KeyStates::clear();
    guard([&] {
      for (auto& [group, files] : spilled_) files.close();
    });
    spilled_.clear();
    unspillable_bytes_ = 0;
    limit_ = SIZE_MAX;
  }

  void settle() override {
    for_each_large_bag([](KeyBag& bag) { bag.cardinality(); });
  }

  NullableDatum result(GroupNumber group) override {
    const std::uint64_t count = guard([&] {
      const auto found = spilled_.find(group);
      return found != spilled_.end() ? count_with(found->second, bags_[group].set())
                                     : bags_[group].cardinality();
    });
    return {Int64GetDatum(static_cast<int64>(count)), false};
  }

  bool outgrows_result() const override { return true; }

  void keep_within(std::size_t bytes) override {
    limit_ = bytes;
    guard([&] {
      for (auto& [group, files] : spilled_) files.merge_if_many();
    });
    if (memory_bytes() <= std::max(bytes, 2 * unspillable_bytes_)) return;
    compact();
    if (memory_bytes() <= bytes / 2) return;
    guard([&] {
      for (GroupNumber group = 0; group < bags_.size(); ++group) {
        if (bags_[group].memory_bytes() < BLCKSZ) continue;
        files_of(group).add(std::exchange(bags_[group], KeyBag()).set());
      }
    });
    measure_all();
    unspillable_bytes_ = memory_bytes();
  }

 private:
  SetFiles& files_of(GroupNumber group) {
    return spilled_.try_emplace(group, *surroundings_.spill, surroundings_.memory_limit)
        .first->second;
  }

  // Merging such a set in memory would take several times the limit, only to spill the result.
  void add_set(GroupNumber group, const Set& set) override {
    const bool is_large = set.approximate_bytes() > limit_ / 6;
    is_large ? files_of(group).add(set) : KeyStates::add_set(group, set);
  }

  static std::uint64_t count_with(const SetFiles& files, const Set& rest) {
    SetSweep sweep;
    sweep.add(files, rest);
    std::uint64_t count = 0;
    for (Vector<Set> range = sweep.next(); !range.empty(); range = sweep.next()) {
      count += range.front().cardinality();
    }
    return count;
  }

  Surroundings surroundings_;
  std::map<GroupNumber, SetFiles> spilled_;
  std::size_t unspillable_bytes_ = 0;
  std::size_t limit_ = SIZE_MAX;  // until it is told that it may spill
};

}  // namespace

States* make_set_states(const Aggref& /*call*/, const Surroundings& surroundings) {
  return guard([&] { return make_in_context<SetStates>(surroundings.query); });
}

States* make_distinct_count_states(const Aggref& /*call*/, const Surroundings& surroundings) {
  return guard(
      [&] { return make_in_context<DistinctCountStates>(surroundings.query, surroundings); });
}

}  // namespace ist::pg::aggregate
