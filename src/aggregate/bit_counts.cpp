#include "aggregate/bit_counts.h"

#include <algorithm>
#include <array>
#include <bit>
#include <utility>

#include "base/assert.h"
#include "leaf/bit_packing.h"
#include "leaf/codec/decode.h"

namespace ist {
namespace {

// Each bit of a byte, in a byte of its own.
constexpr auto kSpreadBits = [] {
  std::array<std::uint64_t, 256> table{};
  for (std::uint64_t bits = 0; bits < table.size(); ++bits) {
    for (unsigned bit = 0; bit < 8; ++bit) table[bits] |= (bits >> bit & 1) << 8 * bit;
  }
  return table;
}();

}  // namespace

void BitCounts::start(Key first, std::size_t length) {
  first_ = word_start(first);
  words_ = length / 64 + 2;
}

std::optional<Key> BitCounts::add(const Leaf& bitmap, Run range) {
  IST_ASSERT(bitmap.encoding == Encoding::kBitmap);
  IST_ASSERT(bitmap.first <= range.first && range.first <= range.last && range.last <= bitmap.last);
  const Byte* words = range.first == bitmap.first ? checked_words(bitmap) : bitmap.body().data();
  words += distance(word_start(bitmap.first), range.first) / 64 * sizeof(std::uint64_t);
  if (counts_.size() < 8 * words_) counts_.resize(8 * words_);
  const std::size_t first = distance(first_, range.first) / 64;
  const std::size_t last = distance(first_, range.last) / 64;
  std::optional<Key> greatest;
  for (std::size_t i = first; i <= last; ++i) {
    auto word = load<std::uint64_t>(words, i - first);
    if (i == first) word &= ~low_bits(range.first & 63);
    if (i == last) word &= low_bits((range.last & 63) + 1);
    if (word != 0) greatest = advance(first_, 64 * i + width_of(word) - 1);
    std::uint64_t* const counts = &counts_[8 * i];
#pragma GCC unroll 8
    for (unsigned byte = 0; byte < 8; ++byte) counts[byte] += kSpreadBits[word >> 8 * byte & 255];
  }
  used_words_ = std::max(used_words_, last + 1);
  return greatest;
}

void BitCounts::drain(SumTable& table) {
  constexpr std::size_t kWordsAtOnce = 8;
  Row rows[64 * kWordsAtOnce];
  const Key first = first_;
  for (std::size_t start = 0; start < used_words_; start += kWordsAtOnce) {
    std::size_t count = 0;
    for (std::size_t i = 8 * start; i < 8 * std::min(start + kWordsAtOnce, used_words_); ++i) {
      const std::uint64_t eight = std::exchange(counts_[i], 0);
#pragma GCC unroll 8
      for (std::size_t byte = 0; byte < 8; ++byte) {
        const auto times = static_cast<Value>(eight >> 8 * byte & 255);
        rows[count] = {advance(first, 8 * i + byte), times};
        count += times != 0;
      }
    }
    table.add(count, kMaxKey, [&rows](std::size_t i) { return rows[i]; });
  }
  used_words_ = 0;
}

}  // namespace ist
