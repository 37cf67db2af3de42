#include "pg/datum/last_result.h"

#include <algorithm>
#include <array>
#include <optional>
#include <vector>

#include "pg/datum/held_result.h"
#include "pg/datum/operand.h"
#include "pg/datum/steadiness.h"
#include "pg/server/context.h"

extern "C" {
#include <catalog/pg_type_d.h>
#include <utils/expandeddatum.h>
#include <utils/lsyscache.h>
}

namespace ist::pg {
namespace {

constexpr int kMostArguments = 4;
// Past this many bytes in all, the results that are no longer asked for are dropped.
constexpr std::size_t kIdleBytes = std::size_t{64} << 20;

// What a query's text says about a call.
struct CallFacts {
  struct Argument {
    int number;
    int16 type_length;
    bool by_value;
    Steadiness steadiness;
  };

  std::array<Argument, kMostArguments> changing;  // the arguments that may change in the query
  int changing_count;
  bool returns_by_value;
  bool reads_column;
};

// Returns nothing unless each call passes the values of this node's arguments: `op ANY (array)`
// does not.
std::optional<CallFacts> facts_of(const FmgrInfo& function) {
  Node* call = function.fn_expr;
  const bool is_input_function = IsA(call, CoerceViaIO);
  List* arguments = arguments_of(call);
  if (!is_input_function && (arguments == NIL || list_length(arguments) > kMostArguments)) {
    return std::nullopt;
  }
  CallFacts facts{};
  const auto note = [&](int number, Node* argument, Oid type) {
    const Steadiness steadiness = Steadiness::of(function, argument);
    if (steadiness.is_for_whole_query()) return;
    CallFacts::Argument& noted = facts.changing[facts.changing_count++];
    noted.number = number;
    noted.steadiness = steadiness;
    get_typlenbyval(type, &noted.type_length, &noted.by_value);
  };
  if (is_input_function) note(0, call, CSTRINGOID);
  for (int i = 0; i < list_length(arguments); ++i) {
    note(i, item(arguments, i), exprType(item(arguments, i)));
  }
  facts.returns_by_value = get_typbyval(exprType(call));
  facts.reads_column = any_node(call, [](Node* node) { return IsA(node, Var); });
  return facts;
}

Datum returned(FunctionCallInfo fcinfo, NullableDatum result) {
  fcinfo->isnull = result.isnull;
  return result.value;
}

// For each changing operand, whether it is sure to be the held one.
using Known = std::array<bool, kMostArguments>;

// The state of a call, or of several equal ones. It lives in the query's memory.
class LastResult {
 public:
  LastResult(MemoryContext query_context, const CallFacts& facts)
      : query_context_(query_context), facts_(facts) {
    for (int i = 0; i < facts.changing_count; ++i) {
      operands_[i] = Operand(facts.changing[i].type_length, facts.changing[i].by_value);
    }
  }
  LastResult(const LastResult&) = delete;
  LastResult& operator=(const LastResult&) = delete;
  ~LastResult() { release(); }

  // It grows whenever operands are held or released.
  std::uint64_t version() const { return version_; }

  // Computes the result once. It is read-only, so that nobody frees what the next row gets too.
  Datum get_fixed(FunctionCallInfo fcinfo, FunctionRef<Datum()> compute) {
    if (!fixed_.has_value()) {
      const InContext in_query(query_context_);
      const Datum value = compute();
      const bool is_plain = fcinfo->isnull || facts_.returns_by_value;
      fixed_ = {is_plain ? value : MakeExpandedObjectReadOnlyInternal(value), fcinfo->isnull};
    }
    return returned(fcinfo, *fixed_);
  }

  // Most calls get new operands from each row, and holding those would be wasted work. So they are
  // held only if their tags have come before, or if the last ones did come again.
  Datum get_changing(FunctionCallInfo fcinfo, FunctionRef<Datum()> compute, const Known& known) {
    const std::uint64_t previous_use = std::exchange(last_use_, ++uses);
    const bool all_are_known = std::ranges::count(known, true) == facts_.changing_count;
    const std::optional<std::uint64_t> tag =
        all_are_known && held_.has_value() ? tag_ : tag_of_arguments(fcinfo);
    const bool tag_repeats = std::exchange(tag_, tag) == tag && tag.has_value();
    if (tag_repeats && held_.has_value() && has_same_operands(fcinfo, known)) {
      was_reused_ = true;
      return returned(fcinfo, held_->give());
    }
    const bool may_repeat = std::exchange(was_reused_, false) || tag_repeats;
    release();
    const Datum value = compute();
    if (may_repeat && tag.has_value()) hold(fcinfo, value, previous_use);
    return value;
  }

 private:
  const Datum& argument(FunctionCallInfo fcinfo, int operand) const {
    return fcinfo->args[facts_.changing[operand].number].value;
  }

