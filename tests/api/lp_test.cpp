#include <fmt/core.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <complex>
#include <numbers>

#include "loopwright/loopwright.hpp"
#include "support/problems.hpp"

namespace loopwright {
namespace {

using test::goal_on;
using test::pid;
using testing::AllOf;
using testing::Contains;
using testing::HasSubstr;
using testing::Not;
using Table = std::map<std::string, Setting>;

constexpr double kHertz = 2 * std::numbers::pi;
constexpr const char* kDeadTime = "exp(-5*s) / (s+1)^3";

Problem lp_problem(const std::string& plant, Table table,
                   ControllerStructure controller = pid("pid", 0.1)) {
  Problem problem = test::problem_of(scalar(plant), std::move(controller));
  problem.options.method = "lp";
  problem.options.methods["lp"].values = std::move(table);
  return problem;
}

double detail(const Result& result, const std::string& name) {
  return std::map(result.details.begin(), result.details.end()).at(name);
}

void expect_guarantees_hold(const Result& result) {
  ASSERT_EQ(result.status, Status::kMet) << testing::PrintToString(result.warnings);
  const double slack = 1 - 1e-4;
  for (const PlantResult& plant : result.plants) {
    EXPECT_GE(plant.modulus_margin, slack * detail(result, "guaranteed_modulus_margin"));
    EXPECT_GE(plant.gain_margin_up.value_or(1e9), slack * detail(result, "guaranteed_gain_margin"));
    EXPECT_GE(std::abs(plant.phase_margin_deg.value()),
              slack * detail(result, "guaranteed_phase_margin_deg"));
  }
}

void expect_refusal(const Problem& problem, const std::string& cause) {
  EXPECT_THAT([&] { tune(problem); }, testing::ThrowsMessage<InputError>(HasSubstr(cause)));
}

/// One row of the paper's Tables 1 and 2, as recomputed independently to more digits.
Result expect_row(const std::string& plant, const Table& table, double kp, double ki, double kd,
                  double modulus) {
  Problem problem =
      load_problem(LOOPWRIGHT_SOURCE_DIR "/examples/papers/karimi-" + plant + "-lp.toml");
  if (!table.empty()) problem.options.methods["lp"].values = table;
  Result result = tune(problem);
  expect_guarantees_hold(result);
  EXPECT_NEAR(result.controller.parameter("kp"), kp, 2e-3 * kp);
  EXPECT_NEAR(result.controller.parameter("ki"), ki, 2e-3 * ki);
  EXPECT_NEAR(result.controller.parameter("kd"), kd, 2e-3 * kd);
  EXPECT_NEAR(result.plants[0].modulus_margin, modulus, 2e-3 * modulus);
  return result;
}

TEST(Lp, ReproducesThePapersDesignsForPerformance) {
  const Table upright{{"margin", 0.5}, {"alpha_deg", 90}};
  expect_row("g1", {}, 0.24081, 0.12709, 0.67825, 0.565);
  expect_row("g1", upright, 0.60808, 0.13853, 1.03914, 0.502);
  expect_row("g2", {}, 0.24736, 0.19575, 0.27832, 0.563);
  expect_row("g2", upright, 0.54083, 0.20817, 0.42804, 0.506);
}

TEST(Lp, ReproducesThePapersMixedCriterion) {
  const Table mixed{{"alpha_deg", 60}, {"beta_deg", 20}, {"crossover", 0.1}, {"margin_weight", 50}};
  const Result result = expect_row("g1", mixed, 0.2630, 0.1064, 0.6403, 0.659);
  EXPECT_NEAR(detail(result, "linear_margin"), 0.7497, 2e-3 * 0.7497);
  EXPECT_THAT(result.warnings, Not(Contains(HasSubstr("beta_deg"))));
}

/// A simulated positioning stage at 9 by 9 positions, on which its mass and a resonance depend.
Problem simulated_stage(int order, const Table& table) {
  ControllerStructure controller;
  controller.type = ControllerType::kRst;
  controller.r = {1, -1};
  controller.s_terms = order + 1;
  Problem problem = lp_problem("1", table, controller);
  problem.sample_time = 1.0 / 18000;
  problem.plants.clear();
  for (int i = -4; i <= 4; ++i) {
    for (int j = -4; j <= 4; ++j) {
      problem.plants.push_back(test::plant_of(
          scalar(fmt::format("(1/s^2 + 0.1/(s^2 + 0.1*{1}*s + {1}^2)) / ({0} * (1 + s/8000))",
                             5 + 0.04 * i, (1500 + 20 * j) * kHertz))));
      problem.plants.back().delay = problem.sample_time;
    }
  }
  problem.options.methods["lp"]["alpha_deg"] = 45;
  problem.options.methods["lp"]["low_frequency"] = 80 * kHertz;
  return problem;
}

TEST(Lp, TunesEightyOneSimulatedStagesWithThreeIntegrators) {
  const Table performance{{"margin", 0.7}, {"beta_deg", 30}, {"crossover", 140 * kHertz}};
  const Result second = tune(simulated_stage(2, performance));
  const Result fourth = tune(simulated_stage(4, performance));
  for (const Result* result : {&second, &fourth}) {
    expect_guarantees_hold(*result);
    ASSERT_EQ(result->plants.size(), 81U);
    for (const PlantResult& plant : result->plants) EXPECT_GE(plant.bandwidth_rad_s, 140 * kHertz);
  }
  const double gain = fourth.maximized_value.value();
  EXPECT_GT(gain, 1.5 * second.maximized_value.value());

  Problem robust = simulated_stage(5, {{"beta_deg", 25},
                                       {"crossover", 400 * kHertz},
                                       {"crossover_gap", 30 * kHertz},
                                       {"min_integral_gain", gain}});
  robust.maximize = Maximize::kLinearMargin;
  const Result fifth = tune(robust);
  expect_guarantees_hold(fifth);
  EXPECT_GT(fifth.maximized_value, 0.7);
  EXPECT_GE(detail(fifth, "integral_gain"), (1 - 1e-5) * gain);
}

TEST(Lp, FindsAStableLoopForThreeIntegratorsUnaided) {
  Problem problem = simulated_stage(4, {});
  problem.plants.resize(1);
  problem.options.methods["lp"].values = {{"margin", 0.7}, {"alpha_deg", 45}};
  expect_guarantees_hold(tune(problem));
}

TEST(Lp, DerivesTheLineFromTheMargins) {
  Problem problem = lp_problem(kDeadTime, {});
  problem.margins.gain_db = 20 * std::log10(3);
  problem.margins.modulus = 0.6;
  const Result result = tune(problem);
  expect_guarantees_hold(result);
  EXPECT_NEAR(detail(result, "linear_margin"), 2.0 / 3, 1e-4);  // The paper's section 3.1.
  EXPECT_NEAR(detail(result, "alpha_deg"), 64.16, 0.01);

  problem.margins = {};
  problem.margins.phase_deg = 70;
  EXPECT_NEAR(detail(tune(problem), "guaranteed_phase_margin_deg"), 70, 0.01);
}

TEST(Lp, MeetsLimitsBetweenItsGridPoints) {
  Problem problem = lp_problem("exp(-0.3*s) / ((s + 1) * (s^2/9 + 0.01*s + 1))", {});
  problem.goals = {goal_on(Map::kS, "2", 3), goal_on(Map::kT, "", 1.3)};
  problem.margins.disk = 0.7;
  expect_guarantees_hold(tune(problem));
}

TEST(Lp, DoesNotDependOnSignOrUnits) {
  const Table table{{"margin", 0.6}, {"alpha_deg", 70}};
  const Controller plain = tune(lp_problem(kDeadTime, table)).controller;
  const Controller scaled =
      tune(lp_problem("-1e-6 * exp(-5e-4*s) / (s/1e4 + 1)^3", table, pid("pid", 1e-5))).controller;
  EXPECT_NEAR(scaled.parameter("kp") / plain.parameter("kp"), -1e6, 1e3);
  EXPECT_NEAR(scaled.parameter("ki") / plain.parameter("ki"), -1e10, 1e7);
}

TEST(Lp, FindsACrossoverForTwoIntegrators) {
  const Result result = tune(lp_problem("exp(-0.2*s) / (s * (s + 1))", {{"margin", 0.6}}));
  expect_guarantees_hold(result);
  EXPECT_GE(result.plants[0].bandwidth_rad_s, detail(result, "crossover_rad_s"));
  const Result slow =
      tune(lp_problem("exp(-0.2*s) / (s * (s + 1))", {{"margin", 0.6}, {"crossover", 0.3}}));
  EXPECT_GT(result.maximized_value, slow.maximized_value);
}

TEST(Lp, KeepsATightLimitOnTWithTwoIntegrators) {
  Problem problem = lp_problem("exp(-0.2*s) / (s * (s + 1))", {});
  problem.goals = {goal_on(Map::kT, "", 1.2)};
  const Result result = tune(problem);
  expect_guarantees_hold(result);
  EXPECT_GT(detail(result, "d2_distance"), 1);
}

TEST(Lp, ChoosesBetaOrWarnsOfIt) {
  Problem problem = lp_problem(kDeadTime, {{"crossover", 0.1}});
  problem.maximize = Maximize::kLinearMargin;
  const Result chosen = tune(problem);
  expect_guarantees_hold(chosen);
  EXPECT_NEAR(detail(chosen, "guaranteed_modulus_margin"),
              detail(chosen, "linear_margin") * std::sqrt(0.75), 1e-9);
  EXPECT_NEAR(chosen.maximized_value.value(), detail(chosen, "linear_margin"), kGoalTolerance);
  problem.options.methods["lp"]["beta_deg"] = 40;
  EXPECT_THAT(tune(problem).warnings, Contains(HasSubstr("smaller modulus margin")));
}

TEST(Lp, LimitsTheControlEffort) {
  Problem problem =
      lp_problem(kDeadTime, {{"margin", 0.6}, {"effort_limit", 2}, {"effort_from", 1}});
  const Controller limited = tune(problem).controller;
  EXPECT_NEAR(limited.parameter("kp") + limited.parameter("kd") / 0.1, 2, 1e-4);

  problem = lp_problem(kDeadTime, {{"margin", 0.6}});
  problem.goals = {goal_on(Map::kKS, "", 2.5)};
  const Result result = tune(problem);
  EXPECT_EQ(result.status, Status::kMet);
  EXPECT_GT(result.goals[0].value, 2.4);
}

TEST(Lp, KeepsTheMarginForEveryUncertainPlant) {
  Problem problem = lp_problem(kDeadTime, {});
  problem.goals = {goal_on(Map::kS, "", 2)};
  const Result nominal = tune(problem);
  problem.plants[0].uncertainty = "0.2";
  const Result robust = tune(problem);
  EXPECT_EQ(robust.status, Status::kMet);
  EXPECT_LT(robust.maximized_value, 0.95 * nominal.maximized_value.value());
}

TEST(Lp, TunesSimulatedDataAlikeOnAnyNumberOfThreads) {
  Problem problem = lp_problem(kDeadTime, {{"margin", 0.707}, {"alpha_deg", 45}});
  problem.plants.assign(7, {});
  for (std::size_t k = 0; k < problem.plants.size(); ++k) {
    FrequencyData data;
    for (int i = 1; i <= 8000; ++i) {
      const std::complex<double> s(0, 0.01 * i);
      data.frequency_rad_s.push_back(s.imag());
      data.response.push_back((0.94 + 0.01 * k) * std::exp(-5.0 * s) / std::pow(s + 1.0, 3));
    }
    problem.plants[k].model = data;
  }
  problem.options.threads = 1;
  const Result alone = tune(problem);
  EXPECT_NEAR(alone.controller.parameter("ki"), 0.12709, 3e-4);
  problem.options.threads = 3;
  EXPECT_EQ(tune(problem).controller.parameters, alone.controller.parameters);
}

TEST(Lp, NamesWhatMakesAProblemInfeasible) {
  Problem problem = lp_problem(kDeadTime, {{"margin", 0.7}, {"crossover", 0.25}});
  problem.plants[0].name = "oven";
  const Result result = tune(problem);
  // The problem itself states no limit, so the verifier has nothing to hold against a stable loop.
  EXPECT_EQ(result.status, Status::kMet);
  EXPECT_EQ(result.ending, Ending::kInfeasible);
  EXPECT_THAT(result.trouble, Contains(AllOf(HasSubstr("infeasible"), HasSubstr("d1 on 'oven'"),
                                             HasSubstr("d2 on 'oven'"), HasSubstr("rad/s"))));
}

TEST(Lp, SaysWhenTheGainIsUnbounded) {
  const Result result = tune(lp_problem("1/(s + 1)", {{"margin", 0.6}}, pid("pi")));
  EXPECT_EQ(result.status, Status::kUnmet);
  EXPECT_TRUE(result.unbounded);
  EXPECT_GE(result.plants[0].modulus_margin, 0.9999 * detail(result, "guaranteed_modulus_margin"));
  EXPECT_THAT(result.warnings, Contains(HasSubstr("do not bound the gain")));
}

TEST(Lp, ChecksAGoalThatItCannotImpose) {
  Problem problem = lp_problem(kDeadTime, {{"margin", 0.6}});
  problem.goals = {goal_on(Map::kGS, "", 0.1)};
  const Result result = tune(problem);
  EXPECT_EQ(result.status, Status::kUnmet);
  EXPECT_THAT(result.warnings, Contains(HasSubstr("cannot impose the goal")));
}

TEST(Lp, SaysWhyItCannotTakeAProblem) {
  const Table table{{"margin", 0.6}};
  expect_refusal(lp_problem("1/(s - 1)", table), "an unstable pole");
  expect_refusal(lp_problem("1/(s^2 + 4)", table), "an undamped pole");
  expect_refusal(lp_problem("s/(s + 1)^2", table), "a zero at the origin");
  expect_refusal(lp_problem("1/s^3", table), "4 integrators");
  expect_refusal(lp_problem(kDeadTime, table, pid("pid")), "not linear in 'filter'");
  expect_refusal(lp_problem(kDeadTime, {}), "needs a margin");
  Problem problem = lp_problem(kDeadTime, table);
  problem.goals = {goal_on(Map::kS)};
  expect_refusal(problem, "soft goal");
  problem.plants.push_back(test::plant_of(scalar("-1/(s + 1)")));
  expect_refusal(problem, "differ in sign");
  problem.plants = {test::plant_of(test::coupled_plant())};
  expect_refusal(problem, "one input and one output");
}

TEST(Lp, RefusesBadSettings) {
  expect_refusal(lp_problem(kDeadTime, {{"margin", 1}}), "lp.margin must be below 1");
  expect_refusal(lp_problem(kDeadTime, {{"alpha", 45}}), "'alpha_deg'");
  expect_refusal(lp_problem(kDeadTime, {{"effort_limit", 2}}), "needs lp.effort_from");
  expect_refusal(lp_problem(kDeadTime, {{"crossover", 1}, {"low_frequency", 2}}), "must be below");
}

}  // namespace
}  // namespace loopwright
