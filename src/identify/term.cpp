#include "identify/term.hpp"

#include <algorithm>

namespace loopwright::identification {
namespace {

/// After one sample, such a lag has 1e-5 of its way left.
constexpr double kFastestPole = 12;
/// Times the record's length.
constexpr double kSlowestPole = 0.01;

lti::Polynomial factor_at(const VectorXd& shape, Index k) {
  if (k + 1 == shape.size()) return {std::exp(shape[k]), 1};
  return {std::exp(shape[k + 1]), std::exp(shape[k]), 1};
}

/// s^integrators times the factors, leaving out the one that starts at `skipped`.
lti::Polynomial product_of(const Term& term, Index skipped) {
  lti::Polynomial product(term.integrators + 1);
  product.back() = 1;
  for (Index k = 0; k < term.shape.size(); k += 2) {
    if (k != skipped) product = lti::multiply(product, factor_at(term.shape, k));
  }
  return product;
}

Complex horner(const VectorXd& coefficients, Complex s, double leading) {
  Complex value = leading;
  for (Index k = coefficients.size(); k-- > 0;) value = value * s + coefficients[k];
  return value;
}

}  // namespace

Term Term::from_poles(std::vector<Complex> poles, int integrators, int zeros, double delay) {
  Term term{integrators, VectorXd(std::ssize(poles)), VectorXd::Zero(zeros + 1), delay};
  Index next = 0;
  const auto add_pair = [&](Complex p, Complex q) {
    term.shape[next++] = std::log(-(p + q).real());
    term.shape[next++] = std::log((p * q).real());
  };
  for (const Complex pole : poles) {
    if (pole.imag() > 0) add_pair(pole, std::conj(pole));
  }
  std::erase_if(poles, [](Complex pole) { return pole.imag() != 0; });
  std::ranges::sort(poles, {}, lti::magnitude);
  // The nearest real poles share a factor, since they are the likeliest to turn into a resonance.
  while (poles.size() >= 2) {
    std::size_t nearest = 0;
    for (std::size_t k = 1; k + 1 < poles.size(); ++k) {
      if ((poles[k + 1] / poles[k]).real() < (poles[nearest + 1] / poles[nearest]).real())
        nearest = k;
    }
    add_pair(poles[nearest], poles[nearest + 1]);
    const auto pair = poles.begin() + static_cast<std::ptrdiff_t>(nearest);
    poles.erase(pair, pair + 2);
  }
  if (!poles.empty()) term.shape[next] = std::log(-poles[0].real());
  return term;
}

std::vector<Complex> Term::poles() const {
  std::vector<Complex> poles;
  for (Index k = 0; k < shape.size(); k += 2) {
    const lti::Polynomial factor = factor_at(shape, k);
    if (factor.size() == 2) {
      poles.emplace_back(-factor[0]);
      continue;
    }
    const double half = 0.5 * factor[1];
    const Complex faster = -half - std::sqrt(Complex(half * half - factor[0]));
    poles.push_back(faster);
    poles.push_back(faster.imag() == 0 ? Complex(factor[0] / faster.real()) : std::conj(faster));
  }
  std::ranges::stable_sort(poles, {}, lti::magnitude);
  return poles;
}

VectorXd Term::denominator() const { return VectorXd::Map(product_of(*this, -1).data(), order()); }

MatrixXd Term::denominator_slopes() const {
  MatrixXd slopes = MatrixXd::Zero(order(), shape.size());
  for (Index k = 0; k < shape.size(); ++k) {
    const lti::Polynomial rest = product_of(*this, k - k % 2);
    const Index power = k % 2 == 0 && k + 1 < shape.size() ? 1 : 0;
    slopes.col(k).segment(power, std::ssize(rest)) =
        std::exp(shape[k]) * VectorXd::Map(rest.data(), std::ssize(rest));
  }
  return slopes;
}

void Term::confine(double length) {
  const double slowest = std::log(kSlowestPole / length);
  for (Index k = 0; k < shape.size(); k += 2) {
    shape[k] = std::clamp(shape[k], slowest, std::log(kFastestPole));
    if (k + 1 == shape.size()) continue;
    const double highest = std::log(lti::kPi * lti::kPi + 0.25 * std::exp(2 * shape[k]));
    shape[k + 1] = std::clamp(shape[k + 1], slowest + shape[k], highest);
  }
}

Complex Fraction::operator()(Complex s) const {
  return horner(numerator, s, 0) / horner(denominator, s, 1) * std::exp(-delay * s);
}

Eigen::VectorXcd Fraction::slopes(Complex s) const {
  Eigen::VectorXcd slopes(numerator.size() + denominator.size() + 1);
  const Complex G = (*this)(s);
  const Complex lag = std::exp(-delay * s);
  Complex power = 1.0 / horner(denominator, s, 1);
  for (Index k = 0; k < denominator.size(); ++k, power *= s) {
    if (k < numerator.size()) slopes[k] = power * lag;
    slopes[numerator.size() + k] = -power * G;
  }
  slopes[slopes.size() - 1] = -s * G;
  return slopes;
}

std::vector<Complex> Fraction::zeros() const {
  if (numerator.size() < 2 || !numerator.allFinite()) return {};
  return lti::roots({numerator.begin(), numerator.end()});
}

std::vector<Complex> Fraction::poles() const {
  lti::Polynomial monic(denominator.begin(), denominator.end());
  monic.push_back(1);
  return lti::roots(monic);
}

}  // namespace loopwright::identification
