#include <gmock/gmock.h>

#include <algorithm>

#include "loopwright/loopwright.hpp"
#include "support/problems.hpp"

namespace loopwright {
namespace {

using test::goal_on;
using test::pid;
using testing::Contains;
using testing::HasSubstr;
using testing::ThrowsMessage;

Result tune_by_nyquist(Problem problem, std::map<std::string, Setting> settings = {}) {
  problem.options.method = "nyquist";
  problem.options.methods["nyquist"].values = std::move(settings);
  return tune(problem);
}

Problem galdos() { return load_problem(LOOPWRIGHT_SOURCE_DIR "/examples/papers/galdos-rst.toml"); }

double detail(const Result& result, const std::string& name) {
  return std::map(result.details.begin(), result.details.end()).at(name);
}

Problem pi_problem(const std::string& plant) {
  return test::problem_of(scalar(plant), pid("pi"),
                          {goal_on(Map::kS, "(0.5*s + 1)/(s + 0.01)"), goal_on(Map::kT, "", 1.5)});
}

auto is_refused(const std::string& cause) { return ThrowsMessage<InputError>(HasSubstr(cause)); }

TEST(Nyquist, ReachesTheRstTargetAndBeatsTwoSteps) {
  const Result together = tune_by_nyquist(galdos());
  const Result in_turn = tune_by_nyquist(galdos(), {{"two_step", true}});
  ASSERT_EQ(together.status, Status::kMet);
  ASSERT_EQ(in_turn.status, Status::kMet);
  EXPECT_LE(together.gamma.value(), 1.099 * 1.02);
  EXPECT_LT(together.gamma.value(), in_turn.gamma.value());
}

TEST(Nyquist, RepeatingImprovesOnTheManufacturersLoop) {
  const Setting existing = "(1.4661 - 2.7567/z + 1.3021/z^2)/(1 - 1/z)";  // (26)
  const Result once = tune_by_nyquist(galdos(), {{"controller", existing}, {"iterations", 1}});
  const Result often = tune_by_nyquist(galdos(), {{"controller", existing}});
  ASSERT_EQ(once.status, Status::kMet);
  EXPECT_EQ(detail(once, "iterations"), 1);
  EXPECT_EQ(once.ending, Ending::kWorkLimit);
  EXPECT_LE(once.gamma.value(), detail(once, "bound") * 1.0001);
  EXPECT_LT(detail(often, "bound"), detail(once, "bound"));
  EXPECT_LE(often.gamma.value(), 1.099 * 1.02);
}

/// Once the desired loop is the loop itself, the cones give nothing away.
TEST(Nyquist, BoundMeetsTheVerifiedPeakOfEveryMap) {
  for (const Map map : {Map::kS, Map::kT, Map::kKS, Map::kGS, Map::kTyr, Map::kTur, Map::kTer}) {
    ControllerStructure rst = test::of_type(ControllerType::kRst);
    rst.r = {1, -1};
    rst.s_terms = rst.t_terms = 2;
    Problem problem = test::problem_of(
        scalar("-0.3/(z - 0.8)/z"), rst,
        {goal_on(map, "2"), goal_on(Map::kS, "0.1/w", 1), goal_on(Map::kTer, "0.1/w", 1)});
    problem.goals[1].from_rad_s = problem.goals[2].from_rad_s = 0.01;
    problem.sample_time = 1;
    const Result result = tune_by_nyquist(problem);
    ASSERT_EQ(result.status, Status::kMet) << to_string(map);
    EXPECT_NEAR(result.gamma.value() / detail(result, "bound"), 1, 1e-3) << to_string(map);
  }
}

TEST(Nyquist, AgreesWithMinimaxOnStacksSumsAndOpenLoopLimits) {
  for (const bool sum : {false, true}) {
    Problem problem = pi_problem("exp(-0.2*s)/(s + 1)");
    problem.goals[0].terms.push_back({Map::kKS, scalar("0.1"), {}});
    problem.goals[0].sum = sum;
    problem.goals.push_back(goal_on(Map::kL, "", 0.1));
    problem.goals.back().from_rad_s = 15;
    const Result result = tune_by_nyquist(problem);
    ASSERT_EQ(result.status, Status::kMet);
    problem.options.method = "minimax";
    EXPECT_NEAR(result.gamma.value() / tune(problem).gamma.value(), 1, 2e-3);
  }
}

TEST(Nyquist, MaximisesTheIntegralGainWithinMargins) {
  Problem problem = test::problem_of(scalar("-3*exp(-s)/(s + 1)^2"), pid("pid", 0.1));
  problem.margins.modulus = 0.6;
  problem.margins.disk = 0.7;
  const Result result = tune_by_nyquist(problem);
  ASSERT_EQ(result.status, Status::kMet);
  problem.options.method = "minimax";
  EXPECT_NEAR(result.maximized_value.value() / tune(problem).maximized_value.value(), 1, 2e-3);
}

TEST(Nyquist, ChecksHowTheDesiredLoopEncirclesMinusOne) {
  const Problem problem = pi_problem("2*exp(-0.02*s)/(s - 1)");
  const auto around = [&](const char* key, const char* text) {
    return [=] { return tune_by_nyquist(problem, {{key, text}, {"iterations", 1}}); };
  };
  EXPECT_EQ(around("desired_loop", "8*(s + 1)/(s*(s - 1))")().status, Status::kMet);
  EXPECT_THAT(around("desired_loop", "8/s"), is_refused("does not encircle -1"));
  EXPECT_THAT(around("desired_loop", "8/(s - 1)"), is_refused("does not encircle -1"));
  EXPECT_THAT(around("controller", "0.1 + 0.1/s"), is_refused("does not stabilise"));
  EXPECT_THAT(around("controller", "4"), is_refused("cannot encircle -1 alike"));
}

TEST(Nyquist, ReportsBoundsThatMakeTheGoalsInfeasible) {
  Problem problem = pi_problem("1/(s + 1)");
  problem.goals[0].max = 1;
  problem.controller->parameters["kp"].max = problem.controller->parameters["ki"].max = 0.2;
  const Result result = tune_by_nyquist(problem, {{"iterations", 3}});
  EXPECT_EQ(result.status, Status::kUnmet);
  EXPECT_THAT(result.warnings, Contains(HasSubstr("the bounds on the parameters")));
}

TEST(Nyquist, SaysWhyItCannotTakeAProblem) {
  Problem problem = pi_problem("1/(s + 1)");
  EXPECT_THAT([&] { tune_by_nyquist(problem, {{"two_step", true}}); }, is_refused("RST"));
  EXPECT_THAT([&] { tune_by_nyquist(problem, {{"iteration", 2}}); }, is_refused("'iterations'"));
  problem.controller = test::of_type(ControllerType::kTransferFunction, 2, 1);
  EXPECT_THAT([&] { tune_by_nyquist(problem); }, is_refused("poles are free"));
}

}  // namespace
}  // namespace loopwright
