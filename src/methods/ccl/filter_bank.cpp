#include "methods/ccl/filter_bank.hpp"

#include <algorithm>

namespace loopwright::internal::ccl {
namespace {

using lti::Complex;
using lti::MatrixXd;
using lti::Polynomial;
using Roots = std::vector<Complex>;

/// Poles this close, relatively, differ by rounding alone and share a state.
constexpr double kSamePole = 1e-10;

/// What is left of `all` when each of `some` has taken its match.
Roots without(Roots all, const Roots& some) {
  for (const Complex root : some) {
    const auto match = std::ranges::find_if(all, [root](Complex other) {
      return std::abs(other - root) <= kSamePole * std::abs(root);
    });
    if (match != all.end()) all.erase(match);
  }
  return all;
}

/// Leaves the quotient by a monic divisor in `p`, and returns the remainder.
Polynomial divide(Polynomial& p, const Polynomial& divisor) {
  const auto degree = std::ssize(divisor) - 1;
  for (auto k = std::ssize(p) - 1; k >= degree; --k) {
    for (int j = 0; j < degree; ++j) p[k - degree + j] -= p[k] * divisor[j];
  }
  Polynomial remainder(p.begin(), p.begin() + degree);
  p.erase(p.begin(), p.begin() + degree);
  return remainder;
}

}  // namespace

lti::Realisation filter_bank(const std::vector<lti::Rational>& functions) {
  Roots poles;
  for (const lti::Rational& function : functions) {
    std::ranges::copy(without(function.poles, poles), std::back_inserter(poles));
  }
  // Fast poles lead, so that no output is a small difference of slow, large states.
  std::ranges::stable_sort(poles, std::greater(), [](Complex pole) { return std::abs(pole); });
  const int n = static_cast<int>(poles.size());
  const int count = static_cast<int>(functions.size());

  // A chain of sections 1 / d_k in companion form. Column n of `rate` is the input.
  std::vector<Polynomial> sections;
  MatrixXd rate = MatrixXd::Zero(n, n + 1);
  int driver = n;
  int first = 0;
  for (const Complex pole : poles) {
    if (pole.imag() < 0) continue;
    const int degree = pole.imag() > 0 ? 2 : 1;
    sections.push_back(degree == 2 ? Polynomial{std::norm(pole), -2 * pole.real(), 1}
                                   : Polynomial{-pole.real(), 1});
    if (degree == 2) rate(first, first + 1) = 1;
    for (int j = 0; j < degree; ++j) rate(first + degree - 1, first + j) = -sections.back()[j];
    rate(first + degree - 1, driver) = 1;
    driver = first;
    first += degree;
  }

  // Over the common denominator, division by each section from the last gives its states' shares.
  lti::Realisation bank{rate.leftCols(n), rate.rightCols(1), MatrixXd(count, n),
                        MatrixXd(count, 1)};
  for (int i = 0; i < count; ++i) {
    Polynomial numerator = lti::multiply(lti::from_roots(functions[i].zeros),
                                         lti::from_roots(without(poles, functions[i].poles)));
    numerator.resize(n + 1, 0.0);
    int state = n;
    for (auto section = sections.rbegin(); section != sections.rend(); ++section) {
      const Polynomial shares = divide(numerator, *section);
      for (auto j = std::ssize(shares); j-- > 0;)
        bank.C(i, --state) = functions[i].gain * shares[j];
    }
    bank.D(i, 0) = functions[i].gain * numerator[0];
  }
  return bank;
}

}  // namespace loopwright::internal::ccl
