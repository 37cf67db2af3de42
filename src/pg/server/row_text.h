// PostgreSQL's limit on text is for a whole row, and an output function sees one value. A few
// stored bytes can be hundreds of megabytes as a list, so the values of a row share a budget.
#pragma once

#include <cstddef>

#include "pg/server/server.h"

namespace ist::pg {

// What has been printed of one row.
class RowText {
 public:
  // The row that PostgreSQL is printing for a client, COPY or logical replication. Null for any
  // other caller, such as a cast, whose result must depend on its value alone.
  static RowText* current();

  RowText(MemoryContext context, std::size_t limit);
  ~RowText();
  RowText(const RowText&) = delete;
  RowText& operator=(const RowText&) = delete;

  // The length of the longest list that the row can still take.
  std::size_t room();
  // Leaves no room for the rest of the row, so that no time goes into measuring further lists.
  void close() { closed_ = true; }
  void add(std::size_t length);

 private:
  std::size_t other_columns();

  MemoryContext context_;
  std::size_t limit_;
  bool closed_ = false;
  std::size_t printed_ = 0;  // by sets and maps
  std::size_t others_ = 0;
  std::size_t measured_at_ = 0;  // the context's size when `others_` was last measured
};

}  // namespace ist::pg
