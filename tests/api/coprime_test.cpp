#include <gmock/gmock.h>

#include <cmath>
#include <complex>

#include "loopwright/loopwright.hpp"
#include "support/problems.hpp"

namespace loopwright {
namespace {

using test::goal_on;
using test::of_type;
using test::pid;
using testing::AllOf;
using testing::Contains;
using testing::HasSubstr;
using testing::ThrowsMessage;

Problem with_coprime(Problem problem, std::map<std::string, Setting> settings = {}) {
  problem.options.method = "coprime";
  problem.options.methods["coprime"].values = std::move(settings);
  return problem;
}

Problem example(const std::string& name, std::map<std::string, Setting> settings = {}) {
  return with_coprime(load_problem(LOOPWRIGHT_SOURCE_DIR "/examples/papers/" + name + ".toml"),
                      std::move(settings));
}

double detail(const Result& result, const std::string& name) {
  return std::map(result.details.begin(), result.details.end()).at(name);
}

Problem mixed_sensitivity(const std::string& plant, ControllerStructure controller) {
  return test::problem_of(
      scalar(plant), std::move(controller),
      {goal_on(Map::kS, "(0.5*s + 2)/(s + 0.01)"), goal_on(Map::kT, "(s + 10)/(0.01*s + 20)")});
}

/// 2 / ((s - 1) (0.02 s + 1)) as 200 samples.
Problem unstable_data() {
  Problem problem = mixed_sensitivity("1", pid("pi"));
  FrequencyData data;
  for (int k = 0; k < 200; ++k) {
    const std::complex<double> s(0, std::pow(10, -2 + k / 40.0));
    data.frequency_rad_s.push_back(s.imag());
    data.response.push_back(2.0 / ((s - 1.0) * (0.02 * s + 1.0)));
  }
  problem.plants[0].model = data;
  problem.plants[0].unstable_poles = 1;
  return problem;
}

auto is_refused(const std::string& cause) { return ThrowsMessage<InputError>(HasSubstr(cause)); }

TEST(Coprime, ConvexProblemGivesThePapersPid) {
  Problem problem =
      example("nicoletti-2", {{"pole", 1}, {"plant_pole", 1}, {"multiplier_order", 0}});
  problem.options.grid = Grid{1e-3, 1e3, 500};
  const Result result = tune(problem);
  ASSERT_EQ(result.status, Status::kMet);
  EXPECT_NEAR(result.controller.parameter("kp"), -0.5651, 5e-4);
  EXPECT_NEAR(result.controller.parameter("ki"), -0.01324, 2e-5);
  EXPECT_NEAR(result.controller.parameter("kd"), -0.3969, 5e-4);
  EXPECT_NEAR(detail(result, "bound"), 1.590, 1e-3);

  problem.options.grid.reset();
  const Result gridless = tune(problem);
  EXPECT_NEAR(gridless.controller.parameter("kp") / -0.5651, 1, 5e-3);
  EXPECT_NEAR(detail(gridless, "bound"), 1.590, 1e-3);
}

TEST(Coprime, MultiplierReachesTheBestPid) {
  const Result result = tune(example("nicoletti-2"));
  EXPECT_LE(result.gamma.value(), 1.019 * 1.005);
  EXPECT_LE(result.gamma.value(), detail(result, "bound") * 1.0001);
}

TEST(Coprime, GammaFallsWithTheMultipliersOrder) {
  std::vector<double> gammas;
  for (const int order : {0, 1, 2, 4, 8}) {
    gammas.push_back(
        tune(example("nicoletti-1", {{"pole", 0}, {"multiplier_order", order}})).gamma.value());
  }
  EXPECT_TRUE(std::is_sorted(gammas.rbegin(), gammas.rend()));
  EXPECT_LT(gammas.back(), gammas.front());
  EXPECT_LE(gammas.back(), 0.555);
}

TEST(Coprime, ConvexValueOnSevenPlantsDependsOnTheFactors) {
  // Clarabel, on these cones in the Laguerre basis, finds the optimum within 3e-4 of each value.
  for (const auto& [factors, value] : {std::pair{"all", 0.9701}, {"unstable", 0.8958}}) {
    Problem problem =
        example("nicoletti-3",
                {{"pole", 20}, {"plant_pole", 100}, {"multiplier_order", 0}, {"factors", factors}});
    problem.options.grid = Grid{1e-3, 1e4, 200};
    const Result result = tune(problem);
    EXPECT_NEAR(detail(result, "bound"), value, 3e-4) << factors;
    EXPECT_EQ(detail(result, "samples"), 7 * 200);
  }
}

TEST(Coprime, MultiplierComesCloseToThePaperOnSevenPlants) {
  const Result result = tune(example("nicoletti-3"));
  ASSERT_EQ(result.status, Status::kMet);
  EXPECT_LE(result.gamma.value(), 0.814 * 1.01);
}

TEST(Coprime, SignAndUnitsDoNotMatter) {
  const auto gamma = [](const std::string& plant, const std::string& s) {
    const Problem problem =
        test::problem_of(scalar(plant), of_type(ControllerType::kTransferFunction, 2, 1),
                         {goal_on(Map::kS, "(0.5*" + s + " + 2)/(" + s + " + 0.01)"),
                          goal_on(Map::kT, "(" + s + " + 10)/(0.01*" + s + " + 20)")});
    return tune(with_coprime(problem, {{"multiplier_order", 0}})).gamma.value();
  };
  EXPECT_NEAR(gamma("2*exp(-0.05*s)/(s - 1)", "s"),
              gamma("-2e-7*exp(-5e-6*s)/(s/1e4 - 1)", "(s/1e4)"), 2e-3);
}

TEST(Coprime, FactorsMayBeSuppliedForUnstableData) {
  const Problem problem = unstable_data();
  Setting::List samples;
  for (const double w : std::get<FrequencyData>(problem.plants[0].model).frequency_rad_s) {
    const auto M = std::complex(-1.0, w) / std::complex(8.0, w);
    samples.emplace_back(Setting::List{M.real(), M.imag()});
  }
  const auto bound = [&](const Setting& denominator) {
    const Result result = tune(with_coprime(
        problem, {{"denominator", denominator}, {"pole", 4}, {"multiplier_order", 0}}));
    EXPECT_EQ(result.status, Status::kMet);
    return detail(result, "bound");
  };
  const double from_model =
      detail(tune(with_coprime(mixed_sensitivity("2/(s - 1)/(0.02*s + 1)", pid("pi")),
                               {{"pole", 4}, {"plant_pole", 8}, {"multiplier_order", 0}})),
             "bound");
  EXPECT_NEAR(bound("3*(1 - s)/(s + 8)"), from_model, 2e-3);
  EXPECT_NEAR(bound(samples), from_model, 2e-3);
  EXPECT_THAT([&] { bound("(s + 1)/(s + 8)"); }, is_refused("a zero for each integrator"));
  samples.pop_back();
  EXPECT_THAT([&] { bound(samples); }, is_refused("has 199 samples"));
}

TEST(Coprime, UnstableDataNeedsOnlyItsCountOfPoles) {
  Problem problem = unstable_data();
  const Result result = tune(with_coprime(problem, {{"multiplier_order", 6}}));
  ASSERT_EQ(result.status, Status::kMet);
  EXPECT_LE(result.gamma.value(), 1.01 * tune(problem).gamma.value());
}

TEST(Coprime, BoundCoversEachPlantsOwnUncertainty) {
  Problem problem = mixed_sensitivity("exp(-0.05*s)/(s + 1)", pid("pi"));
  problem.plants.push_back(test::plant_of(scalar("1.3*exp(-0.05*s)/(s + 1)")));
  const double nominal = tune(with_coprime(problem, {{"multiplier_order", 4}})).gamma.value();
  problem.plants[0].uncertainty = "0.3";
  problem.plants[1].uncertainty = "0.05*s/(0.02*s + 1)";
  const Result result = tune(with_coprime(problem, {{"multiplier_order", 4}}));
  ASSERT_EQ(result.status, Status::kMet);
  EXPECT_GT(result.gamma.value(), 1.1 * nominal);
  EXPECT_LE(result.gamma.value(), detail(result, "bound") * 1.0001);
}

TEST(Coprime, KeepsBoundsOnATransferFunctionsCoefficients) {
  ControllerStructure controller = of_type(ControllerType::kTransferFunction, 2, 1);
  controller.parameters["b2"] = {.start = 0, .fixed = true};
  controller.parameters["a1"].max = 15;
  const Result result =
      tune(with_coprime(mixed_sensitivity("1/(s + 1)", controller), {{"multiplier_order", 2}}));
  ASSERT_EQ(result.status, Status::kMet);
  EXPECT_EQ(result.controller.parameter("b2"), 0);
  EXPECT_NEAR(result.controller.parameter("a1"), 15, 1e-2);
  EXPECT_LE(result.gamma.value(), detail(result, "bound") * 1.0001);
}

TEST(Coprime, NamesWhatBlocksAnInfeasibleProblem) {
  Goal tracking = goal_on(Map::kS, "", 0.1);
  tracking.name = "tracking";
  tracking.to_rad_s = 2;
  Problem problem = test::problem_of(scalar("exp(-s)/(s + 1)"), pid("pi"), {tracking});
  problem.plants[0].name = "oven";
  problem.margins.modulus = 0.5;
  const Result result = tune(with_coprime(problem, {{"multiplier_order", 2}}));
  EXPECT_EQ(result.status, Status::kUnmet);
  EXPECT_EQ(result.ending, Ending::kInfeasible);
  EXPECT_THAT(result.trouble, Contains(AllOf(HasSubstr("infeasible"), HasSubstr("rad/s"),
                                             HasSubstr("goal 'tracking' on 'oven'"))));
}

TEST(Coprime, ThreadsDoNotChangeTheController) {
  Problem problem =
      with_coprime(mixed_sensitivity("2/(s - 1)", pid("pi")), {{"multiplier_order", 3}});
  problem.plants.push_back(test::plant_of(scalar("2*exp(-0.05*s)/(s - 1)")));
  problem.options.threads = 1;
  const Result alone = tune(problem);
  problem.options.threads = 3;
  EXPECT_EQ(tune(problem).controller.parameters, alone.controller.parameters);
}

TEST(Coprime, ReturnsAControllerWhenOutOfTime) {
  Problem problem = example("nicoletti-2");
  problem.options.time_limit_s = 0;
  const Result result = tune(problem);
  EXPECT_EQ(result.controller.parameters.size(), 4);
  EXPECT_THAT(result.warnings, Contains(HasSubstr("time limit")));
}

TEST(Coprime, SaysWhyItCannotTakeAProblem) {
  const auto tuning = [](const Problem& problem, const std::map<std::string, Setting>& table = {}) {
    return [=] { tune(with_coprime(problem, table)); };
  };
  Problem problem = mixed_sensitivity("1/(s + 1)", pid("pi"));
  EXPECT_THAT(tuning(problem, {{"pole", -1}}), is_refused("coprime.pole must be positive"));
  EXPECT_THAT(tuning(example("nicoletti-1"), {{"pole", 3}}), is_refused("between -1 and 1"));
  EXPECT_THAT(tuning(mixed_sensitivity("1/(s + 1)", pid("pid"))), is_refused("'filter'"));
  EXPECT_THAT(tuning(test::problem_of(test::coupled_plant(), pid("pi"), problem.goals)),
              is_refused("no matrix plants"));
  problem.margins.phase_deg = 40;
  EXPECT_THAT(tuning(problem), is_refused("phase_deg"));
}

}  // namespace
}  // namespace loopwright
