#include <fmt/format.h>
#include <gtest/gtest.h>

#include "verify/support.hpp"

namespace loopwright::internal::testing {
namespace {

using lti::kInfinity;
using lti::kPi;

GoalResult peak_of(const std::string& G, const std::string& K, const Goal& goal, double T = 0) {
  const Problem problem{.sample_time = T, .plants = {model_plant(G)}, .goals = {goal}};
  return verify_problem(problem, scalar(K)).goals.front();
}

TEST(Peaks, ASecondOrderPeakIsExactAtAnyDamping) {
  for (const double zeta : {0.5, 1e-2, 1e-4, 1e-6}) {
    const GoalResult T = peak_of(fmt::format("1/(s*(s + {}))", 2 * zeta), "1", goal_on(Map::kT));
    const double exact = 0.5 / (zeta * std::sqrt(1 - zeta * zeta));
    EXPECT_NEAR(T.value, exact, 1e-9 * exact);
    EXPECT_NEAR(T.frequency_rad_s, std::sqrt(1 - 2 * zeta * zeta), 1e-4 * zeta);
  }
}

TEST(Peaks, TheEndsOfTheAxisCount) {
  const GoalResult zero = peak_of("1/(s + 1)", "0.1/s", goal_on(Map::kS, "1/s"));
  EXPECT_NEAR(zero.value, 10, 1e-8);
  EXPECT_EQ(zero.frequency_rad_s, 0);
  const GoalResult infinity = peak_of("1/(s + 1)", "3", goal_on(Map::kS));
  EXPECT_NEAR(infinity.value, 1, 1e-9);
  EXPECT_EQ(infinity.frequency_rad_s, kInfinity);
  const GoalResult nyquist = peak_of("1/(z - 1)", "1", goal_on(Map::kS), 0.1);
  EXPECT_NEAR(nyquist.value, 2, 1e-12);
  EXPECT_NEAR(nyquist.frequency_rad_s, kPi / 0.1, 1e-4);
}

TEST(Peaks, ABandEndsAtItsEdges) {
  Goal goal = goal_on(Map::kS);
  goal.from_rad_s = 0.5;
  goal.to_rad_s = 3;
  const GoalResult S = peak_of("1/s", "4", goal);
  EXPECT_NEAR(S.value, 0.6, 1e-12);
  EXPECT_EQ(S.frequency_rad_s, 3);
}

TEST(Peaks, AnUnboundedMapIsInfinite) {
  EXPECT_EQ(peak_of("1/(s + 1)", "1e3", goal_on(Map::kS, "1/s")).value, kInfinity);
  EXPECT_EQ(peak_of("1/(s + 1)", "1/(s + 1e-9)", goal_on(Map::kS, "1/s")).value, kInfinity);
  EXPECT_EQ(peak_of("1/(s + 1)", "1", goal_on(Map::kKS, "s + 1")).value, kInfinity);
  EXPECT_EQ(peak_of("exp(-s)/(s + 1)", "1", goal_on(Map::kS, "w^0.5")).value, kInfinity);
  EXPECT_EQ(peak_of("1/s", "1", goal_on(Map::kL)).value, kInfinity);
  const GoalResult resonant = peak_of("1/(s + 1)", "1", goal_on(Map::kS, "1/(s^2 + 4)"));
  EXPECT_EQ(resonant.value, kInfinity);
  EXPECT_NEAR(resonant.frequency_rad_s, 2, 1e-12);
}

TEST(Peaks, AnInternalModelCancelsAWeightsPole) {
  // The weighted S is 1 / (s + 1)^3.
  const GoalResult S =
      peak_of("1/(s + 1)", "(2*s^2 - s - 3)/(s^2 + 4)", goal_on(Map::kS, "1/((s^2 + 4)*(s + 1))"));
  EXPECT_NEAR(S.value, 1, 1e-9);
}

TEST(Peaks, RoundingFarBelowTheFeaturesIsNotAPeak) {
  // Ter = s^3 / (s + 1)^3 arises as a difference of terms near 1.
  const Problem problem{.plants = {model_plant("1/(s + 1)")},
                        .goals = {goal_on(Map::kTer, "(3/w)^3")}};
  const auto model = [](const char* tf) { return lti::Model::from_expressions(scalar(tf), 0, 0); };
  const Candidate controller{model("1"), model("(s + 2)*(3*s^2 + 3*s + 1)/(s + 1)^3")};
  EXPECT_NEAR(verify(make_setup(problem), controller).goals[0].value, 27, 27e-5);
}

TEST(Peaks, TheHighestOfThousandsOfRipplesIsFound) {
  // |L| peaks at 0.8 at 1e4 rad/s, where some turn of the delay all but points at -1.
  const GoalResult S = peak_of("8e3*s/(s^2 + 1e4*s + 1e8)*exp(-100*s)", "1", goal_on(Map::kS));
  EXPECT_NEAR(S.value, 5, 5e-9);
  const GoalResult neutral = peak_of("exp(-s)*(s + 1)/(s + 2)", "0.5", goal_on(Map::kS));
  EXPECT_NEAR(neutral.value, 2, 2e-9);
  EXPECT_EQ(neutral.frequency_rad_s, kInfinity);
}

TEST(Peaks, AGeneralisedPlantDoesNotCancelAtItsIntegrators) {
  // z = y = (w + u) / s^2, closed with u = +K y: Tzw = (s + 3) / (s + 1)^3.
  Plant plant{.model = StateSpace{{{0, 1}, {0, 0}}, {{0, 0}, {1, 1}}, {{1, 0}, {1, 0}}, {}},
              .measurements = 1,
              .controls = 1};
  const Verification found = verify_problem({.plants = {plant}, .goals = {goal_on(Map::kTzw)}},
                                            scalar("-(3*s + 1)/(s + 3)"));
  EXPECT_EQ(found.status, Status::kMet);
  EXPECT_NEAR(found.gamma.value_or(0), 3, 3e-9);
}

TEST(Verify, StatusFollowsTheWorstPlant) {
  Goal hard = goal_on(Map::kS);
  hard.max = 2;
  Problem problem{.plants = {model_plant("1/(s + 1)^3")}, .goals = {hard, goal_on(Map::kT)}};
  EXPECT_EQ(verify_problem(problem, scalar("1")).status, Status::kMet);
  const Verification unmet = verify_problem(problem, scalar("4"));
  EXPECT_EQ(unmet.status, Status::kUnmet);
  EXPECT_NEAR(unmet.worst_ratio, 1.5, 1e-9);
  EXPECT_TRUE(unmet.gamma);
  problem.plants.push_back(table_plant("1/(s + 1)", lti::log_spaced({0.01, 1}, 50)));
  EXPECT_EQ(verify_problem(problem, scalar("4")).status, Status::kInconclusive);
  const Verification unstable = verify_problem(problem, scalar("1000"));
  EXPECT_EQ(unstable.status, Status::kUnstable);
  EXPECT_FALSE(unstable.gamma);
  EXPECT_FALSE(unstable.goals[0].met);
}

}  // namespace
}  // namespace loopwright::internal::testing
