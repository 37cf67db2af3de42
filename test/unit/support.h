// What the tests of the tree share: a model, generators of awkward sets, and every configuration.
#pragma once

#include <cstdint>
#include <functional>
#include <random>
#include <set>
#include <thread>
#include <vector>

#include "base/simd.h"
#include "base/tuning.h"
#include "tree/set.h"

namespace ist::testing {

using Model = std::set<Key>;
using Keys = std::vector<Key>;
using Random = std::mt19937_64;

// Cut-offs so low that a few hundred keys make a deep tree and many tasks.
inline constexpr Tuning kTinyTuning{.leaf_keys = 8,
                                    .array_keys = 6,
                                    .leaf_runs = 4,
                                    .leaf_words = 2,
                                    .bottom_fanout = 3,
                                    .task_bytes = 128,
                                    .task_items = 32,
                                    .task_lookups = 8};

struct Configuration {
  simd::Target target;
  int threads;
  bool tiny;
};

// Each vector target of the CPU, with the usual and the tiny cut-offs, on one thread or several.
std::vector<Configuration> configurations(bool parallel);
std::string name_of(const Configuration& configuration);

// In force for as long as it lives.
class Configured {
 public:
  explicit Configured(const Configuration& configuration);
  ~Configured();
};

// Draws sets that mix dense, sparse and clustered keys and runs. Those of one generator lie in the
// same few regions, which may be at either end of the range, so they overlap in every way.
class SetGenerator {
 public:
  SetGenerator(std::uint64_t seed, std::size_t scale);

  // Ascending and distinct.
  Keys keys();
  Keys few_keys(const Keys& near);
  Random& random() { return random_; }
  std::uint64_t below(std::uint64_t limit) { return random_() % limit; }

 private:
  void add_segment(Keys& keys);

  Random random_;
  std::size_t scale_;
  Keys regions_;
};

Keys members_of(const Set& set);
Keys keys_of(const Model& model);
Keys expected(SetOp op, const Keys& a, const Keys& b);
std::vector<Byte> stored_bytes(const Set& set);

// A stored value that is read in slices, and counts their bytes.
class CountingSource final : public SliceSource {
 public:
  explicit CountingSource(std::vector<Byte> bytes) : bytes_(std::move(bytes)) {}

  static Ref<CountingSource> of(const Set& set);
  Set set() {
    const Byte first = bytes_.empty() ? 0 : *slice(0, 1);
    return Set::open(Ref<SliceSource>::share(this), bytes_.size(), first);
  }

  const Byte* slice(std::size_t offset, std::size_t size) const override;
  Bytes prefix(std::size_t size) const override;
  Ref<SharedBytes> whole() const override;
  bool has_whole() const override { return prefix_size_ == bytes_.size(); }
  Excerpt excerpt(std::size_t offset, std::size_t size) const override;
  std::size_t footprint() const override { return bytes_.size(); }
  std::size_t bytes_read() const { return bytes_read_; }
  // prefix() and excerpt() then throw std::ios_base::failure for more bytes.
  void fail_beyond(std::size_t bytes) { readable_ = bytes; }

 private:
  std::vector<Byte> bytes_;
  mutable std::vector<std::vector<Byte>> slices_;  // exact copies, so that ASan sees any overrun
  mutable Ref<SharedBytes> whole_;
  mutable std::size_t prefix_size_ = 0;
  std::size_t readable_ = SIZE_MAX;
  std::thread::id reader_ = std::this_thread::get_id();
  mutable std::size_t bytes_read_ = 0;
};

}  // namespace ist::testing
