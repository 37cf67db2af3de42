// The values of a group's aggregates, from its parts. All of it throws.
#pragma once

#include <span>

#include "pg/views/define/definition.h"
#include "pg/views/store/part.h"

namespace ist::pg::views {

class Totals {
 public:
  Totals(std::span<const Total> totals, std::size_t tally_count);

  // The head is empty for a log. The body may be in TOAST, of which only the needed tallies are
  // read. Both must last until finish().
  void add(Bytes head, const varlena* body);

  // Makes the values in the current memory context, and starts the next group.
  void finish(int64 rows, Datum* values, bool* nulls);

 private:
  struct Lane {
    bool is_needed = false;
    Vector<Bytes> parts;
    TallyBuilder logged;
    Vector<Vector<Byte>> encoded_logs;
  };

  void add_folded(Bytes head, const varlena* body);
  NullableDatum value_of(const Total& total, int64 rows) const;

  std::span<const Total> totals_;
  Vector<Lane> lanes_;
  Vector<std::size_t> needed_;
  Vector<TallyPlace> places_;
  bool has_logs_ = false;
};

}  // namespace ist::pg::views
