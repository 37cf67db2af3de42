// Casts from json and jsonb: a list of members, or a string that holds a set's text.
#include <string_view>

#include "format/collector.h"
#include "format/text.h"
#include "parallel/cancel.h"

#include "pg/datum/jsonb.h"
#include "pg/datum/last_result.h"

extern "C" {
#include <utils/fmgrprotos.h>
}

namespace ist::pg {
namespace {

constexpr const char* kListHint =
    R"(Give a flat list of whole numbers, such as [1, 2] or ["1", "2"].)";

[[noreturn]] void refuse_value(const char* type, bool is_null) {
  throw Error(ErrorKind::kBadText,
              std::string("cannot cast to intset_ist a ") + type + " value that is not a list",
              is_null ? "A JSON null is not a set. Turn it into NULL first: "
                        "nullif(value::jsonb, 'null')::intset_ist."
                      : kListHint);
}

[[noreturn]] void refuse_element() {
  throw Error(ErrorKind::kBadText, "expected a whole number", kListHint);
}

Key member_of(const JsonbValue& element) {
  if (element.type == jbvNull) throw Error(ErrorKind::kNullMember, "a set cannot hold NULL");
  const std::optional<Key> member = number_of(element, format::read_member);
  if (!member) refuse_element();
  return *member;
}

// Adds the element's number, from 1, to any error of `read`.
Key numbered_member(std::size_t number, FunctionRef<Key()> read) {
  parallel::poll_cancel();
  try {
    return read();
  } catch (const Error& error) {
    throw Error(error.kind(),
                "element " + std::to_string(number) + " of the JSON list: " + error.what(),
                error.hint());
  }
}

Set read_jsonb_list(Jsonb* list) {
  const std::size_t count = JB_ROOT_COUNT(list);
  format::Collector members(count);
  JsonbValue element;
  JsonbIterator* iterator = call([&] { return JsonbIteratorInit(&list->root); });
  const auto step = [&] { call([&] { JsonbIteratorNext(&iterator, &element, true); }); };
  step();  // past the opening bracket
  for (std::size_t i = 0; i < count; ++i) {
    step();
    members.add(numbered_member(i + 1, [&] { return member_of(element); }));
  }
  return members.finish();
}

// Reads the text of a json value, whose syntax PostgreSQL has checked. Going through jsonb would
// limit it to 256 MB, take many times its memory, and hold off a cancel. So only unusual tokens,
// such as 1e3 or a string with an escape, go that way. PostgreSQL's own lexer cannot be cancelled
// inside a token, and a set's text is one token of hundreds of megabytes.
class JsonReader {
 public:
  explicit JsonReader(std::string_view text) : rest_(text) { skip_space(); }

  Set read() {
    if (peek() == '"') {
      const std::string_view token = take_token();
      return format::read_text(is_plain_string(token) ? unquoted(token) : string_of(parsed(token)));
    }
    if (!accept('[')) refuse_value("json", peek() == 'n');
    format::Collector members(rest_.size() / 2);
    for (std::size_t number = 1; !accept(']'); ++number) {
      members.add(numbered_member(number, [&] { return take_member(); }));
      accept(',');
    }
    return members.finish();
  }

 private:
  static bool is_space(char c) { return c == ' ' || c == '\t' || c == '\r' || c == '\n'; }
  static bool is_plain_string(std::string_view token) {
    return token.starts_with('"') && token.find('\\') == std::string_view::npos;
  }
  static bool is_plain_integer(std::string_view token) {
    return std::ranges::all_of(token, [](char c) { return c == '-' || (c >= '0' && c <= '9'); });
  }
  static std::string_view unquoted(std::string_view token) {
    return token.substr(1, token.size() - 2);
  }

  char peek() const { return rest_.empty() ? '\0' : rest_.front(); }

  // For loops that go a byte at a time.
  static void poll_at(std::size_t offset) {
    if (offset % (1 << 16) == 0) parallel::poll_cancel();
  }

  void skip_space() {
    for (; is_space(peek()); rest_.remove_prefix(1)) poll_at(rest_.size());
  }

  bool accept(char mark) {
    if (peek() != mark) return false;
    rest_.remove_prefix(1);
    skip_space();
    return true;
  }

  // A string with its quotes, a number, or a word.
  std::string_view take_token() {
    const bool is_string = peek() == '"';
    std::size_t end = is_string ? 1 : 0;
    for (; end < rest_.size(); ++end) {
      poll_at(end + 1);
      const char c = rest_[end];
      if (is_string ? c == '"' : c == ',' || c == ']' || is_space(c)) break;
      if (c == '\\') ++end;
    }
    const std::string_view token = rest_.substr(0, is_string ? end + 1 : end);
    rest_.remove_prefix(token.size());
    skip_space();
    return token;
  }

  Key take_member() {
    if (peek() == '[' || peek() == '{') refuse_element();
    const std::string_view token = take_token();
    if (is_plain_integer(token)) return format::read_member(token);
    if (is_plain_string(token)) return format::read_member(unquoted(token));
    return member_of(parsed(token));
  }

  // The value is good until the next call.
  JsonbValue parsed(std::string_view token) {
    JsonbValue value;
    call([&] {
      if (scratch_ == nullptr) {
        scratch_ = AllocSetContextCreate(CurrentMemoryContext, "ist JSON", ALLOCSET_SMALL_SIZES);
      }
      MemoryContextReset(scratch_);
      MemoryContext outer = MemoryContextSwitchTo(scratch_);
      const Datum text = CStringGetDatum(pnstrdup(token.data(), token.size()));
      JsonbExtractScalar(&DatumGetJsonbP(DirectFunctionCall1(jsonb_in, text))->root, &value);
      MemoryContextSwitchTo(outer);
    });
    return value;
  }

  std::string_view rest_;
  MemoryContext scratch_ = nullptr;  // is deleted with its parent
};

}  // namespace

IST_REUSING_FUNCTION(ist_from_jsonb) {
  auto* json = const_cast<Jsonb*>(detoasted_arg<Jsonb>(fcinfo, 0));
  if (JB_ROOT_IS_SCALAR(json)) {
    JsonbValue value;
    call([&] { JsonbExtractScalar(&json->root, &value); });
    if (value.type != jbvString) refuse_value("jsonb", value.type == jbvNull);
    return to_datum(format::read_text(string_of(value)));
  }
  if (!JB_ROOT_IS_ARRAY(json)) refuse_value("jsonb", false);
  return to_datum(read_jsonb_list(json));
}

IST_REUSING_FUNCTION(ist_from_json) {
  const Bytes text = bytea_arg(fcinfo, 0);
  return to_datum(JsonReader({reinterpret_cast<const char*>(text.data()), text.size()}).read());
}

}  // namespace ist::pg
