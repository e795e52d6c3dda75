#include "export/linear.hpp"

#include <algorithm>
#include <map>

#include "base/require.hpp"
#include "lti/model.hpp"
#include "lti/spectrum.hpp"
#include "problem/given.hpp"

namespace loopwright::exporting {

using internal::require;
using lti::Complex;
using lti::MatrixXd;
using lti::Realisation;

Behaviour behaviour(const Program& program, bool positive_feedback) {
  const int n = static_cast<int>(program.states.size());
  const int m = program.inputs;
  const int width = n + 2 * m;
  const double T = program.sample_time;

  // Each signal as its weights on the states, r and y.
  std::map<std::string, std::vector<double>> signals;
  const auto seed = [&](const std::string& name, int k) {
    signals[name].resize(width);
    signals[name][k] = 1;
  };
  for (int k = 0; k < n; ++k) seed(program.states[k].name, k);
  for (int j = 0; j < m; ++j) {
    seed(numbered("r", j), n + j);
    seed(numbered("y", j), n + m + j);
  }
  std::map<std::string, double> constants(program.constants.begin(), program.constants.end());
  constants[""] = 1;
  const auto evaluate = [&](const Sum& sum) {
    std::vector<double> total(width);
    for (const Term& term : sum) {
      const double factor = (term.negative ? -1 : 1) * constants.at(term.constant);
      const std::vector<double>& signal = signals.at(term.signal);
      for (int k = 0; k < width; ++k) total[k] += factor * signal[k];
    }
    return total;
  };
  for (const Assignment& step : program.body) signals[step.target] = evaluate(step.sum);

  const int p = program.outputs;
  Realisation K{MatrixXd(n, n), MatrixXd(n, m), MatrixXd(p, n), MatrixXd(p, m)};
  Realisation F = K;
  const double sign = positive_feedback ? -1 : 1;
  for (int i = 0; i < n + p; ++i) {
    const bool is_state = i < n;
    std::vector<double> row =
        is_state ? evaluate(program.states[i].update) : signals.at(numbered("v", i - n));
    if (is_state && program.states[i].is_delay) row[i] -= 1;
    const double divisor = is_state ? T : 1;
    for (int k = 0; k < n; ++k) (is_state ? K.A(i, k) : K.C(i - n, k)) = row[k] / divisor;
    for (int j = 0; j < m; ++j) {
      (is_state ? F.B(i, j) : F.D(i - n, j)) = sign * row[n + j] / divisor;
      (is_state ? K.B(i, j) : K.D(i - n, j)) = -sign * row[n + m + j] / divisor;
    }
  }
  F.A = K.A;
  F.C = K.C;
  return {std::move(K), std::move(F)};
}

Realisation by_tustin(const Realisation& K, double T) {
  if (K.states() == 0) return K;
  // With N = (I - T A / 2)^-1, which is as triangular as A, the system in x is
  // (N A, N B, C N, D + T C N B / 2).
  const MatrixXd identity = MatrixXd::Identity(K.states(), K.states());
  const MatrixXd N = lti::solve(identity - 0.5 * T * K.A, identity);
  require(N.allFinite(), {}, "the controller has a pole at 2/T, so Tustin's rule is not causal");
  const MatrixXd CN = K.C.lazyProduct(N);
  const MatrixXd CNB = CN.lazyProduct(K.B);
  return {N.lazyProduct(K.A), N.lazyProduct(K.B), CN, K.D + 0.5 * T * CNB};
}

Realisation sampled_feedback(const Controller& controller, double T) {
  const bool is_rst = !controller.R.empty();
  Realisation K = lti::quasi_triangular(
      is_rst ? lti::realise(internal::rst_rational(controller.S, controller.R, T))
             : lti::from_public(controller.feedback, controller.sample_time, {}));
  const int n = K.states();
  if (n == 0) return K;
  if (is_rst || controller.sample_time > 0) {
    // Written in z, an integrator is only known to the rounding of 1.
    for (int k = 0; k < n; ++k) {
      if (std::abs(K.A(k, k)) * T < 1e-15) K.A(k, k) = 0;
    }
    return lti::balanced(std::move(K));
  }
  return lti::balanced(by_tustin(K, T));
}

std::vector<double> frequencies_of(const Realisation& system, double T) {
  constexpr double kRatio = 1.1;
  // An integrator's zero can lie far below every other pole.
  double lowest = 1e-7 / T;
  for (const Complex pole : lti::eigenvalues(system.A)) {
    if (std::abs(pole) * T > 1e-13) lowest = std::min(lowest, 0.1 * std::abs(pole));
  }
  std::vector<double> frequencies;
  for (double w = lowest; w < 3 / T; w *= kRatio) frequencies.push_back(w);
  return frequencies;
}

double response_error(const Realisation& system, const Realisation& reference, double T) {
  const auto model = lti::Model::from_realisation(system, T);
  const auto wanted = lti::Model::from_realisation(reference, T);
  double worst = 0;
  for (const double w : frequencies_of(reference, T)) {
    const auto at = lti::Point::at_frequency(w, T);
    const lti::CMatrix a = model.response(at);
    const lti::CMatrix b = wanted.response(at);
    for (int i = 0; i < b.rows(); ++i) {
      double difference = 0;
      double size = 0;
      for (int j = 0; j < b.cols(); ++j) {
        difference += std::abs(a(i, j) - b(i, j));
        // Where the response falls to nothing, it is a difference of terms as large as D.
        size += std::abs(b(i, j)) + 1e-4 * std::abs(reference.D(i, j));
      }
      if (difference > 0) worst = std::max(worst, difference / size);
    }
  }
  return worst;
}

int lasting_poles(const MatrixXd& A, double T) {
  return static_cast<int>(std::ranges::count_if(lti::eigenvalues(A), [&](Complex pole) {
    return lti::decay_rate(pole, T) <= 1e-7 * std::abs(pole);
  }));
}

}  // namespace loopwright::exporting
