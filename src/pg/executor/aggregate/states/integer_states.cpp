// The states of the commonest built-in aggregates, each of which folds integers into one.
#include "base/memory.h"

#include "pg/executor/aggregate/states/states.h"
#include "pg/server/context.h"
#include "pg/server/guard.h"

namespace ist::pg::aggregate {
namespace {

// Like PostgreSQL's sum of integers, it does not look for an overflow, which takes 2^32 rows.
struct Sum {
  static constexpr Key kStart = 0;
  static Key fold(Key a, Key b) { return advance(a, static_cast<std::uint64_t>(b)); }
};

struct Least {
  static constexpr Key kStart = kMaxKey;
  static Key fold(Key a, Key b) { return std::min(a, b); }
};

struct Greatest {
  static constexpr Key kStart = kMinKey;
  static Key fold(Key a, Key b) { return std::max(a, b); }
};

struct State {
  Key value;
  std::int64_t rows;
};

// With kGivesCount it takes values of any type, or no argument, and only counts them.
template <class Fold, bool kGivesCount = false>
class IntegerStates final : public States {
 public:
  explicit IntegerStates(bool has_argument) : has_argument_(has_argument) {}

  void resize(std::size_t groups) override {
    guard([&] { states_.resize(groups, {Fold::kStart, 0}); });
  }

  void clear() override { states_.clear(); }

  void add(const Column* arguments, int rows, const GroupNumber* groups) override {
    const bool* const nulls =
        has_argument_ && arguments->has_nulls(rows) ? arguments->nulls : nullptr;
    const Key* const values = kGivesCount ? nullptr : arguments->keys();
    const auto add_row = [=](State& state, int row) {
      const bool is_null = nulls != nullptr && nulls[row];
      state.rows += !is_null;
      if constexpr (!kGivesCount) {
        state.value = Fold::fold(state.value, is_null ? Fold::kStart : values[row]);
      }
    };
    State* const states = states_.data();
    if (groups != nullptr) {
      for (int row = 0; row < rows; ++row) add_row(states[groups[row]], row);
      return;
    }
    State only = *states;
    for (int row = 0; row < rows; ++row) add_row(only, row);
    *states = only;
  }

  void write(GroupNumber group, RecordWriter& record) override { record.put(states_[group]); }

  void merge(GroupNumber group, RecordReader& record) override {
    const auto other = record.take<State>();
    State& state = states_[group];
    state = {Fold::fold(state.value, other.value), state.rows + other.rows};
  }

  NullableDatum result(GroupNumber group) override {
    const State& state = states_[group];
    if constexpr (kGivesCount) return {Int64GetDatum(state.rows), false};
    return {Int64GetDatum(state.value), state.rows == 0};
  }

  std::size_t memory_bytes() const override { return states_.size() * sizeof(State); }

 private:
  bool has_argument_;
  Vector<State> states_;
};

template <class T>
States* make(const Aggref& call, const Surroundings& surroundings) {
  const bool has_argument = arguments_to_evaluate(call) != NIL;
  return guard([&] { return make_in_context<T>(surroundings.query, has_argument); });
}

}  // namespace

States* make_count_states(const Aggref& call, const Surroundings& surroundings) {
  return make<IntegerStates<Sum, true>>(call, surroundings);
}

States* make_sum_states(const Aggref& call, const Surroundings& surroundings) {
  return make<IntegerStates<Sum>>(call, surroundings);
}

States* make_min_states(const Aggref& call, const Surroundings& surroundings) {
  return make<IntegerStates<Least>>(call, surroundings);
}

States* make_max_states(const Aggref& call, const Surroundings& surroundings) {
  return make<IntegerStates<Greatest>>(call, surroundings);
}

}  // namespace ist::pg::aggregate
