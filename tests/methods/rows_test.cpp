#include <gtest/gtest.h>

#include <set>

#include "methods/minimax/performance.hpp"
#include "support/problems.hpp"

namespace loopwright::internal::minimax {
namespace {

using namespace test;  // NOLINT(google-build-using-namespace)
using Kind = ActivePoint::Kind;

/// Compares each row's gradient with central differences, and returns the kinds of row seen.
std::set<Kind> check_gradients(const Problem& problem, const Values& theta) {
  const Setup setup = make_setup(problem);
  Session session(problem.options);
  const Task task{setup, make_structure(*problem.controller, setup), problem.options, session};
  const SampledSet set(task);
  Performance objective(task, set, {});
  const Evaluation at = objective.evaluate(theta);
  EXPECT_TRUE(at.admissible);

  std::set<Kind> kinds;
  for (const Row& row : objective.linearise(at)) {
    kinds.insert(row.site.kind);
    // The floor under the integral gain is a wall, not a function: its scale is frozen at each
    // step.
    if (row.site.kind == Kind::kIntegralGain && row.site.hard) continue;
    for (std::size_t k = 0; k < theta.size(); ++k) {
      if (task.structure->parameters()[k].fixed) continue;
      const auto value = [&](double step) {
        Values moved = theta;
        moved[k] += step;
        const ActivePoint site = objective.follow(row.site, objective.evaluate(moved))->site;
        // A pole's row is its decay rate over a scale that is held constant.
        if (site.kind != Kind::kPole) return site.value;
        return -lti::decay_rate(site.where, setup.sample_time) * row.site.weights[0].real();
      };
      const double h = 1e-5 * std::abs(theta[k]);
      const double difference = (value(h) - value(-h)) / (2 * h);
      EXPECT_NEAR(row.gradient[k] * theta[k], difference * theta[k],
                  2e-4 * (1 + std::abs(difference * theta[k])))
          << "kind " << static_cast<int>(row.site.kind) << " at " << row.site.where
          << ", parameter " << k;
    }
  }
  return kinds;
}

TEST(Rows, SumsMarginsAndCrossover) {
  Goal sum = goal_on(Map::kS, "1/(s + 1)");
  sum.terms.push_back({Map::kT, scalar("0.5"), {}});
  sum.sum = true;
  Problem problem = problem_of(scalar("exp(-0.5*s)/(s + 1)^2"), pid("pid"), {sum});
  problem.margins = {.gain_db = 9, .phase_deg = 50, .crossover_rad_s = 1};
  const std::set<Kind> kinds = check_gradients(problem, {1.5, 0.8, 0.6, 0.1});
  for (const Kind kind :
       {Kind::kPeak, Kind::kSample, Kind::kPhaseMargin, Kind::kGainMargin, Kind::kBandwidth}) {
    EXPECT_TRUE(kinds.contains(kind)) << static_cast<int>(kind);
  }
}

TEST(Rows, LightlyDampedPolesAndIntegralGain) {
  Problem problem = problem_of(scalar("1/(s + 1) + 0.002*s/(s^2 + 0.01*s + 25)"), pid("pi"),
                               {goal_on(Map::kS, "", 1.2)});
  problem.maximize = Maximize::kIntegralGain;
  const std::set<Kind> kinds = check_gradients(problem, {1, 2});
  EXPECT_TRUE(kinds.contains(Kind::kPole));
  EXPECT_TRUE(kinds.contains(Kind::kIntegralGain));
}

TEST(Rows, StackedSingularValuesAndLoopAtATimeMargins) {
  Goal stack = goal_on(Map::kS, "1/(s + 0.5)");
  stack.terms.push_back({Map::kKS, {{"0.3", "0.1"}}, {}});
  Problem problem = problem_of(coupled_plant(), pid("pi"), {stack});
  problem.margins.phase_deg = 60;
  const std::set<Kind> kinds = check_gradients(problem, {1, 0.1, -0.1, 0.4, 1, 0.05, 0.1, 0.2});
  EXPECT_TRUE(kinds.contains(Kind::kPeak));
  EXPECT_TRUE(kinds.contains(Kind::kPhaseMargin));
}

Goal measured(Map on, const std::string& measure, const std::string& weight = "") {
  Goal goal = goal_on(on, weight);
  goal.measure = measure;
  return goal;
}

TEST(Rows, EveryMeasureOfAStepAndH2) {
  for (const double T : {0.0, 0.1}) {
    for (const Goal& goal :
         {measured(Map::kGS, "iae"), measured(Map::kS, "ise"),
          measured(Map::kGS, "itae", "1/(s + 2)"), measured(Map::kT, "overshoot"),
          measured(Map::kT, "rise_time"), measured(Map::kT, "settling_time"),
          measured(Map::kGS, "settling_time"), measured(Map::kKS, "step_peak"),
          measured(Map::kT, "h2")}) {
      SCOPED_TRACE(goal.measure);
      Problem problem = problem_of(scalar("exp(-0.5*s)/(s + 1)^2"), pid("pid"), {goal});
      problem.sample_time = T;
      EXPECT_TRUE(check_gradients(problem, {1.5, 1.1, 0.4, 0.13}).contains(Kind::kOwn));
    }
  }
}

TEST(Rows, AMatrixWithAReferenceAndARightWeight) {
  for (const char* measure : {"peak", "h2", "iae"}) {
    SCOPED_TRACE(measure);
    Goal goal = measured(Map::kT, measure);
    goal.reference = scalar("1/(s + 1)");
    goal.right_weight = {{"1"}, {"2/(s + 3)"}};
    EXPECT_FALSE(check_gradients(problem_of(coupled_plant(), pid("pi"), {goal}),
                                 {1, 0.1, -0.1, 0.4, 1, 0.05, 0.1, 0.2})
                     .empty());
  }
}

TEST(Rows, PolesOfTheLoopAndOfTheController) {
  Problem problem = problem_of(scalar("1/(s + 1)^2"), of_type(ControllerType::kTransferFunction, 2),
                               {goal_on(Map::kS, "1/(s + 1)")});
  problem.poles = {.min_decay = 1, .min_damping = 0.9, .max_frequency_rad_s = 2};
  problem.controller->stable = true;
  EXPECT_TRUE(check_gradients(problem, {6, 3, 1, 5, 2}).contains(Kind::kOwn));
}

TEST(Rows, ErrorDiscsOfAMatrix) {
  const lti::Model G = lti::Model::from_expressions(coupled_plant(), 0, 0);
  FrequencyData data{2, 2, lti::log_spaced({1e-3, 100}, 100)};
  for (const double w : data.frequency_rad_s) {
    const CMatrix sample = G.response(Point::at_frequency(w, 0));
    for (int k = 0; k < 4; ++k) {
      data.response.push_back(sample[k]);
      data.error_radius.push_back(std::min(w, 1.0 + k) * std::abs(sample[k]));
    }
  }
  Problem problem = problem_of(coupled_plant(), pid("pi"), {goal_on(Map::kS, "", 100)});
  problem.plants[0].model = data;
  problem.maximize = Maximize::kIntegralGain;
  // So loose a limit on S leaves the discs as the only peaks.
  EXPECT_TRUE(
      check_gradients(problem, {1, 0.1, -0.1, 0.4, 1, 0.05, 0.1, 0.2}).contains(Kind::kPeak));
}

}  // namespace
}  // namespace loopwright::internal::minimax
