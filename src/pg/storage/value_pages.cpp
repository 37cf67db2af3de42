#include "pg/storage/value_pages.h"

#include <algorithm>
#include <array>

extern "C" {
#include <access/heaptoast.h>
}

namespace ist::pg {
namespace {

constexpr int kChunksPerPage = EXTERN_TUPLES_PER_PAGE;

// What a backend remembers of a value that it has read. The pages may be InvalidBlockNumber.
struct Ends {
  Oid relation;
  Oid value;
  BlockNumber first;
  BlockNumber last_full;  // has the last chunk but one; the next value starts there, or a page on
  BlockNumber last;       // the last chunk is short, and often fills a gap on any earlier page
};

// Value ids come from a counter, so those that were written together have different slots.
constinit std::array<Ends, 8192> remembered{};

Ends& slot_of(Oid value) { return remembered[value % remembered.size()]; }

Ends recall(Oid relation, Oid value) {
  const Ends& ends = slot_of(value);
  if (ends.relation == relation && ends.value == value) return ends;
  return {relation, value, InvalidBlockNumber, InvalidBlockNumber, InvalidBlockNumber};
}

}  // namespace

ValuePages::Guess ValuePages::guess(std::uint32_t chunk) const {
  if (block_ != InvalidBlockNumber) {
    if (chunk + 1 < chunks_) return {count_on_to(chunk)};
    return {recall(relation_, value_).last, count_on_to(chunk)};
  }
  if (chunk != 0) return {};
  const BlockNumber first = recall(relation_, value_).first;
  if (first != InvalidBlockNumber) return {first};
  const BlockNumber before = recall(relation_, value_ - 1).last_full;
  return before != InvalidBlockNumber ? Guess{before, before + 1} : Guess{};
}

void ValuePages::note(BlockNumber block, std::uint32_t first, std::uint32_t last) {
  block_ = block;
  last_chunk_ = last;
  Ends& ends = slot_of(value_) = recall(relation_, value_);
  if (first == 0) ends.first = block;
  if (first == 0 || first + 1 < chunks_) ends.last_full = count_on_to(std::max(chunks_, 2U) - 2);
  if (last + 1 == chunks_) ends.last = block;
}

BlockNumber ValuePages::count_on_to(std::uint32_t chunk) const {
  const std::int64_t ahead = std::int64_t{chunk} - last_chunk_;
  const std::int64_t pages = (ahead > 0 ? ahead + kChunksPerPage - 1 : ahead) / kChunksPerPage;
  return static_cast<BlockNumber>(std::clamp<std::int64_t>(block_ + pages, 0, MaxBlockNumber));
}

}  // namespace ist::pg
