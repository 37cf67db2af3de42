#include "shapes.h"

#include <map>
#include <numeric>
#include <stdexcept>
#include <string>
#include <utility>

#include "sort/sort.h"

namespace ist::bench {
namespace {

Key sparse32(Random& random) { return random.below(std::uint64_t{1} << 31); }

Key hash64(Random& random) { return static_cast<Key>(random.bits()); }

Key snowflake(Random& random) {
  const Key millisecond = random.below(std::uint64_t{30} * 24 * 60 * 60 * 1000);
  const Key worker = random.below(32);
  const Key sequence = random.below(8) == 0 ? 1 + random.below(15) : 0;
  return millisecond << 22 | worker << 12 | sequence;
}

// Each bit is set with probability 1/4, so the keys cluster at every scale.
Key clustered(Random& random) {
  const std::uint64_t mask = random.bits() >> 1;
  return static_cast<Key>(random.bits() & mask);
}

void append_range(Keys& keys, Key first, std::size_t count) {
  keys.resize(keys.size() + count);
  std::iota(keys.end() - static_cast<std::ptrdiff_t>(count), keys.end(), first);
}

Keys paper(std::size_t size, Random& /*random*/) {
  Keys keys;
  append_range(keys, 1, size);
  return keys;
}

// Half of the keys lie in 100 dense islands, and half anywhere below 2^31.
Keys islands(std::size_t size, Random& random) {
  constexpr std::size_t kIslands = 100;
  const std::size_t width = size / 2 / kIslands;
  Keys keys;
  for (std::size_t i = 0; i < kIslands; ++i) {
    append_range(keys, random.below((std::uint64_t{1} << 31) - width), width);
  }
  while (keys.size() < size) keys.push_back(sparse32(random));
  return sorted(std::move(keys));
}

// A tenant's number << 40, and a serial id. The sizes of the tenants follow Zipf's law.
Keys tenants(std::size_t size, Random& /*random*/) {
  Keys keys;
  for (std::size_t tenant = 1; keys.size() < size; ++tenant) {
    append_range(keys, static_cast<Key>(tenant << 40), 1 + size / (10 * tenant));
  }
  keys.resize(size);
  return keys;
}

// The width of each gap is uniform on 1 to 20 bits.
Keys gaps(std::size_t size, Random& random) {
  Keys keys(size);
  Key last = 0;
  for (Key& key : keys) key = last += 1 + random.below(std::uint64_t{2} << random.below(20));
  return keys;
}

// From both ends of bigint inwards, by steps of 1 to 32.
Keys ends(std::size_t size, Random& random) {
  Keys keys;
  for (Key offset = 0; keys.size() < size; offset += 1 + random.below(32)) {
    keys.push_back(kMinKey + offset);
    keys.push_back(kMaxKey - offset);
  }
  return keys;
}

}  // namespace

Shape::Shape(std::string_view name, std::size_t n) : n_(n) {
  const std::map<std::string_view, Key (*)(Random&)> sparse{{"sparse32", sparse32},
                                                            {"snowflake", snowflake},
                                                            {"hash64", hash64},
                                                            {"clustered", clustered}};
  const std::map<std::string_view, Keys (*)(std::size_t, Random&)> universes{
      {"paper", paper}, {"islands", islands}, {"tenants", tenants}, {"gaps", gaps}, {"ends", ends}};
  if (sparse.contains(name)) {
    draw_key_ = sparse.at(name);
  } else if (universes.contains(name)) {
    Random random(0);
    universe_ = universes.at(name)(2 * n, random);
  } else {
    throw std::invalid_argument("unknown shape " + std::string(name));
  }
  a_ = draw_set(1);
}

Keys Shape::draw_set(std::uint64_t seed) const {
  Random random(seed);
  Keys keys;
  keys.reserve(n_ + n_ / 100);
  if (draw_key_ != nullptr) {
    while (keys.size() < n_) keys.push_back(draw_key_(random));
    return keys;
  }
  for (const Key key : universe_) {
    if (random.below(2) == 0) keys.push_back(key);
  }
  for (std::size_t left = keys.size(); left > 1; --left) {
    std::swap(keys[left - 1], keys[random.below(left)]);
  }
  return keys;
}

Keys Shape::next_batch(std::size_t size) {
  const Keys& known = draw_key_ == nullptr ? universe_ : a_;
  Keys keys(size);
  for (Key& key : keys) {
    const bool draw = draw_key_ != nullptr && batches_.below(2) == 0;
    key = draw ? draw_key_(batches_) : known[batches_.below(known.size())];
  }
  return keys;
}

Keys sorted(Keys keys) {
  keys.resize(parallel::sort_unique(keys));
  return keys;
}

}  // namespace ist::bench
