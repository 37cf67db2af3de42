#include "set/members.h"

#include <algorithm>

#include "leaf/codec/array.h"
#include "leaf/codec/decode.h"
#include "parallel/cancel.h"
#include "tree/cursor.h"

namespace ist {
namespace {

using Word = std::uint64_t;

// Leaves decode to unsigned offsets from a base. With the base 0, an offset has the key's own bits.
std::span<const Key> as_keys(const Word* offsets, std::size_t count) {
  return {reinterpret_cast<const Key*>(offsets), count};
}

void zip_runs(const Word* firsts, const Word* lasts, std::size_t count, Run* out) {
  for (std::size_t i = 0; i < count; ++i) out[i] = {advance(0, firsts[i]), advance(0, lasts[i])};
}

class PieceReader {
 public:
  explicit PieceReader(Set set) : set_(std::move(set)), cursor_(set_.root()) {}

  // The piece is valid until the next call.
  bool next(Piece& piece) {
    piece = {};
    if (array_position_ < array_members_) return next_of_array(piece);
    Leaf leaf;
    if (!cursor_.next(leaf)) return false;
    if (leaf.encoding == Encoding::kArray) {
      array_.decode(leaf);
      array_start_ = block_start(leaf.first);
      array_members_ = leaf.entries;
      array_position_ = 0;
      return next_of_array(piece);
    }
    if (leaf.encoding == Encoding::kBitmap) {
      piece.words = {checked_words(leaf), leaf.words() * sizeof(Word)};
      piece.base = word_start(leaf.first);
    } else if (leaf.encoding == Encoding::kRuns) {
      decode_runs(leaf, 0, firsts_, lasts_);
      zip_runs(firsts_, lasts_, leaf.entries, runs_);
      piece.runs = {runs_, leaf.entries};
    } else {
      decode_keys(leaf, 0, firsts_);
      piece.keys = as_keys(firsts_, leaf.entries);
    }
    return true;
  }

 private:
  // An array leaf may be too large for one piece.
  bool next_of_array(Piece& piece) {
    const std::size_t count = std::min(array_members_ - array_position_, kMaxLeafKeys);
    array_.write_offsets(array_position_, array_position_ + count, static_cast<Word>(array_start_),
                         firsts_);
    array_position_ += count;
    piece.keys = as_keys(firsts_, count);
    return true;
  }

  Set set_;
  Cursor cursor_;
  DecodedArray array_;
  Key array_start_ = 0;
  std::size_t array_members_ = 0;
  std::size_t array_position_ = 0;
  Scratch<Word, kMaxLeafKeys> firsts_;
  Scratch<Word, kMaxLeafRuns> lasts_;
  Run runs_[kMaxLeafRuns];
};

bool is_empty(const Piece& piece) {
  return piece.keys.empty() && piece.runs.empty() && piece.words.empty();
}

// A reader gives out a bitmap in parts of this many words.
constexpr std::size_t kWordsAtOnce = 16;
constexpr std::size_t kKeysAtOnce = kWordsAtOnce * 64;

// Takes the next part off the front of a bitmap piece.
Piece take_words(Piece& piece) {
  Piece part = piece;
  part.words = piece.words.first(std::min(piece.words.size(), kWordsAtOnce * sizeof(Word)));
  piece.words = piece.words.subspan(part.words.size());
  piece.base = advance(piece.base, kKeysAtOnce);
  return part;
}

}  // namespace

void for_each_piece(const Set& set, FunctionRef<void(const Piece&)> visit) {
  PieceReader reader(set.resident());
  for (Piece piece; reader.next(piece);) visit(piece);
}

struct RunReader::State {
  explicit State(Set set) : pieces(std::move(set)) {}

  void append(Run run) {
    if (count > 0 && runs[count - 1].last + 1 == run.first) {
      runs[count - 1].last = run.last;
    } else {
      runs[count++] = run;
    }
  }

  // Appends the runs of the next leaf, or part of one.
  bool read_more() {
    if (piece.words.empty() && !pieces.next(piece)) return false;
    for (const Key key : piece.keys) append({key, key});
    for (const Run& run : piece.runs) append(run);
    if (piece.words.empty()) return true;
    const Piece part = take_words(piece);
    static_assert(kKeysAtOnce / 2 <= kMostExtractedRuns);
    Scratch<Word, kKeysAtOnce / 2> firsts;
    Scratch<Word, kKeysAtOnce / 2> lasts;
    const std::size_t found = bitmap_kernels<Word>().extract_runs(
        part.words.data(), part.words.size() / sizeof(Word), part.base, firsts, lasts);
    for (std::size_t i = 0; i < found; ++i) append({advance(0, firsts[i]), advance(0, lasts[i])});
    return true;
  }

  PieceReader pieces;
  Piece piece;
  std::size_t count = 0;
  Run runs[1 + kMaxLeafKeys];
};

RunReader::RunReader(Set set) : state_(std::make_unique<State>(std::move(set))) {}
RunReader::~RunReader() = default;

// The last run is held back, since the next leaf may continue it.
std::span<const Run> RunReader::next() {
  State& state = *state_;
  if (state.count > 0) {
    state.runs[0] = state.runs[state.count - 1];
    state.count = 1;
  }
  while (state.count <= 1) {
    if (!state.read_more()) return {state.runs, std::exchange(state.count, 0)};
  }
  return {state.runs, state.count - 1};
}

struct KeyReader::State {
  explicit State(Set set) : pieces(std::move(set)) {}

  std::size_t expand_runs() {
    parallel::poll_cancel();
    std::size_t count = 0;
    while (!piece.runs.empty() && count < kKeysAtOnce) {
      const Run run = piece.runs.front();
      const std::uint64_t left = distance(run.first, run.last) + 1 - taken_from_run;
      const std::size_t taken = std::min<std::uint64_t>(left, kKeysAtOnce - count);
      for (std::size_t i = 0; i < taken; ++i)
        keys[count + i] = static_cast<Word>(run.first) + taken_from_run + i;
      count += taken;
      taken_from_run = taken == left ? 0 : taken_from_run + taken;
      if (taken == left) piece.runs = piece.runs.subspan(1);
    }
    return count;
  }

  PieceReader pieces;
  Piece piece;
  std::uint64_t taken_from_run = 0;
  Scratch<Word, kKeysAtOnce> keys;
};

KeyReader::KeyReader(Set set) : state_(std::make_unique<State>(std::move(set))) {}
KeyReader::~KeyReader() = default;

std::span<const Key> KeyReader::next() {
  State& state = *state_;
  while (!is_empty(state.piece) || state.pieces.next(state.piece)) {
    if (!state.piece.keys.empty()) return std::exchange(state.piece.keys, {});
    if (!state.piece.runs.empty()) return as_keys(state.keys, state.expand_runs());
    const Piece part = take_words(state.piece);
    const std::size_t count = bitmap_kernels<Word>().extract_keys(
        part.words.data(), part.words.size() / sizeof(Word), part.base, state.keys);
    if (count > 0) return as_keys(state.keys, count);
  }
  return {};
}

}  // namespace ist
