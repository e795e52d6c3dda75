#include "problem/given.hpp"

#include <algorithm>

#include "base/require.hpp"
#include "loopwright/limits.hpp"
#include "lti/realisation.hpp"
#include "problem/blocks/structure.hpp"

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

  const Realisation K = lti::from_public(controller.feedback, own, {});
  require(K.outputs() == setup.controls() && K.inputs() == setup.measurements(), {},
          "the controller is {} by {}, but the plant needs {} by {} (its inputs by its outputs)",
          K.outputs(), K.inputs(), setup.controls(), setup.measurements());
  return {Model::from_realisation(own == 0 && T > 0 ? tustin(K, T) : K, T), {}};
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
  std::vector<lti::Rational> entries;
  for (const auto& row : rows) {
    controller.tf.emplace_back();
    for (const Expression& entry : row) {
      entries.push_back(controller_rational({entry, lti::Grammar::kSystem}, setup.sample_time));
      controller.tf.back().push_back(entry.text);
    }
  }
  const Model K = Model::from_entries(setup.controls(), setup.measurements(), std::move(entries),
                                      setup.sample_time);
  controller.feedback = lti::to_public(*K.realisation(), setup.sample_time);
  return controller;
}

}  // namespace loopwright::internal
