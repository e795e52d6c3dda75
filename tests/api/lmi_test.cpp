#include <gmock/gmock.h>

#include <algorithm>
#include <array>

#include "base/random.hpp"
#include "loopwright/loopwright.hpp"
#include "methods/lmi/inequality.hpp"
#include "support/problems.hpp"

namespace loopwright {
namespace {

using internal::Random;
using internal::lmi::Fraction;
using internal::lmi::Inequality;
using lti::CMatrix;
using test::goal_on;
using testing::HasSubstr;

CMatrix random_gain(int rows, int cols, Random& random) {
  CMatrix gain(rows, cols);
  for (int k = 0; k < gain.size(); ++k) gain[k] = {random.normal(), random.normal()};
  return gain;
}

CMatrix value_at(const Fraction& map, const CMatrix& change) {
  return map.T + map.A * change * inverse((map.C * change).add_identity()) * map.B;
}

double least_eigenvalue(const CMatrix& hermitian) {
  double least = lti::kInfinity;
  for (const lti::Complex value : eigenvalues(hermitian)) least = std::min(least, value.real());
  return least;
}

TEST(LmiInequality, ImpliesTheGoalInAllThreeCases) {
  Random random(1);
  std::array<int, 3> admitted{};
  int transposed = 0;
  for (int trial = 0; trial < 300; ++trial) {
    const auto size = [&] { return 1 + static_cast<int>(random.index(3)); };
    const int m = size(), p = size(), inputs = size(), outputs = size();
    const Fraction map{random_gain(outputs, inputs, random), random_gain(outputs, m, random),
                       random_gain(p, inputs, random),
                       random.log_uniform(0.03, 3) * random_gain(p, m, random)};
    const double level = random.uniform(1.01, 2) * norm(map.T);
    const auto lmi = internal::lmi::goal_inequality(map, level, trial % 2 == 0 ? 0 : 0.3);
    ASSERT_EQ(lmi.has_value(), inputs >= p || outputs >= m);
    if (!lmi) continue;
    EXPECT_GE(lmi->slack(CMatrix(m, p), 0), -1e-9) << "Lemma 7: the present gains are admitted";
    const std::size_t which = !lmi->linearised ? 0 : (lmi->concave.rows() == 0 ? 1 : 2);
    for (int k = 0; k < 12; ++k) {
      const CMatrix change = random.log_uniform(0.03, 3) * random_gain(m, p, random);
      const bool holds = lmi->slack(change, 0) > 0;
      const bool met = norm(value_at(map, change)) < level;
      EXPECT_EQ(least_eigenvalue(lmi->fixed_part() + lmi->change_part(change)) > 0, holds);
      EXPECT_TRUE(lmi->linearised ? met || !holds : met == holds) << "case " << which + 1;
      admitted[which] += holds ? 1 : 0;
      transposed += holds && lmi->transposed ? 1 : 0;
    }
  }
  EXPECT_THAT(admitted, testing::Each(testing::Gt(50)));
  EXPECT_GT(transposed, 50);
}

TEST(LmiInequality, TouchesTheCircleOfASensitivityBound) {
  // With G = 1 and K = 0, |S| <= 2 is |1 + K| >= 1/2, whose nearest tangent is Re K >= -1/2.
  const CMatrix one(1.0);
  const Inequality lmi =
      internal::lmi::goal_inequality({one, CMatrix(-1.0), one, one}, 2, 0).value();
  EXPECT_NEAR(lmi.slack(CMatrix(lti::Complex(-0.5, 3)), 0), 0, 1e-12);
}

TEST(LmiFraction, IsExactForEveryMap) {
  Random random(2);
  const CMatrix G = random_gain(3, 2, random);
  const internal::PerformanceSample P{random_gain(2, 4, random), random_gain(2, 2, random),
                                      random_gain(3, 4, random), random_gain(3, 2, random),
                                      random_gain(2, 3, random)};
  const internal::PlantSample plant{G, std::make_shared<internal::PerformanceSample>(P)};
  const CMatrix change = random_gain(2, 3, random);
  const internal::ControllerSample before{random_gain(2, 3, random), {}};
  const internal::ControllerSample after{before.K + change, {}};
  const std::vector weights{CMatrix(lti::Complex(2, 1))};
  for (const Map map : {Map::kS, Map::kT, Map::kKS, Map::kGS, Map::kL, Map::kSi, Map::kTi,
                        Map::kTyr, Map::kTur, Map::kTer, Map::kTzw}) {
    const internal::LoopGoal goal = internal::plain_goal(map);
    const Fraction fraction = internal::lmi::fraction_of(goal, {plant, before}, weights);
    EXPECT_LT(norm(value_at(fraction, change) - goal.stack({plant, after}, weights)), 1e-10)
        << to_string(map);
  }
}

Problem saeki(const std::string& pattern) {
  return load_problem(LOOPWRIGHT_SOURCE_DIR "/examples/papers/saeki-" + pattern + ".toml");
}

Result tune_by_lmi(Problem problem) {
  problem.options.method = "lmi";
  return tune(problem);
}

void expect_descent_to(const Result& result, double target) {
  ASSERT_EQ(result.status, Status::kMet);
  EXPECT_LE(result.gamma.value(), target);
  ASSERT_GT(result.trace.size(), 1U);
  EXPECT_TRUE(std::ranges::is_sorted(result.trace, std::greater()));
  EXPECT_NEAR(result.trace.back(), *result.gamma, 1e-6 * *result.gamma);
}

Problem from_the_papers_start(Problem problem) {
  auto& parameters = problem.controller->parameters;
  for (const char* name : {"kp", "ki", "kd"}) parameters[name].start = 0;
  for (const char* name : {"kp_1_1", "kp_2_2"}) parameters[name].start = 0.001;
  return problem;
}

TEST(Lmi, ReachesThePapersFullPid) { expect_descent_to(tune_by_lmi(saeki("full")), 0.5572); }

TEST(Lmi, ReachesThePapersDecentralisedPid) {
  expect_descent_to(tune_by_lmi(saeki("diagonal")), 0.5882);
}

TEST(Lmi, ReachesBothFromThePapersStart) {
  for (const auto& [pattern, target] : {std::pair{"full", 0.5572}, {"diagonal", 0.5882}}) {
    const Result result = tune_by_lmi(from_the_papers_start(saeki(pattern)));
    expect_descent_to(result, target);
    EXPECT_GT(result.trace.at(0), 5) << "the start was not used";
  }
}

TEST(Lmi, HonoursConstraintsOnTheGains) {
  using List = Setting::List;
  Problem problem = saeki("diagonal");
  problem.controller->parameters["kd_1_1"].min = 0.02;
  Settings& settings = problem.options.methods["lmi"];
  settings["constraints"] = List{"kp_1_1 + kp_2_2 <= 3", "kp_1_1 == 2 * kp_2_2"};
  // The integral gains lie in the unit disc.
  settings["semidefinite"] = List(1, List{List{"1 + ki_1_1", "2 * ki_2_2"}, List{0, "1 - ki_1_1"}});
  const Result result = tune_by_lmi(problem);
  ASSERT_EQ(result.status, Status::kMet);
  const auto gain = [&](const char* name) { return result.controller.parameter(name); };
  EXPECT_LE(gain("kp_1_1") + gain("kp_2_2"), 3 + 1e-6);
  EXPECT_NEAR(gain("kp_1_1"), 2 * gain("kp_2_2"), 1e-6);
  EXPECT_THAT(std::hypot(gain("ki_1_1"), gain("ki_2_2")),
              testing::AllOf(testing::Gt(0.99), testing::Lt(1 + 1e-6)));
  EXPECT_GE(gain("kd_1_1"), 0.02);
}

TEST(Lmi, KeepsHardLimitsOnSeveralWidePlants) {
  Goal tracking = goal_on(Map::kS, "1/s");
  tracking.to_rad_s = 0.5;
  Problem problem =
      test::problem_of({{"1/(s + 1)^2", "-0.5/(s + 2)"}}, test::pid("pi"),
                       {tracking, goal_on(Map::kS, "", 1.3), goal_on(Map::kKS, "", 4)});
  problem.plants.push_back(test::plant_of({{"1.3/(s + 1)^2", "-0.4*exp(-0.1*s)/(s + 2)"}}));
  const Result result = tune_by_lmi(problem);
  expect_descent_to(result, 0.5);
  EXPECT_GT(std::max(result.goals[1].value / 1.3, result.goals[2].value / 4), 0.99);
}

TEST(Lmi, MaximisesANegativeIntegralGain) {
  const Problem problem =
      test::problem_of({{"-1/(s + 1)^3"}}, test::pid("pi"), {goal_on(Map::kS, "", 1.4)});
  const Result result = tune_by_lmi(problem);
  ASSERT_EQ(result.status, Status::kMet);
  // Astrom, Panagopoulos and Hagglund (1998) give kp = 0.633 and Ti = 1.95 for this loop.
  EXPECT_NEAR(result.controller.parameter("ki"), -0.633 / 1.95, 2e-3);
}

TEST(Lmi, FindsTheBestStaticGainOfAnUnstableGeneralisedPlant) {
  // x' = x + w + u and z = [x; u] peak at sqrt(1 + k^2) / |1 + k|, which falls as k does.
  Problem problem =
      test::problem_of({{"1/(s - 1)", "1/(s - 1)"}, {"0", "1"}, {"1/(s - 1)", "1/(s - 1)"}},
                       test::of_type(ControllerType::kGain), {goal_on(Map::kTzw)});
  problem.plants[0].measurements = problem.plants[0].controls = 1;
  problem.controller->parameters["k"] = {.start = -1.5, .min = -3};
  expect_descent_to(tune_by_lmi(problem), std::sqrt(10) / 2 + 1e-4);
}

TEST(Lmi, ReturnsItsStartWhenOutOfTime) {
  Problem problem = from_the_papers_start(saeki("diagonal"));
  problem.options.interrupted = [] { return true; };
  const Result result = tune_by_lmi(problem);
  EXPECT_EQ(result.status, Status::kMet);
  EXPECT_EQ(result.trace.size(), 1U);
}

void expect_refusal(const Problem& problem, const std::string& reason) {
  EXPECT_THAT([&] { tune_by_lmi(problem); }, testing::ThrowsMessage<InputError>(HasSubstr(reason)));
}

TEST(Lmi, SaysWhyItCannotTakeAProblem) {
  const auto changed = [](void (*change)(Problem&)) {
    Problem problem = saeki("diagonal");
    change(problem);
    return problem;
  };
  expect_refusal(changed([](Problem& p) { p.controller->filter.reset(); }), "not linear in");
  expect_refusal(changed([](Problem& p) { p.goals[0].sum = true; }), "sum of gains");
  expect_refusal(changed([](Problem& p) { p.goals[0].terms[1].on = Map::kGS; }),
                 "different points");
  expect_refusal(changed([](Problem& p) { p.margins.phase_deg = 45; }), "[margins]");
  expect_refusal(changed([](Problem& p) { p.plants[0].uncertainty = "0.1"; }), "uncertainty");
}

TEST(Lmi, RefusesBadConstraints) {
  const auto with = [](const char* key, const Setting& value) {
    Problem problem = saeki("diagonal");
    problem.options.methods["lmi"][key] = value;
    return problem;
  };
  expect_refusal(with("constraints", "kp_1_1 < 1"), "exactly one of");
  expect_refusal(with("constraints", "kp_11 <= 1"), "the nearest is 'kp_1_1'");
  expect_refusal(with("constraints", "kp_1_1 * ki_1_1 <= 1"), "not affine");
  expect_refusal(with("constraints", Setting::List{"kp_1_1 <= 1", "kp_1_1 >= 2"}), "no gains meet");
  expect_refusal(with("semidefinite", Setting::List{"kp_1_1", "kp_2_2"}), "square matrices");
}

}  // namespace
}  // namespace loopwright
