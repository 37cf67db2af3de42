#include "merge/merge_leaves.h"

#include <algorithm>
#include <optional>

#include "base/assert.h"
#include "leaf/codec/lookup.h"
#include "leaf/codec/reader.h"
#include "leaf/write/writer.h"
#include "merge/counter.h"
#include "merge/leaf_choice.h"
#include "merge/list_algebra.h"

namespace ist {
namespace {

// One operand: its current leaf, and the source of the next.
template <class T>
struct Side : LeafReader<T> {
  Side(Key base, LeafSource leaves, bool keep)
      : LeafReader<T>(base), source(leaves), keeps_own(keep) {}

  LeafSource source;
  bool keeps_own;  // whether members that the other side lacks are in the result
  bool live = true;
};

template <class T, class Output>
class Merger {
 public:
  Merger(const LeafMerge& merge, Key base, Output& output)
      : op_(merge.op),
        base_(base),
        bounds_(merge.bounds),
        range_(merge.range),
        output_(output),
        a_(base, merge.a, keeps_left_only(op_)),
        b_(base, merge.b, keeps_right_only(op_)) {
    fetch(a_, range_.first);
    fetch(b_, range_.first);
  }

  // Makes some progress, or returns false at the end.
  bool step() {
    if (a_.live && b_.live) {
      if (a_.last() < b_.from()) {
        pass_before(a_, b_.from());
      } else if (b_.last() < a_.from()) {
        pass_before(b_, a_.from());
      } else {
        meet();
      }
    } else {
      Side<T>& rest = a_.live ? a_ : b_;
      if (!rest.live || !rest.keeps_own) return false;
      copy_up_to(rest, rest.last());
    }
    refill(a_);
    refill(b_);
    return true;
  }

 private:
  static constexpr bool kOnlyCounts = std::is_same_v<Output, MemberCounter<T>>;

  bool keeps_common() const { return ist::keeps_common(op_); }

  void fetch(Side<T>& side, Key from) {
    Leaf leaf;
    side.live = side.source(from, leaf) && leaf.first <= range_.last;
    if (!side.live) return;
    expect_intact(bounds_.first <= leaf.first && leaf.last <= bounds_.last,
                  "a leaf lies outside its tree's bounds");
    side.reset(leaf, {from, range_.last});
  }

  void refill(Side<T>& side) {
    if (!side.live || !side.done()) return;
    const Key skipped = advance(base_, side.skipped());
    side.live = skipped < range_.last;
    if (side.live) fetch(side, skipped + 1);
  }

  // The side's members up to `last` go into the result as they are.
  void copy_up_to(Side<T>& side, T last) {
    if (last == side.last() && side.whole()) {
      output_.add(side.leaf());
    } else {
      side.open();
      side.copy_to(output_, last);
    }
    side.skip_past(last);
  }

  // Copies or skips the side's members below `limit`, where the other side has none.
  void pass_before(Side<T>& side, T limit) {
    if (side.keeps_own) {
      copy_up_to(side, std::min<T>(side.last(), limit - 1));
    } else {
      side.skip_past(limit - 1);
    }
  }

  // One step on two leaves whose bounds overlap. They are opened (decoded) one at a time, the wider
  // first, since its contents often show that the other need not be decoded.
  void meet() {
    const T last = std::min(a_.last(), b_.last());
    if (a_.leaf().data == b_.leaf().data && a_.from() == b_.from()) {
      if (keeps_common()) copy_up_to(a_, last);
      skip_both_past(last);
    } else if (!a_.is_open() && !b_.is_open()) {
      (a_.leaf().span() >= b_.leaf().span() ? a_ : b_).open();
    } else if (covers(a_, b_)) {
      pass_covered(a_, b_);
    } else if (covers(b_, a_)) {
      pass_covered(b_, a_);
    } else if (!a_.is_open()) {
      probe_or_open(b_, a_, last);
    } else if (!b_.is_open()) {
      probe_or_open(a_, b_, last);
    } else {
      merge_open_leaves(last);
    }
  }

  void merge_open_leaves(T last) {
    IST_ASSERT(a_.is_open() && b_.is_open() && later_from() <= last);
    switch (
        choose_for_leaves(op_, {a_.leaf(), a_.from()}, {b_.leaf(), b_.from()}, runs_were_bits_)) {
      case LeafMethod::kLists:
        return merge_lists();
      case LeafMethod::kBlocks:
        return merge_blocks(last);
      case LeafMethod::kBits:
        return merge_with_bitmap(last);
      case LeafMethod::kRunsAsBits:
        return merge_runs_as_bits(last);
      case LeafMethod::kFillHoles:
        return fill_holes(last);
    }
  }

