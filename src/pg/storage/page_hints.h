// Guesses which page of a TOAST relation holds a chunk. A wrong guess costs only time.
#pragma once

#include <cstdint>

#include "pg/server/server.h"

extern "C" {
#include <access/transam.h>
#include <storage/block.h>
#include <utils/relcache.h>
}

namespace ist::pg {

// Whether a relation that the caller has locked has that page. May raise a PostgreSQL error.
bool has_block(Relation table, BlockNumber block);

// A page on which some chunks of a value were found.
struct KnownPage {
  BlockNumber block = InvalidBlockNumber;
  std::uint32_t last_chunk = 0;  // the value's last chunk on that page
  // The transaction that wrote the value.
  TransactionId inserter = InvalidTransactionId;

  // Where another chunk is, if the value fills consecutive pages.
  BlockNumber guess_block(std::uint32_t chunk) const;
};

// What one read of a TOAST relation leaves for the next.
class PageHints {
 public:
  constexpr explicit PageHints(Oid relation = InvalidOid) : relation_(relation) {}

  Oid relation() const { return relation_; }

  // The page on which a value starts, or the one before that, if it was written next to the value
  // that was read last. Otherwise InvalidBlockNumber.
  BlockNumber guess_start(Oid value, std::size_t bytes) const;
  // The transaction that wrote the value that was read last.
  TransactionId previous_inserter() const { return previous_end_.inserter; }
  // Notes a page of a value that has `chunks` chunks.
  void note_page(Oid value, std::uint32_t chunks, const KnownPage& page);

 private:
  Oid relation_;

  // The value that was read last, and the pages on which it probably starts and ends.
  Oid previous_value_ = InvalidOid;
  BlockNumber previous_start_ = InvalidBlockNumber;
  KnownPage previous_end_;
};

}  // namespace ist::pg
