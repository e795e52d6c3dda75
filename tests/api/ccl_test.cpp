#include <gmock/gmock.h>

#include <algorithm>

#include "loopwright/loopwright.hpp"
#include "support/problems.hpp"

namespace loopwright {
namespace {

using test::goal_on;
using test::of_type;
using test::pid;
using test::problem_of;
using testing::HasSubstr;

Goal stack_of(Map first, const std::string& first_weight, Map second,
              const std::string& second_weight) {
  Goal goal = goal_on(first, first_weight);
  goal.terms.push_back(goal_on(second, second_weight).terms.front());
  return goal;
}

Problem mixed_sensitivity(ControllerStructure controller) {
  return problem_of({{"1/((s + 1)*(0.2*s + 1))"}}, std::move(controller),
                    {stack_of(Map::kS, "(0.5*s + 1)/(s + 0.01)", Map::kKS, "0.2")});
}

Result tune_by_ccl(Problem problem, double tolerance = 0.03) {
  problem.options.method = "ccl";
  problem.options.methods["ccl"]["tolerance"] = tolerance;
  return tune(problem);
}

double detail(const Result& result, const std::string& name) {
  const auto found =
      std::ranges::find(result.details, name, &std::pair<std::string, double>::first);
  return found == result.details.end() ? std::nan("") : found->second;
}

/// Minimax works on frequency samples, so it shares no formulation with ccl.
void expect_near_minimax(Problem problem, double factor = 1.05) {
  const Result result = tune_by_ccl(problem);
  ASSERT_EQ(result.status, Status::kMet);
  EXPECT_LE(result.gamma.value(), detail(result, "gamma_bound"));
  problem.options.starts = 4;
  EXPECT_LE(result.gamma.value(), factor * tune(problem).gamma.value());
}

std::string refusal_of(const Problem& problem) {
  try {
    tune_by_ccl(problem);
  } catch (const InputError& error) {
    return error.what();
  }
  return "accepted";
}

TEST(Ccl, ComesWithinFivePercentOnTheDiskDriveWithAFallingTrace) {
  Problem problem = load_problem(LOOPWRIGHT_SOURCE_DIR "/examples/papers/ibaraki-disk.toml");
  problem.options.methods["ccl"]["iterations"] = 15;
  const Result result = tune_by_ccl(problem, 0.1);
  ASSERT_EQ(result.status, Status::kMet);
  EXPECT_LE(result.gamma.value(), 1.05 * 0.757);
  EXPECT_EQ(detail(result, "states"), 10);
  ASSERT_GE(result.trace.size(), 3U);
  EXPECT_TRUE(std::ranges::is_sorted(result.trace, std::greater()));
  EXPECT_GE(result.trace.back(), 2 * 10 - 1e-3);
}

TEST(Ccl, TunesFreePoles) {
  expect_near_minimax(mixed_sensitivity(of_type(ControllerType::kStateSpace, 1)));
  expect_near_minimax(mixed_sensitivity(of_type(ControllerType::kTransferFunction, 1)));
}

TEST(Ccl, TunesABasisWhoseFunctionsShareAnIntegrator) {
  ControllerStructure basis = of_type(ControllerType::kBasis);
  basis.functions = {"1/s", "(s + 2)/(s*(0.1*s + 1))"};
  const Problem problem = mixed_sensitivity(basis);
  EXPECT_EQ(detail(tune_by_ccl(problem, 1), "states"), 5);
  expect_near_minimax(problem);
}

TEST(Ccl, TakesAFactorAndAWeightWithAnIntegrator) {
  ControllerStructure gain = of_type(ControllerType::kGain);
  gain.factor = "(s + 1)/s";
  Problem problem = mixed_sensitivity(gain);
  problem.goals = {stack_of(Map::kS, "(0.5*s + 1)/s", Map::kKS, "0.2")};
  expect_near_minimax(problem);
}

TEST(Ccl, TunesASampledLoop) {
  Problem problem = mixed_sensitivity(pid("pi"));
  problem.sample_time = 0.1;
  expect_near_minimax(problem);
}

TEST(Ccl, StabilisesAPlantWithFeedthrough) {
  Problem problem = mixed_sensitivity(pid("pi"));
  problem.plants = {test::plant_of({{"(0.5*s + 2)/(s - 1)"}})};
  expect_near_minimax(problem);
}

TEST(Ccl, IntegratesOnTheSideWithFewerSignals) {
  expect_near_minimax(
      problem_of({{"1/(s + 1)"}, {"2/(s + 3)"}}, pid("pi"),
                 {stack_of(Map::kSi, "(0.5*s + 1)/(s + 0.01)", Map::kTi, "(s + 1)/(0.1*s + 2)")}));
}

TEST(Ccl, TunesAGeneralisedPlant) {
  // With u = k x, the norm is sqrt(1 + k^2) / (1 - k), which is least at k = -1.
  Plant plant;
  plant.model = StateSpace{{{-1}}, {{1, 1}}, {{1}, {0}, {1}}, {{0, 0}, {0, 1}, {0, 0}}};
  plant.measurements = plant.controls = 1;
  Problem problem = problem_of({}, of_type(ControllerType::kGain), {goal_on(Map::kTzw)});
  problem.plants = {plant};
  EXPECT_NEAR(tune_by_ccl(problem, 1e-4).gamma.value(), std::sqrt(0.5), 2e-4);
}

TEST(Ccl, DoesNotDependOnUnits) {
  const Problem scaled =
      problem_of({{"1e-6/((s/1e4 + 1)*(0.2*s/1e4 + 1))"}}, pid("pi"),
                 {stack_of(Map::kS, "1e3*(0.5*s + 1e4)/(s + 100)", Map::kKS, "0.2e-3")});
  EXPECT_NEAR(tune_by_ccl(scaled, 0.01).gamma.value() / 1e3,
              tune_by_ccl(mixed_sensitivity(pid("pi")), 0.01).gamma.value(), 0.008);
}

TEST(Ccl, SaysSoWhenNothingStabilises) {
  const Result result = tune_by_ccl(
      problem_of({{"1/(s - 1)^2"}}, of_type(ControllerType::kGain), {goal_on(Map::kS)}));
  EXPECT_EQ(result.status, Status::kUnstable);
  EXPECT_EQ(result.ending, Ending::kNoStableStart);
  EXPECT_THAT(result.trouble, testing::Contains(HasSubstr("no stabilising controller")));
}

TEST(Ccl, StopsWhenInterrupted) {
  Problem problem = mixed_sensitivity(pid("pi"));
  problem.options.interrupted = [] { return true; };
  EXPECT_EQ(detail(tune_by_ccl(problem), "steps"), 0);
}

TEST(Ccl, RefusesWhatIsNotAFullBlock) {
  EXPECT_THAT(refusal_of(mixed_sensitivity(pid("pid"))), HasSubstr("tuned filter"));
  ControllerStructure bounded = pid("pi");
  bounded.parameters["kp"].max = 2;
  EXPECT_THAT(refusal_of(mixed_sensitivity(bounded)), HasSubstr("kp is bounded"));
  ControllerStructure diagonal = pid("pi");
  diagonal.diagonal = true;
  EXPECT_THAT(refusal_of(problem_of(test::coupled_plant(), diagonal, {goal_on(Map::kS)})),
              HasSubstr("not a full block"));
}

TEST(Ccl, RefusesWhatIsNotOneNormOfOneStateSpace) {
  const auto changed = [](const std::function<void(Problem&)>& change) {
    Problem problem = mixed_sensitivity(pid("pi"));
    change(problem);
    return refusal_of(problem);
  };
  EXPECT_THAT(changed([](Problem& p) { p.plants[0].delay = 0.1; }), HasSubstr("delay"));
  EXPECT_THAT(changed([](Problem& p) { p.plants.push_back(test::plant_of({{"1/(s + 2)"}})); }),
              HasSubstr("one plant"));
  EXPECT_THAT(changed([](Problem& p) { p.plants = {test::plant_of({{"1/(s + 1)^29"}})}; }),
              HasSubstr("31 states"));
  EXPECT_THAT(changed([](Problem& p) { p.margins.phase_deg = 45; }), HasSubstr("no margins"));
  EXPECT_THAT(changed([](Problem& p) { p.goals[0].sum = true; }), HasSubstr("sum"));
  EXPECT_THAT(changed([](Problem& p) { p.goals[0].to_rad_s = 5; }), HasSubstr("band"));
  EXPECT_THAT(changed([](Problem& p) { p.goals[0].terms[0].on = Map::kGS; }),
              HasSubstr("shared input"));
  EXPECT_THAT(changed([](Problem& p) { p.goals = {goal_on(Map::kS, "1/(1 + w)")}; }),
              HasSubstr("rational"));
}

}  // namespace
}  // namespace loopwright
