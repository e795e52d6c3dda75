#include "export/windup.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "export/linear.hpp"
#include "lti/model.hpp"
#include "numeric/dense.hpp"

namespace loopwright::exporting {
namespace {

using lti::Complex;
using lti::MatrixXd;
using lti::Realisation;
using lti::VectorXd;

/// The frequency at which the gain to an output stops falling as an integrator's does: 1 / Ti for
/// a PI. The highest over the outputs, and no higher than the crossover.
double tracking_rate(const Realisation& K, double T, std::optional<double> crossover) {
  const auto model = lti::Model::from_realisation(K, T);
  const std::vector<double> w = frequencies_of(K, T);
  std::vector<lti::CMatrix> responses;
  for (const double at : w) responses.push_back(model.response(lti::Point::at_frequency(at, T)));
  const double highest = std::min(crossover.value_or(lti::kInfinity), 0.2 / T);
  double rate = 0;
  for (int i = 0; i < K.outputs(); ++i) {
    const auto power = [&](std::size_t k) {
      return responses[k].block(i, 0, 1, K.inputs()).squared_norm();
    };
    const auto falls = [&](std::size_t k) { return power(k + 1) * w[k + 1] < power(k) * w[k]; };
    std::size_t k = 0;
    while (k + 1 < w.size() && !falls(k)) ++k;
    if (k + 1 == w.size() || w[k] > highest) continue;
    while (k + 1 < w.size() && falls(k)) ++k;
    rate = std::max(rate, w[k]);
  }
  return rate > 0 ? std::min(rate, highest) : 0.1 * highest;
}

MatrixXd times(const MatrixXd& a, const MatrixXd& b) { return a.lazyProduct(b); }

/// Columns V with A V = V a for a real pole a, or A V = V [a b; -b a] for the pair a +- j b.
MatrixXd mode_of(const MatrixXd& A, Complex pole) {
  const Eigen::Index n = A.rows();
  const Eigen::Index width = pole.imag() == 0 ? 1 : 2;
  MatrixXd shifted = MatrixXd::Zero(width * n, width * n);
  for (Eigen::Index k = 0; k < width; ++k) shifted.block(k * n, k * n, n, n) = A;
  for (Eigen::Index k = 0; k < width * n; ++k) {
    shifted(k, k) -= pole.real();
    if (width == 2) shifted(k, (k + n) % (2 * n)) = k < n ? pole.imag() : -pole.imag();
  }
  const VectorXd v = lti::nearest_null_vector(shifted);
  MatrixXd V(n, width);
  for (Eigen::Index k = 0; k < width * n; ++k) V(k % n, k / n) = std::abs(v(k)) < 1e-14 ? 0 : v(k);
  return V;
}

/// A gain L along one mode, for which A - L C has that pole at `target` and all others where they
/// were. Zero if the outputs do not show the mode. With `by_each_output`, a pair only gets near the
/// target, but each output on its own pushes it that way.
MatrixXd move_pole(const MatrixXd& A, const MatrixXd& C, Complex pole, Complex target,
                   bool by_each_output) {
  const MatrixXd V = mode_of(A, pole);
  const MatrixXd seen = times(C, V);
  if (!(seen.norm() > 1e-10 * times(C.cwiseAbs(), V.cwiseAbs()).norm())) {
    return MatrixXd::Zero(A.rows(), C.rows());
  }
  if (by_each_output && V.cols() == 2) {
    const Complex shift = 2.0 * (pole - target) / seen.squaredNorm();
    MatrixXd turn(2, 2);
    turn << shift.real(), shift.imag(), -shift.imag(), shift.real();
    return times(times(V, turn), seen.transpose());
  }
  // The combination of outputs that shows the mode best.
  const int best = V.cols() == 2 && seen.col(1).norm() > seen.col(0).norm() ? 1 : 0;
  const MatrixXd direction = seen.col(best).transpose();
  const MatrixXd c = times(direction, seen);
  MatrixXd gain(V.cols(), 1);
  if (V.cols() == 1) {
    gain(0, 0) = (pole.real() - target.real()) / c(0, 0);
  } else {
    // Ackermann's formula, where the block acts as multiplication by the pole.
    const Complex l =
        (pole - target) * (pole - std::conj(target)) / (pole.imag() * Complex(c(0, 0), c(0, 1)));
    gain(0, 0) = l.imag();
    gain(1, 0) = l.real();
  }
  return times(times(V, gain), direction);
}

/// In x; each row belongs to a state and each column to an output.
MatrixXd tracking_gains(const Realisation& K, double T, double rate, const Limits& limits,
                        bool by_each_output) {
  // Outputs count by their share of their range, so that their units do not matter.
  MatrixXd weight = MatrixXd::Identity(K.outputs(), K.outputs());
  for (int i = 0; i < K.outputs(); ++i) weight(i, i) = 1 / (limits.max[i] - limits.min[i]);
  if (weight.diagonal().minCoeff() == 0) weight.setIdentity();
  const MatrixXd C = times(weight, K.C);

  MatrixXd L = MatrixXd::Zero(K.states(), K.outputs());
  for (const Complex pole : lti::eigenvalues(K.A)) {
    const Complex s = lti::Point::at_x(pole, T).s;
    if (pole.imag() < 0 || s.real() < -0.5 * rate) continue;
    const Complex target = lti::Point::at_s({-std::max(rate, s.real()), s.imag()}, T).x;
    L += move_pole(K.A - times(L, C), C, pole, target, by_each_output);
  }
  return times(L, weight);
}

double growth_rate(const MatrixXd& A, double T) {
  double rate = 0;
  for (const Complex pole : lti::eigenvalues(A)) rate = std::max(rate, -lti::decay_rate(pole, T));
  return rate;
}

/// True if the states settle with every output at a limit, and grow no faster than the
/// controller's own with only one output there, or all but one.
bool is_safe(const Realisation& K, const MatrixXd& L, double T, double rate) {
  const MatrixXd saturated = K.A - times(L, K.C);
  if (lasting_poles(saturated, T) > 0) return false;
  const double allowed = growth_rate(K.A, T) + 1e-5 * rate;
  for (int i = 0; i < K.outputs(); ++i) {
    const MatrixXd own = times(L.col(i), K.C.row(i));
    if (std::max(growth_rate(K.A - own, T), growth_rate(saturated + own, T)) > allowed)
      return false;
  }
  return true;
}

struct Tracking {
  MatrixXd gains;
  double rate = 0;
  bool is_safe = false;
};

/// Gains that suit all outputs together can upset a mode when only some are at a limit. Slower
/// tracking is the usual cure.
Tracking design_tracking(const Realisation& K, double T, const Limits& limits) {
  const double wanted = limits.tracking_time ? 1 / *limits.tracking_time
                                             : tracking_rate(K, T, limits.crossover_rad_s);
  const int attempts = limits.tracking_time || K.outputs() == 1 ? 1 : 6;
  for (int attempt = 0; attempt < attempts; ++attempt) {
    const double rate = std::ldexp(wanted, -attempt);
    for (const bool by_each_output : {false, true}) {
      MatrixXd L = tracking_gains(K, T, rate, limits, by_each_output);
      if (is_safe(K, L, T, rate)) return {std::move(L), rate, true};
    }
  }
  return {tracking_gains(K, T, wanted, limits, false), wanted, false};
}

/// Rounded towards the inside, so that the output never passes the limit that was given.
std::string define_limit(Program& program, const std::string& name, double value, float inward) {
  if (std::isinf(value)) return "";
  program.define(name, value);
  double& stored = program.constants.back().second;
  if (program.single_precision && (inward > 0 ? stored < value : stored > value)) {
    stored = std::nextafter(static_cast<float>(stored), inward);
  }
  return name;
}

}  // namespace

AntiWindup add_outputs(Program& program, const Limits& limits) {
  constexpr float kUp = std::numeric_limits<float>::infinity();
  const double T = program.sample_time;
  const Realisation K = limits.tracks ? behaviour(program, false).K : Realisation{};
  const auto is_limited_beyond = [&](int i) {
    return !limits.limited_beyond.empty() && limits.limited_beyond[i];
  };
  std::vector<int> limited;
  for (int i = 0; i < program.outputs; ++i) {
    const std::string u = numbered("u", i);
    program.assign(u, {{"", numbered("v", i)}});
    Assignment& output = program.body.back();
    output.low = define_limit(program, u + "_min", limits.min[i], kUp);
    output.high = define_limit(program, u + "_max", limits.max[i], -kUp);
    if (output.low.empty() && output.high.empty() && !is_limited_beyond(i)) continue;
    if (limited.empty()) output.comment = "The output limits.";
    limited.push_back(i);
  }
  if (limited.empty() || K.states() == 0) return {};

  const auto [L, rate, settles] = design_tracking(K, T, limits);
  program.describe("Anti-windup: what the limits cut off is fed back to the slow states.");
  for (const int i : limited) {
    const std::string cut = numbered("cut", i);
    program.assign(cut, {{"", numbered("u", i)}, {"", numbered("v", i), true}});
    if (is_limited_beyond(i)) program.body.back().sum.push_back({"", numbered("beyond", i)});
    for (int k = 0; k < K.states(); ++k) {
      State& state = program.states[k];
      const std::string name = numbered(state.name + "_track", i);
      program.add(state.update, name, T * L(k, i), cut);
      program.rough.insert(name);
    }
  }
  program.prune();
  AntiWindup result;
  if (!L.isZero(0)) result.tracking_time = 1 / rate;
  result.settles = settles;
  result.gains = L;
  return result;
}

}  // namespace loopwright::exporting
