#include "set/sample.h"

#include <algorithm>
#include <optional>

#include "base/memory.h"
#include "merge/operand.h"
#include "set/algebra.h"
#include "set/members.h"
#include "set/random_positions.h"
#include "tree/builder.h"
#include "tree/search.h"

namespace ist {
namespace {

// A search from the root takes about as long as reading through this many bytes of a set.
constexpr std::uint64_t kBytesPerSearch = 128;

// Finds the members at ascending positions in one pass over the set's runs.
class RunWalk {
 public:
  explicit RunWalk(const Set& set) : reader_(set) {}

  Key member_at(std::uint64_t position) {
    for (;; runs_ = runs_.subspan(1)) {
      if (runs_.empty()) runs_ = reader_.next();
      expect_intact(!runs_.empty(), "it has fewer members than its count");
      const Run run = runs_.front();
      const std::uint64_t steps = distance(run.first, run.last);
      if (position - passed_ <= steps) return advance(run.first, position - passed_);
      passed_ += steps + 1;
    }
  }

 private:
  RunReader reader_;
  std::span<const Run> runs_;
  std::uint64_t passed_ = 0;  // the members before runs_
};

Set draw_members(const Set& set, std::uint64_t count, std::uint64_t seed) {
  const Set source = read_for_searches(set, count);
  std::optional<RunWalk> walk;
  if (count > source.approximate_bytes() / kBytesPerSearch) walk.emplace(source);

  SetBuilder builder;
  Vector<Key> members;
  std::optional<Key> previous;
  for_random_positions(count, source.cardinality(), seed, [&](auto positions) {
    members.clear();
    for (const std::uint64_t position : positions) {
      const Key member = walk ? walk->member_at(position) : select(source, position);
      expect_intact(!previous || *previous < member, "its members are out of order");
      previous = member;
      members.push_back(member);
    }
    builder.add_keys(members);
  });
  return builder.finish();
}

// To keep most members, it draws those to leave out.
Set proper_sample(const Set& set, std::uint64_t count, std::uint64_t seed) {
  const std::uint64_t left_out = set.cardinality() - count;
  if (count <= left_out) return draw_members(set, count, seed);
  const ResidentSet whole = set.resident();
  return combine(SetOp::kExcept, whole, draw_members(whole, left_out, seed));
}

// A sample of long runs can be far larger than its set, and finding that out by drawing it could
// take hours. So measure a scale model: the same share of a shorter run. Gaps between the members
// of the real set only add to that size.
void refuse_if_too_large(std::uint64_t members, std::uint64_t count) {
  constexpr std::uint64_t kModelDraws = 1 << 18;
  constexpr std::uint64_t kLeastScale = 64;  // fewer draws than that cannot fill the size limit
  const std::uint64_t scale = std::min(count, members - count) / kModelDraws;
  if (scale < kLeastScale) return;
  const Set run = build_from_run({1, static_cast<Key>(members / scale)});
  const std::uint64_t model_bytes = proper_sample(run, count / scale, 0).approximate_bytes();
  // The margin leaves close cases to the real sample.
  if (model_bytes > (kMaxStoredBytes + kMaxStoredBytes / 32) / scale) throw_too_large();
}

}  // namespace

Set sample(const Set& set, std::uint64_t count, std::uint64_t seed) {
  const std::uint64_t members = set.cardinality();
  if (count >= members) return set;
  if (count == 0) return {};
  refuse_if_too_large(members, count);
  return proper_sample(set, count, seed);
}

}  // namespace ist
