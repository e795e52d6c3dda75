#include "lti/state_term.hpp"

#include <algorithm>

#include "lti/spectrum.hpp"
#include "numeric/grid.hpp"

namespace loopwright::lti {
namespace {

using Eigen::Index;

/// A result this small beside the terms that made it is what a few hundred roundings can leave.
constexpr double kNoise = 1e-13;
/// Poles and zeros may stand for the matrices if the responses agree as closely as goals are held.
constexpr double kFaithful = 1e-6;
/// A decade beyond its roots, a response is on its asymptote.
constexpr double kReach = 10;

/// [A B; C D]
MatrixXd system_matrix(const Realisation& system) {
  MatrixXd M(system.states() + 1, system.states() + 1);
  M << system.A, system.B, system.C, system.D;
  return M;
}

Realisation shifted(Realisation system, double origin) {
  system.A.diagonal().array() -= origin;
  return balanced(std::move(system));
}

Factors as_factors(std::vector<Complex> roots) {
  std::erase_if(roots, [](Complex root) { return root.imag() < 0; });
  return roots;
}

/// A system matrix with the same finite zeros as another, and a D that is not zero.
struct Deflated {
  MatrixXd M;
  Wide gain = 1;  ///< Of the other, in front of its monic factors; 0 if its response is zero.
};

/// While D is zero, makes the output a state and takes that state's rate as the output: each such
/// step removes one zero at infinity. Elimination, unlike rotation, keeps the zeros of a sparse
/// matrix, and `size` follows the terms of each entry, so that a small one is told from rounding.
Deflated without_infinite_zeros(MatrixXd M) {
  MatrixXd size = M.cwiseAbs();
  Wide gain = 1;
  for (Index n = M.rows() - 1;; --n) {
    for (Index j = 0; j <= n; ++j) {
      if (std::abs(M(n, j)) <= kNoise * size(n, j)) M(n, j) = 0;
    }
    if (M(n, n) != 0) return {M, gain * M(n, n)};
    const Index last = n - 1;
    Index pivot = 0;
    if (n == 0 || M.row(n).head(n).cwiseAbs().maxCoeff(&pivot) == 0) return {{}, 0};
    for (MatrixXd* each : {&M, &size}) {
      each->row(pivot).swap(each->row(last));
      each->col(pivot).swap(each->col(last));
    }
    for (Index j = 0; j < last; ++j) {
      const double ratio = M(n, j) / M(n, last);
      M.col(j) -= ratio * M.col(last);
      M.row(last) += ratio * M.row(j);
      size.col(j) += std::abs(ratio) * size.col(last);
      size.row(last) += std::abs(ratio) * size.row(j);
    }
    gain *= M(n, last);
    for (MatrixXd* each : {&M, &size}) {
      each->col(last) = each->col(n);
      *each = MatrixXd(each->topLeftCorner(n, n));
    }
  }
}

/// The poles of the inverse system, A - B C / D. Their errors are relative to the largest.
Factors direct_zeros(const MatrixXd& M) {
  const Index n = M.rows() - 1;
  MatrixXd inverse = M.topLeftCorner(n, n);
  for (Index j = 0; j < n; ++j) inverse.col(j) -= M(n, j) / M(n, n) * M.col(n).head(n);
  return as_factors(eigenvalues(inverse));
}

/// The same from the inverse of the pencil at `centre`, which is best for the zeros of that size.
Factors zeros_about(MatrixXd M, double centre) {
  const Index n = M.rows() - 1;
  M.diagonal().head(n).array() -= centre;
  std::vector<Complex> zeros = eigenvalues(solve(M, MatrixXd::Identity(n + 1, n)).topRows(n));
  std::erase(zeros, Complex());
  for (Complex& zero : zeros) zero = centre + std::conj(zero) / std::norm(zero);
  return as_factors(std::move(zeros));
}

/// The response at one point, straight from the matrices.
struct Probe {
  Complex x;
  Complex value;
  double noise = 0;  ///< How far rounding the matrices' entries can move it.
};

Probe probe(const MatrixXd& M, Complex x) {
  const auto n = static_cast<int>(M.rows()) - 1;
  CMatrix pencil(n, n);
  CMatrix B(n, 1);
  CMatrix C(1, n);
  for (int i = 0; i < n; ++i) {
    for (int j = 0; j < n; ++j) pencil(i, j) = (i == j ? x : 0) - M(i, j);
    B[i] = M(i, n);
    C[i] = M(n, i);
  }
  const CMatrix resolvent = inverse(pencil);
  const CMatrix right = resolvent * B;
  const CMatrix left = C * resolvent;
  double size = 0;
  for (int i = 0; i <= n; ++i) {
    for (int j = 0; j <= n; ++j) {
      size += std::abs((i < n ? left[i] : 1) * M(i, j) * (j < n ? right[j] : 1));
    }
  }
  return {x, (C * right)[0] + M(n, n), kNoise * size};
}

Band band_around(const Factors& roots) {
  Band band{kInfinity, 0};
  for (const Complex root : roots) {
    if (!std::isnormal(std::norm(root))) continue;
    band = {std::min(band.from, std::abs(root) / kReach),
            std::max(band.to, kReach * std::abs(root))};
  }
  return band.to > 0 ? band : Band{1 / kReach, kReach};
}

WideComplex value_of(const Fraction& fraction, Complex x) {
  return fraction.gain * evaluate(fraction.zeros, x) / evaluate(fraction.poles, x);
}

/// The worst error, as a share of what is allowed.
double misfit(const Fraction& fraction, const std::vector<Probe>& probes) {
  double worst = 0;
  for (const auto& [x, value, noise] : probes) {
    const double error = std::abs(Complex(value_of(fraction, x)) - value);
    if (!std::isfinite(error)) return kInfinity;
    if (error > 0) worst = std::max(worst, error / (kFaithful * std::abs(value) + noise));
  }
  return worst;
}

/// No one eigenvalue problem gives the zeros of every system, so the one that fits best is taken.
StateTerm::Factored factor(const MatrixXd& M, const Factors& poles) {
  constexpr int kProbes = 9;
  // Off the axes, where the roots of most systems lie.
  constexpr Complex kDirection(0.28, 0.96);
  const Deflated finite = without_infinite_zeros(M);
  Fraction best{finite.gain, finite.gain == 0 ? Factors() : direct_zeros(finite.M), poles};

  Factors roots = poles;
  roots.insert(roots.end(), best.zeros.begin(), best.zeros.end());
  std::vector<Probe> probes;
  for (const double radius : log_spaced(band_around(roots), kProbes)) {
    probes.push_back(probe(M, radius * kDirection));
  }
  double least = misfit(best, probes);
  for (const Probe& at : probes) {
    // Under this, another try could win only by chance, and would blur a zero that is exactly 0.
    constexpr double kGoodEnough = 1e-4;
    if (least <= kGoodEnough || finite.gain == 0) break;
    Fraction other{1, zeros_about(finite.M, std::abs(at.x)), poles};
    other.gain = (WideComplex(at.value) / value_of(other, at.x)).real();
    if (const double error = misfit(other, probes); error < least) {
      least = error;
      best = std::move(other);
    }
  }
  // Down the last roll-off, what is rounding beside the gain at its top is no reason to refuse.
  const double corner = band_around(poles).to / kReach;
  const double top = std::abs(probe(M, corner * kDirection).value);
  for (Probe& at : probes) at.noise += kNoise * top;
  return {best, misfit(best, probes) <= 1};
}

}  // namespace

StateTerm::StateTerm(Realisation system, Basis basis)
    : origin_(basis == Basis::kShifted ? 1 : 0),
      system_(shifted(std::move(system), origin_)),
      resolvent_(quasi_triangular(system_)) {}

Complex StateTerm::value(Complex variable) const {
  return resolvent_.response(variable - origin_, Window{})[0];
}

const StateTerm::Factored& StateTerm::factored() const {
  std::call_once(factored_once_, [this] {
    factored_ = factor(system_matrix(system_), as_factors(resolvent_.poles()));
  });
  return factored_;
}

}  // namespace loopwright::lti
