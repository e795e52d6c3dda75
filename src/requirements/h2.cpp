#include "numeric/quadrature.hpp"
#include "requirements/goal_map.hpp"
#include "requirements/requirement.hpp"

namespace loopwright::internal {
namespace {

/// The integral runs this far beyond the outermost features; what lies further is under 1e-7 of it.
constexpr double kH2Reach = 1e7;
/// The estimate of the error, on which halving stops, is about the square root of the true one.
constexpr double kExactH2Error = 1e-6;
constexpr double kQuickH2Error = 1e-3;
constexpr std::size_t kMostExactPanels = 50'000;
constexpr std::size_t kMostQuickPanels = 150;
/// With more error than this left when the panels run out, the value is only an estimate.
constexpr double kRoughH2Error = 1e-3;
/// A hard row aims this far inside its limit, so that the search's error stays inside too.
constexpr double kH2Clearance = 1e-5;

/// Where the integral is taken: the goal's band, as far as it matters.
Band h2_band(const GoalMap& map) {
  Band features = map.setup.band;
  for (const Complex s : map.controller.K.features())
    features.to = std::max(features.to, lti::magnitude(s));
  return {std::max(map.goal.band.from, features.from / kH2Reach),
          std::min({map.goal.band.to, features.to * kH2Reach,
                    lti::nyquist_frequency(map.setup.sample_time)})};
}

/// Why the integral grows without bound at one of its ends, if it does.
std::optional<std::string> divergence(const GoalMap& map) {
  const Band band = h2_band(map);
  const auto share = [&](double w) { return w * map(map.setup.point(w)).squared_norm(); };
  double inside = 0;
  for (const double w : lti::log_spaced({100 * band.from, 0.01 * band.to}, 15))
    inside = std::max(inside, share(w));
  // Rounding error grows towards the ends too, but stays far under the rest.
  const auto grows = [&](double near, double far) {
    return !(share(far) <= std::max(3 * share(near), 1e-6 * inside));
  };
  if (map.goal.band.from == 0 && grows(100 * band.from, band.from)) {
    return "the weighted map has a pole at 0 Hz, so its H2 norm is infinite; add integral action, "
           "or give a band";
  }
  if (std::isinf(map.goal.band.to) && map.setup.sample_time == 0 &&
      grows(0.01 * band.to, band.to)) {
    return "the weighted map has feedthrough, so its H2 norm is infinite; let its weight roll off, "
           "or give a band";
  }
  return std::nullopt;
}

/// Of the squared norm: 1 / pi times the integral of the squared entries, and T times that if
/// sampled. `w` are frequencies near which the map may change quickly.
lti::Quadrature squared_h2(const GoalMap& map, std::vector<double> w, double tolerance,
                           std::size_t most) {
  const Band band = h2_band(map);
  const double T = map.setup.sample_time;
  std::ranges::copy(lti::log_spaced(band, 2 + static_cast<int>(std::log10(band.to / band.from))),
                    std::back_inserter(w));
  std::erase_if(w, [&](double each) { return !band.contains(each); });
  std::ranges::sort(w);
  w.erase(std::unique(w.begin(), w.end()), w.end());
  const double unit = (T > 0 ? T : 1) / lti::kPi;
  const auto squares = [&](std::span<const double> at, std::span<double> out) {
    constexpr std::size_t kAtOnce = 256;
    for (std::size_t first = 0; first < at.size(); first += kAtOnce) {
      const Series H = map(Points(at.subspan(first, std::min(kAtOnce, at.size() - first)), T));
      for (std::size_t k = 0; k < H.length(); ++k) out[first + k] = unit * H.at(k).squared_norm();
    }
  };
  lti::Quadrature sum = lti::integrate(squares, w, tolerance, most);
  for (double& weight : sum.weights) weight *= unit;
  return sum;
}

/// Of the logarithm of the norm.
Values h2_gradient(const GoalMap& map, const lti::Quadrature& sum, const Structure& structure,
                   const Values& theta) {
  const GoalMap::Samples samples = map.sample({sum.nodes, map.setup.sample_time});
  std::vector<Complex> total(theta.size());
  const int rows = samples.map.rows();
  const int cols = samples.map.cols();
  for (std::size_t k = 0; k < sum.nodes.size(); ++k) {
    const CMatrix H = (sum.weights[k] / sum.value) * samples.map.at(k);
    for (int j = 0; j < cols; ++j)
      map.pull_back(samples, k, H.block(0, j, rows, 1), unit_column(cols, j), structure, theta,
                    total);
  }
  Values gradient;
  for (const Complex each : total) gradient.push_back(each.real());
  return gradient;
}

/// The root mean square of the map's outputs under unit white noise, within the goal's band.
class H2Norm final : public Requirement {
 public:
  using Requirement::Requirement;

  [[nodiscard]] Finding examine(const LoopAnalysis& loop) const override {
    const GoalMap map(loop.setup, loop.closed.plant(), loop.setup.goals[*goal],
                      loop.closed.controller());
    if (!loop.stability.stable_if_extended) return {lti::kInfinity, NAN};
    if (const auto why = divergence(map)) return {lti::kInfinity, NAN, *why};
    const lti::Quadrature sum =
        squared_h2(map, loop.sweep.w, kExactH2Error, map.plant.data ? 0 : kMostExactPanels);
    return {std::sqrt(sum.value), NAN, "", map.plant.data || sum.error > kRoughH2Error * sum.value};
  }

  [[nodiscard]] std::optional<std::string> obstacle(const Setup& setup,
                                                    const Candidate& generic) const override {
    return divergence({setup, setup.plants.front(), setup.goals[*goal], generic});
  }

  [[nodiscard]] std::optional<double> exact_row(double value) const override {
    return limit ? std::log(value / *limit) + kH2Clearance : std::log(value);
  }

  void add_rows(const Curve& curve, bool hard, Evaluation& out) const override {
    const GoalMap map(curve.setup, curve.plant, curve.setup.goals[*goal], curve.controller());
    const Calibration calibration = curve.calibration(*goal);
    // Halving finds all but a narrow resonance, which shows by samples that lie close together.
    const std::span<const double> all = curve.frequencies();
    std::vector<double> w;
    for (std::size_t k = 1; k < all.size(); ++k) {
      if (curve.plant.data ? k % 4 == 0 : all[k] < 1.03 * all[k - 1]) w.push_back(all[k]);
    }
    for (const Complex x : curve.poles()) {
      if (x.imag() > 0) w.push_back(Point::at_x(x, curve.setup.sample_time).s.imag());
    }
    lti::Quadrature sum =
        squared_h2(map, std::move(w), kQuickH2Error,
                   curve.plant.data ? 0 : kMostQuickPanels << calibration.refinement);
    ActivePoint site = curve.site(ActivePoint::Kind::kOwn, hard, 0, 0,
                                  *exact_row(std::sqrt(sum.value)) + calibration.bias);
    site.gradient = [map, sum = std::move(sum), &structure = curve.structure, theta = out.theta,
                     known = std::make_shared<Values>()] {
      return known->empty() ? *known = h2_gradient(map, sum, structure, theta) : *known;
    };
    out.add(std::move(site));
  }
};

}  // namespace

std::unique_ptr<Requirement> make_h2(const Setup& setup, Statement statement) {
  const LoopGoal& goal = setup.goals[*statement.goal];
  require(!goal.sum, goal.source.at("sum"), "h2 takes one map or a stack, not a sum");
  require(goal.band.to > goal.band.from, goal.source.at("band"), "h2 needs a band of some width");
  return std::make_unique<H2Norm>(std::move(statement));
}

}  // namespace loopwright::internal
