#include "set/repeated_counts.h"

#include <algorithm>
#include <bit>
#include <utility>

#include "base/tuning.h"
#include "set/algebra.h"
#include "tree/small_set.h"

namespace ist {
namespace {

// A bitmap of up to this size stays in the CPU's cache. A larger one is made only for a dense set.
constexpr std::uint64_t kAlwaysSmallBytes = 1 << 20;
constexpr std::uint64_t kMaxBytesPerMember = 32;

// Clearing this many bytes of a bitmap costs as much as merging one byte of a set.
constexpr std::uint64_t kClearedPerMergedByte = 4;

// A merge skips most of an operand that has so many times the entries of the other.
constexpr std::uint64_t kSkewToMerge = 4;

}  // namespace

std::uint64_t RepeatedCounts::intersection_size(Tagged a, Tagged b) {
  if (a.set.empty() || b.set.empty()) return 0;
  left_.see(a);
  right_.see(b);
  if (!has_prepared()) return ist::intersection_size(a.set, b.set);
  if (const auto count = left_.count_common(b.set)) return *count;
  if (const auto count = right_.count_common(a.set)) return *count;
  return ist::intersection_size(a.set, b.set);
}

void RepeatedCounts::Operand::see(Tagged operand) {
  if (prepared_) {
    if (prepared_->set().recognises(operand.set)) return;
    if (operand.tag == tag_) least_repeats_ *= 4;
    prepared_.reset();
    repeats_ = 0;
  }
  repeats_ = std::exchange(tag_, operand.tag) == operand.tag ? repeats_ + 1 : 0;
  if (repeats_ >= least_repeats_ && std::has_single_bit(repeats_) && !operand.set.unread())
    prepare_if_due(operand.set);
}

// Makes the bitmap once the merges so far have cost as much as making it would.
void RepeatedCounts::Operand::prepare_if_due(const Set& set) {
  const Summary summary = summarize(set.root());
  const std::uint64_t bytes = MemberBits::bytes_for(summary.bounds);
  const std::uint64_t merged_bytes = repeats_ * set.approximate_bytes();
  if (summary.members <= kMaxSmallMembers || bytes > PreparedSet::kMostBytes ||
      (bytes > kAlwaysSmallBytes && bytes / kMaxBytesPerMember > summary.entries) ||
      merged_bytes * kClearedPerMergedByte <= bytes) {
    return;
  }
  prepared_.emplace(set, PreparedSet::Form::kExact);
  prepared_entries_ = summary.entries;
}

std::optional<std::uint64_t> RepeatedCounts::Operand::count_common(const Set& other) const {
  if (!prepared_) return std::nullopt;
  const Summary summary = summarize(other.root());
  const std::size_t bytes = other.approximate_bytes();
  const bool has_long_runs = summary.members / 64 > bytes;
  const bool suits_threads = bytes > 4 * tuning.task_bytes;
  if (summary.entries > kSkewToMerge * prepared_entries_ || has_long_runs || suits_threads)
    return std::nullopt;
  return prepared_->count_common(other.resident());
}

}  // namespace ist
