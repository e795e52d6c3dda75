#include <fmt/core.h>
#include <gmock/gmock.h>

#include <cmath>
#include <complex>
#include <cstdlib>
#include <filesystem>

#include "base/random.hpp"
#include "loopwright/loopwright.hpp"
#include "loopwright/sweep.hpp"
#include "support/problems.hpp"

namespace loopwright {
namespace {

using namespace test;  // NOLINT(google-build-using-namespace)
using testing::Contains;
using testing::HasSubstr;

Problem example(const std::string& name) {
  return load_problem(LOOPWRIGHT_SOURCE_DIR "/examples/papers/" + name + ".toml");
}

double gap(const Result& result) {
  return result.gamma ? 1 - result.lower_bound.value() / *result.gamma
                      : result.upper_bound.value() / result.maximized_value.value() - 1;
}

TEST(Prove, PidsAreWithinOnePercentOfTheGlobalOptimum) {
  for (const char* name : {"nicoletti-2", "ibaraki-disk", "karimi-g1-exact"}) {
    EXPECT_THAT(gap(tune(example(name), {.prove = true})),
                testing::AllOf(testing::Ge(0), testing::Le(0.01)))
        << name;
  }
}

TEST(Prove, SoIsAPidOnMeasuredData) {
  const std::string path = LOOPWRIGHT_SOURCE_DIR "/../shared/cases/stage-pid.toml";
  if (!std::filesystem::exists(path)) GTEST_SKIP() << "needs the measurements in ../shared";
  EXPECT_LE(gap(tune(load_problem(path), {.prove = true})), 0.01);
}

TEST(Prove, FullOrderBoundsMatchThePapers) {
  for (const auto& [name, optimum] : {std::pair{"saeki-full", 0.5339}, {"nicoletti-1", 0.5522}}) {
    EXPECT_NEAR(tune(example(name), {.starts = 2, .prove = true}).lower_bound.value(), optimum,
                0.002 * optimum);
  }
}

TEST(Prove, ABetterControllerFoundOnTheWayBecomesTheAnswer) {
  Problem problem = example("karimi-g1-lp");
  problem.goals = {goal_on(Map::kS, "", 2)};
  problem.options.prove = true;
  EXPECT_GE(tune(problem).controller.parameter("ki"), 0.2225);
}

TEST(Prove, NamesThePoleAndZeroThatMakeAGoalImpossible) {
  const Result result =
      tune(problem_of(scalar("(s - 1)/((s - 2)*(s + 3))"),
                      of_type(ControllerType::kTransferFunction, 2), {goal_on(Map::kS, "", 2)}));
  EXPECT_EQ(result.status, Status::kUnmet);
  EXPECT_LT(result.goals[0].value, 3.3);
  EXPECT_THAT(result.proof,
              Contains(HasSubstr("No controller gets S under 3, because of the unstable pole at s "
                                 "= 2 and the unstable zero at s = 1")));
  EXPECT_THAT(result.warnings, Contains(HasSubstr("cannot all be met")));
}

TEST(Prove, ADelayOnAnUnstablePoleLimitsT) {
  const Result result = tune(
      problem_of(scalar("exp(-0.5*s)/(s - 1)"), pid("pid", 0.01), {goal_on(Map::kT, "", 1.5)}));
  EXPECT_THAT(result.proof, Contains(HasSubstr(fmt::format("T under {:.5g}", std::exp(0.5)))));
}

TEST(Prove, GoalsInConflictAreNamedAndProvedSoOnlyWhenAsked) {
  Problem problem = problem_of(scalar("exp(-s)/(s + 1)"), pid("pi"),
                               {goal_on(Map::kS, "", 1.2), goal_on(Map::kS, "0.8/s", 1)});
  EXPECT_THAT(tune(problem).warnings,
              Contains(testing::AllOf(HasSubstr("not proved"), HasSubstr("goal 1, S"),
                                      HasSubstr("goal 2, W S"))));
  EXPECT_THAT(tune(problem, {.prove = true}).warnings, Contains(HasSubstr("cannot all be met")));
}

TEST(Slack, MultipliersPredictTheSweep) {
  const TradeOff trade_off = sweep_limit(example("karimi-g1-exact"), 0, {2.002, 2});
  const Result& tight = trade_off.points.at(0).result;
  const double gain = *trade_off.points.at(1).result.maximized_value / *tight.maximized_value - 1;
  EXPECT_NEAR(tight.goals[0].slack_gain_percent.value(), 1000 * gain, 30 * gain);
}

/// gain (1 - a s) / ((s + p) (s + 1)) under a PI, where Routh's test tells stability.
struct RandomLoop {
  double gain, a, p, bandwidth, effort;

  [[nodiscard]] Problem problem() const {
    return problem_of(scalar(fmt::format("{}*(1 - {}*s)/((s + {})*(s + 1))", gain, a, p)),
                      pid("pi"),
                      {goal_on(Map::kS, fmt::format("0.5 + {}/s", bandwidth)),
                       goal_on(Map::kKS, fmt::format("{}", effort))});
  }

  /// Infinite if unstable; `enough` or more as soon as a frequency shows that.
  [[nodiscard]] double gamma(double kp, double ki, double enough) const {
    const double c2 = 1 + p - gain * a * kp;
    const double c1 = p + gain * (kp - a * ki);
    if (!(c2 > 0 && gain * ki > 0 && c2 * c1 > gain * ki)) return HUGE_VAL;
    double peak = 0;
    for (const double ratio : {2.0, 1.1, 1.0005}) {
      for (double w = 1e-6; w < 1e4 && peak < enough; w *= ratio) {
        const std::complex<double> s(0, w);
        const std::complex<double> K = kp + ki / s;
        const double S = 1 / std::abs(1.0 + K * gain * (1.0 - a * s) / ((s + p) * (s + 1.0)));
        peak = std::max({peak, S * std::abs(0.5 + bandwidth / s), S * effort * std::abs(K)});
      }
    }
    return peak;
  }
};

TEST(Prove, NoControllerFoundByDenseSearchBeatsABound) {
  const char* asked = std::getenv("LOOPWRIGHT_CAMPAIGN");
  const int problems = asked != nullptr ? std::atoi(asked) : 12;
  int closed = 0;
  for (int seed = 0; seed < problems; ++seed) {
    internal::Random random(seed);
    const double gain = random.sign() * random.log_uniform(1e-3, 1e3);
    const RandomLoop loop{gain, random.uniform(-0.5, 0.6), random.uniform(-0.4, 2),
                          random.log_uniform(0.01, 1),
                          std::abs(gain) * random.log_uniform(0.01, 1)};
    const Result result = tune(loop.problem(), {.starts = 1, .prove = true});
    ASSERT_TRUE(result.lower_bound) << "seed " << seed;
    closed += gap(result) <= 0.01 ? 1 : 0;
    // The box reaches ten times each gain; the search is densest around the answer.
    const auto spread = [](int k) { return 1 + 9 * std::pow(k / 40.0, 3); };
    for (int k = 0; k < 81 * 81; ++k) {
      const double kp = result.controller.parameter("kp") * spread(k / 81 - 40);
      const double ki = result.controller.parameter("ki") * spread(k % 81 - 40);
      ASSERT_GE(loop.gamma(kp, ki, *result.lower_bound), *result.lower_bound) << "seed " << seed;
    }
  }
  EXPECT_EQ(closed, problems);
}

}  // namespace
}  // namespace loopwright
