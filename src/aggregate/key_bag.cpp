#include "aggregate/key_bag.h"

#include <algorithm>
#include <utility>

#include "aggregate/size_estimate.h"
#include "base/assert.h"
#include "base/tuning.h"
#include "formula/evaluate.h"
#include "parallel/parallel_for.h"
#include "sort/sort.h"
#include "sort/sort_kernels.h"
#include "tree/builder.h"

namespace ist {
namespace {

constexpr std::size_t kFirstList = 4;
// The list in front of a bitmap. It stays in the CPU's cache.
constexpr std::size_t kMarkedList = 1024;
// A shorter list does not become a set, since merging many small sets costs more than one sort.
constexpr std::size_t kLeastSortedList = std::size_t{64} << 10;
// The list, or a bitmap, may take this many times the bytes that the keys would otherwise.
constexpr std::size_t kGrowth = 4;
constexpr std::size_t kLeastMergedBytes = std::size_t{256} << 10;
// What a set costs beside its bytes.
constexpr std::size_t kSetOverhead = 2 * sizeof(Set) + sizeof(SharedBytes);

using Word = std::uint64_t;

// All keys lie in one row of words, of which a bitmap holds a stretch.
constexpr std::uint64_t word_of(Key key) { return distance(kMinKey, key) / 64; }
constexpr Key first_key_of(std::uint64_t word) { return advance(kMinKey, 64 * word); }

}  // namespace

struct KeyBag::Large {
  Buffer<Word> words;
  std::uint64_t first_word = 0;
  Vector<Set> sets;  // none is empty, or borrows
  std::size_t set_bytes = 0;
  std::uint64_t keys_taken = 0;  // from the list, since the last compaction

  // Merges once the later sets outweigh the first, so that all merges together cost O(input).
  void add(const Set& set) {
    if (set.empty()) return;
    sets.push_back(set.owned());
    set_bytes += set.approximate_bytes() + kSetOverhead;
    if (set_bytes >= std::max(kLeastMergedBytes, kGrowth * sets.front().approximate_bytes()))
      merge();
  }

  void merge() {
    if (sets.size() < 2) return;
    const OwnedSet all = combine_many(SetOp::kUnion, sets).owned();
    sets.assign(1, all);
    set_bytes = all.approximate_bytes() + kSetOverhead;
  }

