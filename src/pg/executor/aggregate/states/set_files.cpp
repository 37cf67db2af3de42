#include "formula/evaluate.h"
#include "parallel/cancel.h"
#include "set/algebra.h"
#include "tree/stored_form.h"

#include "pg/executor/aggregate/states/set_files.h"
#include "pg/server/guard.h"

namespace ist::pg::aggregate {
namespace {

constexpr std::size_t kFilesPerMerge = 16;
constexpr std::size_t kLeastPieceBytes = BLCKSZ;

}  // namespace

SetFiles::SetFiles(SpillFiles& spill, std::size_t memory)
    : spill_(&spill), piece_bytes_(std::max(kLeastPieceBytes, memory / (4 * kFilesPerMerge))) {}

void SetFiles::add(const Set& set) {
  if (set.empty()) return;
  files_.push_back({call([&] { return spill_->create(); }), 0});
  write(files_.back().file, set);
}

void SetFiles::merge_if_many() {
  while (files_.size() >= kFilesPerMerge &&
         files_[files_.size() - kFilesPerMerge].merges == files_.back().merges) {
    merge_last_files();
  }
}

void SetFiles::close() {
  for (const File& file : std::exchange(files_, {})) call([&] { spill_->close(file.file); });
}

// A piece may have to be cut again, since members differ in size.
void SetFiles::write(BufFile* file, const Set& set) {
  if (set.empty()) return;
  const std::uint64_t members = set.cardinality();
  if (set.approximate_bytes() > 2 * piece_bytes_ && members > 1) {
    const std::uint64_t step =
        std::max<std::uint64_t>(1, members / (set.approximate_bytes() / piece_bytes_));
    for (std::uint64_t at = 0; at < members; at += step) write(file, slice(set, at, step));
    return;
  }
  const StoredForm form(set);
  const Buffer<Byte> bytes(form.size());
  form.write(bytes.data());
  call([&] { spill_->write(file, bytes); });
}

void SetFiles::merge_last_files() {
  const std::span<const File> last = std::span(files_).last(kFilesPerMerge);
  const File merged = {call([&] { return spill_->create(); }), last.back().merges + 1};
  SetSweep sweep;
  sweep.add(*spill_, last, Set());
  for (Vector<Set> range = sweep.next(); !range.empty(); range = sweep.next()) {
    write(merged.file, range.front());
  }
  for (const File& file : last) call([&] { spill_->close(file.file); });
  files_.resize(files_.size() - kFilesPerMerge);
  files_.insert(std::ranges::upper_bound(files_, merged.merges, std::greater(), &File::merges),
                merged);
}

void SetSweep::add(const SetFiles& files, const Set& rest) {
  add(*files.spill_, files.files_, rest);
}

void SetSweep::add(SpillFiles& spill, std::span<const SetFiles::File> files, const Set& rest) {
  spill_ = &spill;
  for (const SetFiles::File& file : files) {
    call([&] { SpillFiles::rewind(file.file); });
    streams_.push_back({operands_, file.file, {}});
  }
  streams_.push_back({operands_++, nullptr, rest.owned()});
}

void SetSweep::advance(Stream& stream) {
  if (!stream.piece.empty() && stream.piece.bounds().last >= from_) return;
  const Bytes stored =
      stream.file != nullptr ? call([&] { return spill_->read(stream.file); }) : Bytes();
  if (stored.empty()) stream.file = nullptr;
  stream.piece = stored.empty() ? OwnedSet() : Set::borrow(stored).owned();
}

Vector<Set> SetSweep::next() {
  if (is_at_end_) return {};
  parallel::poll_cancel();
  // The range ends with the first of the pieces that others may follow.
  Run range = {from_, kMaxKey};
  for (Stream& stream : streams_) {
    advance(stream);
    if (stream.file != nullptr) range.last = std::min(range.last, stream.piece.bounds().last);
  }
  is_at_end_ = range.last == kMaxKey;
  if (!is_at_end_) from_ = range.last + 1;

  Vector<Set> operands(operands_);
  Vector<Set> parts;
  for (auto stream = streams_.begin(); stream != streams_.end(); parts.clear()) {
    const std::size_t operand = stream->operand;
    for (; stream != streams_.end() && stream->operand == operand; ++stream) {
      if (const Set part = within(stream->piece, range); !part.empty())
        parts.push_back(part.owned());
    }
    if (!parts.empty()) operands[operand] = combine_many(SetOp::kUnion, parts);
  }
  return operands;
}

}  // namespace ist::pg::aggregate
