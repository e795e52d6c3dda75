#include <gmock/gmock.h>

#include "verify/between_samples.hpp"
#include "verify/random_loop.hpp"

namespace loopwright::internal::testing {
namespace {

using lti::log_spaced;
using ::testing::HasSubstr;

Plant with_noise(Plant plant, double size) {
  Dice dice(1);
  for (Complex& value : std::get<FrequencyData>(plant.model).response) {
    value *= 1.0 + size * dice.noise();
  }
  return plant;
}

void expect_doubt(const Stability& found, const char* cause, bool stable_if_extended) {
  EXPECT_EQ(found.verdict, Verdict::kInconclusive);
  EXPECT_THAT(found.reason, HasSubstr(cause));
  EXPECT_EQ(found.stable_if_extended, stable_if_extended) << found.reason;
}

TEST(DataStability, TheSignOfTheGainComesFromTheData) {
  for (const std::string G : {"1/(s + 1)", "1/(s*(s + 10))"}) {
    const std::vector<double> w = log_spaced({0.02, 100}, 200);
    EXPECT_EQ(stability_of(table_plant(G, w), "2 + 0.5/s").verdict, Verdict::kStable);
    EXPECT_EQ(stability_of(table_plant(G, w), "-2 - 0.5/s").verdict, Verdict::kUnstable);
    EXPECT_EQ(stability_of(table_plant("-" + G, w), "-2 - 0.5/s").verdict, Verdict::kStable);
  }
}

TEST(DataStability, HighGainBelowTheDataForgivesAnUnseenPole) {
  Plant plant = table_plant("1/(s*(s + 0.01))", log_spaced({0.3, 300}, 200));
  for (const std::optional<int> integrators : {std::optional<int>(), {1}, {2}}) {
    plant.integrators = integrators;
    const Stability found = stability_of(plant, "10*(s + 2)/(0.01*s + 1)");
    EXPECT_EQ(found.verdict, Verdict::kStable) << found.reason;
  }
}

TEST(DataStability, ACrossoverBelowTheDataIsInconclusive) {
  const Plant plant = table_plant("1/s^2", log_spaced({10, 1000}, 100));
  expect_doubt(stability_of(plant, "(s + 1)/(0.1*s + 1)"), "may come near -1 below", true);
}

TEST(DataStability, AZeroBelowTheDataHidesTheSign) {
  const Plant plant = table_plant("s/(s + 1)^2", log_spaced({0.01, 100}, 200));
  EXPECT_EQ(stability_of(plant, "1/s").verdict, Verdict::kInconclusive);
  EXPECT_EQ(stability_of(plant, "1").verdict, Verdict::kStable);
}

TEST(DataStability, ARightHalfPlaneZeroAtTheFirstSampleDoesNotFlipTheSign) {
  const Plant plant = [] {
    Plant table = table_plant("0.4*(s - 0.036)/(s^2*(s + 0.19)*(s + 3))",
                              lti::linearly_spaced({0.033, 66}, 2000));
    table.integrators = 2;
    return table;
  }();
  EXPECT_NE(stability_of(plant, "0.9").verdict, Verdict::kStable);
}

TEST(DataStability, GainAtTheLastSampleIsInconclusive) {
  const Plant plant = table_plant("1/(s + 1)", log_spaced({0.01, 10}, 100));
  EXPECT_EQ(stability_of(plant, "5").verdict, Verdict::kStable);
  expect_doubt(stability_of(plant, "20"), "the data ends at 10 rad/s", true);
  expect_doubt(stability_of(plant, "1e4/(s^2 + 0.1*s + 1e4)"), "the data ends at", false);
}

TEST(DataStability, DataThatReachesNyquistHasNoTail) {
  const Plant plant = table_plant("1/(z - 0.5)", log_spaced({0.01, lti::kPi}, 300), 1);
  EXPECT_EQ(stability_of(plant, "1.4", 1).verdict, Verdict::kStable);
  EXPECT_EQ(stability_of(plant, "1.6", 1).verdict, Verdict::kUnstable);
}

TEST(DataStability, PassingMinusOneWithinTheNoiseIsInconclusive) {
  const Plant plant = with_noise(table_plant("1/(s + 1)^3", log_spaced({0.01, 100}, 400)), 0.03);
  EXPECT_EQ(stability_of(plant, "5").verdict, Verdict::kStable);
  expect_doubt(stability_of(plant, "7.9"), "noise or spacing", false);
  EXPECT_EQ(stability_of(plant, "30").verdict, Verdict::kUnstable);
}

TEST(DataStability, AResonanceBetweenSamplesMattersOnlyIfItSwingsTowardsMinusOne) {
  const std::vector<double> w = log_spaced({0.01, 1000}, 300);
  const Plant harmless = table_plant("1/(s + 1) + 0.2*s/(s^2 + 0.002*s + 900)", w);
  const Plant harmful = table_plant("1/(s + 1) - 0.2*s/(s^2 + 0.002*s + 900)", w);
  EXPECT_EQ(stability_of(harmless).verdict, Verdict::kStable);
  EXPECT_NE(stability_of(harmful).verdict, Verdict::kStable);
  expect_doubt(stability_of(with_noise(harmful, 1e-3)), "narrower than the spacing", false);
}

TEST(DataStability, MainsHumInOneSampleIsNoResonance) {
  for (const double noise : {0.0, 1e-4, 1e-2}) {
    for (std::size_t k = 40; k < 80; ++k) {
      Plant plant = with_noise(table_plant("1/(s*(s + 1))", log_spaced({0.01, 100}, 200)), noise);
      std::get<FrequencyData>(plant.model).response[k] *= 1.0 + std::polar(0.3, 1.0 * k);
      EXPECT_EQ(stability_of(plant, "3").verdict, Verdict::kStable) << noise << " " << k;
    }
  }
}

TEST(DataStability, UnstablePolesMustBeDeclared) {
  Plant plant = table_plant("1/(s - 1)", log_spaced({0.01, 100}, 200));
  expect_doubt(stability_of(plant, "3"), "unstable_poles", false);
  plant.unstable_poles = 1;
  EXPECT_EQ(stability_of(plant, "3").verdict, Verdict::kStable);
  EXPECT_EQ(stability_of(plant, "0.5").verdict, Verdict::kUnstable);
  EXPECT_NEAR(verify_loop(plant, "3").gain_margin_down.value_or(0), 1 / 3.0, 1e-4);
}

TEST(DataStability, ADeclaredDelayIsExactBetweenCoarseSamples) {
  Plant plant = table_plant("1/(0.01*s + 1)", log_spaced({0.01, 1e4}, 60));
  plant.delay = 50;
  EXPECT_EQ(stability_of(plant, "0.9").verdict, Verdict::kStable);
  EXPECT_EQ(stability_of(plant, "1.5").verdict, Verdict::kUnstable);
}

TEST(DataStability, EachChannelOfARowKeepsItsOwnIntegrators) {
  const Plant plant = table_plant({{"1/s^2", "1/(0.01*s + 1)"}}, log_spaced({0.01, 1e4}, 300));
  const std::string lead = "(2*s + 1)/(0.05*s + 1)";
  EXPECT_EQ(stability_of(plant, {{lead}, {"5/(s + 1)"}}).verdict, Verdict::kStable);
  EXPECT_EQ(stability_of(plant, {{lead}, {"5/s"}}).verdict, Verdict::kUnstable);
}

TEST(DataStability, AControllerCannotHideAPeakBetweenSamples) {
  const Plant plant = table_plant("1/(s + 1)", log_spaced({0.01, 1000}, 100));
  const std::string K = "1 - 0.5*s/(s^2 + 0.06*s + 110)";
  const Measured data(std::get<FrequencyData>(plant.model), plant, 0);
  EXPECT_TRUE(
      unresolved_frequencies(data, lti::Model::from_expressions(scalar("1/s"), 0, 0)).empty());
  const double exact = verify_loop(model_plant("1/(s + 1)"), K).peak_s;
  EXPECT_GT(exact, 1.5);
  EXPECT_NEAR(verify_loop(plant, K).peak_s, exact, 0.03 * exact);
}

TEST(DataStability, APeakBetweenCoarseSamplesGetsAWarning) {
  const Problem problem{.plants = {table_plant("1/(s + 1)^3", log_spaced({0.01, 100}, 40))}};
  EXPECT_THAT(verify_problem(problem, scalar("6.5")).warnings,
              ::testing::ElementsAre(HasSubstr("between the samples")));
}

}  // namespace
}  // namespace loopwright::internal::testing
