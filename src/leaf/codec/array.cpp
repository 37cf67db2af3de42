#include "leaf/codec/array.h"

#include <algorithm>

#include "base/assert.h"

namespace ist {
namespace {

constexpr const char* kWrongBlocks = "the blocks of an array leaf do not fit its members";

}  // namespace

Position StoredArray::find(Key key) const {
  IST_ASSERT(leaf_.first <= key && key <= leaf_.last);
  const std::size_t block = distance(block_start(leaf_.first), key) / kBlockKeys;
  std::size_t at = members_in(block);
  std::size_t end = members_in(block + 1);
  expect_intact(at <= end && end <= leaf_.entries, kWrongBlocks);
  if (at == end) return {at, false};

  // Interpolation mostly narrows the search to two cache lines.
  constexpr std::size_t kReach = 32;
  const Low wanted = low_of(key);
  if (end - at > 4 * kReach) {
    const std::size_t guess = at + (end - at) * wanted / kBlockKeys;
    const std::size_t from = std::clamp(guess, at + kReach, end - 1 - kReach) - kReach;
    if (load<Low>(lows_, from) <= wanted) at = from;
    if (wanted < load<Low>(lows_, from + 2 * kReach)) end = from + 2 * kReach;
  }
  for (std::size_t left = end - at; left > 1; left -= left / 2)
    at += load<Low>(lows_, at + left / 2) <= wanted ? left / 2 : 0;
  const Low nearest = load<Low>(lows_, at);
  return {at + (nearest <= wanted), nearest == wanted};
}

// The keys of a block bisect it together, so that no step waits for the one before.
void StoredArray::find_each(std::span<const Key> keys, bool* found) const {
  IST_ASSERT(keys.empty() || (leaf_.first <= keys.front() && keys.back() <= leaf_.last));
  constexpr std::size_t kAtOnce = 8;
  while (!keys.empty()) {
    const std::size_t block = distance(block_start(leaf_.first), keys.front()) / kBlockKeys;
    const std::size_t begin = members_in(block);
    const std::size_t end = members_in(block + 1);
    expect_intact(begin <= end && end <= leaf_.entries, kWrongBlocks);
    Low wanted[kAtOnce];
    const Byte* places[kAtOnce];
    std::size_t count = 0;
    for (std::size_t i = 0; i < kAtOnce; ++i) {
      const Key key = keys[std::min(i, keys.size() - 1)];
      count += i < keys.size() && block_start(key) == block_start(keys.front());
      wanted[i] = low_of(key);
      places[i] = lows_ + begin * sizeof(Low);
    }
    for (std::size_t left = end - begin; left > 1; left -= left / 2) {
#pragma GCC unroll 8
      for (std::size_t i = 0; i < kAtOnce; ++i) {
        const Byte* middle = places[i] + left / 2 * sizeof(Low);
        places[i] = load<Low>(middle) <= wanted[i] ? middle : places[i];
      }
    }
    for (std::size_t i = 0; i < count; ++i)
      *found++ = begin < end && load<Low>(places[i]) == wanted[i];
    keys = keys.subspan(count);
  }
}

Key StoredArray::select(std::size_t position) const {
  IST_ASSERT(position < leaf_.entries);
  std::size_t block = 0;
  for (std::size_t left = leaf_.blocks(); left > 1; left -= left / 2)
    block += members_in(block + left / 2) <= position ? left / 2 : 0;
  const Key member =
      advance(block_start(leaf_.first), block * kBlockKeys + load<Low>(lows_, position));
  expect_intact(leaf_.first <= member && member <= leaf_.last, "a member lies outside its leaf");
  return member;
}

void DecodedArray::decode(const Leaf& leaf) {
  IST_ASSERT(leaf.encoding == Encoding::kArray);
  const StoredArray stored(leaf);
  const std::size_t members = leaf.entries;
  const StoredLows found = low_kernels().read_stored(stored.lows(), members, lows_);

  // Lows may fall only where a block starts.
  const std::size_t blocks = leaf.blocks();
  std::size_t allowed_descents = 0;
  std::size_t previous = 0;
  starts_[0] = 0;
  for (std::size_t block = 1; block < blocks; ++block) {
    const std::size_t start = stored.members_in(block);
    expect_intact(start > 0 && previous <= start && start < members, kWrongBlocks);
    allowed_descents += (start != previous) & (lows_[start] <= lows_[start - 1]);
    starts_[block] = static_cast<std::uint16_t>(start);
    previous = start;
  }
  starts_[blocks] = static_cast<std::uint16_t>(members);

  expect_intact(found.fit && found.descents == allowed_descents, "a leaf's members do not ascend");
  expect_intact(lows_[0] == low_of(leaf.first) && lows_[members - 1] == low_of(leaf.last),
                "a leaf's members do not match its bounds");
}

}  // namespace ist
