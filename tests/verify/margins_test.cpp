#include <fmt/format.h>
#include <gtest/gtest.h>

#include "requirements/margins/disk_margin.hpp"
#include "verify/support.hpp"

namespace loopwright::internal::testing {
namespace {

using lti::kInfinity;
using lti::kPi;

TEST(Margins, ADelayedIntegratorHasThemInClosedForm) {
  const PlantResult loop = verify_loop(model_plant("exp(-2*s)/s"), "0.25");
  EXPECT_NEAR(*loop.gain_margin_up, kPi, 1e-11);
  EXPECT_NEAR(*loop.phase_margin_deg, 90 - 90 / kPi, 1e-10);
  EXPECT_NEAR(*loop.delay_margin_s, 2 * kPi - 2, 1e-10);
  EXPECT_NEAR(*loop.bandwidth_rad_s, 0.25, 1e-12);
  EXPECT_LE(loop.phase_crossovers.size(), 100);
}

TEST(Margins, ACrossoverFarFromEveryFeatureIsFound) {
  EXPECT_NEAR(verify_loop(model_plant("exp(-s)/s"), "1e-7").crossover_rad_s.value_or(0), 1e-7,
              1e-18);
}

TEST(Margins, TheEndsOfTheAxisAreCrossoversWhereTheLoopIsNegative) {
  EXPECT_NEAR(*verify_loop(model_plant("1/(s - 1)"), "4").gain_margin_down, 0.25, 1e-9);
  EXPECT_NEAR(*verify_loop(model_plant("1/(z - 1)"), "0.5", 0.1).gain_margin_up, 4, 1e-12);
  const PlantResult biproper = verify_loop(model_plant("(1 - s)/(s + 2)"), "0.5");
  EXPECT_NEAR(*biproper.gain_margin_up, 2, 1e-12);
  EXPECT_EQ(biproper.phase_crossovers.back().frequency_rad_s, kInfinity);
  EXPECT_TRUE(verify_loop(model_plant("(z + 1)/(z - 1)"), "0.1", 1).phase_crossovers.empty());
}

TEST(Margins, AnUndampedPoleIsNoPhaseCrossover) {
  const PlantResult loop = verify_loop(model_plant("1/(s^2 + 1)"), "(s + 0.5)/(s + 5)");
  EXPECT_TRUE(loop.stable);
  EXPECT_TRUE(loop.phase_crossovers.empty());
}

TEST(Margins, APeakThatGrazesTheUnitCircleCrossesTwice) {
  EXPECT_EQ(verify_loop(model_plant("s/(s^2 + s + 3)"), "1.000001").gain_crossovers.size(), 2);
  EXPECT_EQ(verify_loop(model_plant("s/(s^2 + s + 3)"), "0.999999").gain_crossovers.size(), 0);
}

TEST(Margins, TheSpinningSatelliteIsFragileOnlyInAllLoopsAtOnce) {
  const Plant satellite{
      .model = StateSpace{{{0, 10}, {-10, 0}}, {{1, 0}, {0, 1}}, {{1, 10}, {-10, 1}}, {}}};
  const PlantResult loop = verify_loop(satellite, ExpressionMatrix{{"1", "0"}, {"0", "1"}});
  EXPECT_TRUE(loop.stable);
  // Each loop with the other closed is 1 / s.
  EXPECT_NEAR(*loop.phase_margin_deg, 90, 1e-8);
  EXPECT_FALSE(loop.gain_margin_up);
  EXPECT_NEAR(loop.loop_disk_margin, 2, 1e-8);
  EXPECT_NEAR(loop.disk_margin, 0.0997512, 1e-6);
}

TEST(Margins, TheScaledBoundIsExactForRankOne) {
  // mu(a b^T) is the sum of |a_i b_i|.
  const std::vector<Complex> a{{1, 2}, {-300, 1}, {0, 0.01}, {4, 4}};
  const std::vector<Complex> b{{2, 0}, {0.01, 0.02}, {50, -7}, {1, -1}};
  double exact = 0;
  for (std::size_t i = 0; i < a.size(); ++i) exact += std::abs(a[i] * b[i]);
  EXPECT_NEAR(scaled_norm(CMatrix(4, 1, a.data()) * CMatrix(1, 4, b.data()), 60), exact,
              1e-6 * exact);
}

TEST(Margins, DecoupledLoopsGiveTheWorstOfEach) {
  const PlantResult first = verify_loop(model_plant("4/(s + 1)^3"));
  const PlantResult second = verify_loop(model_plant("1.2*exp(-2*s)/(s + 1)"));
  const PlantResult both =
      verify_loop(model_plant({{"4/(s + 1)^3", "0"}, {"0", "1.2*exp(-2*s)/(s + 1)"}}),
                  ExpressionMatrix{{"1", "0"}, {"0", "1"}});
  EXPECT_NEAR(*both.gain_margin_up, *second.gain_margin_up, 1e-9);
  EXPECT_NEAR(*both.phase_margin_deg, *first.phase_margin_deg, 1e-9);
  EXPECT_NEAR(*both.bandwidth_rad_s, *second.bandwidth_rad_s, 1e-9);
  EXPECT_NEAR(both.disk_margin, std::min(first.disk_margin, second.disk_margin), 1e-9);
  EXPECT_NEAR(both.loop_disk_margin, both.disk_margin, 1e-9);
}

TEST(Margins, LimitsAreJudgedAlikeAtEitherDetail) {
  const Problem problem{
      .plants = {model_plant("4/(s + 1)^3")},
      .margins = {
          .gain_db = 6, .phase_deg = 30, .modulus = 0.3, .disk = 0.3, .crossover_rad_s = 1}};
  const Verification full = verify_problem(problem, scalar("1"));
  const Verification quick = verify_problem(problem, scalar("1"), Detail::kGoals);
  EXPECT_EQ(quick.status, Status::kUnmet);
  EXPECT_NEAR(quick.worst_ratio, 30 / 27.1416, 1e-5);
  ASSERT_EQ(quick.margins.size(), 5);
  for (std::size_t k = 0; k < quick.margins.size(); ++k) {
    EXPECT_EQ(quick.margins[k].value, full.margins[k].value);
    EXPECT_EQ(quick.margins[k].met, quick.margins[k].name != "phase_deg");
  }
}

TEST(Margins, UnitsOfGainAndTimeChangeNothing) {
  const auto in_units = [](double gain, double speed, bool table) {
    const std::string s = fmt::format("(s/{})", speed);
    const std::string G = fmt::format("{1}*exp(-0.2*{0})/({0}*({0}^2 + 0.4*{0} + 9))", s, gain);
    const std::string K = fmt::format("(2 + 0.1/{})/{}", s, gain);
    return verify_loop(
        table ? table_plant(G, lti::log_spaced({1e-2 * speed, 1e2 * speed}, 500)) : model_plant(G),
        K);
  };
  for (const bool table : {false, true}) {
    const PlantResult plain = in_units(1, 1, table);
    for (const auto& [gain, speed] : {std::pair(1e-12, 1e9), std::pair(-1e12, 1e-9)}) {
      const PlantResult scaled = in_units(gain, speed, table);
      EXPECT_TRUE(scaled.stable) << scaled.reason;
      EXPECT_NEAR(scaled.peak_s, plain.peak_s, 1e-9);
      EXPECT_NEAR(scaled.disk_margin, plain.disk_margin, 1e-9);
      EXPECT_NEAR(*scaled.gain_margin_up, *plain.gain_margin_up, 1e-9);
      EXPECT_NEAR(*scaled.delay_margin_s * speed, *plain.delay_margin_s, 1e-9);
    }
  }
}

}  // namespace
}  // namespace loopwright::internal::testing
