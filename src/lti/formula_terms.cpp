// A formula as poles, zeros and delays.

#include <algorithm>
#include <optional>
#include <utility>

#include "lti/algebra.hpp"
#include "lti/state_term.hpp"
#include "numeric/grid.hpp"

namespace loopwright::lti {
namespace {

/// A fraction in d = z - 1 as a function of x = d / T. Each pole divides the gain by T, so the
/// poles of a long z^-k become a delay if the gain would overflow.
void shifted_to_delta(Fraction& fraction, double T) {
  int excess = degree(fraction.poles) - degree(fraction.zeros);
  const auto scaled = [&] { return fraction.gain * wide::pow(static_cast<Wide>(T), -excess); };
  if (wide::abs(scaled()) > 1e200 || wide::abs(scaled()) < 1e-200) {
    int samples = 0;
    std::erase_if(fraction.poles, [&](Complex pole) {
      const bool shifts = pole == -1.0 && samples < excess;
      samples += shifts ? 1 : 0;
      return shifts;
    });
    excess -= samples;
    fraction.delay += samples * T;
  }
  fraction.gain = scaled();
  for (Complex& zero : fraction.zeros) zero /= T;
  for (Complex& pole : fraction.poles) pole /= T;
}

std::vector<DelayedRational> terms_of(const std::vector<Step>& tape, double T,
                                      std::span<const double> parameters) {
  const int holds = tape.back().holds;
  const bool in_z = (holds & kHoldsZ) != 0;
  if ((holds & kHoldsW) != 0) throw InputError("a function of w is not a system");
  if (in_z && !(T > 0)) throw InputError("z needs a sample_time");
  if (in_z && (holds & kHoldsS) != 0) throw InputError("s and z cannot be mixed outside exp()");

  std::vector<Complex> values(tape.size());
  run(tape, {}, parameters, values.data());
  std::vector<Sum> sums(tape.size());
  const auto take = [&](int k) {
    const bool varies = (tape[k].holds & kHoldsVariable) != 0;
    return varies ? std::move(sums[k]) : Algebra::constant(values[k].real());
  };
  Algebra algebra;
  for (std::size_t k = 0; k < tape.size(); ++k) {
    const Step& step = tape[k];
    if ((step.holds & kHoldsVariable) == 0) continue;
    if (step.system != nullptr && !step.system->factored().is_accurate) {
      throw InputError("the zeros of ss() are lost to rounding; give it in better-scaled states");
    }
    sums[k] = algebra.apply(step, step.is_leaf() ? Sum() : take(step.a),
                            step.a == step.b ? Sum() : take(step.b));
  }

  std::vector<DelayedRational> terms;
  Sum whole = take(static_cast<int>(tape.size()) - 1);
  for (Fraction& fraction : algebra.collect(std::move(whole), Algebra::basis_of(tape.back()))) {
    if (fraction.delay < 0) throw InputError("a negative delay is not causal; write exp(-T*s)");
    if (in_z) shifted_to_delta(fraction, T);
    const auto gain = static_cast<double>(fraction.gain);
    if (!std::isnormal(gain)) throw InputError("the gain is out of range");
    terms.push_back({{gain, all_roots(fraction.zeros), all_roots(fraction.poles)}, fraction.delay});
  }
  if (terms.empty()) terms.emplace_back();
  return terms;
}

/// A root in the variable of `step`, as a value of s.
Complex root_as_s(Complex root, const Step& step, double T) {
  if ((step.holds & kHoldsZ) != 0) return Point::at_x(root / T, T).s;
  if ((step.holds & kHoldsW) == 0) return root;
  return root.real() > 0 ? Complex(-root.imag(), root.real()) : Complex(-std::abs(root));
}

bool has_one_variable(const Step& step) {
  const int held = step.holds & (kHoldsS | kHoldsZ | kHoldsW);
  return (held & (held - 1)) == 0;
}

/// Appends the roots of each largest sub-expression that is rational in one variable.
void append_roots(const std::vector<Step>& tape, double T, std::vector<Complex>& features) {
  Algebra algebra;
  std::vector<std::optional<Sum>> sums(tape.size());
  const auto report = [&](std::size_t k) {
    if (!sums[k] || ((tape[k].holds & kHoldsZ) != 0 && T == 0)) return;
    for (const Fraction& fraction : algebra.collect(*sums[k], Algebra::basis_of(tape[k]))) {
      for (const Complex zero : fraction.zeros) features.push_back(root_as_s(zero, tape[k], T));
      for (const Complex pole : fraction.poles) features.push_back(root_as_s(pole, tape[k], T));
    }
  };
  for (std::size_t k = 0; k < tape.size(); ++k) {
    const Step& step = tape[k];
    if (step.op == Op::kParameter) continue;
    if (step.is_leaf()) {
      sums[k] = step.holds == 0 ? Algebra::constant(step.number) : algebra.apply(step, {}, {});
      continue;
    }
    if (sums[step.a] && sums[step.b] && has_one_variable(step)) {
      try {
        // The operands are kept in case the step fails, except in a sum, which may be very long.
        const bool adds = step.op == Op::kAdd || step.op == Op::kSubtract;
        Sum first = adds ? std::exchange(*sums[step.a], {}) : *sums[step.a];
        sums[k] = algebra.apply(step, std::move(first), *sums[step.b]);
      } catch (const InputError&) {
        sums[k].reset();
      }
    }
    for (const int operand : {step.a, step.b}) {
      if (!sums[k]) report(operand);
      sums[operand].reset();
    }
  }
  report(tape.size() - 1);
}

/// Appends -w wherever the base of a power of w passes 1, or min or max changes sides.
void append_corners(const std::vector<Step>& tape, double T, std::vector<Complex>& features) {
  constexpr int kScanPoints = 481;
  constexpr std::size_t kMostCorners = 100;
  std::vector<Step> watched;
  std::copy_if(tape.begin(), tape.end(), std::back_inserter(watched), [](const Step& step) {
    const bool raises = step.op == Op::kPower || step.op == Op::kWholePower || step.op == Op::kSqrt;
    return step.op == Op::kMin || step.op == Op::kMax || (raises && (step.holds & kHoldsW) != 0);
  });
  if (watched.empty()) return;

  std::vector<Complex> values(tape.size());
  const std::vector<double> no_parameters(tape.size());
  const auto sides = [&](double w) {
    run(tape, {{0, w}, std::polar(1.0, w * T), w}, no_parameters, values.data());
    std::vector<bool> above;
    for (const Step& step : watched) {
      const bool compares = step.op == Op::kMin || step.op == Op::kMax;
      above.push_back(compares ? values[step.a].real() > values[step.b].real()
                               : std::abs(values[step.a]) > 1);
    }
    return above;
  };
  const double top = std::min(1e12, nyquist_frequency(T));
  const std::vector<double> scan = log_spaced({1e-24 * top, top}, kScanPoints);
  std::size_t corners = 0;
  std::vector<bool> before = sides(scan[0]);
  for (std::size_t k = 1; k < scan.size(); ++k) {
    const std::vector<bool> after = sides(scan[k]);
    for (std::size_t i = 0; i < watched.size(); ++i) {
      if (before[i] == after[i] || ++corners > kMostCorners) continue;
      Band bracket{scan[k - 1], scan[k]};
      while (bracket.to - bracket.from > 1e-14 * bracket.to) {
        const double middle = 0.5 * (bracket.from + bracket.to);
        (sides(middle)[i] == before[i] ? bracket.from : bracket.to) = middle;
      }
      features.emplace_back(-bracket.to);
    }
    before = after;
  }
}

}  // namespace

std::vector<DelayedRational> Formula::terms(double T, std::span<const double> parameters) const {
  try {
    return terms_of(program_->tape, T, parameters);
  } catch (const InputError& error) {
    throw expression_error(program_->expression, error.cause());
  }
}

std::vector<Complex> Formula::features(double T) const {
  std::vector<Complex> features;
  try {
    append_corners(program_->tape, T, features);
    append_roots(program_->tape, T, features);
  } catch (const InputError&) {  // NOLINT(bugprone-empty-catch): those found so far still help
  }
  return features;
}

}  // namespace loopwright::lti
