#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "base/system/numbers.hpp"
#include "loopwright/limits.hpp"
#include "lti/program.hpp"
#include "lti/state_term.hpp"

namespace loopwright::lti {
namespace {

constexpr std::string_view kUnicodeMinus = "\xE2\x88\x92";
constexpr std::string_view kNoBreakSpace = "\xC2\xA0";

constexpr std::array<std::pair<std::string_view, Op>, 9> kFunctions{{{"sqrt", Op::kSqrt},
                                                                     {"exp", Op::kExp},
                                                                     {"log", Op::kLog},
                                                                     {"sin", Op::kSin},
                                                                     {"cos", Op::kCos},
                                                                     {"tan", Op::kTan},
                                                                     {"abs", Op::kAbs},
                                                                     {"min", Op::kMin},
                                                                     {"max", Op::kMax}}};

bool is_digit(char c) { return c >= '0' && c <= '9'; }
bool is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_'; }
bool continues_character(char c) { return (static_cast<unsigned char>(c) & 0xC0) == 0x80; }

/// Recursive descent. Each rule leaves its value in the tape's last step. Only brackets, signs and
/// powers recurse, and their depth is limited.
class Parser {
 public:
  Parser(const Expression& expression, Grammar grammar)
      : text_(expression.text), grammar_(grammar), program_{expression} {}

  Formula::Program run() && {
    if (std::ssize(text_) > limits::kExpressionLength) {
      throw expression_error(
          program_.expression,
          fmt::format("longer than the limit of {} characters", limits::kExpressionLength));
    }
    if (at_end()) fail(at_, "the expression is empty");
    sum();
    if (!at_end()) fail_after_operand("an operator");
    return std::move(program_);
  }

 private:
  [[noreturn]] void fail(std::size_t offset, std::string_view cause) const {
    const auto before = text_.substr(0, offset);
    const auto column =
        1 + std::ssize(before) - std::count_if(before.begin(), before.end(), continues_character);
    throw expression_error(program_.expression, fmt::format("column {}: {}", column, cause));
  }

  [[noreturn]] void fail_expecting(std::string_view wanted) {
    if (at_end()) fail(at_, fmt::format("expected {}, but the expression ends", wanted));
    const char c = text_[at_];
    const std::string found = c >= ' ' && c <= '~' ? fmt::format("'{}'", c) : "a special character";
    fail(at_, fmt::format("expected {}, but found {}", wanted, found));
  }

  [[noreturn]] void fail_after_operand(std::string_view wanted) {
    if (!at_end() && (is_letter(text_[at_]) || is_digit(text_[at_]) || text_[at_] == '(')) {
      fail(at_, "an operator is missing; write * to multiply");
    }
    fail_expecting(wanted);
  }

  /// Skips white space first.
  bool at_end() {
    while (at_ < text_.size()) {
      if (text_.substr(at_).starts_with(kNoBreakSpace)) {
        at_ += kNoBreakSpace.size();
      } else if (text_[at_] == ' ' || (text_[at_] >= '\t' && text_[at_] <= '\r')) {
        ++at_;
      } else {
        return false;
      }
    }
    return true;
  }

  bool accept(std::string_view token) {
    if (at_end() || !text_.substr(at_).starts_with(token)) return false;
    token_ = at_;
    at_ += token.size();
    return true;
  }
  bool accept_minus() { return accept("-") || accept(kUnicodeMinus); }

  std::vector<Step>& tape() { return program_.tape; }
  int last() { return static_cast<int>(tape().size()) - 1; }

  /// Appends an operation on step `a` and the last step, folding it if both are numbers.
  void emit(Op op, int a, std::size_t offset, double number = 0) {
    const Step first = tape()[a];
    const Step second = tape().back();
    Step step{op,
              static_cast<std::uint8_t>(first.holds | second.holds),
              is_real(first) && is_real(second),
              a,
              last(),
              number};
    if (op == Op::kDivide && second.op == Op::kNumber && second.number == 0) {
      fail(offset, "division by zero");
    }
    if (op == Op::kExp && (step.holds & kHoldsS) != 0) {
      step.holds = static_cast<std::uint8_t>((step.holds & ~kHoldsS) | kHoldsDelay);
    }
    if (step.holds == 0) {
      step = {.number = apply_real(step, first.number, second.number)};
      if (!std::isfinite(step.number)) fail(offset, "the value is not a finite real number");
      tape().resize(a);
    }
    tape().push_back(step);
  }

  static bool is_real(const Step& step) { return step.real || step.op == Op::kAbs; }

