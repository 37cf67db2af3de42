// Guesses which page of a TOAST relation holds a chunk. A wrong guess costs only time.
#pragma once

#include <cstdint>

#include "pg/server/server.h"

extern "C" {
#include <storage/block.h>
}

namespace ist::pg {

// PostgreSQL mostly fills consecutive pages, with the chunks of a value in order, and with values
// in the order of their ids. So a chunk is looked for by counting on from one that was found
// before: in this value, or in the one with the id before it.
class ValuePages {
 public:
  // The pages to try, in this order. Any may be InvalidBlockNumber, or lie past the relation's end.
  struct Guess {
    BlockNumber likeliest = InvalidBlockNumber;
    BlockNumber other = InvalidBlockNumber;
  };

  ValuePages(Oid relation, Oid value, std::uint32_t chunks)
      : relation_(relation), value_(value), chunks_(chunks) {}

  Guess guess(std::uint32_t chunk) const;
  // Notes that a page holds the value's chunks from `first` to `last`.
  void note(BlockNumber block, std::uint32_t first, std::uint32_t last);

 private:
  BlockNumber count_on_to(std::uint32_t chunk) const;

  Oid relation_;
  Oid value_;
  std::uint32_t chunks_;
  // The page that was noted last, and the value's last chunk on it.
  BlockNumber block_ = InvalidBlockNumber;
  std::uint32_t last_chunk_ = 0;
};

}  // namespace ist::pg