  void skip_both_past(T last) {
    a_.skip_past(last);
    b_.skip_past(last);
  }

  // Whether a leaf lies inside one run of the other side, and the operator need not decode it.
  bool covers(const Side<T>& runs, const Side<T>& covered) const {
    return runs.is_open() && runs.is_runs() && runs.from() <= covered.from() &&
           runs.run_end() >= covered.last() && (op_ == SetOp::kUnion || !runs.keeps_own);
  }

  void pass_covered(const Side<T>& runs, Side<T>& covered) {
    if (op_ == SetOp::kIntersect) return copy_up_to(covered, covered.last());
    covered.skip_past(runs.run_end());
  }

  // If the result can only hold keys of `few`, looking those up may cost less than decoding the
  // closed leaf.
  void probe_or_open(Side<T>& few, Side<T>& closed, T last) {
    if (closed.keeps_own || few.leaf().encoding != Encoding::kPacked) return closed.open();
    const Entries<T> keys = few.entries_up_to(last);
    if (!cheaper_to_probe(closed.leaf(), keys.count)) return closed.open();
    std::size_t kept = 0;
    for (std::size_t i = 0; i < keys.count; ++i) {
      filtered_[kept] = keys.firsts[i];
      kept += leaf_contains(closed.leaf(), advance(base_, keys.firsts[i])) == keeps_common();
    }
    output_.add(Entries<T>{filtered_, filtered_, kept});
    skip_both_past(last);
  }

  Side<T>& earlier() { return a_.from() < b_.from() ? a_ : b_; }
  T later_from() const { return std::max(a_.from(), b_.from()); }

  // Merges an array leaf with an array or a packed leaf, one block at a time (leaf/block.h).
  void merge_blocks(T last) {
    const T first_block = block_start(later_from());
    if (earlier().from() < first_block) return pass_before(earlier(), first_block);
    for (T block = first_block;; block += kBlockKeys) {
      const T end = std::min(last, block_end(block));
      const Lows a = a_.take_lows(end);
      merge_block(block, a, b_.take_lows(end));
      if (end == last) break;
    }
    skip_both_past(last);
  }

  void merge_block(T block, Lows a, Lows b) {
    if (a.empty() || b.empty()) {
      if ((a.empty() ? b_ : a_).keeps_own) output_.add(block, a.empty() ? b : a);
    } else if constexpr (kOnlyCounts) {
      output_.add_count(size_of_result(a.size(), low_merge_.count_common(a, b)));
    } else {
      if (b_.keeps_own && a.size() + b.size() > kMostLowsInBlock + kMostLowsInBlock / 16) {
        // The result will be a bitmap.
        const T first = block + std::min(a.front(), b.front());
        const T last = block + std::max(a.back(), b.back());
        if (last <= OpenBitmap<T>::end_of(first)) {
          const Bitmap<T> bitmap = output_.bits(first, last);
          bitmap.apply(BitOp::kOr, block, a);
          return bitmap.apply(bit_op(), block, b);
        }
      }
      output_.add(block, {lows_, low_merge_.combine(op_, a, b, lows_)});
    }
  }

  // Only intersections and differences are counted.
  std::size_t size_of_result(std::size_t in_a, std::size_t common) const {
    return op_ == SetOp::kIntersect ? common : in_a - common;
  }

  // Runs meet a dense array. One block of them becomes bits, which costs less than a merge.
  void merge_runs_as_bits(T last) {
    runs_were_bits_ = true;
    const T first = std::min(a_.from(), b_.from());
    if (OpenBitmap<T>::end_of(first) < later_from()) return pass_before(earlier(), later_from());
    last = std::min(last, OpenBitmap<T>::end_of(first));
    Side<T>& runs = a_.is_runs() ? a_ : b_;
    Side<T>& array = a_.is_runs() ? b_ : a_;
    RunBits<T> room;
    const StoredBits<T> bits = room.of(runs.entries_up_to(last), first, last);
    if (runs.keeps_own) {
      array.apply_to(output_.copy_of(bits, first, last), bit_op(), last);
    } else {
      filter(array, bits, last);
    }
    skip_both_past(last);
  }

