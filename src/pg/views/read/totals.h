// The values of a group's aggregates, from its parts. All of it throws.
#pragma once

#include <span>

#include "pg/views/define/definition.h"
#include "pg/views/store/part.h"

namespace ist::pg::views {

// An aggregate that a query reads.
struct WantedTotal : Total {
  // If there are any, it is a map of which the query only looks up these ids. They ascend strictly.
  std::span<const Key> lookups = {};
};

class Totals {
 public:
  Totals(std::span<const WantedTotal> totals, std::size_t tally_count);

  // The head is empty for a log. The body may be in TOAST, of which only the needed tallies are
  // read. Both must last until finish().
  void add(Bytes head, const varlena* body);

  // Makes the values in the current memory context, and starts the next group.
  //
  // A sum in a map that does not fit is an error, unless it may be kept as an excess. The next
  // calls then give that out, as much at a time as fits.
  void finish(int64 rows, bool may_keep_excess, Datum* values, bool* nulls);
  bool has_excess() const { return !excess_.empty(); }
  void drop_excess() { excess_.clear(); }

 private:
  // Where a part has its pairs, which are read only if a delete has put an extreme in doubt.
  struct UnreadPairs {
    Bytes bytes;  // empty if they are in TOAST
    const varlena* body;
    std::size_t offset;
    std::size_t size;
  };

  struct Lane {
    bool is_whole = false;  // as against only for `lookups`
    Vector<Key> lookups;
    Vector<Bytes> parts;
    Vector<TallyEntry> logged;
    bool has_pairs = false;
    Vector<UnreadPairs> unread_pairs;  // in place of `parts`
    Vector<PairEntry> logged_pairs;

    bool is_needed() const { return is_whole || !lookups.empty(); }
    bool is_needed_of(Bytes head) const;
    Terms terms() const { return {parts, logged}; }
  };

  void add_folded(Bytes head, const varlena* body);
  Bytes read_toast(const varlena* body, std::size_t offset, std::size_t size);
  Map extremes_map(const WantedTotal& total);
  NullableDatum value_of(const WantedTotal& total, int64 rows);
  NullableDatum share_of_sums(std::size_t position);

  std::span<const WantedTotal> totals_;
  Vector<Lane> lanes_;
  Vector<std::size_t> needed_;
  Vector<TallyPlace> places_;
  Vector<ist::Buffer<Byte>> toast_;
  Vector<Tally> excess_;  // for each total, unless there is none
};

}  // namespace ist::pg::views
