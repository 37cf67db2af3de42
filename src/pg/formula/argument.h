// The formula that a call is given. It comes again with each row, but is parsed once. All of it
// runs under a guard.
#pragma once

#include <memory>
#include <string_view>

#include "formula/formula.h"
#include "pg/datum/operand.h"
#include "pg/server/server.h"

namespace ist::pg {

using SharedFormula = std::shared_ptr<const Formula>;

// With positions in the characters of the server's encoding.
SharedFormula parse_formula(std::string_view text);

// Throws unless two rows of a group have the same formula.
void expect_same_formula(std::string_view first, std::string_view other);

// What one call in a query remembers of the last formula that it saw.
class LastFormula {
 public:
  // The one in fn_extra.
  static LastFormula& of(FunctionCallInfo fcinfo);

  explicit LastFormula(bool is_same_in_group) : is_same_in_group_(is_same_in_group) {}

  const SharedFormula& parse(std::string_view text);
  // Throws unless the argument has the text of the group's formula. That takes O(1) for a constant,
  // a parameter or a stored value, since a long formula has many rows.
  void expect(FunctionCallInfo fcinfo, int argument, const SharedFormula& formula);

 private:
  bool is_same_in_group_;
  SharedFormula parsed_;
  SharedFormula checked_;
  Operand stored_{-1, false};  // a datum that is not plain text, and has the text of checked_
};

}  // namespace ist::pg
