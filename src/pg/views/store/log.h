// Adding a small change to a group's log.
#pragma once

#include "pg/views/store/rows.h"

namespace ist::pg::views {

struct Logged {
  enum class Outcome : uint8 {
    kDone,
    kFull,    // the log, or its page, is full of rows that are alive
    kPinned,  // its page is full of dead rows that some snapshot still needs
  };
  Outcome outcome;
  int32 entries;  // of that log
};

// Adds it to a log that no other transaction has taken, or else starts one with it.
Logged add_to_log(Store& store, std::string_view group, Bytes change);

void start_log(Store& store, std::string_view group, Bytes change);

}  // namespace ist::pg::views
