// Loops rebuilt from public bug reports against other tools, each as a model and as a table.

#include <gtest/gtest.h>

#include "verify/support.hpp"

namespace loopwright::internal::testing {
namespace {

class ReportedLoop : public ::testing::TestWithParam<bool> {
 protected:
  [[nodiscard]] static Plant plant(const std::string& tf, Band band, double T = 0) {
    return GetParam() ? table_plant(tf, lti::log_spaced(band, 20'000), T) : model_plant(tf);
  }
  /// The answers have six or seven digits; a table's peak is taken at a sample.
  static void expect_close(std::optional<double> value, double expected) {
    ASSERT_TRUE(value.has_value());
    EXPECT_NEAR(*value, expected, (GetParam() ? 5e-5 : 1e-5) * expected);
  }
};

TEST_P(ReportedLoop, ThirdOrderLagHasItsUnitsRight) {
  const PlantResult loop = verify_loop(plant("4/(s+1)^3", {1e-3, 1e3}));
  EXPECT_TRUE(loop.stable) << loop.reason;
  expect_close(loop.gain_margin_up, 2);
  expect_close(loop.phase_margin_deg, 27.1416);
  expect_close(loop.crossover_rad_s, 1.232819);
  expect_close(loop.peak_s, 3);
  EXPECT_FALSE(loop.gain_margin_down);
}

TEST_P(ReportedLoop, StiffAmplifierHasNoPhaseCrossover) {
  const PlantResult loop = verify_loop(plant("1e15/(10*s^2 + 1.01e7*s + 1e11)", {1e2, 1e9}));
  EXPECT_TRUE(loop.stable) << loop.reason;
  EXPECT_FALSE(loop.gain_margin_up);
  EXPECT_TRUE(loop.phase_crossovers.empty());
  expect_close(loop.phase_margin_deg, 5.7822);
  expect_close(loop.crossover_rad_s, 9.975029e6);
  expect_close(loop.peak_s, 9.96333);
}

TEST_P(ReportedLoop, SampledLoopIsNotReadAsContinuous) {
  const double T = 0.05;
  const PlantResult loop =
      verify_loop(plant("2/(s^3 + 3*s^2 + 2*s)", {1e-3, lti::kPi / T}, T), "1", T);
  EXPECT_TRUE(loop.stable) << loop.reason;
  expect_close(loop.gain_margin_up, 2.79279);
  expect_close(loop.phase_margin_deg, 31.5416);
  expect_close(loop.peak_s, 2.393278);
}

TEST_P(ReportedLoop, TripleIntegratorHasOnlyADownwardMargin) {
  const PlantResult loop = verify_loop(plant("(s^2 + 0.5*s + 0.05)/s^3", {1e-3, 1e3}));
  EXPECT_TRUE(loop.stable) << loop.reason;
  EXPECT_FALSE(loop.gain_margin_up);
  expect_close(loop.gain_margin_down, 0.1);
  expect_close(loop.phase_margin_deg, 63.8424);
}

const char* const kNarrowResonance =
    "(0.6 + 30*s)*(0.04*s^2 + 0.0001*s + 1.1)/(s^2 + 0.03*s + 254.9)"
    " * 0.25/(s^2 + s + 0.25) * exp(-s)";

TEST_P(ReportedLoop, NarrowResonanceEncirclesMinusOne) {
  const PlantResult loop = verify_loop(plant(kNarrowResonance, {1e-4, 1e3}));
  EXPECT_FALSE(loop.stable);
  EXPECT_FALSE(loop.inconclusive) << loop.reason;
}

TEST(ReportedLoops, NarrowResonanceIsNoticedBetweenTheSamplesOfACoarseTable) {
  // With 200 points the samples are 40 times as far apart as the resonance is wide.
  for (int points = 200; points < 6000; points += points / 7) {
    const Plant table = table_plant(kNarrowResonance, lti::log_spaced({1e-4, 1e3}, points));
    EXPECT_NE(stability_of(table).verdict, Verdict::kStable) << points;
  }
}

TEST_P(ReportedLoop, DelayedLagIsUnwrappedRightly) {
  const PlantResult loop = verify_loop(plant("exp(-2*s)/(s + 1)", {1e-3, 1e2}));
  EXPECT_TRUE(loop.stable) << loop.reason;
  expect_close(loop.gain_margin_up, 1.519803);
  expect_close(loop.peak_s, 2.963378);
  EXPECT_FALSE(loop.phase_margin_deg);
  // A phase of -1230.2 degrees at 10 rad/s has passed -180, -540 and -900.
  ASSERT_GE(loop.phase_crossovers.size(), 4);
  EXPECT_LT(loop.phase_crossovers[2].frequency_rad_s, 10);
  EXPECT_GT(loop.phase_crossovers[3].frequency_rad_s, 10);
}

TEST_P(ReportedLoop, PlainMassIsAccepted) {
  const PlantResult loop = verify_loop(plant("1/s^2", {1e-3, 1e3}), "(s + 0.25)/(0.1*s + 1)");
  EXPECT_TRUE(loop.stable) << loop.reason;
  expect_close(loop.phase_margin_deg, 70.4336);
  expect_close(loop.peak_s, 1.081993);
}

TEST_P(ReportedLoop, EveryLargeGainGivesTheSameGamma) {
  const Problem problem{.plants = {plant("1/(s + 0.75)", {1e-3, 1e9})},
                        .goals = {goal_on(Map::kS, "(s + 1.25)/(1.25*s + 0.0125)")}};
  for (const char* gain : {"100", "1e4", "1e6"}) {
    expect_close(verify_problem(problem, scalar(gain)).gamma, 0.8);
  }
}

INSTANTIATE_TEST_SUITE_P(From, ReportedLoop, ::testing::Bool(),
                         [](const auto& each) { return each.param ? "Table" : "Model"; });

}  // namespace
}  // namespace loopwright::internal::testing