  void sum() {
    product();
    for (;;) {
      const bool plus = accept("+");
      if (!plus && !accept_minus()) return;
      const std::size_t offset = token_;
      const int a = last();
      product();
      emit(plus ? Op::kAdd : Op::kSubtract, a, offset);
    }
  }

  void product() {
    signed_power();
    for (;;) {
      const bool times = accept("*");
      if (!times && !accept("/")) return;
      const std::size_t offset = token_;
      const int a = last();
      signed_power();
      emit(times ? Op::kMultiply : Op::kDivide, a, offset);
    }
  }

  void signed_power() {
    if (depth_++ > limits::kExpressionDepth) {
      fail(at_, fmt::format("nested deeper than the limit of {}", limits::kExpressionDepth));
    }
    if (accept("+")) {
      signed_power();
    } else if (accept_minus()) {
      signed_power();
      emit(Op::kNegate, last(), token_);
    } else {
      operand();
      if (accept("^") || accept("**")) power();
    }
    --depth_;
  }

  void power() {
    const std::size_t offset = token_;
    const int base = last();
    signed_power();
    const Step exponent = tape().back();
    const bool whole = exponent.op == Op::kNumber && exponent.number == std::trunc(exponent.number);
    const bool varies = ((tape()[base].holds | exponent.holds) & kHoldsVariable) != 0;
    if (whole && std::abs(exponent.number) <= limits::kExpressionOrder) {
      tape().pop_back();
      emit(Op::kWholePower, base, offset, exponent.number);
      return;
    }
    if (varies && whole) {
      fail(offset, fmt::format("the power is above the limit of {} on the order",
                               limits::kExpressionOrder));
    }
    if (varies && grammar_ != Grammar::kWeight) {
      fail(offset, "a power that involves s or z needs a whole number as its exponent");
    }
    emit(Op::kPower, base, offset);
  }

  void operand() {
    if (accept("(")) {
      sum();
      if (!accept(")")) fail_after_operand("')'");
    } else if (!at_end() && (is_digit(text_[at_]) || text_[at_] == '.')) {
      number();
    } else if (!at_end() && is_letter(text_[at_])) {
      name();
    } else {
      fail_expecting("a number, a name or '('");
    }
  }

  void number() {
    double value = 0;
    const auto [end, error] = os::from_chars(&text_[at_], text_.data() + text_.size(), value);
    if (error == std::errc::result_out_of_range) fail(at_, "the number is out of range");
    if (error != std::errc()) fail_expecting("a number");
    at_ = end - text_.data();
    tape().push_back({.number = value});
  }

  /// At the dot of a parameter of another block, as in other.kp.
  [[nodiscard]] bool qualifies() const {
    return grammar_ == Grammar::kParametric && text_[at_] == '.' && at_ + 1 < text_.size() &&
           is_letter(text_[at_ + 1]);
  }

  void name() {
    const std::size_t offset = at_;
    while (at_ < text_.size() && (is_letter(text_[at_]) || is_digit(text_[at_]) || qualifies()))
      ++at_;
    const std::string_view word = text_.substr(offset, at_ - offset);
    for (const auto& [function, op] : kFunctions) {
      if (word == function) return call(function, op, offset);
    }
    if (word == "s") {
      tape().push_back({Op::kS, kHoldsS, false});
    } else if (word == "z") {
      tape().push_back({Op::kZ, kHoldsZ, false});
    } else if (word == "pi") {
      tape().push_back({.number = kPi});
    } else if (word == "w" && grammar_ == Grammar::kWeight) {
      tape().push_back({Op::kW, kHoldsW});
    } else if (word == "ss" && accept("(")) {
      state_space(offset);
    } else if (accept("(")) {
      fail(offset, fmt::format("unknown function '{:.40}'; write * to multiply", word));
    } else if (grammar_ == Grammar::kParametric) {
      parameter(word, offset);
    } else {
      fail(offset, word == "w" ? "w is allowed only in a weight; a system is written in s or z"
                               : fmt::format("unknown name '{:.40}'", word));
    }
  }

  void parameter(std::string_view word, std::size_t offset) {
    auto& names = program_.parameter_names;
    const auto index =
        static_cast<int>(std::find(names.begin(), names.end(), word) - names.begin());
    if (index == limits::kParameters) {
      fail(offset, fmt::format("more parameters than the limit of {}", limits::kParameters));
    }
    if (index == std::ssize(names)) names.emplace_back(word);
    program_.mentions.push_back({offset, index});
    tape().push_back({Op::kParameter, kHoldsParameter, true, index});
  }

