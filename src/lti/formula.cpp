#include <fmt/core.h>

#include <algorithm>

#include "lti/program.hpp"
#include "lti/state_term.hpp"

namespace loopwright::lti {
namespace {

template <class Number>
Number whole_power(Number base, int exponent) {
  if (exponent < 0) base = 1.0 / base;
  Number result = 1;
  for (int left = std::abs(exponent); left > 0; left /= 2, base *= base) {
    if (left % 2 == 1) result *= base;
  }
  return result;
}

template <class Number>
inline Number apply(const Step& step, Number a, Number b) {
  switch (step.op) {
    case Op::kAdd:
      return a + b;
    case Op::kSubtract:
      return a - b;
    case Op::kMultiply:
      return a * b;
    case Op::kDivide:
      return a / b;
    case Op::kPower:
      return std::pow(a, b);
    case Op::kMin:
      return std::real(b) < std::real(a) ? b : a;
    case Op::kMax:
      return std::real(b) > std::real(a) ? b : a;
    case Op::kWholePower:
      return whole_power(a, static_cast<int>(step.number));
    case Op::kNegate:
      return -a;
    case Op::kSqrt:
      return std::sqrt(a);
    case Op::kExp:
      return std::exp(a);
    case Op::kLog:
      return std::log(a);
    case Op::kSin:
      return std::sin(a);
    case Op::kCos:
      return std::cos(a);
    case Op::kTan:
      return std::tan(a);
    default:
      return std::abs(a);
  }
}

/// The derivatives of a step's `value` by its two operands. Only steps that may hold a parameter.
std::pair<Complex, Complex> partials(const Step& step, Complex a, Complex b, Complex value) {
  const auto exponent = static_cast<int>(step.number);
  switch (step.op) {
    case Op::kAdd:
      return {1, 1};
    case Op::kSubtract:
      return {1, -1};
    case Op::kMultiply:
      return {b, a};
    case Op::kDivide: {
      const Complex reciprocal = 1.0 / b;
      return {reciprocal, -value * reciprocal};
    }
    case Op::kPower:
      return {b * std::pow(a.real(), b.real() - 1), value == 0.0 ? 0 : value * std::log(a.real())};
    case Op::kWholePower:
      return {exponent == 0 ? 0 : step.number * whole_power(a, exponent - 1), 0};
    case Op::kNegate:
      return {-1, 0};
    case Op::kSqrt:
      return {0.5 / value, 0};
    case Op::kExp:
      return {value, 0};
    case Op::kLog:
      return {1.0 / a, 0};
    case Op::kSin:
      return {std::cos(a), 0};
    case Op::kCos:
      return {-std::sin(a), 0};
    default:
      return {1.0 + value * value, 0};
  }
}

/// This thread's working space, which grows to the longest tape and is then reused.
Complex* scratch(std::size_t size) {
  thread_local std::vector<Complex> space;
  if (space.size() < size) space.resize(size);
  return space.data();
}

}  // namespace

double apply_real(const Step& step, double a, double b) { return apply(step, a, b); }

void run(const std::vector<Step>& tape, const Variables& at, std::span<const double> parameters,
         Complex* values) {
  Complex* out = values;
  for (const Step& step : tape) {
    switch (step.op) {
      case Op::kNumber:
        *out = step.number;
        break;
      case Op::kS:
        *out = at.s;
        break;
      case Op::kZ:
        *out = at.z;
        break;
      case Op::kW:
        *out = at.w;
        break;
      case Op::kStateSpace:
        *out = step.system->value(step.holds == kHoldsZ ? at.z : at.s);
        break;
      case Op::kParameter:
        *out = parameters[step.a];
        break;
      default:
        // Real arithmetic carries infinities, so that min(1/w, 10) is 10 at w = 0.
        *out = step.real ? apply(step, values[step.a].real(), values[step.b].real())
                         : apply(step, values[step.a], values[step.b]);
    }
    ++out;
  }
}

Formula::Formula(const Expression& expression, Grammar grammar)
    : program_(std::make_shared<const Program>(parse(expression, grammar))) {}

const Expression& Formula::expression() const { return program_->expression; }
bool Formula::uses_s() const {
  return (program_->tape.back().holds & (kHoldsS | kHoldsDelay)) != 0;
}
bool Formula::uses_z() const { return (program_->tape.back().holds & kHoldsZ) != 0; }
bool Formula::has_delay() const { return (program_->tape.back().holds & kHoldsDelay) != 0; }
bool Formula::uses_w() const { return (program_->tape.back().holds & kHoldsW) != 0; }
const std::vector<std::string>& Formula::parameter_names() const {
  return program_->parameter_names;
}

bool Formula::is_affine(const std::vector<bool>& free) const {
  constexpr int kCurved = 2;
  std::vector<int> degrees;
  for (const Step& step : program_->tape) {
    if (step.is_leaf()) {
      degrees.push_back(step.op == Op::kParameter && free[step.a] ? 1 : 0);
      continue;
    }
    const int a = degrees[step.a];
    const int b = degrees[step.b];
    int degree = a + b == 0 ? 0 : kCurved;
    if (step.op == Op::kAdd || step.op == Op::kSubtract || step.op == Op::kNegate) {
      degree = std::max(a, b);
    } else if (step.op == Op::kMultiply || (step.op == Op::kDivide && b == 0)) {
      degree = std::min(a + b, kCurved);
    } else if (step.op == Op::kWholePower && (step.number == 0 || step.number == 1)) {
      degree = step.number == 0 ? 0 : a;
    }
    degrees.push_back(degree);
  }
  return degrees.back() < kCurved;
}

std::string Formula::substitute(std::span<const double> parameters) const {
  const std::string& text = program_->expression.text;
  std::string result;
  std::size_t copied = 0;
  for (const auto& [offset, parameter] : program_->mentions) {
    const double value = parameters[parameter];
    result.append(text, copied, offset - copied);
    result += std::signbit(value) ? fmt::format("({})", value) : fmt::format("{}", value);
    copied = offset + program_->parameter_names[parameter].size();
  }
  return result.append(text, copied);
}

Complex Formula::value(const Variables& at, std::span<const double> parameters) const {
  const std::vector<Step>& tape = program_->tape;
  Complex* values = scratch(tape.size());
  run(tape, at, parameters, values);
  return values[tape.size() - 1];
}

Complex Formula::differentiate(const Variables& at, std::span<const double> parameters,
                               std::span<Complex> derivatives) const {
  const std::vector<Step>& tape = program_->tape;
  const std::size_t n = tape.size();
  Complex* values = scratch(2 * n);
  Complex* adjoints = values + n;
  run(tape, at, parameters, values);
  std::fill(derivatives.begin(), derivatives.end(), Complex());
  adjoints[n - 1] = 1;
  for (std::size_t k = n; k-- > 0;) {
    const Step& step = tape[k];
    if ((step.holds & kHoldsParameter) == 0) continue;
    if (step.op == Op::kParameter) {
      derivatives[step.a] += adjoints[k];
      continue;
    }
    const auto [by_a, by_b] = partials(step, values[step.a], values[step.b], values[k]);
    // In this order, because a step with one operand names it twice.
    adjoints[step.b] = adjoints[k] * by_b;
    adjoints[step.a] = adjoints[k] * by_a;
  }
  return values[n - 1];
}

}  // namespace loopwright::lti
