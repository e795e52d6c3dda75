#include <gmock/gmock.h>

#include "api/result.hpp"
#include "loopwright/loopwright.hpp"
#include "problem/box/scheduled.hpp"
#include "support/problems.hpp"

namespace loopwright {
namespace {

using namespace test;  // NOLINT(google-build-using-namespace)

Problem scheduled_lag(ControllerStructure controller, Schedule schedule) {
  controller.schedule = std::move(schedule);
  Problem problem = problem_of(scalar("(1 + p) * q / ((s + 1)^2 * (p*s + 1))"),
                               std::move(controller), {goal_on(Map::kS, "(0.5*s + 0.2)/s")});
  problem.operating = {{"p", 0.5, 2}, {"q", 1, 2}};
  return problem;
}

TEST(Varying, TheDerivativesOfAScheduleMatchDifferences) {
  internal::Random random(1);
  for (const Schedule& schedule :
       {Schedule{{"p", "q"}, 2}, Schedule{{"p"}, std::nullopt, {{0.5, 0.9, 2}}}}) {
    internal::Setup setup =
        internal::prepare(scheduled_lag(of_type(ControllerType::kLead), schedule));
    internal::Values theta = internal::Scheduled::make(setup)->draw(1, 1, random);
    for (double& value : theta) value *= random.uniform(0.8, 1.2);
    const lti::Point at = setup.point(1.3);
    for (const auto& frozen : setup.frozen) {
      std::vector<lti::Complex> gradient(theta.size());
      frozen->pull_back(theta, at, {lti::CMatrix(1.0), {}}, gradient);
      for (std::size_t k = 0; k < theta.size(); ++k) {
        const auto moved = [&](double step) {
          internal::Values near = theta;
          near[k] += step;
          return frozen->response(near, at).K[0];
        };
        EXPECT_LT(std::abs(gradient[k] - (moved(1e-6) - moved(-1e-6)) / 2e-6), 1e-6) << k;
      }
    }
  }
}

TEST(Varying, AScheduleFrozenAtItsWorstPointHasItsGamma) {
  const Problem problem = scheduled_lag(pid("pi"), {{"p", "q"}, 1});
  const Result result = tune(problem);
  ASSERT_EQ(result.status, Status::kMet);
  Problem alone = problem;
  alone.plants[0].at = result.goals[0].at;
  alone.controller.reset();
  const Controller frozen = controller_at(problem, result.controller, result.goals[0].at);
  EXPECT_NEAR(check(alone, frozen).gamma.value_or(0), result.gamma.value_or(1), 1e-7);
}

TEST(Varying, AProvedBoundHoldsTheClosedForm) {
  // The peak of T is that of a second-order loop with a damping of 1 / (2 sqrt(k)).
  Problem problem = problem_of(scalar("k / (s * (s + 1))"), pid("p"), {goal_on(Map::kT)});
  problem.uncertain = {{"k", 1, 4}};
  const Result result = check(problem, scalar("1"));
  const double peak = 4 / std::sqrt(3.75);
  EXPECT_NEAR(result.goals[0].value, peak, 1e-6);
  EXPECT_THAT(
      result.goals[0].proved_bound,
      testing::Optional(testing::AllOf(testing::Ge(peak - 1e-9), testing::Le(1.001 * peak))));
}

}  // namespace
}  // namespace loopwright