  /// The rest of ss(s, [[a11, a12], [a21, a22]], [b1, b2], [c1, c2], d), or of the same in z.
  void state_space(std::size_t offset) {
    const bool in_z = accept("z");
    if (!in_z && !accept("s")) fail_expecting("s or z, as in ss(s, A, B, C, D)");
    Matrix A;
    expect(",", "',' and A");
    expect("[", "'[' and the rows of A");
    do {
      A.push_back(constants());
    } while (accept(","));
    expect("]", "',' or ']'");
    if (std::ssize(A) > limits::kExpressionOrder) {
      fail(offset, fmt::format("the order is above the limit of {}", limits::kExpressionOrder));
    }
    expect(",", "',' and B");
    Matrix B;
    for (const double entry : constants()) B.push_back({entry});
    expect(",", "',' and C");
    const Matrix C{constants()};
    expect(",", "',' and D");
    const Matrix D{{constant()}};
    if (!accept(")")) fail_after_operand("')'");
    try {
      program_.systems.push_back(std::make_shared<const StateTerm>(
          from_public({A, B, C, D}, 0, {}), in_z ? Basis::kShifted : Basis::kPlain));
    } catch (const InputError& error) {
      fail(offset, error.cause());
    }
    tape().push_back({.op = Op::kStateSpace,
                      .holds = in_z ? kHoldsZ : kHoldsS,
                      .real = false,
                      .system = program_.systems.back().get()});
  }

  void expect(std::string_view token, std::string_view wanted) {
    if (!accept(token)) fail_expecting(wanted);
  }

  std::vector<double> constants() {
    expect("[", "'[' and a list of numbers");
    std::vector<double> values;
    do {
      values.push_back(constant());
    } while (accept(","));
    expect("]", "',' or ']'");
    return values;
  }

  /// Leaves nothing on the tape.
  double constant() {
    at_end();
    const std::size_t offset = at_;
    sum();
    const Step value = tape().back();
    if (value.holds != 0) fail(offset, "the entries of ss() must be numbers");
    tape().pop_back();
    return value.number;
  }

  void call(std::string_view function, Op op, std::size_t offset) {
    if (!accept("(")) fail_expecting(fmt::format("'(' after {}", function));
    argument(function, op, offset);
    if (op == Op::kMin || op == Op::kMax) {
      if (!accept(",")) fail_after_operand("',' and a second argument");
      do {
        const int a = last();
        argument(function, op, offset);
        emit(op, a, offset);
      } while (accept(","));
    } else {
      emit(op, last(), offset);
    }
    if (!accept(")")) fail_after_operand("')'");
  }

  void argument(std::string_view function, Op op, std::size_t offset) {
    sum();
    const Step& value = tape().back();
    const bool compares = op == Op::kMin || op == Op::kMax;
    if (grammar_ == Grammar::kWeight) {
      if (compares && !is_real(value)) {
        fail(offset, fmt::format("{} needs real values; use w, or abs() around s and z", function));
      }
    } else if (op == Op::kExp) {
      if ((value.holds & (kHoldsZ | kHoldsDelay)) != 0) {
        fail(offset, "exp() takes only a delay, as in exp(-2*s)");
      }
    } else if ((value.holds & kHoldsVariable) != 0) {
      fail(offset, fmt::format("{}() of s or z is allowed only in a weight", function));
    } else if (value.holds != 0 && (compares || op == Op::kAbs)) {
      fail(offset, fmt::format("{}() of a parameter is not smooth; bound it instead", function));
    }
  }

  std::string_view text_;
  Grammar grammar_;
  Formula::Program program_;
  std::size_t at_ = 0;
  std::size_t token_ = 0;  ///< Where the last accepted token starts.
  int depth_ = 0;
};

}  // namespace

Formula::Program parse(const Expression& expression, Grammar grammar) {
  return Parser(expression, grammar).run();
}

InputError expression_error(const Expression& expression, std::string_view cause) {
  constexpr std::size_t kQuoted = 80;
  std::size_t length = std::min(expression.text.size(), kQuoted);
  while (length > 0 && continues_character(expression.text[length])) --length;
  std::string quote = expression.text.substr(0, length);
  std::replace_if(
      quote.begin(), quote.end(), [](unsigned char c) { return c < ' '; }, ' ');
  if (length < expression.text.size()) quote += "...";
  return {expression.source, fmt::format("in \"{}\": {}", quote, cause)};
}

}  // namespace loopwright::lti
