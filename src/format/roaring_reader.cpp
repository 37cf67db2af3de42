#include <string>

#include "base/memory.h"
#include "format/roaring.h"
#include "format/roaring_layout.h"
#include "leaf/kernels/kernels.h"
#include "parallel/cancel.h"
#include "set/algebra.h"
#include "tree/builder.h"

namespace ist::format {
namespace {

using namespace roaring;  // NOLINT(google-build-using-namespace)

class Reader {
 public:
  Reader(Bytes bytes, RoaringKeys keys) : bytes_(bytes), keys_(keys) {}

  Set read() {
    if (keys_ == RoaringKeys::kSigned64) {
      read_buckets();
    } else {
      read_bitmap(0);
    }
    require(at_ == bytes_.size(), "bytes follow its end");
    return combine(SetOp::kUnion, negative_.finish(), non_negative_.finish());
  }

 private:
  [[noreturn]] void fail(const char* problem) const {
    throw Error(ErrorKind::kBadBinary, std::string("invalid ") +
                                           (keys_ == RoaringKeys::kSigned64 ? "64" : "32") +
                                           "-bit Roaring bitmap: " + problem + ", after " +
                                           std::to_string(at_) + " bytes");
  }

  void require(bool holds, const char* problem) const {
    if (!holds) [[unlikely]] {
      fail(problem);
    }
  }

  const Byte* take(std::size_t count) {
    require(count <= bytes_.size() - at_, "it ends too early");
    at_ += count;
    return bytes_.data() + at_ - count;
  }

  template <class T>
  T next() {
    return load<T>(take(sizeof(T)));
  }

  // Roaring's order is unsigned, so the negative members come last.
  SetBuilder& builder_for(Key base) { return base < 0 ? negative_ : non_negative_; }

  void read_buckets() {
    std::int64_t previous = -1;
    for (auto buckets = next<std::uint64_t>(); buckets > 0; --buckets) {
      parallel::poll_cancel();
      const auto high = next<std::uint32_t>();
      require(high > previous, "its buckets are out of order");
      previous = high;
      read_bitmap(std::uint64_t{high} << 32);
    }
  }

  Header read_header() {
    const std::size_t start = at_;
    const auto cookie = next<std::uint32_t>();
    Header header{.containers = (cookie >> 16) + 1, .has_runs = true};
    if ((cookie & 0xFFFF) != kCookieWithRuns) {
      require(cookie == kCookieWithoutRuns, "unknown cookie");
      header = {.containers = next<std::uint32_t>(), .has_runs = false};
      require(header.containers <= kContainerValues, "too many containers");
    }
    take(start + header.size() - at_);
    return header;
  }

  void read_bitmap(std::uint64_t high_bits) {
    const std::size_t start = at_;
    const Header header = read_header();
    const Byte* bitmap = bytes_.data() + start;
    std::int32_t previous = -1;
    for (std::size_t i = 0; i < header.containers; ++i) {
      parallel::poll_cancel();
      const auto key = load<std::uint16_t>(bitmap + header.descriptions(), 2 * i);
      const std::uint32_t values =
          load<std::uint16_t>(bitmap + header.descriptions(), 2 * i + 1) + 1;
      require(key > previous, "its containers are out of order");
      previous = key;
      require(
          !header.has_offsets() || load<std::uint32_t>(bitmap + header.offsets(), i) == at_ - start,
          "a container is not at its offset");

      const std::uint64_t bits = high_bits | std::uint64_t{key} << 16;
      const Key base = keys_ == RoaringKeys::kSigned32 ? static_cast<std::int32_t>(bits)
                                                       : static_cast<Key>(bits);
      if (header.has_runs && (bitmap[Header::kRunFlags + i / 8] >> (i % 8) & 1) != 0) {
        read_runs(base, values);
      } else if (values > kMaxArrayValues) {
        read_bitset(base, values);
      } else {
        read_array(base, values);
      }
    }
  }

  void read_array(Key base, std::uint32_t values) {
    const Byte* array = take(sizeof(std::uint16_t) * values);
    Key members[kMaxArrayValues];
    bool ascending = true;
    members[0] = base + load<std::uint16_t>(array);
    for (std::size_t i = 1; i < values; ++i) {
      members[i] = base + load<std::uint16_t>(array, i);
      ascending &= load<std::uint16_t>(array, i) > load<std::uint16_t>(array, i - 1);
    }
    require(ascending, "an array container is out of order");
    builder_for(base).add_keys({members, values});
  }

  void read_bitset(Key base, std::uint32_t values) {
    const Byte* words = take(kBitsetBytes);
    const std::size_t found = bitmap_kernels<std::uint32_t>().count_members(words, kBitsetWords);
    require(found == values, "a bitset container does not match its cardinality");
    builder_for(base).add_words(base, words, kBitsetWords);
  }

  void read_runs(Key base, std::uint32_t values) {
    const std::size_t count = next<std::uint16_t>();
    const Byte* pairs = take(2 * sizeof(std::uint16_t) * count);
    runs_.clear();
    std::uint32_t found = 0;
    std::uint32_t end = 0;
    for (std::size_t i = 0; i < count; ++i) {
      const std::uint32_t first = load<std::uint16_t>(pairs, 2 * i);
      const std::uint32_t last = first + load<std::uint16_t>(pairs, 2 * i + 1);
      require(first >= end, "runs overlap or are out of order");
      require(last < kContainerValues, "a run leaves its container");
      if (i > 0 && first == end) {
        runs_.back().last = base + last;
      } else {
        runs_.push_back({base + first, base + last});
      }
      end = last + 1;
      found += end - first;
    }
    require(found == values, "a run container does not match its cardinality");
    builder_for(base).add_runs(runs_);
  }

  Bytes bytes_;
  RoaringKeys keys_;
  std::size_t at_ = 0;
  SetBuilder negative_;
  SetBuilder non_negative_;
  Vector<Run> runs_;
};

}  // namespace

Set read_roaring(Bytes bytes, RoaringKeys keys) { return Reader(bytes, keys).read(); }

}  // namespace ist::format
