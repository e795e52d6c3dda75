#include <fmt/core.h>
#include <gmock/gmock.h>

#include <cmath>
#include <numbers>

#include "base/random.hpp"
#include "loopwright/loopwright.hpp"
#include "support/problems.hpp"
#include "support/scratch.hpp"

namespace loopwright {
namespace {

using namespace test;  // NOLINT(google-build-using-namespace)
using testing::Contains;
using testing::HasSubstr;

/// gain * exp(-t s) / ((t s + 1) (a t s + 1)), as a model or as a table.
Problem lagging_process(double gain, double t, double a, bool as_data) {
  Problem problem =
      problem_of(scalar(fmt::format("{0}*exp(-{1}*s)/(({1}*s + 1)*({2}*s + 1))", gain, t, a * t)),
                 pid("pid", 0.1 * t), {goal_on(Map::kS, "", 1.5)});
  if (!as_data) return problem;
  FrequencyData data;
  for (int k = 0; k < 300; ++k) {
    const std::complex<double> s(0, std::pow(10.0, -2.5 + 4.0 * k / 299));
    data.frequency_rad_s.push_back(s.imag() / t);
    data.response.push_back(gain * std::exp(-s) / ((s + 1.0) * (a * s + 1.0)));
  }
  problem.plants[0].model = data;
  return problem;
}

TEST(Tune, RescalingGainOrTimeRescalesTheAnswerAndNothingElse) {
  internal::Random random(11);
  for (int trial = 0; trial < 6; ++trial) {
    const double a = random.log_uniform(0.5, 5);
    const double gain = random.sign() * random.log_uniform(1e-9, 1e9);
    const double t = random.log_uniform(1e-6, 1e5);
    const Result unit = tune(lagging_process(1, 1, a, trial % 2 == 1));
    const Result scaled = tune(lagging_process(gain, t, a, trial % 2 == 1));
    ASSERT_EQ(scaled.status, Status::kMet);
    const auto ratio = [&](const char* name) {
      return gain * scaled.controller.parameter(name) / unit.controller.parameter(name);
    };
    EXPECT_NEAR(ratio("ki") * t, 1, 1e-5);
    EXPECT_NEAR(ratio("kp"), 1, 1e-3);
    EXPECT_NEAR(ratio("kd") / t, 1, 1e-3);
    EXPECT_NEAR(*scaled.plants[0].phase_margin_deg, *unit.plants[0].phase_margin_deg, 0.05);
  }
}

TEST(Tune, RescalingLeavesGammaOfAFreeControllerOnAnUnstablePlant) {
  const auto gamma = [](double gain, double t) {
    const std::string s = fmt::format("({}*s)", t);
    return tune(problem_of(scalar(fmt::format("{0}*(4 - {1})/(({1} - 1)*({1} + 4))", gain, s)),
                           of_type(ControllerType::kTransferFunction, 2, 1),
                           {goal_on(Map::kS, fmt::format("0.5 + 0.2/{}", s)),
                            goal_on(Map::kKS, fmt::format("0.2*{}", gain))}))
        .gamma.value();
  };
  const double unit = gamma(1, 1);
  EXPECT_NEAR(gamma(-1e-6, 1e-4), unit, 2e-4 * unit);
  EXPECT_NEAR(gamma(3e7, 250), unit, 2e-4 * unit);
}

TEST(Tune, SameSeedSameControllerOnAnyNumberOfThreads) {
  const Problem problem =
      load_problem(LOOPWRIGHT_SOURCE_DIR "/examples/papers/saeki-diagonal.toml");
  const Result one = tune(problem, {.seed = 7, .threads = 1});
  EXPECT_EQ(tune(problem, {.seed = 7, .threads = 5}).controller.parameters,
            one.controller.parameters);
}

TEST(Tune, StopsAtATargetOrSaysThatItIsOutOfReach) {
  const Problem problem =
      load_problem(LOOPWRIGHT_SOURCE_DIR "/examples/papers/saeki-diagonal.toml");
  const Result early = tune(problem, {.threads = 1, .target = 0.8});
  EXPECT_THAT(early.gamma.value(), testing::AllOf(testing::Gt(0.59), testing::Le(0.8)));
  EXPECT_EQ(tune(problem, {.threads = 3, .target = 0.8}).controller.parameters,
            early.controller.parameters);

  const Result missed = tune(lagging_process(1, 1, 2, false), {.target = 100});
  EXPECT_EQ(missed.status, Status::kMet);
  EXPECT_NEAR(*missed.maximized_value, *tune(lagging_process(1, 1, 2, false)).maximized_value,
              1e-4);
  EXPECT_THAT(missed.warnings, Contains(HasSubstr("target of 100 was not reached")));
}

TEST(Tune, RefusesATargetThatMeansNothing) {
  Problem problem =
      problem_of(scalar("1/(s + 1)"), of_type(ControllerType::kGain), {goal_on(Map::kS, "", 2)});
  EXPECT_THAT(refusal_of([&] { tune(problem, {.target = 1}); }).cause(), HasSubstr("soft goal"));
  problem.goals[0].max.reset();
  EXPECT_THAT(refusal_of([&] { tune(problem, {.target = -1}); }).cause(), HasSubstr("target"));
}

TEST(Tune, MarginsAreMetExactly) {
  // L = k exp(-s) / s crosses over at k with a phase margin of 90 degrees less k radians, and has a
  // gain margin of pi / (2 k).
  Problem problem = problem_of(scalar("exp(-s)"), pid("i"));
  problem.margins.phase_deg = 45;
  EXPECT_NEAR(tune(problem).controller.parameter("ki"), std::numbers::pi / 4, 1e-5);
  problem.margins.gain_db = 20 * std::log10(4.0);
  EXPECT_NEAR(tune(problem).controller.parameter("ki"), std::numbers::pi / 8, 1e-5);

  problem.margins = {.modulus = 0.7};
  EXPECT_NEAR(tune(problem).plants[0].peak_s, 1 / 0.7, 1e-5);
  problem.margins = {.disk = 0.8};
  EXPECT_NEAR(tune(problem).plants[0].disk_margin, 0.8, 1e-5);
}

TEST(Tune, MaximisesTheCrossoverOrHoldsItsMinimum) {
  Problem problem = problem_of(scalar("-3*exp(-0.1*s)/s"), of_type(ControllerType::kGain));
  problem.margins.phase_deg = 60;
  problem.maximize = Maximize::kCrossover;
  EXPECT_NEAR(tune(problem).maximized_value.value(), 10 * std::numbers::pi / 6, 1e-4);

  problem.maximize = Maximize::kNothing;
  problem.margins = {.crossover_rad_s = 2};
  problem.goals = {goal_on(Map::kKS)};
  EXPECT_NEAR(tune(problem).controller.parameter("k"), -2.0 / 3, 1e-5);
}

TEST(Tune, ATunedFilterDoesNotInflateTheIntegralGainByCancellingIt) {
  for (const bool as_data : {false, true}) {
    Problem problem = lagging_process(1, 1, 0.1, as_data);
    const Result fixed = tune(problem);
    problem.controller->filter.reset();
    const Result tuned = tune(problem);
    ASSERT_EQ(tuned.status, Status::kMet);
    EXPECT_GT(tuned.controller.parameter("kp"), 0);
    EXPECT_GE(tuned.maximized_value, fixed.maximized_value);
    EXPECT_LT(tuned.plants[0].load_step.value().iae, 1.05 * *fixed.plants[0].load_step.value().iae);
  }
}

TEST(Tune, WarnsOfAnIntegralGainThatAFreeControllerInflates) {
  Problem problem = lagging_process(1, 1, 0.1, false);
  EXPECT_THAT(tune(problem).warnings, testing::Not(Contains(HasSubstr("overstates"))));
  problem.controller = of_type(ControllerType::kTransferFunction, 2, 1);
  // A pole that all but makes a second integrator.
  problem.controller->parameters["a1"] = {.start = 1e-3, .fixed = true};
  EXPECT_THAT(tune(problem).warnings, Contains(HasSubstr("overstates")));
}

TEST(Check, WarnsOfDataThatOnlyAnUnstablePlantCanGive) {
  using Complex = std::complex<double>;
  const auto warns = [](int declared, Complex (*G)(Complex)) {
    FrequencyData data;
    for (int k = 0; k < 300; ++k) {
      data.frequency_rad_s.push_back(std::pow(10.0, -2 + k / 75.0));
      data.response.push_back(G({0, data.frequency_rad_s.back()}));
    }
    const Problem problem{.plants = {{.model = data, .unstable_poles = declared}}};
    return testing::Value(check(problem, scalar("2")).warnings,
                          Contains(HasSubstr("MAY BE UNSTABLE")));
  };
  const auto levitated = [](Complex s) { return std::exp(-0.02 * s) / (s * s - 1.0); };
  EXPECT_TRUE(warns(0, levitated));
  EXPECT_FALSE(warns(1, levitated));
  EXPECT_TRUE(warns(0, [](Complex s) { return std::conj(1.0 / (s + 1.0)); }));
  EXPECT_FALSE(warns(0, [](Complex s) { return (s + 0.1) * (s + 0.1) / std::pow(s + 10.0, 3); }));
  EXPECT_FALSE(warns(0, [](Complex s) { return (1.0 - s) * std::exp(-s) / (s * (s + 1.0)); }));
  EXPECT_FALSE(
      warns(0, [](Complex s) { return (s * s + 1e-3 * s + 1.0) / (s * s + 1e-3 * s + 2.0); }));
}

TEST(Tune, KeepsToBoundsAndFixedParameters) {
  Problem problem = lagging_process(1, 1, 2, false);
  problem.controller->parameters = {{"kp", {.max = 0.5}}, {"kd", {.start = 0.2, .fixed = true}}};
  const Result result = tune(problem);
  EXPECT_EQ(result.status, Status::kMet);
  EXPECT_NEAR(result.controller.parameter("kp"), 0.5, 1e-9);
  EXPECT_EQ(result.controller.parameter("kd"), 0.2);
  EXPECT_THAT(result.warnings, Contains(HasSubstr("kp is at its maximum")));
}

TEST(Tune, EndsAndSaysSoWhenNothingLimitsTheGain) {
  const Result result = tune(problem_of(scalar("1/(s + 0.75)"), of_type(ControllerType::kGain),
                                        {goal_on(Map::kS, "(s + 1.25)/(1.25*s + 0.0125)")}));
  EXPECT_NEAR(result.gamma.value(), 0.8, 1e-4);
  EXPECT_THAT(result.warnings, Contains(HasSubstr("Nothing limits the gain")));
}

TEST(Tune, ReportsAPlantThatTheStructureCannotStabilise) {
  const Result result =
      tune(problem_of(scalar("1/s^2"), of_type(ControllerType::kGain), {goal_on(Map::kS)}));
  EXPECT_EQ(result.status, Status::kUnstable);
  EXPECT_FALSE(result.gamma);
}

TEST(Tune, ComesClosestToAnImpossibleGoal) {
  // A pole at 2 and a zero at 1 keep the peak of S at 3 or more for any controller.
  const Result result =
      tune(problem_of(scalar("(s - 1)/((s - 2)*(s + 3))"),
                      of_type(ControllerType::kTransferFunction, 2), {goal_on(Map::kS, "", 2)}));
  EXPECT_EQ(result.status, Status::kUnmet);
  EXPECT_THAT(result.goals[0].value, testing::AllOf(testing::Ge(3 - 1e-6), testing::Le(3.05)));
}

TEST(Tune, SlowIntegralActionMeetsTheLimitsOnAnIllConditionedResonantPlant) {
  const std::string mode = "0.05*s^2/(s^2 + 0.004*s + 1)";
  const auto entry = [&](double lag, double resonant) {
    return fmt::format("({} + ({})*{})/(s + 1)", lag, resonant, mode);
  };
  const Problem problem = problem_of({{entry(1, 1), entry(1, -2)}, {entry(1, -1), entry(1.01, 2)}},
                                     pid("i"), {goal_on(Map::kS, "", 1.05)});
  EXPECT_EQ(tune(problem, {.starts = 1}).status, Status::kMet);
}

TEST(Tune, HoldsTheGoalsRoundAResonanceBetweenTheSamples) {
  const Problem model =
      problem_of(scalar("exp(-0.0005*s)*(1/(s*(s + 2)) - 0.5/(s^2 + 6*s + 675000))"),
                 pid("pid", 1e-3), {goal_on(Map::kS, "", 1.8)});
  FrequencyData data;
  for (int k = 0; k < 150; ++k) {
    const std::complex<double> s(0, 3 * std::pow(10.0, k / 40.0));
    data.frequency_rad_s.push_back(s.imag());
    data.response.push_back(std::exp(-0.0005 * s) *
                            (1.0 / (s * (s + 2.0)) - 0.5 / (s * s + 6.0 * s + 675000.0)));
  }
  Problem measured = model;
  measured.plants[0].model = data;
  const Result result = tune(measured);
  EXPECT_EQ(result.status, Status::kMet);
  EXPECT_NEAR(check(model, result.controller).plants[0].peak_s, 1.8, 0.05);
  EXPECT_THAT(result.warnings, Contains(HasSubstr("narrower than the spacing")));

  // This one has a peak of 2 at the resonance, which no sample shows.
  const Result given = check(measured, scalar("6*(s + 1)/(s/1e4 + 1)"));
  EXPECT_LT(given.plants[0].peak_s, 1.5);
  EXPECT_THAT(given.warnings, Contains(HasSubstr("Between the samples")));
}

TEST(Tune, FindsTheWorstAmongManyPlants) {
  Problem all = lagging_process(1, 1, 2, false);
  for (int k = 0; k < 40; ++k) {
    all.plants.push_back(lagging_process(k == 17 ? 1.5 : 1 + 0.01 * k, 1, 2, false).plants[0]);
  }
  const Result result = tune(all);
  EXPECT_EQ(result.goals[0].plant, "plant 19");
  EXPECT_NEAR(*result.maximized_value, *tune(lagging_process(1.5, 1, 2, false)).maximized_value,
              1e-5);
}

TEST(Tune, HoldsForEveryPlantInAnUncertaintySet) {
  // |W1 S| + |W2 T| < 1 says that |W1 S| < 1 on every plant within W2, so both are 1 together.
  Problem problem = load_problem(LOOPWRIGHT_SOURCE_DIR "/examples/papers/nicoletti-2.toml");
  const Result summed = tune(problem);
  problem.plants[0].uncertainty = fmt::format("(s + 0.1)/(s + 1)/{}", summed.gamma.value());
  problem.goals = {goal_on(Map::kS, fmt::format("10/(100*s + 1)/{}", *summed.gamma))};
  EXPECT_NEAR(tune(problem).gamma.value(), 1, 1e-3);

  problem.plants[0].uncertainty = "1.1";
  const Result lost = check(problem, summed.controller);
  EXPECT_EQ(lost.status, Status::kUnstable);
  EXPECT_THAT(lost.plants[0].reason, HasSubstr("the nominal loop is stable"));
}

TEST(Tune, KeepsClearOfTheDataErrorDiscs) {
  Problem problem = lagging_process(1, 1, 2, true);
  auto& data = std::get<FrequencyData>(problem.plants[0].model);
  for (const auto value : data.response) data.error_radius.push_back(0.1 * std::abs(value));
  const Result nominal = tune(problem);
  problem.plants[0].measured_uncertainty = true;
  EXPECT_EQ(check(problem, nominal.controller).status, Status::kUnmet);
  const Result robust = tune(problem);
  ASSERT_EQ(robust.status, Status::kMet);

  problem.plants[0].measured_uncertainty = false;
  for (auto& value : data.response) value *= 1.1;
  EXPECT_EQ(check(problem, robust.controller).status, Status::kMet);
}

TEST(Tune, AnInterruptReturnsAVerifiedControllerOfTheWholeOrder) {
  Problem problem = load_problem(LOOPWRIGHT_SOURCE_DIR "/examples/papers/nicoletti-1.toml");
  problem.options.interrupted = [] { return true; };
  const Result result = tune(problem);
  EXPECT_EQ(result.controller.feedback.A.size(), 5);
  EXPECT_EQ(check(problem, result.controller).gamma, result.gamma);
  EXPECT_THAT(result.warnings, Contains(HasSubstr("interrupted")));
}

TEST(Tune, RefusesAProblemWithNoAimOrTwo) {
  Problem problem = problem_of(scalar("1/(s + 1)"), pid("pi"));
  EXPECT_THAT(refusal_of([&] { tune(problem); }).cause(), HasSubstr("nothing to tune for"));
  problem.goals = {goal_on(Map::kS)};
  problem.maximize = Maximize::kIntegralGain;
  EXPECT_THAT(refusal_of([&] { tune(problem); }).cause(), HasSubstr("place of soft goals"));
}

}  // namespace
}  // namespace loopwright
