// The states of ist_sum_agg, ist_min_agg and ist_max_agg over rows, and of ist_count_agg, whose
// rows have the value 1.
#include "aggregate/sum_accumulator.h"

#include "pg/executor/aggregate/states/states.h"
#include "pg/map/datum.h"
#include "pg/server/context.h"
#include "pg/server/guard.h"

extern "C" {
#include <utils/expandeddatum.h>
}

namespace ist::pg::aggregate {
namespace {

class SumMapStates final : public States {
 public:
  SumMapStates(Fold fold, bool has_values) : fold_(fold), has_values_(has_values) {}

  void resize(std::size_t groups) override {
    guard([&] {
      while (sums_.size() < groups) sums_.emplace_back(fold_);
    });
  }

  void clear() override {
    sums_.clear();
    bytes_ = 0;
  }

  void add(const Column* arguments, int rows, const GroupNumber* groups) override {
    const Column keys = arguments[0];
    const Column values = arguments[has_values_ ? 1 : 0];
    const bool has_values = has_values_;
    guard([&] {
      SumAccumulator* const sums = sums_.data();
      for (int row = 0; row < rows; ++row) {
        if (keys.nulls[row] || values.nulls[row]) continue;
        add(sums[groups != nullptr ? groups[row] : 0],
            {keys.keys()[row], has_values ? values.keys()[row] : 1});
      }
    });
  }

  void write(GroupNumber group, RecordWriter& record) override {
    SumAccumulator& sums = sums_[group];
    record.put(sums.is_short());
    if (sums.is_short()) return record.put_list(sums.short_list());
    guard([&] {
      record.put_set(sums.sums().wrapped.tree());
      record.put_set(sums.sums().carries.tree());
    });
  }

  void merge(GroupNumber group, RecordReader& record) override {
    const bool is_short = record.take<bool>();
    const Bytes bytes = record.take_bytes();
    SumAccumulator& sums = sums_[group];
    guard([&] {
      if (!is_short) {
        const PartialSums other = {Map(Set::borrow(bytes)), Map(Set::borrow(record.take_bytes()))};
        return measured(sums, [&] { sums.add(other); });
      }
      for (std::size_t i = 0; i < bytes.size() / sizeof(Row); ++i) {
        add(sums, load<Row>(bytes.data(), i));
      }
    });
  }

  void settle() override {
    for_each_large([](SumAccumulator& sums) { sums.sums(); });
  }

  NullableDatum result(GroupNumber group) override {
    return guard([&]() -> NullableDatum {
      const Map& map = sums_[group].result();
      if (map.empty()) return {0, true};
      return {MakeExpandedObjectReadOnlyInternal(to_datum(map)), false};
    });
  }

  std::size_t memory_bytes() const override {
    return bytes_ + sums_.size() * sizeof(SumAccumulator);
  }

  void compact() override {
    for_each_large([](SumAccumulator& sums) { sums.compact(); });
  }

 private:
  void add(SumAccumulator& sums, Row row) {
    if (!sums.try_add(row.key, row.value)) [[unlikely]] {
      measured(sums, [&] { sums.add(row.key, row.value); });
    }
  }

  void measured(SumAccumulator& sums, FunctionRef<void()> change) {
    const std::size_t before = sums.memory_bytes();
    change();
    bytes_ += sums.memory_bytes() - before;
  }

  void for_each_large(void (*visit)(SumAccumulator&)) {
    guard([&] {
      for_each_large_group(
          sums_.size(),
          [&](GroupNumber group) {
            return sums_[group].is_short() ? 0 : sums_[group].memory_bytes() / sizeof(Key);
          },
          [&](GroupNumber group) { visit(sums_[group]); });
    });
    bytes_ = 0;
    for (const SumAccumulator& sums : sums_) bytes_ += sums.memory_bytes();
  }

  Fold fold_;
  bool has_values_;
  Vector<SumAccumulator> sums_;
  std::size_t bytes_ = 0;
};

States* make_states(Fold fold, const Aggref& call, const Surroundings& surroundings) {
  const bool has_values = list_length(call.args) == 2;
  return guard([&] { return make_in_context<SumMapStates>(surroundings.query, fold, has_values); });
}

}  // namespace

States* make_sum_map_states(const Aggref& call, const Surroundings& surroundings) {
  return make_states(Fold::kSum, call, surroundings);
}

States* make_min_map_states(const Aggref& call, const Surroundings& surroundings) {
  return make_states(Fold::kLeast, call, surroundings);
}

States* make_max_map_states(const Aggref& call, const Surroundings& surroundings) {
  return make_states(Fold::kGreatest, call, surroundings);
}

}  // namespace ist::pg::aggregate
