// The output function of a set or a map.
#pragma once

#include "format/text.h"
#include "pg/datum/varlena.h"
#include "pg/server/row_text.h"

namespace ist::pg {

// The value's usual text, or its shortest once the row that it is in has no room for a list.
template <class SetOrMap>
Datum output_text(const SetOrMap& value) {
  RowText* const row = RowText::current();
  return written_cstring([&](format::Allocate out) {
    if (row == nullptr) return format::write_text(value, out);
    const std::size_t room = row->room();
    const bool is_too_long = room == 0 || format::has_list_longer_than(value, room);
    if (is_too_long) row->close();
    const std::size_t length =
        is_too_long ? format::write_shortest_text(value, out) : format::write_text(value, out);
    row->add(length);
    return length;
  });
}

}  // namespace ist::pg
