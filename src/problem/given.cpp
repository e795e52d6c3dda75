#include "problem/given.hpp"

#include <algorithm>

#include "base/require.hpp"
#include "loopwright/limits.hpp"
#include "lti/realisation.hpp"
#include "problem/blocks/forms.hpp"
#include "problem/blocks/ideal_derivative.hpp"

namespace loopwright::internal {
namespace {

using lti::MatrixXd;
using lti::Model;
using lti::Realisation;

/// With s = x / (1 + T x / 2) and N = (I - T A / 2)^-1, the system in x is
/// (N A, N B, C N, D + T C N B / 2).
Realisation tustin(const Realisation& K, double T) {
  const int n = K.states();
  if (n == 0) return K;
  CMatrix shifted = CMatrix::identity(n);
  for (int k = 0; k < n * n; ++k) shifted[k] -= 0.5 * T * K.A(k / n, k % n);
  const CMatrix inverse = lti::inverse(shifted);
  MatrixXd N(n, n);
  for (int k = 0; k < n * n; ++k) N(k / n, k % n) = inverse[k].real();
  require(N.allFinite(), {}, "the controller has a pole at 2/T, so Tustin's rule is not causal");
  return {N * K.A, N * K.B, K.C * N, K.D + 0.5 * T * K.C * N * K.B};
}

/// With `filter` on any ideal derivative.
lti::Rational proper_entry(const lti::Formula& formula, double filter, double T) {
  if (excess_zeros(formula, T) == 0) return controller_rational(formula, T);
  return lti::tustin(with_filtered_derivative(formula.terms(T)[0].rational, filter), T);
}

/// The same continuous PID, made again from its parameters with another filter.
Controller with_pid_filter(const Controller& controller, int rows, int cols, double filter) {
  ControllerStructure pid;
  pid.terms = "pd";
  pid.filter = filter;
  if (!controller.factor.empty()) pid.factor = controller.factor;
  pid.pattern.assign(rows, std::vector<int>(cols));
  for (const auto& [name, value] : controller.parameters) {
    if (name.starts_with("ki")) pid.terms = "pid";
    if (name == "leak") pid.leak = value;
    pid.setpoint_weights |= name == "b";
    pid.notches += name.ends_with("_depth") ? 1 : 0;
    for (int k = 0; k < rows * cols; ++k) {
      if (name == "kp" || name == fmt::format("kp_{}_{}", k / cols + 1, k % cols + 1))
        pid.pattern[k / cols][k % cols] = 1;
    }
    if (name != "filter") pid.parameters[name] = {value, value, value};
  }
  const auto structure = make_structure(pid, BlockContext{rows, cols, 0, {1, 1}});
  Values theta(structure->size());
  structure->clamp(theta);
  return structure->describe(theta);
}

Candidate rst_candidate(const Controller& controller, const Setup& setup) {
  const double T = setup.sample_time;
  require(T > 0 && setup.is_siso(), {},
          "an RST controller needs a problem with a sample_time, one input and one output");
  require(controller.R[0] != 0 && !controller.S.empty(), {},
          "an RST controller needs S, and R must not start with 0");
  for (const auto* p : {&controller.R, &controller.S, &controller.T}) {
    require(p->size() <= limits::kExpressionOrder &&
                std::ranges::all_of(*p, [](double c) { return std::isfinite(c); }),
            {}, "R, S and T each hold at most {} finite numbers", limits::kExpressionOrder);
  }
  const auto model = [&](const lti::Polynomial& top) {
    return Model::from_entries(1, 1, {rst_rational(top, controller.R, T)}, T);
  };
  return {model(controller.S), model(controller.T.empty() ? controller.S : controller.T)};
}

}  // namespace

lti::Rational rst_rational(lti::Polynomial top, lti::Polynomial bottom, double T) {
  const std::size_t length = std::max(top.size(), bottom.size());
  for (lti::Polynomial* p : {&top, &bottom}) {
    p->resize(length);
    std::ranges::reverse(*p);
  }
  return lti::Rational::from_z_polynomials(top, bottom, T);
}

Candidate to_candidate(const Controller& controller, const Setup& setup) {
  const double own = controller.sample_time;
  const double T = setup.sample_time;
  require(own == 0 || std::abs(own - T) <= 1e-9 * T, {},
          "the controller's sample time is {} s, but the problem's sample_time is {}", own, T);
  if (!controller.R.empty()) return rst_candidate(controller, setup);

  const auto model = [&](const StateSpace& system) {
    const Realisation K = lti::from_public(system, own, {});
    require(K.outputs() == setup.controls() && K.inputs() == setup.measurements(), {},
            "the controller is {} by {}, but the plant needs {} by {} (its inputs by its outputs)",
            K.outputs(), K.inputs(), setup.controls(), setup.measurements());
    return Model::from_realisation(own == 0 && T > 0 ? tustin(K, T) : K, T);
  };
  Candidate candidate{model(controller.feedback), {}, controller.improper};
  if (controller.feedforward) candidate.F = model(*controller.feedforward);
  if (!controller.improper) return candidate;
  // Tustin's rule would turn the vanishing filter into a pole at z = -1.
  if (T > 0) return to_candidate(with_backward_difference(controller, T), setup);
  std::ignore = vanishing_filter(1, context_of(setup), {});
  return candidate;
}

Controller with_backward_difference(Controller controller, double T) {
  const int rows = static_cast<int>(controller.feedback.D.size());
  const int cols = rows > 0 ? static_cast<int>(controller.feedback.D[0].size()) : 0;
  require(rows * cols > 0 && has_shape(controller.tf, rows, cols), {},
          "an improper controller needs its tf, as large as its D");
  if (controller.type == "pid") return with_pid_filter(controller, rows, cols, 0.5 * T);
  std::vector<lti::Rational> entries;
  for (auto& row : controller.tf) {
    for (std::string& text : row) {
      const lti::Formula formula(text, lti::Grammar::kSystem);
      const lti::Rational& entry = entries.emplace_back(proper_entry(formula, 0.5 * T, 0));
      text = fmt::format("{}*({})/({})", entry.gain,
                         polynomial_text(lti::from_roots(entry.zeros), "s"),
                         polynomial_text(lti::from_roots(entry.poles), "s"));
    }
  }
  controller.feedback =
      lti::to_public(*Model::from_entries(rows, cols, entries, 0).realisation(), 0);
  controller.improper = false;
  return controller;
}

Controller with_all_matrices(Controller controller, const Setup& setup) {
  if (!controller.feedback.D.empty()) return controller;
  const Candidate candidate = to_candidate(controller, setup);
  if (controller.R.empty()) {
    controller.feedback.D.assign(setup.controls(), std::vector<double>(setup.measurements()));
  } else {
    controller.sample_time = setup.sample_time;
    controller.feedback = lti::to_public(*candidate.K.realisation(), setup.sample_time);
  }
  return controller;
}

Controller controller_from(const ExpressionMatrix& rows, const Setup& setup) {
  const Source source = rows.empty() || rows[0].empty() ? Source{} : rows[0][0].source;
  require(has_shape(rows, setup.controls(), setup.measurements()), source,
          "the controller must have {} rows of {}: the plant's inputs by its outputs",
          setup.controls(), setup.measurements());
  Controller controller;
  controller.sample_time = setup.sample_time;
  const double T = setup.sample_time;
  std::vector<lti::Rational> entries;
  double filter = 0;
  for (const auto& row : rows) {
    controller.tf.emplace_back();
    for (const Expression& entry : row) {
      const lti::Formula formula(entry, lti::Grammar::kSystem);
      const int excess = excess_zeros(formula, T);
      if (excess > 0)
        filter = std::max(filter, vanishing_filter(excess, context_of(setup), entry.source));
      entries.push_back(excess > 0 && T == 0 ? formula.terms(T)[0].rational
                                             : proper_entry(formula, filter, T));
      controller.tf.back().push_back(entry.text);
    }
  }
  controller.improper = filter > 0 && T == 0;
  const int m = setup.controls();
  const int p = setup.measurements();
  const Model K = controller.improper ? with_filtered_derivatives(m, p, std::move(entries), filter)
                                      : Model::from_entries(m, p, std::move(entries), T);
  controller.feedback = lti::to_public(*K.realisation(), setup.sample_time);
  return controller;
}

}  // namespace loopwright::internal
