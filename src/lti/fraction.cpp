#include "lti/fraction.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "loopwright/error.hpp"
#include "loopwright/limits.hpp"

namespace loopwright::lti {
namespace {

/// Multiplies by x + low[0], or by x^2 + low[1] x + low[0].
void multiply_monic(WidePolynomial& p, std::initializer_list<Wide> low) {
  const std::size_t n = p.size();
  p.insert(p.begin(), low.size(), 0);
  for (std::size_t k = 0; k < n; ++k) {
    const Wide coefficient = p[k + low.size()];
    for (std::size_t j = 0; j < low.size(); ++j) p[k + j] += low.begin()[j] * coefficient;
  }
}

/// The sum of the numerators, with every root moved by `shift`.
SummedPolynomial expand(const std::vector<Fraction>& numerators, Wide shift) {
  SummedPolynomial sum;
  SummedPolynomial term;
  for (const Fraction& numerator : numerators) {
    term.value.assign(1, numerator.gain);
    term.size.assign(1, wide::abs(numerator.gain));
    for (const Complex root : numerator.zeros) {
      const WideComplex moved = WideComplex(root) + shift;
      if (root.imag() == 0) {
        multiply_monic(term.value, {-moved.real()});
        multiply_monic(term.size, {wide::abs(moved.real())});
      } else {
        multiply_monic(term.value, {wide::norm(moved), -2 * moved.real()});
        multiply_monic(term.size, {wide::norm(moved), 2 * wide::abs(moved.real())});
      }
    }
    sum.value.resize(std::max(sum.value.size(), term.value.size()));
    sum.size.resize(sum.value.size());
    for (std::size_t k = 0; k < term.value.size(); ++k) {
      sum.value[k] += term.value[k];
      sum.size[k] += term.size[k];
    }
  }
  for (const Wide size : sum.size) {
    if (!wide::isfinite(size)) throw InputError("a coefficient is out of range");
  }
  return sum;
}

/// Drops the leading coefficients that cancel, and zeroes the lowest ones that do.
WidePolynomial without_rounding(SummedPolynomial p) {
  while (!p.value.empty() && p.cancels(p.value.size() - 1)) p.value.pop_back();
  for (std::size_t k = 0; k < p.value.size() && p.cancels(k); ++k) p.value[k] = 0;
  return std::move(p.value);
}

/// `from` without the factors of `removed`.
Factors without(Factors from, Factors removed) {
  take_common(from, removed);
  return from;
}

bool sum_vanishes(const std::vector<Fraction>& numerators, Complex x) {
  WideComplex sum = 0;
  Wide size = 0;
  for (const Fraction& numerator : numerators) {
    const WideComplex value = numerator.gain * evaluate(numerator.zeros, x);
    sum += value;
    size += wide::abs(value);
  }
  return wide::abs(sum) <= 16 * kCancellation * size;
}

/// Removes a pole whose residues cancel between the parts, as in (s + 1)/s - 1/s, with its zero.
/// A zero that is merely close, because the residue is small, cancels nothing.
void drop_cancelled_poles(const std::vector<Fraction>& numerators, Factors& zeros, Factors& poles) {
  std::erase_if(zeros, [&](Complex zero) {
    const auto pole =
        std::find_if(poles.begin(), poles.end(), [&](Complex p) { return same_root(p, zero); });
    if (pole == poles.end() || !sum_vanishes(numerators, *pole)) return false;
    poles.erase(pole);
    return true;
  });
}

/// True if every part is a plain power of the written variable, so that expanding loses nothing.
bool is_written_out(const std::vector<Fraction>& numerators, Basis basis) {
  const Complex origin = basis == Basis::kShifted ? -1 : 0;
  return std::all_of(numerators.begin(), numerators.end(), [&](const Fraction& part) {
    return std::count(part.zeros.begin(), part.zeros.end(), origin) == std::ssize(part.zeros);
  });
}

}  // namespace

int degree(const Factors& factors) {
  int sum = 0;
  for (const Complex root : factors) sum += root.imag() == 0 ? 1 : 2;
  return sum;
}

std::vector<Complex> all_roots(const Factors& factors) {
  std::vector<Complex> roots;
  roots.reserve(degree(factors));
  for (const Complex root : factors) {
    roots.push_back(root);
    if (root.imag() != 0) roots.push_back(std::conj(root));
  }
  return roots;
}

WideComplex evaluate(const Factors& factors, WideComplex x) {
  WideComplex product = 1;
  for (const Complex root : factors) {
    product *= x - WideComplex(root);
    if (root.imag() != 0) product *= x - WideComplex(std::conj(root));
  }
  return product;
}

Factors take_common(Factors& a, Factors& b) {
  Factors common;
  std::erase_if(a, [&](Complex root) {
    const auto match =
        std::find_if(b.begin(), b.end(), [&](Complex other) { return same_root(root, other); });
    if (match == b.end()) return false;
    b.erase(match);
    common.push_back(root);
    return true;
  });
  return common;
}

void check_order(const Fraction& fraction) {
  if (std::max(degree(fraction.zeros), degree(fraction.poles)) > limits::kExpressionOrder) {
    throw InputError(fmt::format("the order is above the limit of {}", limits::kExpressionOrder));
  }
}

void Budget::spend(double operations) {
  left_ -= operations;
  if (left_ < 0) throw InputError("too large to expand; give this system in state space");
}

Fraction add_fractions(std::span<const Fraction> parts, Basis basis, Budget& budget) {
  Fraction sum{.gain = 0, .delay = parts.front().delay};
  for (const Fraction& part : parts) {
    const Factors missing = without(part.poles, sum.poles);
    sum.poles.insert(sum.poles.end(), missing.begin(), missing.end());
    check_order(sum);
  }
  std::vector<Fraction> numerators;
  for (const Fraction& part : parts) {
    Factors zeros = without(sum.poles, part.poles);
    zeros.insert(zeros.end(), part.zeros.begin(), part.zeros.end());
    budget.spend(100 + 4.0 * degree(zeros) * degree(zeros));
    numerators.push_back({part.gain, zeros});
    check_order(numerators.back());
    sum.zeros = numerators.size() == 1 ? zeros : take_common(sum.zeros, zeros);
  }
  for (Fraction& numerator : numerators) numerator.zeros = without(numerator.zeros, sum.zeros);

  const bool shifted = basis == Basis::kShifted;
  const WidePolynomial written = without_rounding(expand(numerators, shifted ? 1 : 0));
  if (written.empty()) return {.gain = 0};
  sum.gain = written.back();
  const auto order = static_cast<double>(written.size() - 1);
  budget.spend((order + 500) * order * order);
  Factors found = shifted ? roots_about_one(written, expand(numerators, 0)) : wide_roots(written);
  std::erase_if(found, [](Complex root) { return root.imag() < 0; });
  if (order > 4 && !is_written_out(numerators, basis)) {
    refine_zeros(parts, sum, basis, found, budget);
  }
  drop_cancelled_poles(numerators, found, sum.poles);
  sum.zeros.insert(sum.zeros.end(), found.begin(), found.end());
  return sum;
}

}  // namespace loopwright::lti
