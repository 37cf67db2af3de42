// After a sequential scan has given one row, takes the rest of that row's page from it at once.
//
// The scan still turns the pages, so PostgreSQL decides what is visible, takes predicate locks,
// reads ahead, and shares the table among parallel workers. src/pg/README.md lists what is assumed.
#pragma once

#include "pg/executor/aggregate/input/page_columns.h"
#include "pg/executor/aggregate/input/simple_forms.h"

extern "C" {
#include <access/heapam.h>
}

namespace ist::pg::aggregate {

// The sequential scan that gave the plan's last row unchanged, or null.
SeqScanState* scan_behind(PlanState* plan);

// Whether the rest of a page can be taken from the scan, once it has begun.
bool has_pages(TableScanDesc scan);

// The visible tuples that follow the scan's last one on its page. The scan counts them as given,
// and will go on with the next page.
std::span<const OffsetNumber> take_rest_of_page(TableScanDesc scan);

inline Page page_of(TableScanDesc scan) {
  return BufferGetPage(reinterpret_cast<HeapScanDesc>(scan)->rs_cbuf);
}

class PageReader {
 public:
  // A reader in the current memory context, or null unless the scan reads a heap and gives only
  // columns of it. It reads the outputs at those positions.
  static PageReader* open(SeqScanState* scan, std::span<const int> positions);

  // Returns how many of the page's other rows pass the scan's conditions. The scan will go on with
  // the next page, and until then the columns are good.
  int read();

  // Writes one of the outputs that it reads, for those rows.
  void copy(int output, Datum* values, bool* nulls) const;

 private:
  struct Test {
    RangeTest range;
    const Column* column;
  };

  PageReader(SeqScanState* scan, std::span<const int> positions);

  void select(std::span<const OffsetNumber> tuples);
  int select_by_scan(std::span<const OffsetNumber> tuples);

  SeqScanState* scan_;
  PageColumns columns_;
  std::span<const Column*> outputs_;
  std::span<Test> tests_;  // the first of the scan's conditions
  bool has_other_conditions_ = false;

  HeapTupleData tuple_ = {};
  std::array<std::uint16_t, MaxHeapTuplesPerPage> selected_;
  int count_ = 0;
  bool selects_all_ = true;
};

}  // namespace ist::pg::aggregate