  std::optional<std::uint64_t> tag_of_arguments(FunctionCallInfo fcinfo) const {
    constexpr std::uint64_t kMultiplier = 0x9E3779B97F4A7C15;
    std::uint64_t all = 0;
    for (int i = 0; i < facts_.changing_count; ++i) {
      const std::optional<std::uint64_t> tag = operands_[i].tag_of(argument(fcinfo, i));
      if (!tag.has_value()) return std::nullopt;
      all = all * kMultiplier + *tag;
    }
    return all;
  }

  bool has_same_operands(FunctionCallInfo fcinfo, const Known& known) const {
    for (int i = 0; i < facts_.changing_count; ++i) {
      if (!known[i] && !operands_[i].is(argument(fcinfo, i))) return false;
    }
    return true;
  }

  void hold(FunctionCallInfo fcinfo, Datum value, std::uint64_t previous_use) {
    HeldResult result({value, fcinfo->isnull}, facts_.returns_by_value);
    std::size_t bytes = result.bytes();
    for (int i = 0; i < facts_.changing_count; ++i) {
      operands_[i].hold(argument(fcinfo, i));
      bytes += operands_[i].held_bytes();
    }
    if (all_held_bytes + bytes > kIdleBytes) release_unused_since(previous_use);
    holders.push_back(this);
    held_ = std::move(result);
    ++version_;
    held_bytes_ = bytes;
    all_held_bytes += bytes;
  }

  // Drops the results that no call has asked for since then, such as those for the partitions that
  // a scan has finished.
  static void release_unused_since(std::uint64_t use) {
    for (std::size_t i = holders.size(); i-- > 0;) {
      if (holders[i]->last_use_ < use) holders[i]->release();
    }
  }

  void release() {
    if (!held_.has_value()) return;
    held_.reset();
    ++version_;
    for (Operand& operand : operands_) operand.release();
    all_held_bytes -= held_bytes_;
    holders.erase(std::find(holders.rbegin(), holders.rend(), this).base() - 1);
  }

  static inline std::vector<LastResult*> holders;
  static inline std::size_t all_held_bytes = 0;
  static inline std::uint64_t uses = 0;

  MemoryContext query_context_;
  CallFacts facts_;
  std::optional<NullableDatum> fixed_;

  std::optional<std::uint64_t> tag_;
  std::array<Operand, kMostArguments> operands_;
  std::optional<HeldResult> held_;
  std::size_t held_bytes_ = 0;
  std::uint64_t version_ = 0;
  std::uint64_t last_use_ = 0;
  bool was_reused_ = false;
};

// What fn_extra points to.
class Call {
 public:
  Call(LastResult* result, const CallFacts& facts) : result_(result), facts_(facts) {}

  Datum get(FunctionCallInfo fcinfo, FunctionRef<Datum()> compute) {
    if (result_ == nullptr) return compute();
    if (facts_.changing_count == 0) return result_->get_fixed(fcinfo, compute);
    // A call that ends leaves its own operands held, or none. One that fails leaves no version.
    const bool holds_own = std::exchange(version_left_, std::nullopt) == result_->version();
    Known known{};
    for (int i = 0; i < facts_.changing_count; ++i) {
      known[i] = facts_.changing[i].steadiness.repeats() && holds_own;
    }
    const Datum value = result_->get_changing(fcinfo, compute, known);
    version_left_ = result_->version();
    return value;
  }

 private:
  LastResult* result_;
  CallFacts facts_;
  std::optional<std::uint64_t> version_left_;
};

Call* call_for(const FmgrInfo& function) {
  static Call without_reuse(nullptr, {});
  RunningQuery* query = RunningQuery::of(function.fn_mcxt);
  if (query == nullptr) return &without_reuse;
  const std::optional<CallFacts> facts = call([&] { return facts_of(function); });
  if (!facts.has_value()) return &without_reuse;
  void* own = nullptr;
  void** place = facts->reads_column ? nullptr : call([&] {
    return query->place_for(RunningQuery::Sharer::kCall, function.fn_expr);
  });
  if (place == nullptr) place = &own;
  if (*place == nullptr) {
    *place = make_in_context<LastResult>(query->context(), query->context(), *facts);
  }
  return make_in_context<Call>(query->context(), static_cast<LastResult*>(*place), *facts);
}

}  // namespace

Datum last_result_or(FunctionCallInfo fcinfo, FunctionRef<Datum()> compute) {
  FmgrInfo* function = fcinfo->flinfo;
  if (function == nullptr || function->fn_expr == nullptr) return compute();
  if (function->fn_extra == nullptr) function->fn_extra = call_for(*function);
  return static_cast<Call*>(function->fn_extra)->get(fcinfo, compute);
}

}  // namespace ist::pg
