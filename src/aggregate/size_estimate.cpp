// The sample is chosen by a hash of the key, so a key that repeats is no likelier to be in it. Its
// size then tells the number of members, and its gaps tell how many bits each would take.
#include "aggregate/size_estimate.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>

#include "base/bytes.h"
#include "parallel/cancel.h"
#include "sort/sort.h"

namespace ist {
namespace {

// Without repeats, the sample has between half of that many keys and all.
constexpr std::size_t kSampleKeys = 128;
constexpr std::size_t kKeysPerPoll = std::size_t{1} << 20;

// A packed leaf gives all its gaps the width of nearly the widest.
constexpr unsigned kExtraBitsPerGap = 2;

std::uint64_t hash(Key key) {
  constexpr std::uint64_t kGoldenRatio = 0x9E3779B97F4A7C15;
  return static_cast<std::uint64_t>(key) * kGoldenRatio;
}

}  // namespace

std::size_t estimate_stored_bytes(std::span<const Key> keys) {
  const unsigned thinning_bits = width_of(keys.size() / kSampleKeys);
  const std::uint64_t most_hash = UINT64_MAX >> thinning_bits;
  std::array<Key, 4 * kSampleKeys> sample;
  std::size_t count = 0;
  for (std::size_t at = 0; at < keys.size(); at += kKeysPerPoll) {
    parallel::poll_cancel();
    for (const Key key : keys.subspan(at, std::min(kKeysPerPoll, keys.size() - at))) {
      if (hash(key) > most_hash) [[likely]] {
        continue;
      }
      if (count > 0 && sample[count - 1] == key) continue;
      // Only many repeats fill the sample, or keys that the hash does not spread.
      if (count == sample.size()) return 0;
      sample[count++] = key;
    }
  }
  count = parallel::sort_unique(std::span(sample).first(count));

  std::uint64_t all_gaps = 0;
  for (std::size_t i = 1; i < count; ++i) all_gaps |= distance(sample[i - 1], sample[i]);
  // Trailing zeros that all gaps share are not stored.
  const unsigned unstored_bits = thinning_bits + std::countr_zero(all_gaps);
  std::size_t bits = 0;
  for (std::size_t i = 1; i < count; ++i) {
    const unsigned width = width_of(distance(sample[i - 1], sample[i])) + kExtraBitsPerGap;
    bits += width - std::min(width, unstored_bits);
  }
  return (bits << thinning_bits) / 8;
}

}  // namespace ist