  Set take_bitmap() {
    constexpr std::size_t kWordsPerPoll = std::size_t{64} << 10;
    const Buffer<Word> taken = std::exchange(words, {});
    SetBuilder builder;
    for (std::size_t at = 0; at < taken.size(); at += kWordsPerPoll) {
      builder.add_words(first_key_of(first_word + at), reinterpret_cast<const Byte*>(&taken[at]),
                        std::min(kWordsPerPoll, taken.size() - at));
    }
    return builder.finish();
  }
};

KeyBag::KeyBag() = default;
KeyBag::KeyBag(KeyBag&& other) noexcept = default;
KeyBag& KeyBag::operator=(KeyBag&& other) noexcept = default;
KeyBag::~KeyBag() = default;

KeyBag::Large& KeyBag::large() {
  if (large_ == nullptr) large_ = std::make_unique<Large>();
  return *large_;
}

std::span<const Key> KeyBag::try_add(std::span<const Key> keys) {
  const std::size_t taken = std::min(keys.size(), list_.size() - count_);
  std::copy_n(keys.data(), taken, list_.data() + count_);
  count_ += taken;
  return keys.subspan(taken);
}

void KeyBag::add(const Set& set) { large().add(set); }

void KeyBag::make_room(std::size_t budget) {
  IST_ASSERT(count_ == list_.size());
  if (count_ < kMarkedList) return resize_list(std::max(kFirstList, 4 * count_));
  mark_list();
  if (count_ <= list_.size() / 2) return;

  // Keys that come in order need no sort, and may make runs.
  const parallel::Survey survey = parallel::sort_kernels().survey(list_.first(count_));
  if (!survey.ascends && try_to_cover({survey.least, survey.most}, budget / 8 * 7)) {
    mark_list();
    return resize_list(kMarkedList);
  }
  const auto set_would_save_little = [&] {
    const std::size_t earlier = large_ != nullptr ? large_->set_bytes : 0;
    return kGrowth * (earlier + estimate_stored_bytes(list_.first(count_))) >= count_ * sizeof(Key);
  };
  if (list_.size() < kLeastSortedList ||
      (!survey.ascends && 2 * count_ * sizeof(Key) <= budget / 4 && set_would_save_little())) {
    return resize_list(2 * list_.size());
  }
  large().keys_taken += count_;
  large_->add(build_from_keys(list_.first(std::exchange(count_, 0))));
}

void KeyBag::resize_list(std::size_t size) {
  IST_ASSERT(count_ <= size);
  if (size == list_.size()) return;
  Buffer<Key> resized(size);
  const auto copy = [&](std::size_t begin, std::size_t end) {
    std::copy(list_.data() + begin, list_.data() + end, resized.data() + begin);
  };
  const std::size_t grain = 8 * tuning.task_items;
  count_ <= grain ? copy(0, count_) : parallel::for_ranges(count_, grain, copy);
  list_ = std::move(resized);
}

// Leaves in the list the keys that lie outside the bitmap.
void KeyBag::mark_list() {
  if (large_ == nullptr || large_->words.size() == 0) return;
  Word* const words = large_->words.data();
  const std::size_t size = large_->words.size();
  const Key base = first_key_of(large_->first_word);
  Key* left = list_.data();
  for (const Key key : list_.first(count_)) {
    const std::uint64_t bit = distance(base, key);
    if (bit / 64 < size) [[likely]] {
      words[bit / 64] |= Word{1} << (bit % 64);
    } else {
      *left++ = key;
    }
  }
  const auto kept = static_cast<std::size_t>(left - list_.data());
  large_->keys_taken += std::exchange(count_, kept) - kept;
}

// Makes or widens the bitmap, unless it would have more words than there have been keys.
bool KeyBag::try_to_cover(Run bounds, std::size_t most_bytes) {
  std::uint64_t first = word_of(bounds.first);
  std::uint64_t end = word_of(bounds.last) + 1;
  const std::size_t old_size = large_ != nullptr ? large_->words.size() : 0;
  if (old_size != 0) {
    // It grows by half at least, so that keys which drift do not copy it often.
    const std::uint64_t old_first = large_->first_word;
    const std::uint64_t old_end = old_first + old_size;
    const std::uint64_t step = old_size / 2;
    first = first < old_first ? std::min(first, old_first - std::min(step, old_first)) : old_first;
    end = end > old_end ? std::max(end, std::min(old_end + step, word_of(kMaxKey) + 1)) : old_end;
  }
  const std::uint64_t keys = count_ + (large_ != nullptr ? large_->keys_taken : 0);
  if (end - first > std::min(keys, std::min(most_bytes, kGrowth * memory_bytes()) / sizeof(Word))) {
    return false;
  }
  Buffer<Word> words(end - first);
  std::ranges::fill(words, 0);
  if (old_size != 0) std::ranges::copy(large_->words, &words[large_->first_word - first]);
  large().words = std::move(words);
  large_->first_word = first;
  return true;
}

void KeyBag::keep_only_sets() {
  mark_list();
  Large& all = large();
  if (all.words.size() != 0) all.add(all.take_bitmap());
  const std::span<Key> keys = list_.first(std::exchange(count_, 0));
  all.add(all.sets.empty() ? build_from_keys_for_storing(keys) : build_from_keys(keys));
  list_ = Buffer<Key>();
  all.keys_taken = 0;
}

void KeyBag::compact() {
  if (is_short()) return;
  keep_only_sets();
  const Vector<Set>& sets = large_->sets;
  if (!sets.empty() && large_->set_bytes > 2 * sets.front().approximate_bytes()) large_->merge();
}

Set KeyBag::set() {
  if (is_short()) return build_from_sorted(list_.first(cardinality()));
  keep_only_sets();
  large_->merge();
  return large_->sets.empty() ? Set() : large_->sets.front();
}

std::uint64_t KeyBag::cardinality() {
  if (large_ != nullptr) return set().cardinality();
  count_ = parallel::sort_unique(list_.first(count_));
  return count_;
}

// The new leaves, and the tree that they are copied into.
std::size_t KeyBag::merging_bytes() const { return large_ != nullptr ? 2 * large_->set_bytes : 0; }

std::size_t KeyBag::memory_bytes() const {
  const std::size_t list_bytes = list_.size() * sizeof(Key);
  if (large_ == nullptr) return list_bytes;
  return list_bytes + sizeof(Large) + large_->words.size() * sizeof(Word) + large_->set_bytes;
}

}  // namespace ist
