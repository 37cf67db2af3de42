// Walks a set and an ordered index together, so that the work follows the smaller of the two. The
// walk says which range of keys to search for next, and judges the entries that the search finds.
//
// It has two kinds of range. An exact range holds members only: it wastes no entry, but costs a
// descent of the index for each run. An open range reaches to the end of the set: the index is read
// on, entries that are no members are skipped, and so are members that have no entry. The walk
// tries an open range now and then, and stays in it while that is the cheaper way. So it needs no
// statistics, and adapts to each part of the set.
#pragma once

#include <cstdint>
#include <optional>

#include "set/run_finder.h"

namespace ist {

class SetWalk {
 public:
  enum class Verdict : std::uint8_t {
    kMember,
    kSkip,   // no member; read the next entry
    kLeave,  // no member; ask for the next range
  };

  // The index can hold only the keys in `possible`.
  SetWalk(const Set& set, Run possible);

  // Starts again, at either end. The walk remembers whether open ranges have paid off, since the
  // sets of a join tend to be alike.
  void restart();
  void restart(const Set& set, Run possible);

  // The range that follows the last one, or nothing at the end. As with a cursor, the direction may
  // change at any call, also at the end.
  std::optional<Run> next_range(bool ascending);

  // Says what to do with an index entry that was found in the range.
  Verdict judge(Key key, bool ascending) {
    if (!is_open_) return Verdict::kMember;
    if (key < gap_.first || key > gap_.last) return judge_in_open_range(key, ascending);
    return skip(key);
  }

  // In an open range the search need not stop at the far end, since judge() does.
  bool is_open() const { return is_open_; }

 private:
  Verdict judge_in_open_range(Key key, bool ascending);
  Verdict skip(Key key) { return --entries_to_spare_ > 0 ? Verdict::kSkip : leave_at(key); }
  Verdict leave_at(Key key) {
    range_ = Run{key, key};
    return Verdict::kLeave;
  }
  void close_open_range();
  void choose_kind_of_range();

  RunFinder finder_;
  Run bounds_;  // of the possible members; first > last if there is none
  std::optional<Run> range_;
  std::optional<bool> ended_ascending_;
  bool is_open_ = false;
  int exact_ranges_left_;
  int exact_ranges_after_failure_;

  // The state of the open range.
  Run last_run_{};
  Run gap_{kMaxKey, kMinKey};  // known to hold no member
  std::uint64_t runs_passed_ = 0;
  int entries_to_spare_ = 0;
};

}  // namespace ist
