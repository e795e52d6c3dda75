#include "requirements/curve.hpp"

#include "measured/between_samples.hpp"

namespace loopwright::internal {
namespace {

std::vector<double> moving_frequencies(const Scenario& plant, const lti::Model& K,
                                       const std::vector<Complex>& closed_loop, Band band) {
  if (plant.data) return unresolved_frequencies(*plant.data, K);
  std::vector<double> frequencies;
  const double T = K.sample_time();
  for (const Complex pole : closed_loop.empty() ? K.poles() : closed_loop) {
    if (pole.imag() < 0 || pole == 0.0) continue;
    const Complex s = Point::at_x(pole, T).s;
    const double size = lti::magnitude(s);
    if (std::abs(s.real()) < 0.3 * size) {
      frequencies.push_back(s.imag() * (1 + 1e-9));
    } else if (size > 30 * band.to || size < band.from / 30) {
      frequencies.push_back(size);
      if (size > 1e3 * band.to) frequencies.push_back(100 * size);
      if (size < 1e-3 * band.from) frequencies.push_back(0.01 * size);
    }
  }
  std::erase_if(frequencies, [&](double w) { return !(w < lti::nyquist_frequency(T)); });
  std::ranges::sort(frequencies);
  return frequencies;
}

}  // namespace

Curve::Curve(const SearchSpace& search, const SampledScenario& sampled, int view, ValuesView values,
             const Candidate& controller)
    : space(search),
      setup(search.setup),
      structure(search.setup.structure_on(*sampled.plant, search.structure)),
      theta(values),
      plant(*sampled.plant),
      plant_index(view),
      view_(&sampled),
      controller_(&controller),
      fixed_controller_(controller.sample(view_->points)),
      fixed_loop_(view_->series, fixed_controller_),
      w_(view_->w) {}

void Curve::add_moving_samples(std::vector<Complex> poles) {
  poles_ = std::move(poles);
  std::vector<double> moving = moving_frequencies(plant, controller_->K, poles_, space.band);
  if (moving.empty()) return;
  merged_.reserve(w_.size() + moving.size());
  auto next = w_.begin();
  for (const double w : moving) {
    const auto above = std::lower_bound(next, w_.end(), w);
    merged_.insert(merged_.end(), std::exchange(next, above), above);
    if (above != w_.end() && w > *above * (1 - 1e-8)) continue;
    if (!merged_.empty() && w < merged_.back() * (1 + 1e-8)) continue;
    moving[places_.size()] = w;
    places_.push_back(merged_.size());
    merged_.push_back(w);
  }
  if (places_.empty()) return;
  merged_.insert(merged_.end(), next, w_.end());
  w_ = merged_;
  moving_points_ = {std::span(moving).first(places_.size()), setup.sample_time};
  moving_plant_ = plant.sample(moving_points_);
  moving_controller_ = controller_->sample(moving_points_);
  moving_loop_.emplace(moving_plant_, moving_controller_);
}

void Curve::gains(std::size_t goal, std::vector<double>& out) const {
  const LoopGoal& own = space.goals[goal];
  const std::size_t fixed = view_->w.size();
  // The moving gains wait beyond the end while the fixed ones make room for them.
  out.resize(w_.size() + places_.size());
  own.values(fixed_loop_, view_->weights[goal], std::span(out).first(fixed));
  if (places_.empty()) return;
  const std::span<double> moving = std::span(out).last(places_.size());
  own.values(*moving_loop_, own.weights(moving_points_), moving);
  double* end = out.data() + fixed;
  for (std::size_t m = places_.size(); m-- > 0;) {
    double* const first = out.data() + places_[m] - m;
    std::copy_backward(first, end, end + m + 1);
    out[places_[m]] = moving[m];
    end = first;
  }
  out.resize(w_.size());
}

void Curve::gains_at(std::size_t goal, std::span<const double> w, std::span<double> out) const {
  const Points points(w, setup.sample_time);
  const PlantSeries G = plant.sample(points);
  const ControllerSeries K = controller_->sample(points);
  space.goals[goal].values({G, K}, space.goals[goal].weights(points), out);
}

LogGain log_singular_value(const CMatrix& K, bool largest) {
  if (K.is_scalar()) return {0.5 * std::log(std::norm(K[0])), CMatrix(1.0 / K[0])};
  const lti::SingularTriple triple = lti::singular_triples(K, largest ? 1 : K.rows()).back();
  return {std::log(triple.value), (1 / triple.value) * (triple.v * triple.u.adjoint()).transpose()};
}

LogGain log_gain(const CMatrix& G, const CMatrix& K, bool largest) {
  const bool output_side = G.rows() <= G.cols();
  LogGain gain = log_singular_value(output_side ? G * K : K * G, largest);
  gain.weights = output_side ? G.transpose() * gain.weights : gain.weights * G.transpose();
  return gain;
}

std::function<Values()> log_gradient(const Curve& curve, const Route& L, double w, Complex slope) {
  std::vector<Complex> by_theta(curve.theta.size());
  std::ignore = curve.at(w, [&](const Loop& loop, const Point& at) {
    const CMatrix& blocks = loop.controller().blocks;
    const CMatrix scale(slope / L.value(loop.G(), blocks)[0]);
    curve.structure.pull_back(
        curve.theta, at, {{}, {}, L.derivative(loop.G(), blocks, CMatrix(1.0), scale)}, by_theta);
    return 0;
  });
  Values gradient;
  for (const Complex each : by_theta) gradient.push_back(each.real());
  return [gradient = std::move(gradient)] { return gradient; };
}

ActivePoint integral_gain_site(const SearchSpace& space, ValuesView theta) {
  const IntegralAction& action = space.integral;
  const LogGain gain =
      log_singular_value(action.scale * space.structure.response(theta, action.at).K, false);
  return {.kind = ActivePoint::Kind::kIntegralGain,
          .value = -gain.value,
          .at = action.at,
          .weights = -action.scale * gain.weights};
}

ActivePoint gain_site(const Curve& curve, ActivePoint site, const CMatrix& G, bool largest,
                      double slope) {
  site.at = curve.setup.point(site.where.imag());
  const LogGain gain = log_gain(G, curve.structure.response(curve.theta, site.at).K, largest);
  site.value += slope * gain.value;
  site.weights = slope * gain.weights;
  return site;
}

}  // namespace loopwright::internal
