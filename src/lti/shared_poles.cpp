#include <algorithm>

#include "lti/fraction.hpp"
#include "lti/hankel.hpp"

namespace loopwright::lti {
namespace {

/// The terms that have one mode.
struct Cluster {
  struct Member {
    const Term* term = nullptr;
    Complex pole;  ///< In the term's own variable.
    int count = 0;
  };

  Complex x;
  std::vector<Member> members;
  bool aliased = false;  ///< Sampling folds two poles of one term onto it, which hides a mode.
};

void equalise_poles(std::vector<Term>& terms, bool held) {
  std::vector<Complex> distinct;
  for (Term& term : terms) {
    if (term.held != held) continue;
    for (Complex& pole : term.rational.poles) {
      const Complex upper(pole.real(), std::abs(pole.imag()));
      const auto known = std::find_if(distinct.begin(), distinct.end(),
                                      [&](Complex other) { return same_root(other, upper); });
      if (known == distinct.end()) {
        distinct.push_back(upper);
      } else {
        pole = pole.imag() < 0 ? std::conj(*known) : *known;
      }
    }
  }
}

std::vector<Cluster> find_clusters(const std::vector<Term>& terms, double T) {
  std::vector<Cluster> clusters;
  for (const Term& term : terms) {
    for (const Complex pole : term.rational.poles) {
      const Complex x = term.mode(pole, T);
      if (x.imag() < 0) continue;
      auto cluster = std::find_if(clusters.begin(), clusters.end(),
                                  [&](const Cluster& other) { return same_root(other.x, x); });
      if (cluster == clusters.end()) cluster = clusters.insert(cluster, {x, {}});
      auto& members = cluster->members;
      if (members.empty() || members.back().term != &term) members.push_back({&term, pole, 0});
      ++members.back().count;
      cluster->aliased |= members.back().pole != pole;
    }
  }
  return clusters;
}

/// True if taking the pole's partial fraction out of the term cancels few digits.
bool splits_off_safely(const Cluster::Member& member) {
  const Term& term = *member.term;
  const std::vector<Complex>& poles = term.rational.poles;
  if (term.held || term.delay > 0 || poles.size() > term.rational.zeros.size() + 2) return false;
  double amplification = 1;
  for (const Complex other : poles) {
    if (other == member.pole) continue;
    amplification *= std::max(1.0, std::abs(member.pole) / std::abs(other - member.pole));
  }
  return std::pow(amplification, member.count) < 1e3;
}

bool is_worth_reducing(const Cluster& cluster, double T) {
  constexpr int kHighestMultiplicity = 32;
  const auto& members = cluster.members;
  if (members.size() < 2 || cluster.aliased) return false;
  if (std::any_of(members.begin(), members.end(), [](const Cluster::Member& member) {
        return member.count > kHighestMultiplicity;
      })) {
    return false;
  }
  const bool stable = decay_rate(cluster.x, T) > 1e-6 * std::abs(cluster.x);
  return !stable || std::all_of(members.begin(), members.end(), splits_off_safely);
}

std::optional<SharedPole> reduce(const Cluster& cluster, int outputs, int inputs, double T) {
  PrincipalParts parts{outputs, inputs, {}};
  parts.entries.resize(static_cast<std::size_t>(outputs) * inputs);
  Eigen::Index written = 0;
  Eigen::Index hidden = 0;
  for (const auto& [term, pole, count] : cluster.members) {
    const auto part = principal_part(*term, pole, T);
    if (!part) return std::nullopt;
    written += count;
    hidden += count - std::ssize(*part);
    std::vector<Tracked>& entry = parts.entries[term->row * inputs + term->col];
    entry.resize(std::max(entry.size(), part->size()));
    for (std::size_t k = 0; k < part->size(); ++k) entry[k] += (*part)[k];
  }
  SharedPole shared{.x = cluster.x};
  for (int k = 0; k < outputs * inputs; ++k) {
    std::vector<Tracked>& entry = parts.entries[k];
    if (entry.empty() || !entry.back().vanishes()) continue;
    while (!entry.empty() && entry.back().vanishes()) entry.pop_back();
    shared.cancellations.push_back({k / inputs, k % inputs, static_cast<int>(entry.size())});
  }

  const NilpotentRealisation minimal = minimal_realisation(parts);
  const Eigen::Index visible = minimal.N.rows();
  const Eigen::Index n = visible + hidden;
  if (n >= written) return std::nullopt;
  shared.A = Eigen::MatrixXcd::Zero(n, n);
  shared.B = Eigen::MatrixXcd::Zero(n, inputs);
  shared.C = Eigen::MatrixXcd::Zero(outputs, n);
  shared.A.topLeftCorner(visible, visible) = minimal.N;
  shared.A.diagonal().setConstant(cluster.x);
  shared.B.topRows(visible) = minimal.B;
  shared.C.leftCols(visible) = minimal.C;
  return shared;
}

}  // namespace

bool SharedPole::covers(Complex mode) const {
  return same_root(x, {mode.real(), std::abs(mode.imag())});
}

Realisation SharedPole::realise() const {
  const MatrixXd D = MatrixXd::Zero(C.rows(), B.cols());
  if (x.imag() == 0) return {A.real(), B.real(), C.real(), D};
  // The states are the real and imaginary parts, and the conjugate doubles the real output.
  const Eigen::Index n = A.rows();
  Realisation result{MatrixXd(2 * n, 2 * n), MatrixXd(2 * n, B.cols()), MatrixXd(C.rows(), 2 * n),
                     D};
  result.A << A.real(), -A.imag(), A.imag(), A.real();
  result.B << B.real(), B.imag();
  result.C << 2 * C.real(), -2 * C.imag();
  return result;
}

std::vector<SharedPole> share_poles(std::vector<Term>& terms, int outputs, int inputs, double T) {
  if (terms.size() < 2) return {};
  equalise_poles(terms, false);
  equalise_poles(terms, true);
  std::vector<SharedPole> shared;
  for (const Cluster& cluster : find_clusters(terms, T)) {
    if (!is_worth_reducing(cluster, T)) continue;
    if (auto pole = reduce(cluster, outputs, inputs, T)) shared.push_back(std::move(*pole));
  }
  return shared;
}

}  // namespace loopwright::lti
