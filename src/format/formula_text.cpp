#include "format/formula_text.h"

#include <algorithm>
#include <string>
#include <utility>

#include "base/error.h"
#include "format/text_error.h"
#include "parallel/cancel.h"

namespace ist::format {
namespace {

using Operand = Formula::Operand;

enum class Token : std::uint8_t { kName, kAnd, kOr, kNot, kOpen, kClose, kEnd };

constexpr const char* kQuotingHint =
    "A name with anything but letters, digits and _ goes in double quotes.";

bool is_space(char c) { return c == ' ' || (c >= '\t' && c <= '\r'); }

bool is_in_bare_name(char c) {
  return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9') || c == '_' ||
         static_cast<unsigned char>(c) >= 0x80;
}

bool is_word(std::string_view name, std::string_view lower_case) {
  return std::ranges::equal(name, lower_case, {}, [](char c) { return c | 0x20; });
}

class Scanner {
 public:
  Scanner(std::string_view text, CountCharacters count) : text_(text), count_(count) {}

  Token next() {
    skip_while(is_space);
    start_ = at_;
    if (at_ == text_.size()) return Token::kEnd;
    if (is_in_bare_name(text_[at_])) return bare_word();
    switch (text_[at_++]) {
      case '&':
        return Token::kAnd;
      case '|':
        return Token::kOr;
      case '!':
        return Token::kNot;
      case '(':
        return Token::kOpen;
      case ')':
        return Token::kClose;
      case '"':
        return quoted_name();
      default:
        refuse("unexpected character", kQuotingHint);
    }
  }

  // Of the last kName.
  const std::string& name() const { return name_; }

  // These give the position of the last token.
  [[noreturn]] void refuse(const char* problem, const char* hint = nullptr) const {
    throw Error(ErrorKind::kBadText, std::string("invalid formula: ") + problem + place(), hint);
  }
  [[noreturn]] void refuse_over(std::size_t limit, const char* things) const {
    throw Error(ErrorKind::kLimit,
                "formula has more than " + std::to_string(limit) + ' ' + things + place());
  }

 private:
  std::string place() const { return place_in(text_, start_, count_(text_.substr(0, start_)) + 1); }

  template <class Test>
  void skip_while(const Test& test) {
    for (; at_ < text_.size() && test(text_[at_]); ++at_) {
      if (at_ % 65536 == 0) parallel::poll_cancel();
    }
  }

  Token bare_word() {
    skip_while(is_in_bare_name);
    name_ = text_.substr(start_, at_ - start_);
    if (is_word(name_, "and")) return Token::kAnd;
    if (is_word(name_, "or")) return Token::kOr;
    return is_word(name_, "not") ? Token::kNot : Token::kName;
  }

  Token quoted_name() {
    name_.clear();
    for (;; ++at_) {
      const std::size_t from = at_;
      skip_while([](char c) { return c != '"'; });
      if (at_ == text_.size()) refuse("a quoted name has no end");
      name_ += text_.substr(from, at_ - from);
      if (++at_ == text_.size() || text_[at_] != '"') return Token::kName;
      name_ += '"';
      parallel::poll_cancel();
    }
  }

  std::string_view text_;
  CountCharacters count_;
  std::size_t start_ = 0;
  std::size_t at_ = 0;
  std::string name_;
};

Operand negation(Operand operand) {
  operand.negated = !operand.negated;
  return operand;
}

class Parser {
 public:
  Parser(std::string_view text, CountCharacters count) : scanner_(text, count) {}

  Formula parse() {
    for (;;) {
      read_operand();
      Token token = scanner_.next();
      for (; token == Token::kClose; token = scanner_.next()) {
        if (groups_.size() == 1) scanner_.refuse("\")\" has no \"(\"");
        const Operand inside = close_group();
        groups_.back().conjuncts.push_back(inside);
      }
      if (token == Token::kEnd && groups_.size() == 1) break;
      if (token == Token::kOr) {
        close_alternative();
      } else if (token != Token::kAnd) {
        scanner_.refuse(groups_.size() == 1 ? "expected AND or OR" : "expected AND, OR or \")\"",
                        token == Token::kName ? kQuotingHint : nullptr);
      }
    }
    formula_.root = close_group();
    return std::move(formula_);
  }

 private:
  // The whole formula, or an open parenthesis. By De Morgan's law, an OR is the negation of an AND
  // of its negated alternatives.
  struct Group {
    std::size_t level = 0;
    bool negated = false;
    std::vector<Operand> negated_alternatives;
    std::vector<Operand> conjuncts;  // of the alternative that is being read
  };

  // Reads up to the next name. A level is a parenthesis, or a NOT of a NOT.
  void read_operand() {
    std::size_t level = groups_.back().level;
    std::size_t nots = 0;
    for (Token token = scanner_.next(); token != Token::kName; token = scanner_.next()) {
      if (token == Token::kNot) {
        if (nots++ > 0) ++level;
      } else if (token == Token::kOpen) {
        groups_.push_back({++level, std::exchange(nots, 0) % 2 != 0, {}, {}});
      } else {
        scanner_.refuse("expected a name, NOT or \"(\"");
      }
      if (level > kMaxFormulaLevels) scanner_.refuse_over(kMaxFormulaLevels, "levels of nesting");
    }
    groups_.back().conjuncts.push_back({use_name(), true, nots % 2 != 0});
  }

  std::uint32_t use_name() {
    if (++uses_ > kMaxFormulaNames) scanner_.refuse_over(kMaxFormulaNames, "names");
    parallel::poll_cancel();
    const auto [entry, is_new] =
        formula_.index_of_name.try_emplace(scanner_.name(), formula_.names.size());
    if (is_new) formula_.names.push_back({scanner_.name()});
    ++formula_.names[entry->second].uses;
    return entry->second;
  }

  void close_alternative() {
    Group& group = groups_.back();
    group.negated_alternatives.push_back(negation(all_of(std::exchange(group.conjuncts, {}))));
  }

  Operand close_group() {
    close_alternative();
    Group group = std::move(groups_.back());
    groups_.pop_back();
    const Operand none = all_of(std::move(group.negated_alternatives));
    return group.negated ? none : negation(none);
  }

  // NOT a AND NOT b is no finite set, and becomes NOT (a OR b).
  Operand all_of(std::vector<Operand> operands) {
    if (operands.size() == 1) return operands.front();
    const bool negated = std::ranges::all_of(operands, &Operand::negated);
    if (negated) std::ranges::transform(operands, operands.begin(), negation);
    formula_.clauses.push_back({negated ? SetOp::kUnion : SetOp::kIntersect, std::move(operands)});
    return {static_cast<std::uint32_t>(formula_.clauses.size() - 1), false, negated};
  }

  Scanner scanner_;
  Formula formula_;
  std::vector<Group> groups_{1};
  std::size_t uses_ = 0;
};

}  // namespace

Formula read_formula(std::string_view text, CountCharacters count) {
  Formula formula = Parser(text, count).parse();
  if (formula.root.negated) {
    throw Error(ErrorKind::kBadArgument, "formula holds for ids that are in none of its sets",
                "Name the set to take them from, as in: everyone AND NOT a");
  }
  formula.text = text;
  return formula;
}

}  // namespace ist::format
