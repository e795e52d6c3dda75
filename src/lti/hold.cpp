#include "lti/hold.hpp"

#include <array>

namespace loopwright::lti {
namespace {

/// exp(X) - I and phi = X^-1 (exp(X) - I), neither formed by a subtraction.
struct Exponentials {
  MatrixXd change, phi;
};

/// The sum of X^k / (k + 1)! up to k = 29, by the Paterson-Stockmeyer scheme. That is twice the
/// terms that the norm needs: an entry reached only through k states starts at X^k.
MatrixXd phi_series(const MatrixXd& X) {
  constexpr int kStride = 5;
  constexpr int kTerms = 30;
  std::array<double, kTerms> coefficients{1};
  for (int k = 1; k < kTerms; ++k) coefficients[k] = coefficients[k - 1] / (k + 1);
  std::array<MatrixXd, kStride + 1> powers{MatrixXd::Identity(X.rows(), X.rows()), X};
  for (int k = 2; k <= kStride; ++k) powers[k] = powers[k - 1] * X;
  MatrixXd sum = MatrixXd::Zero(X.rows(), X.rows());
  for (int first = kTerms - kStride; first >= 0; first -= kStride) {
    for (int k = kStride - 1; k >= 0; --k) sum += coefficients[first + k] * powers[k];
    if (first > 0) sum = sum * powers[kStride];
  }
  return sum;
}

Exponentials exponentials(MatrixXd X) {
  const double size = X.cwiseAbs().colwise().sum().maxCoeff();
  if (!std::isfinite(size)) throw InputError("A is out of range for this sample_time");
  // Halving also shares a long chain of states out among the steps.
  const double chain = static_cast<double>(std::min<Eigen::Index>(X.rows(), 256)) / 8;
  const int halvings = std::max(0, std::ilogb(std::max(size, chain)) + 1);
  X *= std::ldexp(1.0, -halvings);
  Exponentials result;
  auto& [change, phi] = result;
  phi = phi_series(X);
  change = X * phi;
  for (int k = 0; k < halvings; ++k) {
    MatrixXd mean = 0.5 * change;  // (exp(X) + I) / 2
    mean.diagonal().array() += 1;
    phi = phi * mean;
    change = change * mean;
    change *= 2;
  }
  return result;
}

}  // namespace

SampledDelay split_delay(double delay, double T) {
  const double samples = delay / T;
  const double nearest = std::round(samples);
  if (std::abs(samples - nearest) <= 1e-9 * std::max(1.0, 1e-3 * nearest)) return {nearest * T, 0};
  return {std::ceil(samples) * T, (std::ceil(samples) - samples) * T};
}

Realisation hold(const Realisation& continuous, double T, double advance) {
  if (continuous.states() == 0) return continuous;
  const auto& [A, B, C, D] = continuous;
  const Exponentials step = exponentials(A * T);
  Realisation held{step.change / T, step.phi * B, C, D};
  if (advance > 0) {
    const Exponentials part = exponentials(A * advance);
    held.C += MatrixXd(C * part.change);
    held.D += advance * MatrixXd(C * MatrixXd(part.phi * B));
  }
  if (!held.A.allFinite() || !held.B.allFinite() || !held.C.allFinite() || !held.D.allFinite()) {
    throw InputError("an unstable pole is far too fast for this sample_time");
  }
  return held;
}

}  // namespace loopwright::lti
