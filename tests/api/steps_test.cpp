#include "loopwright/steps.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "loopwright/comparison.hpp"
#include "loopwright/io.hpp"
#include "loopwright/loopwright.hpp"
#include "support/problems.hpp"

namespace loopwright {
namespace {

using std::numbers::pi;

Problem loop_of(const ExpressionMatrix& plant) {
  Problem problem;
  problem.plants = {test::plant_of(plant)};
  return problem;
}

PlantResult checked(const std::string& plant, const std::string& controller) {
  return check(loop_of(scalar(plant)), scalar(controller)).plants.at(0);
}

LoopSteps stepped(const Problem& problem, const ExpressionMatrix& controller) {
  return step_responses(problem, check(problem, controller).controller).at(0);
}

/// The largest distance of a curve from `exact(t)`.
template <typename Exact>
double distance(const StepResponse& response, const Exact& exact, int row = 0, int col = 0) {
  double worst = 0;
  for (std::size_t k = 0; k < response.time_s.size(); ++k) {
    worst = std::max(worst, std::abs(response.values[row][col][k] - exact(response.time_s[k])));
  }
  return response.time_s.size() < 10 ? HUGE_VAL : worst;
}

void expect_close(std::optional<double> value, double wanted, double share) {
  ASSERT_TRUE(value.has_value());
  EXPECT_NEAR(*value, wanted, share * std::abs(wanted));
}

TEST(Steps, LoadFiguresOfKarimiTables1And2) {
  struct Row {
    const char* plant;
    const char* controller;
    double overshoot, settling, iae;
  };
  const char* G1 = "exp(-5*s)/(s + 1)^3";
  const char* G2 = "(1 - 2*s)/(s + 1)^3";
  for (const Row& row : {Row{G1, "0.555 + 0.173/s + 0.966*s", 94.50, 44.31, 9.10},
                         Row{G1, "0.241 + 0.127/s + 0.678*s", 94.88, 59.79, 12.20},
                         Row{G1, "0.608 + 0.139/s + 1.039*s", 94.27, 37.02, 7.54},
                         Row{G1, "0.263 + 0.106/s + 0.640*s", 94.92, 46.95, 11.38},
                         Row{G2, "0.542 + 0.262/s + 0.428*s", 107.34, 18.94, 6.11},
                         Row{G2, "0.247 + 0.196/s + 0.278*s", 97.74, 34.18, 8.23},
                         Row{G2, "0.541 + 0.208/s + 0.428*s", 103.02, 16.67, 6.10}}) {
    SCOPED_TRACE(row.controller);
    const StepFigures load =
        checked(row.plant, row.controller + std::string("/(0.1*s + 1)")).load_step.value();
    expect_close(100 * load.peak, row.overshoot, 0.01);
    expect_close(load.settling_time_s, row.settling, 0.01);
    expect_close(load.iae, row.iae, 0.01);
  }
}

TEST(Steps, AFirstOrderLoopInAnyUnits) {
  for (const auto& [plant, controller, tau, gain] :
       {std::tuple{"1/(s + 1)", "1 + 1/s", 1.0, 1.0},
        std::tuple{"1e-9/(1e-6*s + 1)", "1e9 + 1e15/s", 1e-6, 1e-9},
        std::tuple{"1e7/(1e5*s + 1)", "1e-7 + 1e-12/s", 1e5, 1e7}}) {
    SCOPED_TRACE(plant);
    const PlantResult result = checked(plant, controller);
    const StepFigures setpoint = result.setpoint_step.value();
    EXPECT_EQ(setpoint.overshoot_percent, 0);
    expect_close(setpoint.rise_time_s, tau * std::log(9), 1e-3);
    expect_close(setpoint.settling_time_s, tau * std::log(100), 1e-3);
    expect_close(setpoint.iae, tau, 1e-3);
    expect_close(result.load_step.value().peak, gain / std::numbers::e, 1e-3);
    expect_close(result.load_step.value().ie, gain * tau, 1e-6);
    EXPECT_FALSE(setpoint.estimated);
  }
}

TEST(Steps, SecondOrderLoopsDownToLightDamping) {
  for (const double zeta : {0.5, 0.05, 0.002}) {
    SCOPED_TRACE(zeta);
    const std::string plant = "1/(s*(s + " + std::to_string(2 * zeta) + "))";
    const double wd = std::sqrt(1 - zeta * zeta);
    const StepFigures figures = checked(plant, "1").setpoint_step.value();
    const double ratio = std::exp(-pi * zeta / wd);
    expect_close(figures.overshoot_percent, 100 * ratio, 2e-3);
    const double first_crossing = (pi - std::acos(zeta)) / wd;
    expect_close(figures.iae, 2 * zeta + 2 * std::exp(-zeta * first_crossing) / (1 - ratio), 3e-3);
    const auto exact = [&](double t) {
      return 1 - std::exp(-zeta * t) * std::sin(wd * t + std::acos(zeta)) / wd;
    };
    EXPECT_LT(distance(stepped(loop_of(scalar(plant)), scalar("1")).setpoint, exact), 1e-3);
  }
}

TEST(Steps, AStiffLoopKeepsItsFastRiseAndItsSlowTail) {
  // The output rises to 0.95 at 20 rad/s, and creeps on at 9.5e-7 rad/s.
  const StepFigures figures = checked("1/(s + 1)", "19 + 19e-6/s").setpoint_step.value();
  expect_close(figures.rise_time_s, std::log(0.85 / 0.05) / 20, 2e-3);
  expect_close(figures.settling_time_s, std::log(5) / 9.5e-7, 2e-3);
  expect_close(figures.iae, 1 / 19e-6, 1e-3);
}

TEST(Steps, ADelayIsExact) {
  // Each trip round the loop adds one term of the series of L / (1 + L).
  const auto exact = [](double t) {
    double y = 0;
    for (int n = 1; n < t; ++n) y -= std::pow(-0.5 * (t - n), n) / std::tgamma(n + 1);
    return y;
  };
  const LoopSteps steps = stepped(loop_of(scalar("exp(-s)/s")), scalar("0.5"));
  EXPECT_LT(distance(steps.setpoint, exact), 1e-3);
  EXPECT_LT(distance(steps.effort, [&](double t) { return 0.5 * (1 - exact(t)); }), 1e-3);
  EXPECT_LT(distance(steps.load, [&](double t) { return 2 * exact(t); }), 2e-3);
}

TEST(Steps, DelayedJumpsDoNotRing) {
  const StepFigures figures = checked("exp(-s)", "0.5").setpoint_step.value();
  expect_close(figures.peak, 0.5, 2e-3);
  expect_close(figures.settling_time_s, 7, 2e-3);
  EXPECT_FALSE(figures.iae);
}

TEST(Steps, ASampledLoopIsJudgedAtItsSamples) {
  for (const double gain : {0.5, 1e-5}) {
    Problem problem = loop_of(scalar("1/(z - 1)"));
    problem.sample_time = 0.1;
    const ExpressionMatrix K = scalar(std::to_string(gain));
    const StepFigures figures = check(problem, K).plants[0].setpoint_step.value();
    expect_close(figures.settling_time_s, 0.1 * std::ceil(std::log(0.01) / std::log1p(-gain)),
                 1e-3);
    expect_close(figures.iae, 0.1 / gain, 1e-3);
    const auto exact = [&](double t) { return 1 - std::pow(1 - gain, std::round(t / 0.1)); };
    EXPECT_LT(distance(stepped(problem, K).setpoint, exact), 1e-3);
  }
}

TEST(Steps, AMatrixLoopReportsItsWorstChannel) {
  const Problem problem = loop_of({{"1/s", "0"}, {"0", "1/s"}});
  const ExpressionMatrix K{{"4", "1"}, {"0", "2"}};
  expect_close(check(problem, K).plants[0].setpoint_step.value().iae, 0.5, 1e-3);
  const StepResponse y = stepped(problem, K).setpoint;
  const auto coupling = [](double t) { return 0.5 * (std::exp(-2 * t) - std::exp(-4 * t)); };
  EXPECT_LT(distance(y, coupling, 0, 1), 1e-3);
  EXPECT_LT(distance(
                y, [](double) { return 0.0; }, 1, 0),
            1e-9);
}

/// Samples of exp(-5 s) / (s + 1)^3, which do not declare their delay.
Problem measured(double from, double to) {
  FrequencyData data;
  for (int k = 0; k <= 1500; ++k) {
    const std::complex<double> s(0, from * std::pow(to / from, k / 1500.0));
    data.frequency_rad_s.push_back(s.imag());
    data.response.push_back(std::exp(-5.0 * s) / std::pow(s + 1.0, 3));
  }
  Problem problem;
  problem.plants.emplace_back().model = data;
  problem.plants[0].integrators = 0;
  return problem;
}

TEST(Steps, DataAgreesWithTheModelThatItCameFrom) {
  const std::string K = "0.241 + 0.127/s + 0.678*s/(0.1*s + 1)";
  const PlantResult model = checked("exp(-5*s)/(s + 1)^3", K);
  const PlantResult data = check(measured(0.01, 10), scalar(K)).plants[0];
  for (const auto step : {&PlantResult::setpoint_step, &PlantResult::load_step}) {
    const StepFigures estimate = (data.*step).value();
    EXPECT_TRUE(estimate.estimated);
    expect_close(estimate.peak, (model.*step).value().peak, 0.005);
    expect_close(estimate.settling_time_s, (model.*step)->settling_time_s.value(), 0.01);
    expect_close(estimate.iae, (model.*step)->iae.value(), 0.01);
  }
}

TEST(Steps, ANarrowBandLeavesAStepOutAndSaysWhy) {
  const PlantResult result = check(measured(0.01, 0.8), scalar("0.05/s")).plants[0];
  EXPECT_TRUE(result.setpoint_step);
  EXPECT_FALSE(result.load_step);
  EXPECT_NE(result.step_note.find("the data ends at 0.8 rad/s"), std::string::npos);
  EXPECT_TRUE(stepped(measured(0.01, 0.8), scalar("0.05/s")).load.time_s.empty());
}

TEST(Steps, NoneForLoopsThatAreUnstableGeneralisedOrRingWithoutEnd) {
  Problem generalised = loop_of({{"1/(s + 1)", "1/(s + 1)"}, {"1/(s + 1)", "1/(s + 1)"}});
  generalised.plants[0].measurements = generalised.plants[0].controls = 1;
  for (const PlantResult& result : {checked("1/(s - 1)", "0.5"), checked("1/(s*(s + 1e-6))", "1"),
                                    check(generalised, scalar("-1")).plants[0]}) {
    EXPECT_FALSE(result.setpoint_step || result.load_step);
    EXPECT_FALSE(result.step_note.empty());
  }
}

TEST(Steps, ALargeFamilyIsSteppedOnlyWhereItIsWorst) {
  Problem problem;
  for (int gain = 1; gain <= 13; ++gain) {
    problem.plants.push_back(test::plant_of(scalar(std::to_string(gain) + "/(s*(s + 1))")));
  }
  const Result result = check(problem, scalar("1"));
  for (std::size_t p = 0; p < 13; ++p) {
    EXPECT_EQ(result.plants[p].setpoint_step.has_value(), p >= 9);
    EXPECT_EQ(result.plants[p].step_note.empty(), p >= 9);
  }
  EXPECT_NE(summary(result).find("the worst of 4 of the 13 plants"), std::string::npos);
}

/// The line that starts with `label`, with single spaces.
std::string line_of(const std::string& table, const std::string& label) {
  const std::size_t start = table.find("\n  " + label) + 3;
  std::string line = table.substr(start, table.find('\n', start) - start);
  line.erase(
      std::unique(line.begin(), line.end(), [](char a, char b) { return a == ' ' && b == a; }),
      line.end());
  return line;
}

TEST(Comparison, PutsTwoControllersSideBySide) {
  Problem problem = loop_of(scalar("1/s"));
  problem.goals = {test::goal_on(Map::kGS, "", 0.5)};
  const Result after = check(problem, scalar("4"));
  const std::string table = comparison(check(problem, scalar("1")), after);
  EXPECT_EQ(line_of(table, "status"), "status unmet met");
  EXPECT_EQ(line_of(table, "GS"), "GS, max 0.5 1 NOT MET 0.25");
  EXPECT_EQ(line_of(table, "load peak"), "load peak 1 0.25");

  const std::string from_unstable = comparison(check(problem, scalar("-1")), after);
  EXPECT_EQ(line_of(from_unstable, "GS"), "GS, max 0.5 - 0.25");
  EXPECT_EQ(line_of(from_unstable, "phase margin"), "phase margin - 90 deg");
}

}  // namespace
}  // namespace loopwright
