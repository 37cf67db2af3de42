#include <algorithm>

#include "aggregate/accumulator.h"
#include "batch/batch.h"
#include "exercise.h"
#include "forms.h"
#include "run_model.h"
#include "set/algebra.h"
#include "set/inspect.h"
#include "set/order.h"
#include "tree/search.h"

namespace ist::fuzz {
namespace {

void attempt(FunctionRef<void()> operation, ErrorKind also_allowed = ErrorKind::kLimit) {
  try {
    operation();
  } catch (const Error& error) {
    const ErrorKind kind = error.kind();
    if (kind != ErrorKind::kDamaged && kind != ErrorKind::kLimit && kind != also_allowed) throw;
  }
}

// A result may carry the damage on, to be met when it is stored or read.
void consume(const Set& result) {
  stored_bytes(result);
  runs_of(result);
}

void try_forms(const Set& set) {
  attempt([&] { consume(set.owned()); });
  attempt([&] { compact_text_of(set); });
  attempt([&] { folded_text_of(set); });
  attempt([&] {
    if (set.cardinality() <= 1 << 16) text_of(set);
  });
  for (const auto keys : {format::RoaringKeys::kSigned32, format::RoaringKeys::kSigned64}) {
    const auto write = [&] {
      if (set.cardinality() <= 1 << 24) roaring_of(set, keys);
    };
    attempt(write, ErrorKind::kOutOfRange);
  }
  attempt([&] { hash(set, 0); });
  attempt([&] { stats(set); });
  attempt([&] { draw(set, 100, [](const std::string& /*line*/) {}); });
}

// Searches, and returns keys near what it found.
std::vector<Key> try_searches(const Set& set) {
  std::vector<Key> keys = {kMinKey, 0, kMaxKey};
  attempt([&] {
    if (!set.empty()) keys.insert(keys.end(), {set.bounds().first, set.bounds().last});
  });
  for (std::uint64_t quarter = 0; quarter < 4; ++quarter) {
    attempt([&] {
      if (set.cardinality() == 0) return;
      const Key key = select(set, set.cardinality() / 4 * quarter);
      keys.insert(keys.end(), {key, advance(key, 1)});
    });
  }
  std::sort(keys.begin(), keys.end());
  keys.erase(std::unique(keys.begin(), keys.end()), keys.end());
  for (const Key key : keys) {
    attempt([&] { contains(set, key); });
    attempt([&] { rank(set, key); });
    attempt([&] { successor(set, key); });
    attempt([&] { predecessor(set, key); });
  }
  return keys;
}

void try_operators(const Set& a, const Set& b) {
  for (const SetOp op : kSetOps) attempt([&] { consume(combine(op, a, b)); });
  attempt([&] { consume(combine(SetOp::kExcept, b, a)); });
  attempt([&] { intersection_size(a, b); });
  attempt([&] { includes(a, b); });
  attempt([&] { includes(b, a); });
  attempt([&] { overlaps(a, b); });
  attempt([&] { equal(a, b); });
  attempt([&] { compare(a, b); });
  attempt([&] {
    Accumulator accumulator(SetOp::kUnion, b);
    accumulator.add(a);
    consume(accumulator.result());
  });
}

void try_everything(const Set& set) {
  const std::vector<Key> keys = try_searches(set);
  const Run middle{keys[keys.size() / 3], keys[keys.size() * 2 / 3]};
  bool flags[16] = {};
  attempt([&] { contains_each(set, keys, flags); });
  attempt([&] { consume(apply_mixed(set, keys, flags)); });
  attempt([&] { consume(batched_delete(batched_insert(set, keys), keys)); });
  attempt([&] { consume(within(set, middle)); });
  attempt([&] { consume(slice(set, set.cardinality() / 3, set.cardinality() / 2)); });
  attempt([&] { consume(shift(set, 3)); }, ErrorKind::kOutOfRange);
  try_forms(set);

  Runs near;
  for (const Key key : keys) near.push_back({key, key});
  try_operators(set, set_of(near));
  for (std::uint64_t i = 0; i < 100; ++i) {
    const Key key = advance(middle.first, i * (distance(middle.first, middle.last) / 100));
    near.push_back({key, key});
  }
  try_operators(set, set_of(near));
  attempt([&] { try_operators(set, set_of({middle})); });
  try_operators(set, set);
}

}  // namespace

void exercise_damaged(Bytes stored) {
  attempt([&] { try_everything(Set::borrow(stored)); });
  using testing::CountingSource;
  const auto slices =
      Ref<CountingSource>::adopt(new CountingSource({stored.begin(), stored.end()}));
  attempt([&] { try_everything(slices->set()); });
}

}  // namespace ist::fuzz
