#include "formula.h"

#include <algorithm>
#include <bitset>
#include <cctype>
#include <map>
#include <memory>
#include <optional>
#include <string>

#include "../unit/support.h"
#include "aggregate/formula_accumulator.h"
#include "exercise.h"
#include "format/formula_text.h"
#include "tree/builder.h"

namespace ist::fuzz {
namespace {

// For which ids something holds. Id 0 is in no set.
using Truths = std::bitset<256>;

Truths truths_of_name(std::size_t index) {
  testing::Random random(index);
  Truths truths;
  for (std::size_t id = 1; id < truths.size() && index % 7 != 6; ++id)
    truths[id] = random() % 3 != 0;
  return truths;
}

// Recursive descent, straight from the grammar in the reference.
class NaiveReader {
 public:
  struct Malformed {};

  explicit NaiveReader(std::string_view text) : rest_(text) {}

  Truths read() {
    const Truths truths = alternatives();
    if (!peek().empty()) throw Malformed();
    return truths;
  }
  const std::map<std::string, std::size_t>& names() const { return names_; }

 private:
  static bool is_bare(unsigned char c) { return c >= 0x80 || std::isalnum(c) != 0 || c == '_'; }

  // A bare word, or one other character.
  std::string_view peek() {
    rest_.remove_prefix(std::min(rest_.find_first_not_of(" \t\n\v\f\r"), rest_.size()));
    const auto length = std::ranges::find_if_not(rest_, is_bare) - rest_.begin();
    return rest_.substr(0, std::max<std::size_t>(length, 1));
  }

  bool take(std::string_view sign, std::string_view word = "") {
    std::string token(peek());
    for (char& c : token) c = static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
    if (token.empty() || (token != sign && token != word)) return false;
    rest_.remove_prefix(token.size());
    return true;
  }

  Truths alternatives() {
    Truths truths = conjuncts();
    while (take("|", "or")) truths |= conjuncts();
    return truths;
  }

  Truths conjuncts() {
    Truths truths = operand();
    while (take("&", "and")) truths &= operand();
    return truths;
  }

  Truths operand() {
    if (take("!", "not")) return ~operand();
    if (!take("(")) return truths_of_name(names_.try_emplace(name(), names_.size()).first->second);
    const Truths truths = alternatives();
    if (!take(")")) throw Malformed();
    return truths;
  }

  std::string name() {
    if (take("and", "or") || peek().empty()) throw Malformed();
    std::string name;
    if (!take("\"")) {
      name = peek();
      if (!is_bare(name.front())) throw Malformed();
      rest_.remove_prefix(name.size());
      return name;
    }
    for (; !rest_.starts_with('"') || rest_.starts_with("\"\""); rest_.remove_prefix(1)) {
      if (rest_.empty()) throw Malformed();
      if (rest_.front() == '"') rest_.remove_prefix(1);
      name += rest_.front();
    }
    rest_.remove_prefix(1);
    return name;
  }

  std::string_view rest_;
  std::map<std::string, std::size_t> names_;
};

// The size of the input picks serial or sparse keys.
testing::Keys keys_of(const Truths& truths, std::size_t input_size) {
  testing::Keys keys;
  for (std::size_t id = 0; id < truths.size(); ++id) {
    if (truths[id]) keys.push_back(static_cast<Key>(id) << (input_size % 3 * 20));
  }
  return keys;
}

}  // namespace

bool formula(Bytes input) {
  const std::string_view text(reinterpret_cast<const char*>(input.data()), input.size());
  std::shared_ptr<const Formula> parsed;
  std::optional<ErrorKind> refusal;
  try {
    parsed = std::make_shared<const Formula>(format::read_formula(text));
  } catch (const Error& error) {
    const std::string_view message = error.what();
    ensure(message.size() < 300 &&
               std::ranges::all_of(message, [](char c) { return c >= ' ' && c <= '~'; }),
           "a message is short and ASCII");
    if (error.kind() == ErrorKind::kLimit) return false;
    refusal = error.kind();
  }

  NaiveReader naive(text);
  Truths truths;
  try {
    truths = naive.read();
  } catch (const NaiveReader::Malformed&) {
    ensure(refusal == ErrorKind::kBadText, "a malformed formula is refused");
    return false;
  }
  if (truths[0]) {
    ensure(refusal == ErrorKind::kBadArgument, "a formula without bounds is refused");
    return false;
  }
  ensure(!refusal && parsed->names.size() == naive.names().size(), "a formula is read");

  FormulaAccumulator sets(parsed);
  for (const auto& [name, index] : naive.names()) {
    ensure(parsed->find(name) == index && parsed->names[index].text == name, "names keep order");
    sets.add(index, build_from_sorted(keys_of(truths_of_name(index), text.size())),
             Readable::kInCall);
  }
  ensure(sets.cardinality() == truths.count(), "a formula has the size of its truth table");
  ensure(testing::members_of(sets.result()) == keys_of(truths, text.size()),
         "a formula has the members of its truth table");
  return true;
}

}  // namespace ist::fuzz
