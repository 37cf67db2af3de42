#include "pg/set/aggregate_accumulator.h"

namespace ist::pg {

template <class Step>
void AccumulatorState::update(const Step& step) {
  forget_flat_size();
  accumulator_.update(step);
}

const Set& AccumulatorState::set() {
  const Set* result = nullptr;
  update([&](Accumulator& accumulator) { result = &accumulator.result(); });
  return *result;
}

std::uint64_t AccumulatorState::cardinality() {
  std::uint64_t members = 0;
  update([&](Accumulator& accumulator) { members = accumulator.cardinality(); });
  return members;
}

bool AccumulatorState::is_settled() {
  bool settled = false;
  update([&](const Accumulator& accumulator) { settled = accumulator.is_settled(); });
  return settled;
}

void AccumulatorState::add(const Set& set, Readable readable) {
  update([&](Accumulator& accumulator) { accumulator.add(set, readable); });
}

void AccumulatorState::add_slowly(Key key) {
  update([&](Accumulator& accumulator) { accumulator.add(key); });
}

}  // namespace ist::pg
