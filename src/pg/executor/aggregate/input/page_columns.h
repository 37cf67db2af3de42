// Takes the tuples of a heap page apart, a column at a time.
#pragma once

#include <array>

#include "pg/executor/aggregate/input/batch.h"

extern "C" {
#include <access/tupdesc.h>
#include <storage/bufpage.h>
}

namespace ist::pg::aggregate {

// It does what heap_deform_tuple() does, and assumes the same layout. It lives in the memory
// context that is current when it is made.
class PageColumns {
 public:
  explicit PageColumns(TupleDesc table);

  // Asks for an attribute. The column is filled by each read(), and may point into the page.
  Column* want(AttrNumber attribute);

  void read(Page page, std::span<const OffsetNumber> tuples);

 private:
  struct Attribute {
    Column column;  // it has no room unless it is wanted
    unsigned alignment;
  };

  HeapTupleHeader header(int row) const {
    return reinterpret_cast<HeapTupleHeader>(page_ + headers_[row]);
  }

  void find_tuples(std::span<const OffsetNumber> tuples);
  void read_presence(int first_attribute);
  void pass_fixed(const Attribute& attribute);
  template <class T>
  void pass_nullable(const Attribute& attribute, unsigned bit);
  void pass_varlena(const Attribute& attribute, unsigned bit);
  void pass(const Attribute& attribute, unsigned bit);
  void fill_missing(int index);

  TupleDesc table_;
  std::span<Attribute> attributes_;
  int wanted_end_ = 0;

  char* page_ = nullptr;
  int rows_ = 0;
  int fewest_attributes_ = 0;
  // Offsets in the page. A tuple's next attribute lies at its place plus `skipped_`, so that one of
  // a fixed width costs nothing to pass. All places are multiples of `aligned_to_`.
  std::array<std::uint32_t, MaxHeapTuplesPerPage> headers_;
  std::array<std::uint32_t, MaxHeapTuplesPerPage> places_;
  unsigned skipped_ = 0;
  unsigned aligned_to_ = 0;
  // A bit for each of eight attributes: which a tuple has, which all have, and which any has.
  std::array<std::uint8_t, MaxHeapTuplesPerPage> present_;
  unsigned in_all_ = 0;
  unsigned in_any_ = 0;
};

}  // namespace ist::pg::aggregate
