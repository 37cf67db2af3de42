// The rows of one group of ist_formula_agg. All of it runs under a guard.
#pragma once

#include <cstdint>
#include <string_view>

#include "aggregate/formula_accumulator.h"
#include "pg/formula/argument.h"
#include "pg/server/server.h"

namespace ist::pg {

// Of a stored set that stays readable, it keeps only the pointer. Which parts of it are read, if
// any, is decided once all rows are there.
class FormulaRows {
 public:
  explicit FormulaRows(const SharedFormula& formula);

  const SharedFormula& formula() const { return formula_; }

  // For the aggregate's step, whose call this is.
  void add(FunctionCallInfo fcinfo, std::string_view name, Datum set);
  void add(FormulaRows& other);

  Set result();
  std::uint64_t cardinality();

  // The bytes between partial aggregates. Only the processes of one query may exchange pointers:
  // another server cannot follow them, and one from outside could name any table's value.
  enum class Peer : std::uint8_t { kSameQuery, kAny };
  Datum serialize(Peer peer);
  static std::string_view formula_in(Bytes serialized);
  void add_serialized(Bytes serialized, Peer peer);

  std::size_t memory_bytes() const {
    return formula_bytes_ + sets_.memory_bytes() + stored_.capacity() * sizeof(StoredRow);
  }

 private:
  struct StoredRow {
    std::uint32_t name;
    Byte pointer[VARHDRSZ_EXTERNAL + sizeof(varatt_external)];
  };

  template <class Use>
  auto with_all_sets(const Use& use);

  SharedFormula formula_;
  std::size_t formula_bytes_;
  FormulaAccumulator sets_;
  Vector<StoredRow> stored_;
};

}  // namespace ist::pg
