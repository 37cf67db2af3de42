#include <array>

#include "set/algebra.h"

#include "pg/executor/aggregate/members.h"
#include "pg/executor/aggregate/plan.h"

namespace ist::pg::aggregate {
namespace {

template <class T, class Operand, class Combine>
T evaluate(const List* formula, const Operand& operand, const Combine& combine) {
  Vector<T> stack;
  for (int i = 0; i < list_length(formula); ++i) {
    const int code = list_nth_int(formula, i);
    if (code >= 0) {
      stack.push_back(operand(code));
      continue;
    }
    const T right = stack.back();
    stack.pop_back();
    stack.back() = combine(operator_of(code), stack.back(), right);
  }
  IST_ASSERT(stack.size() == 1);
  return stack.back();
}

bool holds(SetOp op, bool left, bool right) {
  return op == SetOp::kUnion ? left || right : left && right == (op == SetOp::kIntersect);
}

}  // namespace

Members::Members(std::size_t operands, const List* formula, SpillFiles& spill,
                 std::size_t memory_limit)
    : formula_(formula), spill_(&spill), memory_limit_(memory_limit) {
  for (std::size_t i = 0; i < operands; ++i) {
    operands_.push_back({KeyBag(), SetFiles(spill, memory_limit)});
  }
}

void Members::clear() {
  reader_.reset();
  sweep_ = SetSweep();
  for (Operand& operand : operands_) operand = {KeyBag(), SetFiles(*spill_, memory_limit_)};
  bytes_ = 0;
}

template <class Change>
void Members::measured(KeyBag& bag, const Change& change) {
  const std::size_t before = bag.memory_bytes();
  change();
  bytes_ += bag.memory_bytes() - before;
  peak_bytes_ = std::max(peak_bytes_, bytes_);
}

void Members::add(int operand, const Column& column, int rows) {
  std::span<const Key> keys(column.keys(), rows);
  std::array<Key, kMostBatchRows> present;
  if (column.has_nulls(rows)) {
    add_null(operand);
    std::size_t count = 0;
    for (int row = 0; row < rows; ++row) {
      present[count] = keys[row];
      count += !column.nulls[row];
    }
    keys = std::span(present).first(count);
  }
  operands_[operand].has_keys |= !keys.empty();
  KeyBag& bag = operands_[operand].bag;
  for (keys = bag.try_add(keys); !keys.empty(); keys = bag.try_add(keys)) {
    // A bitmap that filled the memory would be compacted away at once.
    const std::size_t others = bytes_ - bag.memory_bytes();
    const std::size_t room = memory_limit_ - std::min(others, memory_limit_);
    measured(bag, [&] { bag.make_room(room); });
  }
}

void Members::add(int operand, const Set& set) {
  operands_[operand].has_keys |= !set.empty();
  KeyBag& bag = operands_[operand].bag;
  measured(bag, [&] { bag.add(set); });
}

std::size_t Members::needed_bytes() const {
  std::size_t merging = 0;
  for (const Operand& operand : operands_) merging = std::max(merging, operand.bag.merging_bytes());
  return bytes_ + merging;
}

bool Members::is_full() {
  if (needed_bytes() <= memory_limit_) return false;
  for (Operand& operand : operands_) measured(operand.bag, [&] { operand.bag.compact(); });
  return needed_bytes() > memory_limit_ / 2;
}

void Members::spill() {
  for (Operand& operand : operands_) {
    operand.files.add(operand.bag.set());
    operand.bag = KeyBag();
    operand.files.merge_if_many();
  }
  bytes_ = 0;
}

Set Members::take() {
  IST_ASSERT(operands_.size() == 1);
  bytes_ = 0;
  return std::exchange(operands_.front().bag, KeyBag()).set();
}

void Members::rewind() {
  reader_.reset();
  sweep_ = SetSweep();
  for (Operand& operand : operands_) sweep_.add(operand.files, operand.bag.set());
}

std::span<const Key> Members::next() {
  while (true) {
    if (reader_.has_value()) {
      if (const std::span<const Key> keys = reader_->next(); !keys.empty()) return keys;
      reader_.reset();
    }
    const Vector<Set> range = sweep_.next();
    if (range.empty()) return {};
    reader_.emplace(evaluate<Set>(
        formula_, [&](int operand) { return range[operand]; }, combine));
  }
}

bool Members::has_null() const {
  return evaluate<bool>(
      formula_, [&](int operand) { return operands_[operand].has_null; }, holds);
}

}  // namespace ist::pg::aggregate
