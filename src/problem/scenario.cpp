#include "problem/scenario.hpp"

#include <algorithm>
#include <utility>

#include "base/random.hpp"
#include "base/require.hpp"
#include "lti/realisation.hpp"
#include "problem/data_plant.hpp"
#include "problem/idle_channels.hpp"

namespace loopwright::internal {
namespace {

using lti::MatrixXd;
using lti::Model;
using lti::Realisation;

Model state_space_model(const Plant& plant, double T, std::vector<std::string>& assumptions) {
  const auto& system = std::get<StateSpace>(plant.model);
  if (T > 0 && plant.continuous) {
    return Model::with_hold(lti::from_public(system, 0, plant.source), T, plant.delay);
  }
  if (T > 0) {
    assumptions.emplace_back(
        "State-space plants are read as discrete, since there is a sample time; set continuous = "
        "true on a plant to give it a zero-order hold.");
  }
  const Realisation realisation = lti::from_public(system, T, plant.source);
  try {
    return Model::from_realisation(realisation, T, plant.delay);
  } catch (const InputError& error) {
    throw InputError(plant.source.at("delay"), error.cause());
  }
}

/// A generic static gain of about a third of 1 / G, in whatever units G has.
CMatrix generic_feedback(const Model& G) {
  double log_sum = 0;
  int count = 0;
  double fastest = 0;
  for (const Complex pole : G.poles()) fastest = std::max(fastest, std::abs(pole));
  for (const Complex pole : G.poles()) {
    if (std::abs(pole) <= 1e-6 * fastest) continue;
    log_sum += std::log(std::abs(pole));
    ++count;
  }
  const double T = G.sample_time();
  const double w = std::min(count > 0 ? std::exp(log_sum / count) : 1, lti::nyquist_frequency(T));
  const CMatrix at = G.response(Point::at_s({0.61 * w, 0.73 * w}, T));
  const CMatrix scale = IdleChannels(G).scale(at);

  Random random(0);
  CMatrix K(G.inputs(), G.outputs());
  for (int k = 0; k < K.size(); ++k)
    K[k] = random.sign() * random.uniform(0.2, 0.4) * scale[k] / static_cast<double>(K.size());
  return K;
}

/// P with u = offset y + v closed around it; v takes the place of u.
std::optional<Realisation> with_offset(const Realisation& P, const CMatrix& offset) {
  const int m = offset.rows();
  const int p = offset.cols();
  Realisation doubled{P.A, MatrixXd(P.states(), P.inputs() + m),
                      MatrixXd(P.outputs() + p, P.states()),
                      MatrixXd(P.outputs() + p, P.inputs() + m)};
  doubled.B << P.B, P.B.rightCols(m);
  doubled.C << P.C, P.C.bottomRows(p);
  doubled.D << P.D, P.D.rightCols(m), P.D.bottomRows(p), P.D.bottomRightCorner(p, m);
  Realisation K{MatrixXd(0, 0), MatrixXd(0, p), MatrixXd(m, 0), MatrixXd(m, p)};
  for (int k = 0; k < offset.size(); ++k) K.D(k / p, k % p) = offset[k].real();
  return lti::close_loop(doubled, K);
}

bool has_boundary_pole(const Model& model) {
  double fastest = 0;
  for (const Complex pole : model.poles()) fastest = std::max(fastest, std::abs(pole));
  return std::ranges::any_of(model.poles(), [&](Complex pole) {
    return std::abs(lti::decay_rate(pole, model.sample_time())) <=
           1e-6 * std::abs(pole) + 1e-7 * fastest;
  });
}

void split_generalised(const Plant& plant, Scenario& result) {
  const Model whole = *result.model;
  const int p = plant.measurements;
  const int m = plant.controls;
  require(p > 0 && p < whole.outputs(), plant.source.at("measurements"),
          "measurements must be from 1 to {}, one less than the plant's outputs, not {}",
          whole.outputs() - 1, p);
  require(m > 0 && m < whole.inputs(), plant.source.at("controls"),
          "controls must be from 1 to {}, one less than the plant's inputs, not {}",
          whole.inputs() - 1, m);
  result.model = whole.block(whole.outputs() - p, whole.inputs() - m, p, m, -1);
  result.generalised = {whole, whole, CMatrix(m, p)};
  if (whole.realisation() == nullptr || !has_boundary_pole(whole)) return;

  const CMatrix offset = generic_feedback(*result.model);
  if (const auto shifted = with_offset(*whole.realisation(), offset)) {
    result.generalised = {whole, Model::from_realisation(*shifted, whole.sample_time()), offset};
  }
}

double size_at(const lti::Formula& weight, const Point& at) {
  return std::abs(weight.value({at.s, at.z(), at.s.imag()}));
}

lti::Formula uncertainty_weight(const Expression& weight, double T) {
  lti::Formula formula(weight, lti::Grammar::kWeight);
  require(T > 0 || !formula.uses_z(), weight.source,
          "the uncertainty uses z, but the problem has no sample_time");
  require(std::isfinite(size_at(formula, Point::at_frequency(T > 0 ? 0.731 / T : 0.731, T))),
          weight.source, "the uncertainty '{}' is not a finite number", weight.text);
  return formula;
}

void add_uncertainty_weights(const Plant& plant, double T, Scenario& result) {
  UncertaintyWeights weights;
  if (plant.uncertainty) {
    require(!plant.measured_uncertainty, plant.uncertainty->source,
            "give either a weight or measured uncertainty");
    weights.output = uncertainty_weight(*plant.uncertainty, T);
  }
  const std::size_t count = plant.input_uncertainty.size();
  require(count <= 1 || std::cmp_equal(count, result.inputs()),
          plant.source.at("input_uncertainty"),
          "input_uncertainty has {} weights, but the plant has {} input{}; give one for all, or "
          "one for each",
          count, result.inputs(), result.inputs() == 1 ? "" : "s");
  for (const Expression& weight : plant.input_uncertainty) {
    require(weight.text != "measured", weight.source,
            R"(input_uncertainty takes weights; the data's own error is uncertainty = "measured")");
    weights.inputs.push_back(uncertainty_weight(weight, T));
  }
  if (count == 1 && result.inputs() * result.outputs() == 1 && !weights.output && !result.radii)
    weights = {weights.inputs.front(), {}};
  if (weights.output || count > 0) result.uncertainty = std::move(weights);
}

void add_model(const Plant& plant, double T, std::vector<std::string>& assumptions,
               Scenario& result) {
  require(!plant.measured_uncertainty, plant.source.at("uncertainty"),
          R"(uncertainty = "measured" is for data; give a model a weight)");
  require(plant.measured.value_or(Measurement::kPlant) == Measurement::kPlant,
          plant.source.at("measured"), "measured is for data; a model must be of the plant itself");
  require(!plant.integrators, plant.source.at("integrators"),
          "integrators is for frequency data; a model shows its own");
  require(!plant.unstable_poles, plant.source.at("unstable_poles"),
          "unstable_poles is for frequency data; a model shows its own");
  if (const auto* rows = std::get_if<ExpressionMatrix>(&plant.model)) {
    require(!rows->empty() && !rows->front().empty(), plant.source,
            "a plant needs tf, A, B, C and D, or file");
    result.model = Model::from_expressions(*rows, plant.delay, T);
  } else {
    result.model = state_space_model(plant, T, assumptions);
  }
}

}  // namespace

std::vector<Complex> UncertaintyWeights::features(double T) const {
  std::vector<Complex> all = output ? output->features(T) : std::vector<Complex>();
  for (const lti::Formula& weight : inputs)
    std::ranges::copy(weight.features(T), std::back_inserter(all));
  return all;
}

CMatrix Scenario::input_radii(const Point& at) const {
  if (!has_uncertain_inputs()) return {};
  const std::vector<lti::Formula>& weights = uncertainty->inputs;
  CMatrix sizes(inputs(), 1);
  for (int i = 0; i < sizes.size(); ++i)
    sizes[i] = i < std::ssize(weights) ? size_at(weights[i], at) : sizes[0];
  return sizes;
}

double Scenario::radius(const Point& at) const {
  const double w = at.s.imag();
  if (uncertainty && uncertainty->output) return size_at(*uncertainty->output, at);
  if (!radii) return 0;
  const std::span<const double> samples = discs->frequencies();
  const std::size_t k = std::ranges::lower_bound(samples, w) - samples.begin();
  if (k == 0 || k == samples.size()) return k == 0 ? radii->front() : radii->back();
  return std::lerp((*radii)[k - 1], (*radii)[k],
                   (w - samples[k - 1]) / (samples[k] - samples[k - 1]));
}

PlantSample Scenario::sample(const Point& at, bool with_performance) const {
  if (!generalised || !with_performance) {
    PlantSample sample{response(at), nullptr, radius(at), {}, input_radii(at)};
    if (discs) sample.error = discs->radii(at.s.imag(), sample.G);
    return sample;
  }
  const CMatrix P = generalised->shifted.response(at);
  const int p = outputs();
  const int m = inputs();
  const int nz = P.rows() - p;
  const int nw = P.cols() - m;
  auto parts = std::make_shared<const PerformanceSample>(
      PerformanceSample{P.block(0, 0, nz, nw), P.block(0, nw, nz, m), P.block(nz, 0, p, nw),
                        P.block(nz, nw, p, m), generalised->offset});
  CMatrix G = generalised->offset.squared_norm() == 0 ? -1.0 * parts->P22 : response(at);
  return {std::move(G), std::move(parts)};
}

PlantSeries Scenario::sample(const Points& at, bool with_performance) const {
  PlantSeries series;
  if (generalised && with_performance) {
    const Series P = generalised->shifted.response(at);
    const int p = outputs();
    const int m = inputs();
    const int nz = P.rows() - p;
    const int nw = P.cols() - m;
    series.performance = {P.block(0, 0, nz, nw), P.block(0, nw, nz, m), P.block(nz, 0, p, nw),
                          P.block(nz, nw, p, m), generalised->offset};
  }
  if (series.performance && generalised->offset.squared_norm() == 0) {
    series.G = series.performance->P22;
    series.G *= -1;
  } else {
    series.G = model ? model->response(at) : data->response(at);
  }
  if (is_uncertain()) {
    for (const Point& point : at.each) series.radii.push_back(radius(point));
  }
  if (has_uncertain_inputs()) {
    series.input_radii = Series(inputs(), 1, at.size());
    for (std::size_t k = 0; k < at.size(); ++k) series.input_radii.set(k, input_radii(at.each[k]));
  }
  if (!discs) return series;
  series.error = Series(outputs(), inputs(), at.size());
  for (std::size_t k = 0; k < at.size(); ++k) {
    series.error.set(k, discs->radii(at.each[k].s.imag(), series.G.at(k)));
  }
  return series;
}

PlantSample PlantSeries::at(std::size_t k) const {
  PlantSample sample{G.at(k), nullptr, radii.empty() ? 0 : radii[k]};
  if (error.size() > 0) sample.error = error.at(k);
  if (input_radii.size() > 0) sample.input_radii = input_radii.at(k);
  if (performance) {
    const auto& [P11, P12, P21, P22, offset] = *performance;
    sample.performance = std::make_shared<const PerformanceSample>(
        PerformanceSample{P11.at(k), P12.at(k), P21.at(k), P22.at(k), offset});
  }
  return sample;
}

Scenario make_plant(Plant plant, double T, std::vector<std::string>& assumptions) {
  require_not_negative(plant.delay, plant.source, "delay");
  const bool generalised = plant.measurements != 0 || plant.controls != 0;
  Scenario result;
  result.name = plant.name;
  const bool at_output = plant.uncertainty || plant.measured_uncertainty;
  require(!generalised || (!at_output && plant.input_uncertainty.empty()),
          plant.source.at(at_output ? "uncertainty" : "input_uncertainty"),
          "a generalised plant takes no uncertainty; make it a channel from w to z");

  if (auto* data = std::get_if<FrequencyData>(&plant.model)) {
    require(!generalised, plant.source.at("measurements"),
            "a generalised plant must be a model; for frequency data, state the goals on S, T, KS "
            "and GS");
    add_data(std::move(*data), plant, T, result);
  } else {
    add_model(plant, T, assumptions, result);
  }
  if (generalised) split_generalised(plant, result);
  add_uncertainty_weights(plant, T, result);
  return result;
}

}  // namespace loopwright::internal
