#include "lti/algebra.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "lti/state_term.hpp"

namespace loopwright::lti {
namespace {

constexpr std::size_t kDistinctDelays = 256;
constexpr std::size_t kWaitingFractions = 2048;

Complex origin(Basis basis) { return basis == Basis::kShifted ? -1 : 0; }

/// True if multiplying each fraction of `sum` by `factor` makes no mode that the product lacks.
bool distributes(const Sum& factor, const Sum& sum, Basis basis) {
  if (factor.size() != 1 || !factor[0].poles.empty()) return false;
  const Factors& zeros = factor[0].zeros;
  if (zeros.empty()) return true;
  return std::count(zeros.begin(), zeros.end(), origin(basis)) == std::ssize(zeros) &&
         std::all_of(sum.begin(), sum.end(), [](const Fraction& f) { return f.poles.empty(); });
}

/// z / z comes from writing in powers of z^-1, and is no mode.
void cancel_shifts(Fraction& fraction) {
  const Complex z_is_zero = origin(Basis::kShifted);
  const auto common = std::min(std::count(fraction.zeros.begin(), fraction.zeros.end(), z_is_zero),
                               std::count(fraction.poles.begin(), fraction.poles.end(), z_is_zero));
  for (Factors* factors : {&fraction.zeros, &fraction.poles}) {
    auto left = common;
    std::erase_if(*factors, [&](Complex root) { return root == z_is_zero && left-- > 0; });
  }
}

Sum negated(Sum sum) {
  for (Fraction& fraction : sum) fraction.gain = -fraction.gain;
  return sum;
}

}  // namespace

Sum Algebra::constant(double value) {
  if (!std::isfinite(value)) throw InputError("a value is not a finite real number");
  return value == 0 ? Sum() : Sum{{.gain = value}};
}

Sum Algebra::apply(const Step& step, Sum a, Sum b) {
  const Basis basis = basis_of(step);
  budget_.spend(static_cast<double>(step.op == Op::kAdd ? b.size() : a.size() + b.size()));
  switch (step.op) {
    case Op::kS:
    case Op::kZ:
    case Op::kW:
      return {{.zeros = {origin(basis)}}};
    case Op::kStateSpace: {
      const Fraction& fraction = step.system->factored().fraction;
      return fraction.gain == 0 ? Sum() : Sum{fraction};
    }
    case Op::kAdd:
      return add(std::move(a), std::move(b), basis);
    case Op::kSubtract:
      return add(std::move(a), negated(std::move(b)), basis);
    case Op::kMultiply:
      return multiply(std::move(a), std::move(b), basis);
    case Op::kDivide:
      return divide(std::move(a), std::move(b), basis);
    case Op::kWholePower:
      return power(std::move(a), static_cast<int>(step.number), basis);
    case Op::kNegate:
      return negated(std::move(a));
    case Op::kExp:
      if ((step.holds & (kHoldsZ | kHoldsW)) == 0) return exponential(std::move(a));
      [[fallthrough]];
    default:
      throw InputError("not a ratio of polynomials with delays");
  }
}

Sum Algebra::collect(Sum sum, Basis basis) {
  if (sum.size() < 2) return sum;
  std::stable_sort(sum.begin(), sum.end(),
                   [](const Fraction& a, const Fraction& b) { return a.delay < b.delay; });
  Sum collected;
  for (auto first = sum.begin(); first != sum.end();) {
    const auto end = std::find_if(first + 1, sum.end(), [&](const Fraction& next) {
      return next.delay - first->delay > 4 * kCancellation * std::abs(first->delay);
    });
    Fraction total =
        end == first + 1 ? std::move(*first) : add_fractions({first, end}, basis, budget_);
    if (basis == Basis::kShifted) cancel_shifts(total);
    if (total.gain != 0) collected.push_back(std::move(total));
    if (collected.size() > kDistinctDelays) {
      throw InputError(fmt::format("more distinct delays than the limit of {}", kDistinctDelays));
    }
    first = end;
  }
  return collected;
}

Sum Algebra::add(Sum a, Sum b, Basis basis) {
  std::move(b.begin(), b.end(), std::back_inserter(a));
  return a.size() > kWaitingFractions ? collect(std::move(a), basis) : std::move(a);
}

Fraction Algebra::product(Fraction a, const Fraction& b, Basis basis) {
  a.gain *= b.gain;
  a.delay += b.delay;
  a.zeros.insert(a.zeros.end(), b.zeros.begin(), b.zeros.end());
  a.poles.insert(a.poles.end(), b.poles.begin(), b.poles.end());
  if (basis == Basis::kShifted) cancel_shifts(a);
  if (!wide::isnormal(a.gain) || !std::isfinite(a.delay))
    throw InputError("a value is out of range");
  check_order(a);
  budget_.spend(100 + 4 * static_cast<double>(a.zeros.size() + a.poles.size()));
  return a;
}

Sum Algebra::multiply(Sum a, Sum b, Basis basis) {
  if (!distributes(a, b, basis) && !distributes(b, a, basis)) {
    a = collect(std::move(a), basis);
    b = collect(std::move(b), basis);
  }
  Sum result;
  for (const Fraction& first : a) {
    for (const Fraction& second : b) result.push_back(product(first, second, basis));
  }
  return a.size() > 1 && b.size() > 1 ? collect(std::move(result), basis) : std::move(result);
}

Sum Algebra::divide(Sum a, Sum b, Basis basis) {
  b = collect(std::move(b), basis);
  if (b.empty()) throw InputError("division by zero");
  if (b.size() > 1 || b[0].delay != 0) throw InputError("a delay cannot be in a denominator");
  const Fraction& divisor = b[0];
  if (!divisor.zeros.empty() || !divisor.poles.empty()) a = collect(std::move(a), basis);
  for (Fraction& fraction : a) {
    // A denominator that both sides share, like s in (1 + 1/s) / (2 + 3/s), is no mode of the
    // ratio.
    Fraction inverse{1 / divisor.gain, divisor.poles, divisor.zeros};
    take_common(fraction.poles, inverse.zeros);
    fraction = product(std::move(fraction), inverse, basis);
  }
  return a;
}

Sum Algebra::power(Sum base, int exponent, Basis basis) {
  base =
      exponent < 0 ? divide(constant(1), std::move(base), basis) : collect(std::move(base), basis);
  if (base.size() == 1) {
    Fraction result;
    for (int k = 0; k < std::abs(exponent); ++k)
      result = product(std::move(result), base[0], basis);
    result.delay = std::abs(exponent) * base[0].delay;
    return {result};
  }
  Sum result = constant(1);
  for (int k = 0; k < exponent; ++k) result = multiply(std::move(result), base, basis);
  return result;
}

Sum Algebra::exponential(Sum argument) {
  argument = collect(std::move(argument), Basis::kPlain);
  if (argument.empty()) return constant(1);
  const Fraction& line = argument[0];
  if (argument.size() > 1 || line.delay != 0 || !line.poles.empty() || degree(line.zeros) > 1) {
    throw InputError("exp() takes only a delay, as in exp(-2*s)");
  }
  if (line.zeros.empty()) return constant(static_cast<double>(wide::exp(line.gain)));
  const Fraction delay{.gain = wide::exp(-line.gain * line.zeros[0].real()),
                       .delay = static_cast<double>(-line.gain)};
  return {product({}, delay, Basis::kPlain)};
}

}  // namespace loopwright::lti
