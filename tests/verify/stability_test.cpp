#include <fmt/format.h>
#include <gmock/gmock.h>

#include "verify/support.hpp"

namespace loopwright::internal::testing {
namespace {

using ::testing::HasSubstr;

bool is_stable(const ExpressionMatrix& G, const ExpressionMatrix& K, double T = 0) {
  const Stability found = stability_of(model_plant(G), K, T);
  EXPECT_NE(found.verdict, Verdict::kInconclusive) << found.reason;
  EXPECT_EQ(found.reason.empty(), found.verdict == Verdict::kStable);
  return found.verdict == Verdict::kStable;
}

bool is_stable(const std::string& G, const std::string& K, double T = 0) {
  return is_stable(scalar(G), scalar(K), T);
}

TEST(Stability, HiddenModesCountWithAndWithoutADelay) {
  for (const std::string delay : {"", "*exp(-0.01*s)"}) {
    EXPECT_FALSE(is_stable("1/(s - 1)" + delay, "(s - 1)/(s + 1)"));
    EXPECT_FALSE(is_stable("(s - 1)/(s + 1)^2" + delay, "1/(s - 1)"));
    EXPECT_FALSE(is_stable("s/(s + 1)^2" + delay, "1/s"));
    EXPECT_FALSE(is_stable("1/(s^2 + 4)" + delay, "(s^2 + 4)/(s + 2)^2"));
    EXPECT_TRUE(is_stable("1/(s + 1)" + delay, "(s + 1)/s"));
  }
}

TEST(Stability, APoleOnTheBoundaryIsUnstable) {
  EXPECT_FALSE(is_stable("1/s^2", "1"));
  EXPECT_FALSE(is_stable("1/(s + 1)^3", "8"));
  EXPECT_FALSE(is_stable("1/(s + 1)", "-1"));
  EXPECT_FALSE(is_stable("exp(-s)/(s + 1)", "-1"));
  EXPECT_FALSE(is_stable("exp(-s)/s", "pi/2"));
  EXPECT_FALSE(is_stable("1/s", "0"));
  EXPECT_FALSE(is_stable("1/(z - 1)", "2", 0.1));
  EXPECT_TRUE(is_stable("1/(s + 1)^3", "7.999999"));
  EXPECT_TRUE(is_stable("exp(-s)/s", "1.570796"));
  EXPECT_TRUE(is_stable("1/(z - 1)", "1.999999", 0.1));
}

TEST(Stability, StiffLoopsAreDecidedByTheirSlowPole) {
  EXPECT_TRUE(is_stable("1/((s + 1)*(1e-9*s + 1))", "1e-9/s"));
  EXPECT_FALSE(is_stable("1/((s + 1)*(1e-9*s + 1))", "-1e-9/s"));
  EXPECT_TRUE(is_stable("1/s^2", "(s + 1e-3)/(1e-12*s + 1)"));
}

TEST(Stability, IllPosedAndNeutralLoopsAreUnstable) {
  EXPECT_THAT(stability_of(model_plant("(s + 2)/(s + 1)"), "-1").reason, HasSubstr("ill-posed"));
  EXPECT_FALSE(is_stable("exp(-s)*(s + 0.1)/(s + 1)", "1"));
  EXPECT_TRUE(is_stable("exp(-s)*(s + 0.1)/(s + 1)", "0.999"));
  EXPECT_TRUE(is_stable("(s + 2)/(s + 1)", "50"));
  EXPECT_TRUE(is_stable("5 + exp(-s)/(s + 1)", "1"));
  EXPECT_FALSE(is_stable("1 + 3*exp(-s)", "1"));
}

TEST(Stability, StaticLoopsHaveNoPoles) {
  EXPECT_TRUE(is_stable("2", "3"));
  EXPECT_TRUE(is_stable("2", "-3"));
  EXPECT_FALSE(is_stable("1", "-1"));
}

TEST(Stability, MillionsOfTurnsOfADelayAreNotFollowed) {
  EXPECT_FALSE(is_stable("exp(-1e3*s)/(s + 1)", "1e9"));
  EXPECT_TRUE(is_stable("exp(-1e3*s)/(1e-9*s + 1)", "0.99"));
}

TEST(Stability, HighOrderLagsAreNotAliased) {
  // (s + 1)^60 + k has a root on the axis at k = sec(pi / 60)^60 = 1.0857.
  for (const std::string delay : {"", "*exp(-1e-6*s)"}) {
    EXPECT_TRUE(is_stable("1/(s + 1)^60" + delay, "1.08"));
    EXPECT_FALSE(is_stable("1/(s + 1)^60" + delay, "1.09"));
  }
}

TEST(Stability, ASharedIntegratorCountsOnce) {
  for (const std::string delay : {"", "*exp(-0.1*s)"}) {
    const std::string g = "0.3/s" + delay;
    const ExpressionMatrix G{{g + " + 1/(s + 1)", g}, {g, g + " + 1/(s + 2)"}};
    EXPECT_TRUE(is_stable(G, {{"1", "0"}, {"0", "1"}}));
    EXPECT_TRUE(is_stable(G, {{"1 + 0.1/s", "0"}, {"0", "1 + 0.1/s"}}));
    EXPECT_FALSE(is_stable(G, {{"-0.1", "0"}, {"0", "-0.1"}}));
  }
}

TEST(Stability, TwoIntegratorsOnOneMeasurementLeaveAHiddenMode) {
  const ExpressionMatrix G{{"1/s", "exp(-0.1*s)/(s + 1)"}};
  EXPECT_TRUE(is_stable(G, {{"1"}, {"0.5"}}));
  EXPECT_FALSE(is_stable(G, {{"1"}, {"0.5/s"}}));
}

TEST(Stability, RationalLoopsListTheirPoles) {
  const Stability found = stability_of(model_plant("1/(s + 1)"), "2");
  ASSERT_EQ(found.poles.size(), 1);
  EXPECT_NEAR(found.poles[0].real(), -3, 1e-14);
}

}  // namespace
}  // namespace loopwright::internal::testing
