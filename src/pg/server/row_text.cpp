#include "pg/server/row_text.h"

#include <algorithm>
#include <string_view>

#include "pg/server/context.h"

extern "C" {
#include <nodes/memnodes.h>
#include <tcop/pquery.h>
#include <utils/guc.h>
}

namespace ist::pg {
namespace {

constexpr std::size_t kMegabyte = std::size_t{1} << 20;
constexpr std::size_t kLongestRow = 1024 * kMegabyte;
// The parser's buffer for a string constant doubles, and so cannot grow past this.
constexpr std::size_t kLongestConstant = 512 * kMegabyte;
// A row's lists up to this length stay lists, whatever its other columns hold.
constexpr std::size_t kAlwaysListed = 64 * kMegabyte;
// The quotes and the separator of a value in an array or a composite.
constexpr std::size_t kQuotingBytes = 8;
// Past this, copies of our own text could be taken for other columns: each composite makes some.
constexpr std::size_t kNegligibleText = 8 * kMegabyte;

RowText* current_row = nullptr;

// Whether pg_dump reads these rows, to write them as constants: in INSERTs, or as statistics.
bool becomes_constants() {
  if (application_name != nullptr && std::string_view(application_name) == "pg_dump") return true;
  // PGAPPNAME changes that name, but not the cursor's.
  return ActivePortal != nullptr && ActivePortal->commandTag == CMDTAG_FETCH &&
         GetPortalByName("_pg_dump_cursor") != nullptr;
}

// Assumes that PostgreSQL prints each row in a context of one of these names, runs no expression
// there, and resets it between rows. Returns 0 for any other context.
std::size_t limit_in(MemoryContext context) {
  const std::string_view name = context->name;
  if (name == "printtup") return becomes_constants() ? kLongestConstant : kLongestRow;
  return name == "COPY TO" || name == "logical replication output context" ? kLongestRow : 0;
}

// Without freed memory, of which printing an array leaves several times its text.
std::size_t bytes_in_use(MemoryContext context) {
  MemoryContextCounters counters{};
  context->methods->stats(context, nullptr, nullptr, &counters, false);
  return counters.totalspace - counters.freespace;
}

std::size_t excess(std::size_t a, std::size_t b) { return a - std::min(a, b); }

}  // namespace

RowText* RowText::current() {
  if (current_row != nullptr && current_row->context_ == CurrentMemoryContext) return current_row;
  const std::size_t limit = limit_in(CurrentMemoryContext);
  if (limit == 0) return nullptr;
  return make_in_context<RowText>(CurrentMemoryContext, CurrentMemoryContext, limit);
}

RowText::RowText(MemoryContext context, std::size_t limit) : context_(context), limit_(limit) {
  current_row = this;
}

RowText::~RowText() {
  if (current_row == this) current_row = nullptr;
}

// A quarter of the limit is left for what follows: compact forms, other columns and escapes. Other
// columns that have already taken most of that quarter leave less for lists.
std::size_t RowText::room() {
  if (closed_) return 0;
  const std::size_t beside_others = excess(kLongestRow - kLongestRow / 8, other_columns());
  return excess(std::clamp(beside_others, kAlwaysListed, limit_ - limit_ / 4), printed_);
}

void RowText::add(std::size_t length) { printed_ += length + kQuotingBytes; }

// The texts of earlier columns are still in the context. Measuring walks its free lists, so it is
// done only after the context has grown.
std::size_t RowText::other_columns() {
  const std::size_t size = MemoryContextMemAllocated(context_, false);
  if (printed_ <= kNegligibleText && size > measured_at_ + kAlwaysListed) {
    measured_at_ = size;
    others_ = bytes_in_use(context_);
  }
  return others_;
}

}  // namespace ist::pg
