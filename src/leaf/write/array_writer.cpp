#include "leaf/write/array_writer.h"

#include <algorithm>

#include "base/assert.h"
#include "base/tuning.h"

namespace ist {
namespace {

// Below this, the work for each block outweighs that of decoding packed gaps.
constexpr std::size_t kLeastMembersPerBlock = 4;

// What Roaring takes for a run, and for a block that is not empty. No array leaf is larger.
constexpr std::size_t kBytesPerRun = 4;
constexpr std::size_t kBytesPerUsedBlock = 4;

// A block that would save this much as runs pays for a leaf of its own.
constexpr std::size_t kBytesWorthRuns = 128;

// After so many leaves, the header and the node entry of a tiny last one no longer matter.
constexpr std::size_t kFewLeaves = 4;

}  // namespace

template <class T>
void ArrayWriter<T>::add(T block, Lows lows) {
  IST_ASSERT(block == block_start(block) && !lows.empty() && ascends_strictly(lows));
  IST_ASSERT(count_ + lows.size() <= kMaxArrayKeys);
  if (open_from_ == count_ && closed_ > 0) {
    const T index = (block - first_block_) / kBlockKeys;
    if (index + 1 == closed_) {
      flush();  // the block was closed, and cannot be continued in this leaf
    } else if (index >= kMaxArrayBlocks ||
               (index > closed_ + kNear && count_ >= tuning.array_keys)) {
      flush();
    }
  }
  if (count_ == 0) first_block_ = block;
  if (open_from_ < count_) neighbours_ += lows_[count_ - 1] + 1 == lows.front();
  neighbours_ += low_kernels().copy_counting_neighbours(lows, lows_ + count_);
  count_ += lows.size();
  note_dense(block);
}

template <class T>
Lows ArrayWriter<T>::take_back(Low least) {
  const Lows open = open_lows();
  const Lows taken = open.subspan(std::ranges::lower_bound(open, least) - open.begin());
  count_ -= taken.size();
  neighbours_ = count_ == open_from_ ? 0 : std::min(neighbours_, count_ - open_from_ - 1);
  return taken;
}

template <class T>
void ArrayWriter<T>::close_block() {
  const Lows open = open_lows();
  if (open.empty()) return;
  const std::size_t over_runs =
      open.size_bytes() - std::min(open.size_bytes(), kBytesPerRun * open_runs());
  neighbours_ = 0;
  if (over_runs >= kBytesWorthRuns) {
    count_ = open_from_;
    flush_before_list();
    return pass_to_list(block_, open);
  }

  for (const T index = (block_ - first_block_) / kBlockKeys; closed_ < index; ++closed_) {
    ends_[closed_] = static_cast<std::uint16_t>(open_from_);
    bytes_over_runs_[closed_] = 0;
  }
  ends_[closed_] = static_cast<std::uint16_t>(count_);
  bytes_over_runs_[closed_++] = static_cast<std::uint16_t>(over_runs);
  open_from_ = count_;

  // The first leaves are cut only once as much again waits behind them.
  while (count_ >= (leaves_ < kFewLeaves ? 2 : 1) * tuning.array_keys) {
    const auto* last = std::lower_bound(ends_, ends_ + closed_, tuning.array_keys);
    put(last - ends_ + 1, true);
  }
}

template <class T>
void ArrayWriter<T>::flush() {
  close_block();
  put(closed_,
      count_ >= tuning.array_keys || (list_.waiting() == 0 && count_ > tuning.leaf_keys / 16));
}

template <class T>
void ArrayWriter<T>::flush_before_list() {
  close_block();
  put(closed_, count_ >= tuning.array_keys);
  wants_more_ = false;
}

// Whether the first blocks make an array leaf that is fast, and hardly larger than Roaring.
template <class T>
bool ArrayWriter<T>::suits_array(std::size_t blocks) const {
  const std::size_t members = ends_[blocks - 1];
  std::size_t spent = blocks * sizeof(ends_[0]);
  std::size_t allowed = members / 128;
  for (std::size_t i = 0, start = 0; i < blocks; start = ends_[i++]) {
    spent += bytes_over_runs_[i];
    allowed += ends_[i] != start ? kBytesPerUsedBlock : 0;
  }
  return spent <= allowed && members >= kLeastMembersPerBlock * blocks && list_.favours_speed();
}

// Takes the first blocks away. The first and the last of them are not empty.
template <class T>
void ArrayWriter<T>::put(std::size_t blocks, bool as_array) {
  IST_ASSERT(blocks <= closed_ && open_from_ == count_);
  if (blocks == 0) return;
  const std::size_t members = ends_[blocks - 1];
  if (as_array && suits_array(blocks)) {
    list_.flush().put_array(first_block_, {ends_, blocks}, {lows_, members});
    ++leaves_;
  } else {
    for (std::size_t i = 0, start = 0; i < blocks; start = ends_[i++])
      pass_to_list(static_cast<T>(first_block_ + i * kBlockKeys),
                   {lows_ + start, lows_ + ends_[i]});
    wants_more_ = false;
  }

  while (blocks < closed_ && ends_[blocks] == members) ++blocks;
  for (std::size_t i = blocks; i < closed_; ++i) {
    ends_[i - blocks] = static_cast<std::uint16_t>(ends_[i] - members);
    bytes_over_runs_[i - blocks] = bytes_over_runs_[i];
  }
  std::copy(lows_ + members, lows_ + count_, lows_);
  first_block_ += static_cast<T>(blocks * kBlockKeys);
  closed_ -= blocks;
  open_from_ = count_ -= members;
}

template <class T>
void ArrayWriter<T>::pass_to_list(T block, Lows lows) {
  Scratch<T, kMostLowsInBlock> offsets;
  to_offsets(lows, block, offsets);
  list_.add({offsets, offsets, lows.size()});
}

template class ArrayWriter<std::uint32_t>;
template class ArrayWriter<std::uint64_t>;

}  // namespace ist