  void merge_lists() {
    runs_were_bits_ = false;
    if (earlier().list_end() < later_from()) return pass_before(earlier(), later_from());
    const T last = std::min(a_.list_end(), b_.list_end());
    const Entries<T> a = a_.entries_up_to(last);
    const Entries<T> b = b_.entries_up_to(last);
    if (op_ == SetOp::kUnion) {
      if (absorbs(a_, a, b)) return skip_other(a_, b_, last);
      if (absorbs(b_, b, a)) return skip_other(b_, a_, last);
      output_.add(lists_.unite(a, b));
    } else if (op_ == SetOp::kXor) {
      output_.add(lists_.symmetric_difference(a, b));
    } else if (op_ == SetOp::kIntersect) {
      output_.add(common(a, b));
    } else if (const auto rest = difference(a, b)) {
      output_.add(*rest);
    } else {
      return skip_other(a_, b_, last);
    }
    skip_both_past(last);
  }

  // The other side changes nothing up to `last`. Nothing of `kept` is consumed, so its leaf may yet
  // be linked whole.
  void skip_other(Side<T>& kept, Side<T>& other, T last) {
    kept.put_back();
    other.skip_past(last);
  }

  // Whether a nearly full run leaf has all of a few keys anyway.
  bool absorbs(const Side<T>& full, Entries<T> runs, Entries<T> keys) {
    const std::uint64_t missing = full.leaf().span() - (full.leaf().members - 1);
    return full.is_runs() && keys.are_keys() && full.whole() &&
           keys.count <= runs.count / thresholds::kRunsPerAbsorbedKey &&
           missing <= full.leaf().span() / (keys.count + 1) &&
           lists_.intersect(keys, runs).count == keys.count;
  }

  Entries<T> common(Entries<T> a, Entries<T> b) {
    return lists_.intersect(reaching(a, b_.from()), reaching(b, a_.from()));
  }

  // a - b, or nullopt if that is all of `a`.
  std::optional<Entries<T>> difference(Entries<T> a, Entries<T> b) {
    if (a.are_keys() && b.are_keys() && thresholds::kKeysPerSubtractedKey * b.count < a.count) {
      const Entries<T> rest = lists_.subtract_keys(a, b);
      if (rest.count == a.count && a_.whole()) return std::nullopt;
      return rest;
    }
    if (!a.are_keys() && (!b.are_keys() || a.count < thresholds::kRunsPerSubtractedKey * b.count)) {
      const Entries<T> rest = lists_.subtract_from_runs(a, b);
      if (rest == a) return std::nullopt;
      return rest;
    }
    // The two often have nothing in common, which is quicker to find out.
    const Entries<T> both = common(a, b);
    if (both.count == 0) return std::nullopt;
    return lists_.subtract(a, both);
  }

  // Drops the entries that end before `from`, unless they are too few to be worth a search.
  static Entries<T> reaching(Entries<T> entries, T from) {
    if (entries.count == 0 || entries.lasts[std::min<std::size_t>(entries.count - 1, 32)] >= from)
      return entries;
    return entries.skip(list_kernels<T>().count_up_to(entries.lasts, entries.count, from - 1));
  }

  // Unites nearly full runs with a bitmap.
  void fill_holes(T last) {
    Side<T>& runs = a_.is_runs() ? a_ : b_;
    const Side<T>& bitmap = a_.is_runs() ? b_ : a_;
    const T first = bitmap.from();
    if (runs.from() < first) return pass_before(runs, first);
    output_.add(lists_.unite(runs.entries_up_to(last), bitmap.bits(), first, last));
    skip_both_past(last);
  }

