// The kernels on the lows of a block, against the standard algorithms, on every vector target.
#include "leaf/kernels/low_kernels.h"

#include <gtest/gtest.h>

#include <algorithm>

#include "support.h"

namespace ist::testing {
namespace {

// Lows with scraps behind them, as the kernels may meet them.
struct PaddedLows {
  PaddedLows(Random& random, std::size_t count, std::size_t least, std::size_t span) {
    std::vector<bool> taken(span);
    for (std::size_t i = 0; i < count; ++i) taken[random() % span] = true;
    for (std::size_t i = 0; i < span; ++i) {
      if (taken[i]) keys.push_back(static_cast<Key>(least + i));
    }
    room.assign(keys.begin(), keys.end());
    const bool repeats_last = random() % 2 == 0 && !keys.empty();
    for (std::size_t i = 0; i < kSlack<Low>; ++i)
      room.push_back(repeats_last ? room.back() : static_cast<Low>(random()));
  }
  Lows lows() const { return {room.data(), keys.size()}; }

  Keys keys;
  std::vector<Low> room;
};

template <class Check>
void on_every_target(const Check& check) {
  for (const simd::Target target : simd::available()) {
    SCOPED_TRACE(simd::name(target));
    const Configured configured({target, 1, false});
    Random random(1);
    check(random);
  }
}

constexpr std::size_t kCounts[] = {0, 1, 2, 15, 16, 17, 31, 32, 33, 64, 65, 200, 1500, 4096};

void check_operators(const PaddedLows& a, const PaddedLows& b) {
  for (const SetOp op : {SetOp::kUnion, SetOp::kIntersect, SetOp::kExcept, SetOp::kXor}) {
    std::vector<Low> out(a.keys.size() + b.keys.size() + kSlack<Low>);
    out.resize(low_merge_kernels().combine(op, a.lows(), b.lows(), out.data()));
    ASSERT_TRUE(Keys(out.begin(), out.end()) == expected(op, a.keys, b.keys))
        << a.keys.size() << " with " << b.keys.size() << ", operator " << static_cast<int>(op);
  }
  ASSERT_EQ(low_merge_kernels().count_common(a.lows(), b.lows()),
            expected(SetOp::kIntersect, a.keys, b.keys).size());
}

TEST(LowKernels, CombineListsOfAnyTwoLengths) {
  on_every_target([](Random& random) {
    for (const std::size_t in_a : kCounts) {
      for (const std::size_t in_b : kCounts) {
        // Crowded at either end of the block, and spread over all of it.
        const std::size_t narrow = std::max(in_a, in_b) + 1;
        for (const auto& [least, span] :
             {std::pair{std::size_t{0}, narrow}, {kBlockKeys - narrow, narrow}, {0, kBlockKeys}}) {
          check_operators({random, in_a, least, span}, {random, in_b, least, span});
        }
      }
    }
  });
}

TEST(LowKernels, PassBetweenLowsAndBits) {
  on_every_target([](Random& random) {
    const LowKernels& kernels = low_kernels();
    for (const std::size_t count : kCounts) {
      const PaddedLows set(random, std::min(count + 1, kMostLowsInBlock), 0, kBlockKeys);
      std::vector<std::uint64_t> words(kMaxLeafWords);
      kernels.apply(BitOp::kOr, set.lows(), 0, words.data());
      std::vector<Low> out(kMaxArrayKeys + kSlack<Low>);
      kernels.extract(words, 0, set.keys.size(), out.data());
      ASSERT_TRUE(std::equal(set.keys.begin(), set.keys.end(), out.begin()));

      const PaddedLows probes(random, count, 0, kBlockKeys);
      const auto* bytes = reinterpret_cast<const Byte*>(words.data());
      for (const bool wanted : {true, false}) {
        const std::size_t kept = kernels.filter(probes.lows(), bytes, 0, wanted, out.data());
        ASSERT_TRUE(Keys(out.data(), out.data() + kept) ==
                    expected(wanted ? SetOp::kIntersect : SetOp::kExcept, probes.keys, set.keys));
        if (!wanted) continue;
        ASSERT_EQ(kernels.count_set(probes.lows(), bytes, 0), kept);
      }
    }
  });
}

TEST(LowKernels, ExtractAnyNumberOfWordsAtAnyDensity) {
  on_every_target([](Random& random) {
    for (int round = 0; round < 300; ++round) {
      std::vector<std::uint64_t> words(1 + random() % kMaxLeafWords);
      const std::size_t first_word = random() % (kMaxLeafWords - words.size() + 1);
      Model bits;
      for (std::size_t left = random() % (kMostLowsInBlock >> random() % 10); left > 0; --left) {
        const std::size_t bit = random() % (words.size() * 64);
        words[bit / 64] |= std::uint64_t{1} << bit % 64;
        bits.insert(static_cast<Key>(first_word * 64 + bit));
      }
      std::vector<Low> out(bits.size() + kSlack<Low>);
      low_kernels().extract(words, first_word, bits.size(), out.data());
      ASSERT_TRUE(std::equal(bits.begin(), bits.end(), out.begin()));
    }
  });
}

TEST(LowKernels, TestBitsOfWordsThatStartBeforeOrInsideTheBlock) {
  on_every_target([](Random& random) {
    constexpr std::ptrdiff_t kLeast = 6400;
    constexpr std::ptrdiff_t kSpan = 6400;
    const PaddedLows set(random, kMostLowsInBlock, kLeast, kSpan);
    for (const std::ptrdiff_t first_word :
         {kLeast / 64, std::ptrdiff_t{0}, std::ptrdiff_t{-20000}}) {
      std::vector<std::uint64_t> words((kLeast + kSpan) / 64 - first_word);  // exact, for ASan
      low_kernels().apply(BitOp::kOr, set.lows(), first_word, words.data());
      const auto* bytes = reinterpret_cast<const Byte*>(words.data());
      for (const std::size_t count : kCounts) {
        const PaddedLows probes(random, count, kLeast, kSpan);
        ASSERT_EQ(low_kernels().count_set(probes.lows(), bytes, first_word),
                  expected(SetOp::kIntersect, probes.keys, set.keys).size());
      }
    }
  });
}

TEST(LowKernels, FindEachStoredLowThatIsOutOfPlace) {
  on_every_target([](Random& /*random*/) {
    for (std::size_t count = 2; count < 70; ++count) {
      std::vector<Low> sound(count);  // exact, for ASan
      for (std::size_t i = 0; i < count; ++i) sound[i] = static_cast<Low>(3 * i);
      const auto read = [](const std::vector<Low>& lows) {
        Scratch<Low, kMaxArrayKeys> out;
        return low_kernels().read_stored(reinterpret_cast<const Byte*>(lows.data()), lows.size(),
                                         out);
      };
      ASSERT_TRUE(read(sound).fit && read(sound).descents == 0);
      for (std::size_t at = 1; at < count; ++at) {
        std::vector<Low> damaged = sound;
        damaged[at] = damaged[at - 1];
        ASSERT_EQ(read(damaged).descents, 1);
        damaged[at] = sound[at] | kBlockKeys;
        ASSERT_FALSE(read(damaged).fit);
      }
    }
  });
}

}  // namespace
}  // namespace ist::testing
