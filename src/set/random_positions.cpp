#include "set/random_positions.h"

#include <algorithm>
#include <array>

#include "base/assert.h"
#include "base/bytes.h"
#include "base/memory.h"
#include "parallel/cancel.h"

namespace ist {
namespace {

// The SplitMix64 generator of Steele, Lea and Flood.
class RandomBits {
 public:
  // The seed is scrambled, so that related seeds do not give shifted copies of one sequence.
  explicit RandomBits(std::uint64_t seed) : state_(seed) { state_ = next(); }

  std::uint64_t next() {
    state_ += 0x9E3779B97F4A7C15;
    std::uint64_t bits = (state_ ^ state_ >> 30) * 0xBF58476D1CE4E5B9;
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EB;
    return bits ^ bits >> 31;
  }

  // The limit is at least 2. Drawing again, where a remainder would be taken, avoids any bias.
  std::uint64_t below(std::uint64_t limit) {
    IST_ASSERT(limit >= 2);
    const unsigned unused_bits = 64 - width_of(limit - 1);
    for (;;) {
      const std::uint64_t value = next() >> unused_bits;
      if (value < limit) return value;
    }
  }

 private:
  std::uint64_t state_;
};

// Cuts a range into parts, draws how many of the positions fall into each, and does the same
// within each part from left to right. So the positions ascend without being kept or sorted.
class Chooser {
 public:
  using Visit = FunctionRef<void(std::span<const std::uint64_t>)>;

  Chooser(std::uint64_t seed, Visit visit) : random_(seed), visit_(visit) {}

  void choose(std::uint64_t count, std::uint64_t first, std::uint64_t size) {
    if (count == size) {
      for (std::uint64_t i = 0; i < count; ++i) emit(first + i);
    } else if (count == 1) {
      emit(first + random_.below(size));
    } else if (count > 1) {
      choose_by_parts(count, first, size);
    }
  }

  void flush() {
    parallel::poll_cancel();
    if (ready_count_ > 0) visit_({ready_.data(), ready_count_});
    ready_count_ = 0;
  }

 private:
  static constexpr unsigned kMostPartBits = 10;
  static constexpr std::uint64_t kDrawsPerPoll = 1 << 16;

  void choose_by_parts(std::uint64_t count, std::uint64_t first, std::uint64_t size) {
    const unsigned size_bits = width_of(size - 1);
    const unsigned shift = size_bits - std::min({size_bits, width_of(count), kMostPartBits});
    const std::uint64_t part_size = std::uint64_t{1} << shift;
    const std::size_t parts = ((size - 1) >> shift) + 1;
    const std::size_t start = counts_.size();
    counts_.resize(start + parts);

    // A part that has been hit k times has k positions fewer to offer. It does not matter yet
    // which they are, so a draw counts as a repeat if it hits one of the part's first k.
    for (std::uint64_t drawn = 0; drawn < count;) {
      const std::uint64_t offset = random_.below(size);
      std::uint64_t& hits = counts_[start + (offset >> shift)];
      if ((offset & (part_size - 1)) < hits) continue;
      ++hits;
      if (++drawn % kDrawsPerPoll == 0) parallel::poll_cancel();
    }
    for (std::size_t part = 0; part < parts; ++part) {
      const std::uint64_t offset = part * part_size;
      choose(counts_[start + part], first + offset, std::min(part_size, size - offset));
    }
    counts_.resize(start);
  }

  void emit(std::uint64_t position) {
    ready_[ready_count_++] = position;
    if (ready_count_ == ready_.size()) flush();
  }

  RandomBits random_;
  Visit visit_;
  Vector<std::uint64_t> counts_;  // a stack: the parts of each range that is being cut
  std::array<std::uint64_t, 1024> ready_;
  std::size_t ready_count_ = 0;
};

}  // namespace

void for_random_positions(std::uint64_t count, std::uint64_t limit, std::uint64_t seed,
                          FunctionRef<void(std::span<const std::uint64_t>)> visit) {
  IST_ASSERT(count <= limit);
  Chooser chooser(seed, visit);
  chooser.choose(count, 0, limit);
  chooser.flush();
}

}  // namespace ist
