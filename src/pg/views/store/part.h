// The bytes of a part: one row of the store, with a number of rows and some tallies, all signed.
// These throw, and take bytes that may be damaged.
#pragma once

#include <span>

#include "base/function_ref.h"
#include "tally/pair_tally.h"

namespace ist::pg::views {

struct Change {
  std::int64_t rows = 0;
  std::int64_t pending = 0;  // changes that have not yet been folded with the whole group
  Vector<Tally> tallies;
  // The tallies of pairs, under the same numbers. It stays empty for as long as there is no pair.
  Vector<PairTally> pairs = {};

  std::size_t entries() const;
};

struct PartHeader {
  // The entries in all the parts that one fold wrote with this one, up to a limit. 0 for a log.
  std::int32_t tier = 0;
  std::int32_t entries = 0;  // in its own tallies; of a log, a guess
  SortKey first = sort_key(0, kMinKey);
  SortKey last = sort_key(0, kMinKey);
  std::int64_t pending = 0;
  std::int64_t rows = 0;

  bool is_log() const { return tier == 0; }
};

// A folded part has its header and its smallest tallies in the head, and the others in the body,
// so that a read of counts leaves the sets alone.
struct FoldedBytes {
  Vector<Byte> head;
  Vector<Byte> body;
};

// An encoded tally is empty if it has no entry.
FoldedBytes encode_part(const PartHeader& header, std::span<const Vector<Byte>> tallies);

PartHeader header_of_folded(Bytes head);

// Both a head and a log start with this.
inline std::int64_t rows_in(Bytes head_or_log) {
  return unzigzag(ByteReader(head_or_log).varint());
}

struct TallyPlace {
  std::size_t tally;
  Bytes in_head;  // empty if it is in the body
  std::size_t offset;
  std::size_t size;

  Bytes in(Bytes body) const;
};
void for_each_tally(Bytes head, std::size_t tally_count,
                    FunctionRef<void(const TallyPlace&)> visit);

// A log has no head. Its body is a few small changes as they came.
inline constexpr std::size_t kLogBytes = 240;

struct Log {
  std::size_t size = 0;
  Byte data[kLogBytes + 5 * kMaxVarintBytes];  // with room for one entry too many

  Bytes bytes() const { return {data, size}; }
};

// These two return false if the result is too large for a log.
bool make_log(const Change& change, Log& out);
bool join_logs(Bytes newer, Bytes older, Log& out);

PartHeader header_of_log(Bytes log);

void for_each_logged(Bytes log, std::size_t tally_count,
                     FunctionRef<void(std::size_t tally, Key id, std::int64_t weight)> visit,
                     FunctionRef<void(std::size_t tally, const PairEntry&)> visit_pair);

}  // namespace ist::pg::views
