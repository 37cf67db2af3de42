#include "tree/ideal.h"

#include <atomic>
#include <cmath>

#include "base/assert.h"
#include "base/tuning.h"
#include "parallel/parallel_for.h"
#include "parallel/rank.h"
#include "parallel/scan.h"
#include "tree/shrink.h"

namespace ist {
namespace {

constexpr std::size_t kUsualFanout = Tuning().bottom_fanout;

// About the square root of the number of leaves. A few leaves go under one node, rather than two
// levels of tiny nodes.
std::size_t ideal_fanout(std::size_t leaves) {
  if (leaves <= tuning.bottom_fanout) return leaves;
  return std::max<std::size_t>(static_cast<std::size_t>(std::sqrt(static_cast<double>(leaves))), 2);
}

// The bytes of all nodes above that many leaves.
std::size_t node_bytes(std::size_t leaves) {
  if (leaves <= 1) return 0;
  const std::size_t fanout = ideal_fanout(leaves);
  const std::size_t larger = leaves % fanout;
  return NodeLayout{fanout}.size() + (fanout - larger) * node_bytes(leaves / fanout) +
         (larger == 0 ? 0 : larger * node_bytes(leaves / fanout + 1));
}

}  // namespace

void put_id_table(std::span<const Key> reps, Byte* header) {
  IST_ASSERT(reps.size() >= 2);
  // Slots are a power of two wide, so finding one is a shift, and exact.
  const std::size_t slots = NodeLayout{reps.size()}.id_slots();
  const std::uint64_t span = distance(reps.front(), reps.back());
  const unsigned shift = width_of(span / slots);
  header[NodeLayout::kIdShift] = static_cast<Byte>(shift);

  const std::size_t used = (span >> shift) + 1;
  const ShortBuffer<Key, 2 * kUsualFanout> slot_starts(used);
  const ShortBuffer<std::uint32_t, 2 * kUsualFanout> reps_below(used);
  for (std::size_t slot = 0; slot < used; ++slot)
    slot_starts[slot] = advance(reps.front(), slot << shift);
  parallel::rank(slot_starts.first(used), reps.subspan(1), reps_below.data());
  for (std::size_t slot = 0; slot <= slots; ++slot) {
    store(header + NodeLayout::kId, slot,
          static_cast<std::uint16_t>(slot < used ? reps_below[slot] : reps.size() - 1));
  }
}

IdealTree::IdealTree(std::span<const Leaf> leaves) : leaves_(leaves) {
  measure();
  if (size_ <= tuning.fast_set_bytes) return;
  shrunk_ = shrink(leaves);
  leaves_ = shrunk_->leaves();
  measure();
  if (size_ >= kMaxStoredBytes) throw_too_large();
}

void IdealTree::measure() {
  const std::span<const Leaf> leaves = leaves_;
  if (leaves.size() <= 1) {
    size_ = leaves.empty() ? 0 : leaves[0].size;
    members_ = leaves.empty() ? 0 : leaves[0].members;
    return;
  }
  bytes_before_ = Buffer<std::uint64_t>(leaves.size() + 1);
  std::atomic<std::uint64_t> members{0};
  parallel::for_ranges(leaves.size(), std::max<std::size_t>(tuning.task_items / 8, 1),
                       [&](std::size_t begin, std::size_t end) {
                         std::uint64_t sum = 0;
                         for (std::size_t i = begin; i < end; ++i) {
                           bytes_before_[i] = leaves[i].size;
                           sum += leaves[i].members;
                         }
                         members += sum;
                       });
  members_ = members;
  // A count of 0 here is 2^64, wrapped around: the set of all keys.
  if (members_ > kMaxMembers || members_ == 0) throw_too_many_members();
  bytes_before_[leaves.size()] = parallel::scan(bytes_before_.first(leaves.size()));
  size_ = size_of(0, leaves.size());
}

std::size_t IdealTree::size_of(std::size_t begin, std::size_t end) const {
  return bytes_before_[end] - bytes_before_[begin] + node_bytes(end - begin);
}

void IdealTree::write(Byte* out) const {
  if (!leaves_.empty()) write(0, leaves_.size(), out);
}

Summary IdealTree::write(std::size_t begin, std::size_t end, Byte* out) const {
  const std::size_t count = end - begin;
  if (count == 1) {
    const Leaf& leaf = leaves_[begin];
    std::memcpy(out, leaf.data, leaf.size);
    return {{leaf.first, leaf.last}, leaf.members, leaf.entries, 1, 1};
  }

  const NodeLayout layout{ideal_fanout(count)};
  const std::size_t fanout = layout.fanout;
  const auto first_leaf = [&](std::size_t child) {
    return begin + (fanout == count ? child : child * count / fanout);
  };
  // The header is written last, so that the page faults on fresh memory happen in parallel tasks.
  const ShortBuffer<std::uint32_t, kUsualFanout> ends(fanout);
  std::size_t size = layout.size();
  for (std::size_t child = 0; child < fanout; ++child) {
    size += size_of(first_leaf(child), first_leaf(child + 1));
    ends[child] = static_cast<std::uint32_t>(size);
  }

  IST_ASSERT(size == size_of(begin, end));

  // A task takes more bytes here than in a merge, since it only copies them.
  const ShortBuffer<Summary, kUsualFanout> children(fanout);
  const std::size_t grain = std::max<std::size_t>(4 * tuning.task_bytes * fanout / size, 1);
  parallel::for_ranges(fanout, grain, [&](std::size_t from, std::size_t to) {
    for (std::size_t child = from; child < to; ++child) {
      const std::size_t offset = child == 0 ? layout.size() : ends[child - 1];
      children[child] = write(first_leaf(child), first_leaf(child + 1), out + offset);
    }
  });

  Summary summary{.bounds = {leaves_[begin].first, leaves_[end - 1].last},
                  .leaves = static_cast<std::uint32_t>(count)};
  const ShortBuffer<Key, kUsualFanout> reps(fanout);
  for (std::size_t child = 0; child < fanout; ++child) {
    reps[child] = children[child].bounds.first;
    summary.members += children[child].members;

    summary.entries += children[child].entries;
    summary.height = std::max<std::uint8_t>(summary.height, children[child].height + 1);
    store(out + layout.members_through(), child, summary.members);
  }
  out[0] = NodeLayout::kTag;
  store(out + NodeLayout::kFanout, 0, static_cast<std::uint16_t>(fanout));
  put_summary(summary, out);
  std::memcpy(out + layout.rep(), reps.data(), fanout * sizeof(Key));
  std::memcpy(out + layout.bytes_through(), ends.data(), fanout * sizeof(std::uint32_t));
  put_id_table(reps.first(fanout), out);
  return summary;
}

Set IdealTree::build() const {
  if (leaves_.empty()) return {};
  Ref<SharedBytes> owner = SharedBytes::allocate(size_);
  write(owner->data());
  return Set(std::move(owner));
}

}  // namespace ist
