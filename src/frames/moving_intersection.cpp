#include "frames/moving_intersection.h"

#include <algorithm>
#include <utility>

#include "base/assert.h"
#include "parallel/cancel.h"
#include "set/algebra.h"

namespace ist {
namespace {

// About what a set takes in memory beside its stored bytes.
constexpr std::size_t kSetOverhead = 128;

// A fold works on all that is folded already, so it must not come more often than this.
constexpr std::size_t kWaitingBytesPerFoldedByte = 4;

Set common(const Set& a, const Set& b) { return combine(SetOp::kIntersect, a, b); }

}  // namespace

void MovingIntersection::enter(const Set& row) {
  const Set& own = waiting_.emplace_back(row.owned());
  in_all_waiting_ = waiting_.size() == 1 ? own : common(in_all_waiting_, own);
  waiting_bytes_ += own.approximate_bytes() + kSetOverhead;
  const std::size_t folded_bytes =
      newest_folded_.approximate_bytes() + latecomers_.size() * kSetOverhead;
  if (waiting_bytes_ > std::max(most_waiting_bytes_, kWaitingBytesPerFoldedByte * folded_bytes)) {
    fold();
  }
}

void MovingIntersection::leave() {
  IST_ASSERT(has_folded_rows() || !waiting_.empty());
  if (!has_folded_rows()) fold();
  ++oldest_;
  if (!latecomers_.empty() && latecomers_.front().row == oldest_) {
    in_all_folded_ = combine(SetOp::kUnion, in_all_folded_, latecomers_.front().members);
    latecomers_.pop_front();
  }
}

std::uint64_t MovingIntersection::cardinality() {
  IST_ASSERT(has_folded_rows() || !waiting_.empty());
  result_ = in_all_rows();
  return result_.cardinality();
}

Set MovingIntersection::in_all_rows() const {
  if (!has_folded_rows()) return in_all_waiting_;
  return waiting_.empty() ? in_all_folded_ : common(in_all_folded_, in_all_waiting_);
}

void MovingIntersection::fold() {
  for (Latecomers& earlier : latecomers_) {
    parallel::poll_cancel();
    earlier.members = common(earlier.members, in_all_waiting_);
  }
  if (has_folded_rows()) {
    latecomers_.push_back({folded_end_, combine(SetOp::kExcept, in_all_waiting_, newest_folded_)});
  }
  std::erase_if(latecomers_, [](const Latecomers& entry) { return entry.members.empty(); });
  in_all_folded_ = in_all_rows();
  newest_folded_ = waiting_.back();

  const auto earlier_entries = static_cast<std::ptrdiff_t>(latecomers_.size());
  Set from_here = newest_folded_;
  // Once only the members of all waiting rows are left, the rows before can take none away.
  for (std::size_t i = waiting_.size() - 1;
       i > 0 && from_here.cardinality() > in_all_waiting_.cardinality(); --i) {
    parallel::poll_cancel();
    Set missing = combine(SetOp::kExcept, from_here, waiting_[i - 1]);
    if (missing.empty()) continue;
    from_here = combine(SetOp::kExcept, from_here, missing);
    latecomers_.push_back({folded_end_ + i, std::move(missing)});
  }
  std::reverse(latecomers_.begin() + earlier_entries, latecomers_.end());

  folded_end_ += waiting_.size();
  waiting_.clear();
  waiting_bytes_ = 0;
}

}  // namespace ist
