#include <algorithm>
#include <limits>
#include <string>

#include "base/assert.h"
#include "format/roaring.h"
#include "format/roaring_container.h"

namespace ist::format {
namespace {

using namespace roaring;  // NOLINT(google-build-using-namespace)

void require_fit(const Set& set, RoaringKeys keys) {
  if (set.empty() || keys == RoaringKeys::kSigned64) return;
  const bool is_signed = keys == RoaringKeys::kSigned32;
  const Key least = is_signed ? std::numeric_limits<std::int32_t>::min() : 0;
  const Run bounds = set.bounds();
  for (const Key member : {bounds.first, bounds.last}) {
    if (member >= least && distance(least, member) >> 32 == 0) continue;
    throw Error(ErrorKind::kOutOfRange,
                "member " + std::to_string(member) + " is out of range for " +
                    (is_signed ? "a signed" : "an unsigned") + " 32-bit Roaring bitmap",
                "Members must fit 0..4294967295, or integer with signed => true. "
                "ist_to_roaring64 takes all of bigint.");
  }
}

void require_room(std::uint64_t bytes) {
  if (bytes > kMaxOutputBytes) {
    throw Error(ErrorKind::kLimit, "the Roaring bitmap exceeds the size limit of 1 GB",
                "Roaring takes 14 bytes for every 65536 members of a run.");
  }
}

// Writes one bitmap, whose header is known, a container at a time.
class BitmapWriter {
 public:
  BitmapWriter() = default;
  BitmapWriter(Header header, Byte* out) : header_(header), out_(out), size_(header.size()) {
    if (header.has_runs) {
      store<std::uint32_t>(out, 0, kCookieWithRuns | (header.containers - 1) << 16);
      std::fill(out + Header::kRunFlags, out + header.descriptions(), 0);
    } else {
      store<std::uint32_t>(out, 0, kCookieWithoutRuns);
      store<std::uint32_t>(out, 1, header.containers);
    }
  }

  void add(std::uint16_t key, const Container& container) {
    IST_ASSERT(!full());
    const std::size_t i = written_++;
    if (container.is_runs()) out_[Header::kRunFlags + i / 8] |= 1U << (i % 8);
    store<std::uint32_t>(out_ + header_.descriptions(), i, key | (container.values() - 1) << 16);
    if (header_.has_offsets()) store<std::uint32_t>(out_ + header_.offsets(), i, size_);
    container.write(out_ + size_);
    size_ += container.size();
  }

  bool full() const { return written_ == header_.containers; }
  std::size_t size() const { return size_; }

 private:
  Header header_;
  Byte* out_ = nullptr;
  std::size_t size_ = 0;
  std::size_t written_ = 0;
};

// Works out the headers and the total size. That takes a pass of its own, since a header is written
// before its containers but depends on all of them.
struct Plan {
  Plan(const Set& set, bool has_buckets) {
    if (has_buckets) {
      size = sizeof(std::uint64_t);
    } else {
      add_bitmap(0);
    }
    std::uint64_t bucket = 0;
    for_each_container(set, [&](std::uint64_t high, const Container& container) {
      if (has_buckets && (headers.empty() || high >> 16 != bucket))
        add_bitmap(sizeof(std::uint32_t));
      bucket = high >> 16;
      Header& header = headers.back();
      size -= header.size();
      ++header.containers;
      header.has_runs |= container.is_runs();
      size += header.size() + container.size();
      require_room(size);
    });
  }

  void add_bitmap(std::size_t prefix_bytes) {
    size += prefix_bytes + headers.emplace_back().size();
  }

  Vector<Header> headers;
  std::size_t size = 0;
};

}  // namespace

void write_roaring(const Set& set, RoaringKeys keys, Allocate allocate) {
  constexpr std::uint64_t kFullContainerBytes = 14;
  require_fit(set, keys);
  require_room(set.cardinality() / kContainerValues * kFullContainerBytes);

  const Set resident = set.resident();
  const bool has_buckets = keys == RoaringKeys::kSigned64;
  const Plan plan(resident, has_buckets);
  Byte* out = allocate(plan.size);
  const Header* header = plan.headers.data();
  BitmapWriter bitmap;
  if (has_buckets) {
    store<std::uint64_t>(out, 0, plan.headers.size());
    out += sizeof(std::uint64_t);
  } else {
    bitmap = BitmapWriter(*header, out);
  }
  for_each_container(resident, [&](std::uint64_t high, const Container& container) {
    if (bitmap.full()) {
      out += bitmap.size();
      store<std::uint32_t>(out, 0, high >> 16);
      out += sizeof(std::uint32_t);
      bitmap = BitmapWriter(*header++, out);
    }
    bitmap.add(static_cast<std::uint16_t>(high), container);
  });
  IST_ASSERT(bitmap.full());
}

}  // namespace ist::format
