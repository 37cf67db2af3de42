#include "format/roaring_container.h"

#include <algorithm>
#include <bit>

#include "leaf/kernels/kernels.h"
#include "parallel/cancel.h"
#include "set/algebra.h"
#include "set/members.h"

namespace ist::format::roaring {

void Container::start_words() {
  if (!has_words_) words_.fill(0);
  has_words_ = true;
}

void Container::add_words(std::size_t first_word, const Byte* words, std::size_t count) {
  start_words();
  for (std::size_t i = 0; i < count; ++i) words_[first_word + i] |= load<std::uint64_t>(words, i);
}

void Container::move_runs_to_words() {
  constexpr std::uint64_t kOnes = ~std::uint64_t{0};
  start_words();
  for (const ShortRun run : runs_) {
    std::uint64_t mask = kOnes << (run.first % 64);
    for (std::size_t i = run.first / 64; i < run.last / 64; ++i, mask = kOnes) words_[i] |= mask;
    words_[run.last / 64] |= mask & kOnes >> (63 - run.last % 64);
  }
  runs_.clear();
}

void Container::move_words_to_runs() {
  has_words_ = false;
  values_ = 0;
  for (std::uint32_t i = 0; i < kBitsetWords; ++i) {
    for (std::uint64_t word = words_[i]; word != 0;) {
      const std::uint32_t zeros = std::countr_zero(word);
      const std::uint32_t ones = std::countr_one(word >> zeros);
      add_run(64 * i + zeros, 64 * i + zeros + ones - 1);
      word &= word + (std::uint64_t{1} << zeros);  // the carry clears the lowest run
    }
  }
}

void Container::seal() {
  if (!has_words_ && (is_runs() || values_ <= kMaxArrayValues)) return;
  move_runs_to_words();
  const BitmapKernels<std::uint32_t>& kernels = bitmap_kernels<std::uint32_t>();
  values_ = kernels.count_members(reinterpret_cast<const Byte*>(words_.data()), kBitsetWords);
  if (values_ <= kMaxArrayValues ||
      run_bytes(kernels.count_runs(words_, kMaxArrayValues)) < kBitsetBytes)
    move_words_to_runs();
}

void Container::clear() {
  values_ = 0;
  runs_.clear();
  has_words_ = false;
}

void Container::write(Byte* out) const {
  std::size_t fields = 0;
  const auto put = [&](std::size_t field) {
    store(out, fields++, static_cast<std::uint16_t>(field));
  };
  if (has_words_) {
    std::memcpy(out, words_.data(), kBitsetBytes);
  } else if (is_runs()) {
    put(runs_.size());
    for (const ShortRun run : runs_) {
      put(run.first);
      put(run.last - run.first);
    }
  } else {
    for (const ShortRun run : runs_) {
      for (std::size_t value = run.first; value <= run.last; ++value) put(value);
    }
  }
}

namespace {

// Splits a set's leaves into Roaring containers. It treats members as unsigned, as Roaring does.
class Cutter {
 public:
  Cutter(std::uint64_t members, VisitContainer visit) : members_left_(members), visit_(visit) {}

  void add(const Piece& piece) {
    for (const Key key : piece.keys) add_within_container(key, key);
    for (const Run run : piece.runs) add_run(run.first, run.last);
    add_words(piece.base, piece.words);
  }

  void flush() {
    container_.seal();
    // Without this check, a damaged run could fill containers for hours.
    expect_intact(container_.values() <= members_left_, "it has more members than its count");
    members_left_ -= container_.values();
    if (container_.values() > 0) visit_(high_, container_);
    container_.clear();
  }

 private:
  static constexpr std::uint64_t kLowBits = kContainerValues - 1;

  void move_to(std::uint64_t bits) {
    if (bits >> 16 == high_) return;
    expect_intact(bits >> 16 > high_, "its members are out of order");
    flush();
    high_ = bits >> 16;
  }

  void add_within_container(std::uint64_t first, std::uint64_t last) {
    move_to(first);
    container_.add_run(first & kLowBits, last & kLowBits);
  }

  void add_run(std::uint64_t first, std::uint64_t last) {
    expect_intact(first <= last, "a run ends below its start");
    for (; (first | kLowBits) < last; first = (first | kLowBits) + 1) {
      parallel::poll_cancel();
      add_within_container(first, first | kLowBits);
    }
    add_within_container(first, last);
  }

  void add_words(std::uint64_t base, Bytes words) {
    const std::size_t total = words.size() / 8;
    for (std::size_t done = 0; done < total;) {
      const std::uint64_t bits = base + 64 * done;
      const std::size_t first_word = (bits & kLowBits) / 64;
      const std::size_t count = std::min(total - done, kBitsetWords - first_word);
      const Bytes part = words.subspan(8 * done, 8 * count);
      if (std::ranges::any_of(part, [](Byte byte) { return byte != 0; })) {
        move_to(bits);
        container_.add_words(first_word, part.data(), count);
      }
      done += count;
    }
  }

  std::uint64_t members_left_;
  VisitContainer visit_;
  std::uint64_t high_ = 0;
  Container container_;
};

}  // namespace

void for_each_container(const Set& set, VisitContainer visit) {
  Cutter cutter(set.cardinality(), visit);
  for (const Run half : {Run{0, kMaxKey}, Run{kMinKey, -1}}) {
    for_each_piece(within(set, half), [&](const Piece& piece) { cutter.add(piece); });
  }
  cutter.flush();
}

}  // namespace ist::format::roaring
