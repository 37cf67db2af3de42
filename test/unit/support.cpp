#include "support.h"

#include <algorithm>
#include <ios>
#include <iterator>

#include "parallel/threads.h"
#include "set/members.h"
#include "tree/stored_form.h"

namespace ist::testing {

std::vector<Configuration> configurations(bool parallel) {
  std::vector<Configuration> all;
  for (const simd::Target target : simd::available()) {
    all.push_back({target, parallel ? 3 : 1, true});
    if (!parallel) all.push_back({target, 1, false});
  }
  return all;
}

std::string name_of(const Configuration& configuration) {
  return std::string(simd::name(configuration.target)) + (configuration.tiny ? "_tiny" : "_usual");
}

Configured::Configured(const Configuration& configuration) {
  simd::use(configuration.target);
  parallel::force_threads(configuration.threads);
  tuning = configuration.tiny ? kTinyTuning : Tuning();
}

Configured::~Configured() {
  simd::use(simd::best());
  parallel::force_threads(0);
  tuning = Tuning();
}

SetGenerator::SetGenerator(std::uint64_t seed, std::size_t scale) : random_(seed), scale_(scale) {
  const auto reach = static_cast<Key>(scale * 4);
  const Keys places{kMinKey,
                    kMaxKey - reach,
                    -reach,
                    0,
                    (Key{1} << 32) - reach,
                    kMinKey,
                    static_cast<Key>(random_())};
  for (std::uint64_t left = 1 + below(3) * below(2); left > 0; --left) {
    regions_.push_back(places[below(places.size())]);
  }
}

void SetGenerator::add_segment(Keys& keys) {
  Key key = regions_[below(regions_.size())];
  const auto step = [&](std::uint64_t gap) {
    key = advance(key, std::min(gap, distance(key, kMaxKey)));
  };
  step(below(2) * below(8 * scale_));
  const std::uint64_t count = 1 + below(below(3) == 0 ? 20 : scale_);
  const std::uint64_t shape = below(8);
  const std::uint64_t spread = std::uint64_t{1} << below(below(4) == 0 ? 56 : 10);
  for (std::uint64_t i = 0; i < count; ++i) {
    keys.push_back(key);
    switch (shape) {
      case 0:
        step(1);
        break;
      case 1:
        step(1 + below(3));
        break;
      case 2:  // runs
        step(below(6) == 0 ? 2 + below(8 * spread) : 1);
        break;
      case 3:  // rare large gaps
        step(1 + below(below(20) == 0 ? 256 * spread : 16));
        break;
      case 4:  // shared trailing zeros
        step(spread * (1 + below(20)));
        break;
      case 5:  // gaps of every size
        step(1 + below(std::uint64_t{1} << below(2 + width_of(spread))));
        break;
      case 6:  // nearly full
        step(below(40) == 0 ? 2 : 1);
        break;
      default:
        step(1 + below(spread));
    }
  }
}

Keys SetGenerator::keys() {
  Keys keys;
  for (std::uint64_t left = below(7); left > 0; --left) add_segment(keys);
  std::ranges::sort(keys);
  keys.erase(std::unique(keys.begin(), keys.end()), keys.end());
  return keys;
}

Keys SetGenerator::few_keys(const Keys& near) {
  Model few;
  for (std::uint64_t left = 1 + below(below(2) == 0 ? 3 : 40); left > 0; --left) {
    const Key key =
        near.empty() || below(8) == 0 ? regions_[below(regions_.size())] : near[below(near.size())];
    const Key first = advance(key, below(2) * (below(5) - 2));
    for (std::uint64_t i = below(10) == 0 ? below(30) + 1 : 1; i > 0; --i)
      few.insert(advance(first, i - 1));
  }
  return keys_of(few);
}

Keys members_of(const Set& set) {
  Keys members;
  KeyReader reader(set);
  for (auto keys = reader.next(); !keys.empty(); keys = reader.next()) {
    members.insert(members.end(), keys.begin(), keys.end());
  }
  return members;
}

Keys keys_of(const Model& model) { return {model.begin(), model.end()}; }

Keys expected(SetOp op, const Keys& a, const Keys& b) {
  Keys result;
  const auto out = std::back_inserter(result);
  if (op == SetOp::kUnion) std::ranges::set_union(a, b, out);
  if (op == SetOp::kIntersect) std::ranges::set_intersection(a, b, out);
  if (op == SetOp::kExcept) std::ranges::set_difference(a, b, out);
  if (op == SetOp::kXor) std::ranges::set_symmetric_difference(a, b, out);
  return result;
}

std::vector<Byte> stored_bytes(const Set& set) {
  const StoredForm form(set);
  std::vector<Byte> bytes(form.size());
  form.write(bytes.data());
  return bytes;
}

Ref<CountingSource> CountingSource::of(const Set& set) {
  return Ref<CountingSource>::adopt(new CountingSource(stored_bytes(set)));
}

const Byte* CountingSource::slice(std::size_t offset, std::size_t size) const {
  if (std::this_thread::get_id() != reader_) throw std::logic_error("a worker reads");
  if (size == 0 || offset + size > bytes_.size()) throw std::out_of_range("slice");
  bytes_read_ += size;
  return slices_.emplace_back(bytes_.data() + offset, bytes_.data() + offset + size).data();
}

Bytes CountingSource::prefix(std::size_t size) const {
  if (std::this_thread::get_id() != reader_) throw std::logic_error("a worker reads");
  if (size > readable_) throw std::ios_base::failure("a test says so");
  if (whole_.get() == nullptr) {
    whole_ = SharedBytes::allocate(bytes_.size());
    std::fill_n(whole_->data(), bytes_.size(), 0xFF);  // what has not arrived is damage
  }
  size = std::clamp(size, prefix_size_, bytes_.size());
  std::copy(bytes_.data() + prefix_size_, bytes_.data() + size, whole_->data() + prefix_size_);
  bytes_read_ += size - prefix_size_;
  prefix_size_ = size;
  return whole_->bytes().first(size);
}

Excerpt CountingSource::excerpt(std::size_t offset, std::size_t size) const {
  if (std::this_thread::get_id() != reader_) throw std::logic_error("a worker reads");
  if (size == 0 || offset + size > bytes_.size()) throw std::out_of_range("excerpt");
  if (offset + size > readable_) throw std::ios_base::failure("a test says so");
  bytes_read_ += size;
  const Ref<SharedBytes> copy = SharedBytes::allocate(size);
  std::copy_n(bytes_.data() + offset, size, copy->data());
  return {copy, copy->data()};
}

Ref<SharedBytes> CountingSource::whole() const {
  prefix(bytes_.size());
  return whole_;
}

}  // namespace ist::testing
