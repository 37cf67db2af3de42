#include "pg/executor/member_array.h"

#include "base/memory.h"
#include "pg/server/arrays.h"
#include "set/algebra.h"
#include "set/members.h"

namespace ist::pg {

Datum member_array(const Set& set, Run range, Oid element_type) {
  const Set part = within(set, range);
  const std::uint64_t count = part.cardinality();
  Vector<Datum> members;
  KeyReader reader(part);
  for (auto keys = reader.next(); !keys.empty(); keys = reader.next()) {
    members.insert(members.end(), keys.begin(), keys.end());
    expect_intact(members.size() <= count, "a set has more members than it says");
  }
  return array_of(members, element_type);
}

}  // namespace ist::pg
