// Casts from ranges, and from and to multiranges.
#include "parallel/cancel.h"
#include "set/members.h"
#include "tree/builder.h"

#include "pg/datum/last_result.h"
#include "pg/datum/range.h"

extern "C" {
#include <catalog/pg_type_d.h>
#include <utils/multirangetypes.h>
}

namespace ist::pg {
namespace {

Datum from_range(std::optional<Run> run) { return to_datum(run ? build_from_run(*run) : Set()); }

// Lays out an int8multirange as multirangetypes.c describes its on-disk format. make_multirange()
// cannot be cancelled, and needs several times the result's memory.
class MultirangeWriter {
 public:
  static std::size_t size(std::size_t ranges, bool unbounded) {
    return bounds_offset(ranges) + sizeof(Key) * (2 * ranges - (unbounded ? 1 : 0));
  }

  MultirangeWriter(std::size_t ranges, bool unbounded)
      : ranges_(ranges),
        bytes_(reinterpret_cast<Byte*>(allocate_varlena(size(ranges, unbounded) - VARHDRSZ))) {
    auto* header = reinterpret_cast<MultirangeType*>(bytes_);
    header->multirangetypid = INT8MULTIRANGEOID;
    header->rangeCount = ranges;
    std::fill(bytes_ + flags_offset(ranges) + ranges, bytes_ + bounds_offset(ranges), 0);
  }

  // No bigint lies above the greatest, so a run that holds it has no upper bound.
  void add(Run run) {
    constexpr std::uint32_t kRangeBytes = 2 * sizeof(Key);
    constexpr std::uint32_t kOffsetStride = 4;
    constexpr std::uint32_t kIsOffset = 0x80000000;
    const std::size_t i = written_++;
    if (i > 0) {
      const std::uint32_t item = i % kOffsetStride == 0 ? kIsOffset | i * kRangeBytes : kRangeBytes;
      store(bytes_ + sizeof(MultirangeType), i - 1, item);
    }
    bytes_[flags_offset(ranges_) + i] = RANGE_LB_INC | (run.last == kMaxKey ? RANGE_UB_INF : 0);
    store(bytes_ + bounds_offset(ranges_), 2 * i, run.first);
    if (run.last != kMaxKey) store(bytes_ + bounds_offset(ranges_), 2 * i + 1, run.last + 1);
  }

  Datum datum() const { return PointerGetDatum(bytes_); }

 private:
  static std::size_t flags_offset(std::size_t ranges) {
    return sizeof(MultirangeType) + sizeof(std::uint32_t) * (ranges > 0 ? ranges - 1 : 0);
  }
  static std::size_t bounds_offset(std::size_t ranges) {
    return DOUBLEALIGN(flags_offset(ranges) + ranges);
  }

  std::size_t ranges_;
  Byte* bytes_;
  std::size_t written_ = 0;
};

}  // namespace

IST_REUSING_FUNCTION(ist_from_int4range) { return from_range(range_arg<int32>(fcinfo, 0)); }
IST_REUSING_FUNCTION(ist_from_int8range) { return from_range(range_arg<int64>(fcinfo, 0)); }

IST_REUSING_FUNCTION(ist_from_int8multirange) {
  const auto* multirange = detoasted_arg<MultirangeType>(fcinfo, 0);
  TypeCacheEntry* range_type =
      call([] { return lookup_type_cache(INT8RANGEOID, TYPECACHE_RANGE_INFO); });
  SetBuilder builder;
  Run runs[256];
  for (std::uint32_t next = 0; next < multirange->rangeCount;) {
    parallel::poll_cancel();
    std::size_t count = 0;
    call([&] {
      for (; next < multirange->rangeCount && count < std::size(runs); ++next) {
        RangeBound lower;
        RangeBound upper;
        multirange_get_bounds(range_type, multirange, next, &lower, &upper);
        if (const auto run = run_between<int64>(lower, upper)) runs[count++] = *run;
      }
    });
    builder.add_runs({runs, count});
  }
  return to_datum(builder.finish());
}

IST_FUNCTION(ist_to_int8multirange) {
  const Set set = set_arg(fcinfo, 0);
  std::size_t ranges = 0;
  bool unbounded = false;
  RunReader counter(set);
  for (auto runs = counter.next(); !runs.empty(); runs = counter.next()) {
    ranges += runs.size();
    unbounded = runs.back().last == kMaxKey;
    if (!AllocSizeIsValid(MultirangeWriter::size(ranges, unbounded))) {
      throw Error(ErrorKind::kLimit, "the set has too many runs for a multirange of 1 GB");
    }
  }

  MultirangeWriter writer(ranges, unbounded);
  RunReader reader(set);
  for (auto runs = reader.next(); !runs.empty(); runs = reader.next()) {
    for (const Run run : runs) writer.add(run);
  }
  return writer.datum();
}

}  // namespace ist::pg
