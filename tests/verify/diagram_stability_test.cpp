#include <fmt/format.h>
#include <gtest/gtest.h>

#include "lti/realisation.hpp"
#include "support/diagrams.hpp"
#include "verify/stability.hpp"
#include "verify/support.hpp"

namespace loopwright::internal::testing {
namespace {

using test::diagram_of;
using test::pi_block;
using test::tf_block;

Verdict verdict_on(const Plant& plant, const lti::Model& K, bool may_drift = false) {
  std::vector<std::string> assumptions;
  Scenario scenario = make_plant(plant, K.sample_time(), assumptions);
  scenario.may_drift = may_drift;
  return assess_stability(scenario, K).verdict;
}

lti::Model smith(const std::string& model, double kp, double ki, double T = 0) {
  return diagram_of({pi_block("pi", "r - y - c", "u"), tf_block("model", model, "u", "c")}, 1, 1, T)
      ->realise(Values{kp, ki})
      .K;
}

TEST(DiagramStability, AnExactPredictorTakesTheDelayOutOfTheLoop) {
  const std::string G = "exp(-10*s)/(2*s + 1)";
  const Plant table = table_plant(G, lti::log_spaced({1e-3, 100}, 8000));
  for (const double kp : {0.1, 1.4, 10.0}) {
    const lti::Model K = smith("(1 - exp(-10*s))/(2*s + 1)", kp, kp);
    EXPECT_EQ(verdict_on(model_plant(G), K), Verdict::kStable) << kp;
    EXPECT_EQ(verdict_on(table, K), Verdict::kStable) << kp;
  }
  const lti::Model wrong_sign = smith("(1 - exp(-10*s))/(2*s + 1)", 1, -0.1);
  EXPECT_EQ(verdict_on(model_plant(G), wrong_sign), Verdict::kUnstable);
  EXPECT_EQ(verdict_on(table, wrong_sign), Verdict::kUnstable);
}

TEST(DiagramStability, APredictorCannotHoldAnUnstablePlant) {
  EXPECT_EQ(
      verdict_on(model_plant("exp(-0.2*s)/(s - 1)"), smith("(1 - exp(-0.2*s))/(s - 1)", 3, 1)),
      Verdict::kUnstable);
}

// x' = -k x(t - 1) is stable for k < pi / 2.
TEST(DiagramStability, AnInnerLoopThatThePlantCannotSeeCounts) {
  const Plant table = table_plant("1/(0.01*s + 1)/(100*s + 1)", lti::log_spaced({1e-4, 0.5}, 200));
  for (const double k : {1.55, 1.59}) {
    const lti::Model K = diagram_of({tf_block("side", fmt::format("{}*exp(-s)/s", k), "r - x", "x"),
                                     tf_block("gain", "2", "x - y", "u")})
                             ->realise({})
                             .K;
    const Verdict expected = k < 1.57 ? Verdict::kStable : Verdict::kUnstable;
    EXPECT_EQ(verdict_on(model_plant("1/(s + 1)"), K), expected);
    EXPECT_EQ(assess_controller(K).verdict, expected);
    EXPECT_TRUE(k < 1.57 || verdict_on(table, K) != Verdict::kStable);
  }
}

TEST(DiagramStability, AgreesWithTheEigenvaluesOfALongSampledDelay) {
  Random random(1);
  int stable = 0;
  for (int trial = 0; trial < 30; ++trial) {
    const lti::Model K = smith("(1 - exp(-7*s))/(2*s + 1)", random.log_uniform(0.2, 10),
                               random.log_uniform(0.05, 3), 0.1);
    ASSERT_NE(K.inner_loop(), nullptr);
    const std::string G = fmt::format("exp(-{}*s)/(2*s + 1)", random.uniform(5, 9));
    const auto A = lti::negative_loop_dynamics(
        lti::Model::from_expressions(scalar(G), 0, 0.1).realise(1000), K.realise(1000));
    const bool expected = std::ranges::all_of(
        lti::eigenvalues(*A), [](Complex x) { return std::abs(1.0 + 0.1 * x) < 1; });
    EXPECT_EQ(verdict_on(model_plant(G), K) == Verdict::kStable, expected) << trial;
    stable += expected ? 1 : 0;
  }
  EXPECT_GT(stable, 5);
  EXPECT_LT(stable, 25);
}

TEST(DiagramStability, AnOpenedDiagramMayDriftButNotGrow) {
  const auto diagram = diagram_of({tf_block("position", "k", "r - y2", "demand"),
                                   tf_block("derivative", "s/(0.01*s + 1)", "y1", "velocity"),
                                   pi_block("speed", "demand - velocity", "u")},
                                  2)
                           ->opened({"y2"}, {});
  const ExpressionMatrix G = {{"1/(s*(s + 1))"}, {"1/(s*(s + 1)*(0.1*s + 1))"}};
  Plant table = table_plant(G, lti::log_spaced({0.01, 1e3}, 400));
  table.integrators = 1;
  Plant delayed = model_plant(G);
  delayed.delay = 0.01;
  for (const Plant& plant : {model_plant(G), delayed, table}) {
    const lti::Model K = diagram->realise(Values{1, 5, 3}).K;
    EXPECT_NE(verdict_on(plant, K), Verdict::kStable);
    EXPECT_EQ(verdict_on(plant, K, true), Verdict::kStable);
    for (const double ki : {-3.0, -1e-9}) {
      EXPECT_NE(verdict_on(plant, diagram->realise(Values{1, 5, ki}).K, true), Verdict::kStable);
    }
  }
}

}  // namespace
}  // namespace loopwright::internal::testing
