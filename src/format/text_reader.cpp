#include "format/collector.h"
#include "format/digits.h"
#include "format/foreign.h"
#include "format/text.h"
#include "format/text_scanner.h"

namespace ist::format {
namespace {

constexpr const char* kItemHint =
    "Put commas between members, and write a run as 1..5. Members are whole numbers: "
    "ist_id_from_uuid and ist_id_from_text make them from other keys.";

const char* hint_for_member(char found) {
  if (found == '{') return "For an array of several dimensions, cast it from bigint[].";
  if (found == '[' || found == '(') return "For a multirange, cast it from int8multirange.";
  const bool is_letter = (found | 0x20) >= 'a' && (found | 0x20) <= 'z';
  return is_letter ? kItemHint : nullptr;
}

class Parser : private TextScanner {
 public:
  explicit Parser(std::string_view text) : TextScanner(text, kSetWords, hint_for_member) {}

  Set set() {
    if (at_compact_form()) return read_compact(compact_form());
    if (!accept('{')) fail("expected \"{\"", hint_for_text(text_.substr(at_)));
    Collector members(text_.size() / 2);
    if (peek() != '}') {
      do {
        plain_items(members);
        item(members);
      } while (accept(','));
    }
    close_list(kItemHint);
    return members.finish();
  }

  using TextScanner::lone_number;

 private:
  // Takes the members that are written as the type prints most: up to 15 digits, and a comma.
  void plain_items(Collector& members) {
    while (text_.size() - at_ >= 2 * kDigitsAtOnce) {
      Digits number = leading_digits(text_.data() + at_);
      if (number.count == kDigitsAtOnce)
        number.append(leading_digits(text_.data() + at_ + kDigitsAtOnce));
      if (number.count % (2 * kDigitsAtOnce) == 0 || text_[at_ + number.count] != ',') break;
      members.add(static_cast<Key>(number.value));
      at_ += number.count + 1;
      poll();
    }
    skip_space();
  }

  void item(Collector& members) {
    poll();
    refuse_null("a set cannot hold NULL");
    const bool quoted = accept('"');
    const Run run = number_or_run();
    if (run.first == run.last) {
      members.add(run.first);
    } else {
      members.add(run);
    }
    if (quoted && !accept('"')) fail("expected a closing quote");
  }
};

}  // namespace

Set read_text(std::string_view text) { return Parser(text).set(); }

Key read_member(std::string_view text) { return Parser(text).lone_number(); }

}  // namespace ist::format
