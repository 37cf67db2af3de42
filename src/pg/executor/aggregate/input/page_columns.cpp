#include "base/bytes.h"

#include "pg/executor/aggregate/input/page_columns.h"

extern "C" {
#include <access/tupmacs.h>
#include <catalog/pg_type_d.h>
}

namespace ist::pg::aggregate {
namespace {

unsigned aligned(unsigned offset, unsigned alignment) {
  return (offset + alignment - 1) & ~(alignment - 1);
}

// T is the signed integer of a value's width, or void for one that is passed by reference.
template <class T>
Datum fetch(const char* place) {
  if constexpr (std::is_void_v<T>) {
    return PointerGetDatum(place);
  } else {
    return static_cast<Datum>(std::int64_t{load<T>(reinterpret_cast<const Byte*>(place))});
  }
}

template <class Visit>
void with_fetched_type(ColumnType type, const Visit& visit) {
  switch (type.by_value ? type.length : 0) {
    case 1:
      return visit.template operator()<std::int8_t>();
    case 2:
      return visit.template operator()<std::int16_t>();
    case 4:
      return visit.template operator()<std::int32_t>();
    case 8:
      return visit.template operator()<std::int64_t>();
    default:
      return visit.template operator()<void>();
  }
}

}  // namespace

PageColumns::PageColumns(TupleDesc table)
    : table_(table), attributes_(allocate_span<Attribute>(table->natts)) {
  for (int i = 0; i < table->natts; ++i) {
    const FormData_pg_attribute& declared = *TupleDescAttr(table, i);
    attributes_[i].column.type = {declared.attlen, declared.attbyval};
    attributes_[i].alignment = att_align_nominal(1, declared.attalign);
  }
}

Column* PageColumns::want(AttrNumber attribute) {
  Column& column = attributes_[attribute - 1].column;
  if (column.values == nullptr) column.allocate(MaxHeapTuplesPerPage);
  wanted_end_ = std::max<int>(wanted_end_, attribute);
  return &column;
}

void PageColumns::read(Page page, std::span<const OffsetNumber> tuples) {
  page_ = page;
  rows_ = static_cast<int>(tuples.size());
  if (wanted_end_ == 0) return;
  find_tuples(tuples);
  for (int i = 0; i < wanted_end_; ++i) {
    if (i % 8 == 0 && i > 0) read_presence(i);
    pass(attributes_[i], 1U << (i % 8));
    if (i >= fewest_attributes_ && attributes_[i].column.values != nullptr) fill_missing(i);
  }
}

void PageColumns::find_tuples(std::span<const OffsetNumber> tuples) {
  char* const page = page_;
  const int rows = rows_;
  for (int row = 0; row < rows; ++row) {
    headers_[row] = ItemIdGetOffset(PageGetItemId(page, tuples[row]));
    __builtin_prefetch(page + headers_[row] + SizeofHeapTupleHeader);
  }
  int fewest = MaxTupleAttributeNumber;
  for (int row = 0; row < rows; ++row) {
    places_[row] = headers_[row] + header(row)->t_hoff;
    fewest = std::min<int>(fewest, HeapTupleHeaderGetNatts(header(row)));
  }
  fewest_attributes_ = fewest;
  skipped_ = 0;
  aligned_to_ = MAXIMUM_ALIGNOF;
  read_presence(0);
}

// A tuple that was written before a column was added ends early.
void PageColumns::read_presence(int first_attribute) {
  unsigned in_all = 0xFF;
  unsigned in_any = 0;
  const auto read_each = [&](const auto& bits_of) {
    const char* const page = page_;
    for (int row = 0, rows = rows_; row < rows; ++row) {
      const unsigned bits =
          bits_of(*reinterpret_cast<const HeapTupleHeaderData*>(page + headers_[row]));
      present_[row] = bits;
      in_all &= bits;
      in_any |= bits;
    }
  };
  const auto stored_bits = [=](const HeapTupleHeaderData& tuple) -> unsigned {
    return (tuple.t_infomask & HEAP_HASNULL) != 0 ? tuple.t_bits[first_attribute / 8] : 0xFF;
  };
  if (fewest_attributes_ < std::min(wanted_end_, first_attribute + 8)) {
    read_each([&](const HeapTupleHeaderData& tuple) {
      const int count = (tuple.t_infomask2 & HEAP_NATTS_MASK) - first_attribute;
      return count > 0 ? stored_bits(tuple) & ((1U << std::min(count, 8)) - 1) : 0;
    });
  } else if (first_attribute == 0) {
    // Without a bitmap this byte is padding. Reading it spares a branch that cannot be predicted.
    read_each([](const HeapTupleHeaderData& tuple) {
      return (tuple.t_bits[0] | ((tuple.t_infomask & HEAP_HASNULL) - 1U)) & 0xFF;
    });
  } else {
    read_each(stored_bits);
  }
  in_all_ = in_all;
  in_any_ = in_any;
}

void PageColumns::pass(const Attribute& attribute, unsigned bit) {
  const Column& column = attribute.column;
  if ((in_any_ & bit) == 0) {
    if (column.values != nullptr) std::fill_n(column.nulls, rows_, true);
    return;
  }
  if (column.type.length > 0 && (in_all_ & bit) != 0) return pass_fixed(attribute);
  if (column.type.length > 0) {
    with_fetched_type(column.type, [&]<class T>() { pass_nullable<T>(attribute, bit); });
  } else {
    pass_varlena(attribute, bit);
  }
  skipped_ = 0;
  aligned_to_ = 1;
}

// An attribute of a fixed width, which all tuples have.
void PageColumns::pass_fixed(const Attribute& attribute) {
  const int rows = rows_;
  const unsigned alignment = attribute.alignment;
  if (alignment > aligned_to_) {
    const unsigned skipped = std::exchange(skipped_, 0);
    for (int row = 0; row < rows; ++row) places_[row] = aligned(places_[row] + skipped, alignment);
    aligned_to_ = alignment;
  }
  skipped_ = aligned(skipped_, alignment);
  if (Datum* const values = attribute.column.values) {
    const char* const start = page_ + skipped_;
    with_fetched_type(attribute.column.type, [&]<class T>() {
      for (int row = 0; row < rows; ++row) values[row] = fetch<T>(start + places_[row]);
    });
    std::fill_n(attribute.column.nulls, rows, false);
  }
  skipped_ += attribute.column.type.length;
}

// The loops over tuples choose by masks, since NULLs come in no order that the CPU can predict. A
// NULL is read at the start of the page.
template <class T>
void PageColumns::pass_nullable(const Attribute& attribute, unsigned bit) {
  const Column column = attribute.column;
  const char* const page = page_;
  const unsigned skipped = skipped_;
  const unsigned alignment = attribute.alignment;
  for (int row = 0, rows = rows_; row < rows; ++row) {
    const unsigned mask = -static_cast<unsigned>((present_[row] & bit) != 0);
    const unsigned place = places_[row] + skipped;
    const unsigned start = aligned(place, alignment);
    places_[row] = place + ((start + column.type.length - place) & mask);
    if (column.values == nullptr) continue;
    column.values[row] = fetch<T>(page + (start & mask));
    column.nulls[row] = mask == 0;
  }
}

void PageColumns::pass_varlena(const Attribute& attribute, unsigned bit) {
  const Column column = attribute.column;
  const char* const page = page_;
  const unsigned skipped = skipped_;
  for (int row = 0, rows = rows_; row < rows; ++row) {
    const unsigned mask = -static_cast<unsigned>((present_[row] & bit) != 0);
    unsigned start = places_[row] + skipped;
    // A NULL is given the header of a short value.
    const auto first = static_cast<std::uint8_t>(page[start & mask] | ~mask);
    unsigned size = VARSIZE_1B(&first);
    if (!VARATT_IS_1B(&first) || VARATT_IS_1B_E(&first)) [[unlikely]] {
      if (!VARATT_NOT_PAD_BYTE(&first)) start = aligned(start, attribute.alignment);
      size = VARSIZE_ANY(page + start);
    }
    places_[row] = start + (size & mask);
    if (column.values == nullptr) continue;
    column.values[row] = PointerGetDatum(page + start);
    column.nulls[row] = mask == 0;
  }
}

// Gives the tuples that end early the default with which the column was added.
void PageColumns::fill_missing(int index) {
  const Column& column = attributes_[index].column;
  bool is_null = true;
  Datum value = getmissingattr(table_, index + 1, &is_null);
  if (is_null) return;
  if (column.type.by_value) value = sign_extended(value, column.type.length);
  for (int row = 0; row < rows_; ++row) {
    if (static_cast<int>(HeapTupleHeaderGetNatts(header(row))) > index) continue;
    column.values[row] = value;
    column.nulls[row] = false;
  }
}

}  // namespace ist::pg::aggregate