  void merge_with_bitmap(T last) {
    Side<T>& early = earlier();
    const T late = later_from();
    const bool shares_bitmap = !early.is_runs() && late <= OpenBitmap<T>::end_of(early.from());
    if (early.from() < late && (!early.keeps_own || (!early.is_bitmap() && !shares_bitmap))) {
      // A bitmap's from() need not be a member, so after this it starts exactly where the other
      // side does, and the merge can go on. Any other leaf may now start later.
      pass_before(early, late);
      if (early.done() || !early.is_bitmap()) return;
    }

    // Only words can be applied as an intersection. Otherwise they go first, as a plain copy.
    const bool swap = op_ == SetOp::kIntersect ? !b_.is_bitmap() : b_.keeps_own && !a_.is_bitmap();
    Side<T>& left = swap ? b_ : a_;
    Side<T>& right = swap ? a_ : b_;
    if (!left.is_bitmap() && !left.is_runs() && !right.keeps_own) {
      if (left.from() < right.from()) return pass_before(left, right.from());
      filter(left, right.bits(), last);
    } else if (kOnlyCounts && a_.is_bitmap() && b_.is_bitmap()) {
      count_bitmaps(last);
    } else {
      const T first = std::min(a_.from(), b_.from());
      last = std::min(last, OpenBitmap<T>::end_of(first));
      if (op_ == SetOp::kIntersect && left.is_runs() && left.from() == right.from()) {
        output_.copy_of(right.bits(), first, last).keep_only(left.entries_up_to(last), first, last);
      } else {
        right.apply_to(bitmap_with(left, first, last), bit_op(), last);
      }
    }
    skip_both_past(last);
  }

  // The result's bitmap from first to last, with the side's members in it.
  Bitmap<T> bitmap_with(Side<T>& side, T first, T last) {
    if (side.is_bitmap() && side.from() <= last) {
      if (first < side.from()) output_.bits(first, side.from());
      return output_.copy_of(side.bits(), side.from(), last);
    }
    const Bitmap<T> bitmap = output_.bits(first, last);
    side.apply_to(bitmap, BitOp::kOr, last);
    return bitmap;
  }

  // Filters the members of an array or a packed leaf by testing their bits in the other side's
  // bitmap.
  void filter(Side<T>& side, StoredBits<T> bits, T last) {
    if (!side.is_array()) {
      const Entries<T> keys = side.entries_up_to(last);
      const std::size_t kept = bitmap_kernels<T>().filter_keys(
          keys.firsts, keys.count, bits.words, bits.start, keeps_common(), filtered_);
      return output_.add(Entries<T>{filtered_, filtered_, kept});
    }
    const LowKernels& kernels = low_kernels();
    side.take_blocks(last, [&](T block, Lows lows) {
      const std::ptrdiff_t first_word = word_in_block(bits.start, block);
      if constexpr (kOnlyCounts) {
        output_.add_count(
            size_of_result(lows.size(), kernels.count_set(lows, bits.words, first_word)));
      } else {
        output_.add(block,
                    {lows_, kernels.filter(lows, bits.words, first_word, keeps_common(), lows_)});
      }
    });
  }

  // Two bitmaps are counted where they lie.
  void count_bitmaps(T last) {
    if constexpr (kOnlyCounts) {
      const std::size_t in_a = op_ == SetOp::kExcept ? a_.bits().count(a_.from(), last) : 0;
      output_.add_count(
          size_of_result(in_a, a_.bits().count_common(b_.bits(), later_from(), last)));
    }
  }

  BitOp bit_op() const {
    if (op_ == SetOp::kUnion) return BitOp::kOr;
    if (op_ == SetOp::kIntersect) return BitOp::kAnd;
    return op_ == SetOp::kExcept ? BitOp::kAndNot : BitOp::kXor;
  }

  SetOp op_;
  Key base_;
  Run bounds_;
  Run range_;
  Output& output_;
  Side<T> a_;
  Side<T> b_;
  bool runs_were_bits_ = false;  // at the last step that had the choice
  ListAlgebra<T> lists_;
  const LowMergeKernels& low_merge_ = low_merge_kernels();
  Scratch<T, kMaxLeafKeys> filtered_;
  Scratch<Low, 2 * kMaxArrayKeys> lows_;
};

}  // namespace

void merge_leaves(const LeafMerge& merge, LeafSink sink) {
  IST_ASSERT(merge.bounds.first <= merge.range.first && merge.range.last <= merge.bounds.last);
  with_offsets_for(merge.bounds, [&]<class T>(T /*offset*/, Key base) {
    LeafWriter<T> writer(base, sink);
    Merger<T, LeafWriter<T>> merger(merge, base, writer);
    while (merger.step()) {
    }
    writer.finish();
  });
}

std::uint64_t count_merged(const LeafMerge& merge, std::uint64_t enough) {
  IST_ASSERT(!keeps_right_only(merge.op));
  return with_offsets_for(merge.bounds, [&]<class T>(T /*offset*/, Key base) {
    MemberCounter<T> counter;
    Merger<T, MemberCounter<T>> merger(merge, base, counter);
    while (counter.members() < enough && merger.step()) {
    }
    return counter.members();
  });
}

}  // namespace ist
