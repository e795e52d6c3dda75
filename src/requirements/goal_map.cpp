#include "requirements/goal_map.hpp"

#include <algorithm>

#include "problem/closed_loop.hpp"

namespace loopwright::internal {

PlantSeries faded_plant(const Scenario& plant, const Points& at, bool with_performance) {
  if (plant.generalised) return plant.sample(at, with_performance);
  PlantSeries series{plant.model ? plant.model->response(at) : plant.data->response(at)};
  for (std::size_t k = 0; plant.data && !plant.data->reaches_nyquist() && k < at.size(); ++k) {
    const double beyond = at.each[k].s.imag() / plant.data->band().to - 1;
    if (beyond > 0) series.G.set(k, std::exp(-beyond * beyond) * series.G.at(k));
  }
  return series;
}

double apparent_delay(const Measured& data) {
  const std::span<const double> w = data.frequencies();
  std::vector<double> slopes;
  for (std::size_t k = w.size() / 2; k + 1 < w.size(); k += 1 + w.size() / 200) {
    const Complex turn = (data.sample(k + 1).adjoint() * data.sample(k))[0];
    slopes.push_back(std::arg(turn) / (w[k + 1] - w[k]));
  }
  std::ranges::sort(slopes);
  return std::max(data.delay(), slopes.empty() ? 0 : slopes[slopes.size() / 2]);
}

CMatrix unit_column(int size, int index) {
  CMatrix column(size, 1);
  column[index] = 1;
  return column;
}

GoalMap::GoalMap(const Setup& setup, const Scenario& plant, const LoopGoal& goal,
                 Candidate controller)
    : setup(setup), plant(plant), goal(goal), controller(std::move(controller)) {}

GoalMap::Samples GoalMap::sample(Points at) const {
  Samples samples{std::move(at)};
  const Points& points = samples.points;
  const bool is_far = plant.data && points.each.front().s.real() > 0;
  samples.plant =
      is_far
          ? PlantSeries{Series::constant(CMatrix(plant.outputs(), plant.inputs()), points.size())}
          : faded_plant(plant, points, uses(goal, Map::kTzw));
  samples.controller = controller.sample(points);
  samples.weights = goal.weights(points);
  samples.map = goal.stack(LoopSeries(samples.plant, samples.controller), samples.weights);
  return samples;
}

Series GoalMap::operator()(const Points& at) const { return sample(at).map; }

CMatrix GoalMap::operator()(const Point& at) const { return sample(Points({at})).map.at(0); }

Point GoalMap::far_point() const {
  double fastest = setup.band.to;
  for (const Complex feature : controller.K.features())
    fastest = std::max(fastest, lti::magnitude(feature));
  return Point::at_s(1e12 * fastest, 0);
}

double GoalMap::delay() const {
  const double own =
      plant.data ? apparent_delay(*plant.data)
                 : (plant.generalised ? plant.generalised->whole : *plant.model).longest_delay();
  return own + controller.longest_delay() + goal.longest_delay();
}

void GoalMap::pull_back(const Samples& samples, std::size_t k, const CMatrix& u, const CMatrix& v,
                        const Structure& structure, ValuesView theta,
                        std::span<Complex> out) const {
  thread_local std::vector<CMatrix> weights;
  weights.resize(samples.weights.size());
  for (std::size_t i = 0; i < weights.size(); ++i)
    weights[i] = samples.weights[i].size() == 0 ? CMatrix(1.0) : samples.weights[i].at(k);
  LoopSeries(samples.plant, samples.controller).at(k, [&](const Loop& loop) {
    structure.pull_back(theta, samples.points.each[k], goal.stack_derivative(loop, weights, u, v),
                        out);
  });
}

}  // namespace loopwright::internal
