#include "pg/formula/argument.h"

#include "format/formula_text.h"
#include "pg/datum/varlena.h"
#include "pg/server/context.h"
#include "pg/server/guard.h"
#include "pg/server/nodes.h"

extern "C" {
#include <mb/pg_wchar.h>
}

namespace ist::pg {
namespace {

std::size_t count_characters(std::string_view text) {
  return call([&] { return pg_mbstrlen_with_len(text.data(), static_cast<int>(text.size())); });
}

// A parameter changes only with a rescan, which starts the groups anew. Citus calls the step for an
// aggregate of its own, whose first argument is not text.
bool has_fixed_formula(FunctionCallInfo fcinfo) {
  const Aggref* aggregate = AggGetAggref(fcinfo);
  if (aggregate == nullptr || aggregate->args == NIL) return false;
  Node* formula = as_node(item<TargetEntry>(aggregate->args, 0)->expr);
  if (call([&] { return exprType(formula); }) != TEXTOID) return false;
  formula = without_relabeling(formula);
  return IsA(formula, Const) || IsA(formula, Param);
}

}  // namespace

SharedFormula parse_formula(std::string_view text) {
  return std::make_shared<const Formula>(format::read_formula(text, count_characters));
}

void expect_same_formula(std::string_view first, std::string_view other) {
  if (first == other) return;
  throw Error(ErrorKind::kBadArgument, "formula differs between the rows of a group",
              "Add the formula to GROUP BY.");
}

LastFormula& LastFormula::of(FunctionCallInfo fcinfo) {
  FmgrInfo* function = fcinfo->flinfo;
  if (function->fn_extra == nullptr)
    function->fn_extra = make_in_context<LastFormula>(function->fn_mcxt, has_fixed_formula(fcinfo));
  return *static_cast<LastFormula*>(function->fn_extra);
}

const SharedFormula& LastFormula::parse(std::string_view text) {
  if (parsed_ == nullptr || parsed_->text != text) parsed_ = parse_formula(text);
  return parsed_;
}

void LastFormula::expect(FunctionCallInfo fcinfo, int argument, const SharedFormula& formula) {
  if (is_same_in_group_) return;
  const Datum datum = PG_GETARG_DATUM(argument);
  const char* value = DatumGetPointer(datum);
  const bool is_stored =
      (VARATT_IS_EXTERNAL(value) || VARATT_IS_COMPRESSED(value)) && stored_.tag_of(datum);
  if (is_stored && checked_ == formula && stored_.is(datum)) return;
  expect_same_formula(formula->text, text_arg(fcinfo, argument));
  if (is_stored) {
    checked_ = nullptr;
    stored_.hold(datum);
    checked_ = formula;
  }
}

}  // namespace ist::pg
