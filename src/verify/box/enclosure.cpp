#include "verify/box/enclosure.hpp"

#include <algorithm>
#include <tuple>

namespace loopwright::internal {
namespace {

using lti::Complex;
using lti::Op;

Quotient product(const Quotient& a, const Quotient& b) {
  return {a.above * b.above, b.below ? a.times_below(*b.below) : a.below};
}

Quotient sum(const Quotient& a, const Quotient& b) {
  return {b.times_below(a.above) + a.times_below(b.above),
          b.below ? a.times_below(*b.below) : a.below};
}

Quotient flipped(const Quotient& a, bool holds_variable) {
  if (!holds_variable) return {reciprocal(a.above), {}};
  return {a.below.value_or(Enclosure{Complex(1)}), a.above};
}

Quotient raised(const Quotient& base, int exponent) {
  if (exponent <= 1) return exponent == 1 ? base : Quotient{{Complex(1)}, {}};
  const Quotient half = raised(base, exponent / 2);
  return exponent % 2 == 0 ? product(half, half) : product(product(half, half), base);
}

/// On the axis.
Enclosure modulus(const Enclosure& a, const Stretch& stretch) {
  return {std::pow(stretch.phase(), a.order) * abs(a.form), a.order, a.t};
}

/// The larger or smaller of two real values.
Enclosure extreme(const Enclosure& a, const Enclosure& b, bool larger, const Stretch& stretch) {
  const Enclosure gap = a + -b;
  const Affine leading = std::pow(stretch.phase(), -gap.order) * gap.form;
  if (leading.excludes_zero()) return (leading.centre.real() > 0) == larger ? a : b;
  const Enclosure distance = modulus(gap, stretch);
  return Enclosure{Complex(0.5)} * (a + b + (larger ? distance : -distance));
}

Enclosure function_of(const lti::Step& step, const Enclosure& a, const Enclosure& b,
                      const Stretch& stretch) {
  switch (step.op) {
    case Op::kAbs:
      return modulus(a, stretch);
    case Op::kMin:
    case Op::kMax:
      return extreme(a, b, step.op == Op::kMax, stretch);
    case Op::kPower:
      return {exp(flattened(b) * log(flattened(a)))};
    case Op::kSqrt:
      return {exp(Complex(0.5) * log(flattened(a)))};
    case Op::kExp:
      return step.real ? Enclosure{exp(flattened(a))} : delay_factor(a);
    case Op::kLog:
      return {log(flattened(a))};
    case Op::kSin:
      return {sin(flattened(a))};
    case Op::kCos:
      return {cos(flattened(a))};
    default:
      return {sin(flattened(a)) * reciprocal(cos(flattened(a)))};
  }
}

bool is_multiple_of_s(const std::vector<lti::Step>& tape, int index) {
  const lti::Step& step = tape[index];
  if (step.is_leaf()) return step.op == Op::kS;
  const auto is_constant = [&](int k) { return (tape[k].holds & lti::kHoldsVariable) == 0; };
  const bool a = is_multiple_of_s(tape, step.a);
  if (step.op == Op::kNegate) return a;
  if (step.op == Op::kAdd || step.op == Op::kSubtract) return a && is_multiple_of_s(tape, step.b);
  if (step.op == Op::kDivide) return a && is_constant(step.b);
  return step.op == Op::kMultiply &&
         (a ? is_constant(step.b) : is_constant(step.a) && is_multiple_of_s(tape, step.b));
}

}  // namespace

Enclosure operator+(const Enclosure& a, const Enclosure& b) {
  const Affine* t = a.t != nullptr ? a.t : b.t;
  if (a.order == b.order) return {a.form + b.form, a.order, t};
  if (a.form.is_zero() || b.form.is_zero()) return a.form.is_zero() ? b : a;
  const auto& [low, high] = a.order < b.order ? std::tie(a, b) : std::tie(b, a);
  return {low.form + flattened({high.form, high.order - low.order, t}), low.order, t};
}

Enclosure operator*(const Enclosure& a, const Enclosure& b) {
  return {a.form * b.form, a.order + b.order, a.t != nullptr ? a.t : b.t};
}

Enclosure reciprocal(const Enclosure& a) { return {reciprocal(a.form), -a.order, a.t}; }

Affine flattened(const Enclosure& a) {
  if (a.order == 0 || a.form.lost || a.form.is_zero()) return a.form;
  if (a.order < 0) return as_lost(*a.t);
  return Affine::disc(0, std::pow(a.t->radius(), a.order), 0) * a.form;
}

Stretch::Stretch(double from, double to, double sample_time) {
  const double T = sample_time;
  if (from == 0 || std::isinf(to)) {
    t_ = Affine::disc(0, from == 0 ? to : 1 / from, 0);
    s = {Complex(1), from == 0 ? 1 : -1, &t_};
    // On the axis, (exp(sT) - 1) / (sT) lies within |sT| / 2 of 1.
    x = T == 0 ? s : s * Enclosure{Affine::disc(1, 0.5 * to * T, 0)};
  } else {
    const double middle = 0.5 * (from + to);
    const double half = 0.5 * (to - from);
    s = {Affine::line({0, middle}, {0, half}, 0)};
    const lti::Point at = lti::Point::at_frequency(middle, T);
    x = {Affine::line(at.x, Complex(0, half) * at.z(), 0) +
         Affine::disc(0, 0.5 * half * half * T, 0)};
  }
  z = Enclosure{Complex(1)} + Enclosure{Complex(T)} * x;
}

Enclosure delay_factor(const Enclosure& a) {
  if (a.order >= 0 || a.form.is_zero()) return {exp_of_imaginary(flattened(a))};
  // A delay that is 0 at an end of its range may be a rounding error under it.
  const bool is_causal = a.form.centre.real() * (1 + 1e-12) + a.form.reach_along(1) <= 0;
  return {is_causal && !a.form.lost ? Affine::disc(0, 1, 0) : as_lost(a.form)};
}

bool can_enclose(const VaryingFormula& formula) {
  const std::vector<lti::Step>& tape = formula.program.tape;
  return std::ranges::none_of(tape, [&](const lti::Step& step) {
    return step.op == Op::kStateSpace ||
           (step.op == Op::kExp && !step.real && !is_multiple_of_s(tape, step.a));
  });
}

Quotient enclose(const VaryingFormula& formula, const Stretch& stretch, const Enclosure& s,
                 std::span<const Affine> x) {
  const std::vector<lti::Step>& tape = formula.program.tape;
  thread_local std::vector<Quotient> values;
  if (values.size() < tape.size()) values.resize(tape.size());
  const auto evaluated = [&](const lti::Step& step) -> Quotient {
    switch (step.op) {
      case Op::kNumber:
        return {{Complex(step.number)}, {}};
      case Op::kS:
        return {s, {}};
      case Op::kZ:
        return {stretch.z, {}};
      case Op::kW:
        return {Enclosure{Complex(0, -1)} * s, {}};
      case Op::kParameter:
        return {{x[step.a]}, {}};
      default:
        break;
    }
    const Quotient& a = values[step.a];
    const Quotient& b = values[step.b];
    const bool b_varies = (tape[step.b].holds & lti::kHoldsVariable) != 0;
    const auto exponent = static_cast<int>(step.number);
    switch (step.op) {
      case Op::kAdd:
        return sum(a, b);
      case Op::kSubtract:
        return sum(a, {-b.above, b.below});
      case Op::kNegate:
        return {-a.above, a.below};
      case Op::kMultiply:
        return product(a, b);
      case Op::kDivide:
        return product(a, flipped(b, b_varies));
      case Op::kWholePower:
        return raised(exponent < 0 ? flipped(a, b_varies) : a, std::abs(exponent));
      default:
        return {function_of(step, a.value(), b.value(), stretch), {}};
    }
  };
  for (std::size_t k = 0; k < tape.size(); ++k) values[k] = evaluated(tape[k]);
  return values[tape.size() - 1];
}

EnclosedMatrix operator*(const EnclosedMatrix& a, const EnclosedMatrix& b) {
  if (a.entries.size() == 1 || b.entries.size() == 1) {
    const bool a_is_scalar = a.entries.size() == 1;
    EnclosedMatrix scaled = a_is_scalar ? b : a;
    for (Enclosure& entry : scaled.entries) entry = entry * (a_is_scalar ? a : b).entries[0];
    return scaled;
  }
  EnclosedMatrix result{a.rows, b.columns, {}};
  for (int k = 0; k < a.rows * b.columns; ++k) {
    Enclosure& entry = result.entries.emplace_back();
    for (int j = 0; j < a.columns; ++j) entry = entry + a(k / b.columns, j) * b(j, k % b.columns);
  }
  return result;
}

EnclosedMatrix operator-(EnclosedMatrix a, const EnclosedMatrix& b) {
  for (std::size_t k = 0; k < a.entries.size(); ++k) a.entries[k] = a.entries[k] + -b.entries[k];
  return a;
}

EnclosedMatrix plus_identity(EnclosedMatrix a, double factor) {
  for (int i = 0; i < a.rows && factor != 0; ++i) a(i, i) = a(i, i) + Enclosure{Complex(factor)};
  return a;
}

EnclosedMatrix inverse(EnclosedMatrix a) {
  const int n = a.rows;
  EnclosedMatrix result = plus_identity({n, n, std::vector<Enclosure>(a.entries.size())}, 1);
  for (int k = 0; k < n; ++k) {
    const auto merit = [&](int row) {
      const Enclosure& entry = a(row, k);
      return std::tuple(!entry.form.is_zero(), -entry.order, std::norm(entry.form.centre));
    };
    int best = k;
    for (int row = k + 1; row < n; ++row) best = merit(row) > merit(best) ? row : best;
    const Enclosure scale = reciprocal(a(best, k));
    if (scale.form.lost) return {n, n, std::vector(a.entries.size(), scale)};
    for (EnclosedMatrix* each : {&a, &result}) {
      for (int j = 0; j < n; ++j) {
        std::swap((*each)(k, j), (*each)(best, j));
        (*each)(k, j) = (*each)(k, j) * scale;
      }
    }
    for (int row = 0; row < n; ++row) {
      if (row == k) continue;
      const Enclosure factor = -a(row, k);
      for (int j = k + 1; j < n; ++j) a(row, j) = a(row, j) + factor * a(k, j);
      for (int j = 0; j < n; ++j) result(row, j) = result(row, j) + factor * result(k, j);
    }
  }
  return result;
}

}  // namespace loopwright::internal
