#include "problem/loop_gain.hpp"
#include "requirements/requirement.hpp"

namespace loopwright::internal {
namespace {

/// See `IntegralAction`.
class IntegralGain final : public Requirement {
 public:
  using Requirement::Requirement;

  [[nodiscard]] Finding examine(const LoopAnalysis& loop) const override {
    const IntegralAction action = integral_action(loop.closed.K(), loop.setup);
    return {action.order > 0 ? action.gain(loop.closed.K().response(action.at)) : 0};
  }

  void add_rows(const Curve& curve, bool /*hard*/, Evaluation& out) const override {
    if (curve.plant_index > 0 && !curve.setup.scheduled) return;
    const SearchSpace& all = curve.space;
    ActivePoint site = integral_gain_site(
        {all.setup, curve.structure, all.goals, all.band, all.integral, all.calibrations},
        curve.theta);
    site.plant = curve.plant_index;
    out.add(std::move(site));
  }
};

/// The smallest singular value of G(0) Ki. If the plant integrates too, that of the limit of
/// s^n G K, with the least n that keeps it finite.
class LoopIntegralGain final : public Requirement {
 public:
  using Requirement::Requirement;

  [[nodiscard]] Finding examine(const LoopAnalysis& loop) const override {
    const IntegralAction action = integral_action(loop.closed.K(), loop.setup);
    if (action.order == 0) return {};
    const CMatrix Ki = action.scale * loop.closed.K().response(action.at);
    return {
        lti::smallest_singular_value(small_loop(static_gain(loop.closed.plant(), loop.setup), Ki))};
  }

  void add_rows(const Curve& curve, bool /*hard*/, Evaluation& out) const override {
    const IntegralAction& action = curve.space.integral;
    const CMatrix G = action.scale * static_gain(curve.plant, curve.setup);
    const CMatrix K = curve.structure.response(curve.theta, action.at).K;
    const CMatrix L = small_loop(G, K);
    // The singular values meet at the optimum, so each has a row, and so have mixtures of them.
    const std::vector<lti::SingularTriple> triples = lti::singular_triples(L, L.rows());
    int index = 0;
    const auto add = [&](const CMatrix& v) {
      const CMatrix u = L * v;
      const CMatrix by_L = (-1 / u.squared_norm()) * (v * u.adjoint()).transpose();
      out.add({.kind = ActivePoint::Kind::kIntegralGain,
               .plant = curve.plant_index,
               .index = index++,
               .value = -0.5 * std::log(u.squared_norm()),
               .at = action.at,
               .weights = G.rows() <= G.cols() ? G.transpose() * by_L : by_L * G.transpose()});
    };
    for (auto each = triples.rbegin(); each != triples.rend(); ++each) {
      add(each->v);
      for (auto lower = triples.rbegin(); lower != each; ++lower) {
        for (const double side : {1.0, -1.0})
          add(std::sqrt(0.5) * (real_direction(lower->v) + side * real_direction(each->v)));
      }
    }
  }

 private:
  /// A singular vector of a real matrix, turned so that its largest entry is positive.
  static CMatrix real_direction(const CMatrix& v) {
    const Complex largest =
        *std::ranges::max_element(v.data(), v.data() + v.size(), {}, lti::magnitude);
    return (std::abs(largest) / largest) * v;
  }

  static CMatrix static_gain(const Scenario& plant, const Setup& setup) {
    const double w = 1e-7 * setup.band.from;
    const CMatrix G = plant.response(setup.point(w));
    const double slope =
        std::log2(lti::smallest_singular_value(G) /
                  lti::smallest_singular_value(plant.response(setup.point(2 * w))));
    return std::pow(Complex(0, w), slope > 0.5 && std::isfinite(slope) ? std::round(slope) : 0) * G;
  }
};

}  // namespace

std::unique_ptr<Requirement> make_loop_integral_gain(const Setup& /*setup*/, Statement statement) {
  return std::make_unique<LoopIntegralGain>(std::move(statement));
}

std::unique_ptr<Requirement> make_integral_gain(const Setup& /*setup*/, Statement statement) {
  return std::make_unique<IntegralGain>(std::move(statement));
}

}  // namespace loopwright::internal
