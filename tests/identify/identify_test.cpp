#include <gmock/gmock.h>

#include "identify/local_rational.hpp"
#include "identify/simulated.hpp"

namespace loopwright::identification::testing {
namespace {

using ::testing::Contains;
using ::testing::HasSubstr;

const FitParameter& parameter(const FrequencyData& data, const std::string& name) {
  const std::vector<FitParameter>& all = data.fit.value().parameters;
  return all.at(std::ranges::find(all, name, &FitParameter::name) - all.begin());
}

/// 3 exp(-4 s) / (20 s + 1) after a step of 2 at 15 s, at these times.
Experiment step_test(const Samples& times, double noise, Random& random) {
  Experiment experiment{{{"u", {}, times}}, {{"y", {}, times}}};
  for (const double t : times) {
    experiment.inputs[0].samples.push_back(t < 15 ? 40 : 42);
    experiment.outputs[0].samples.push_back(7 - 6 * std::expm1(-std::max(t - 19, 0.0) / 20) +
                                            noise * random.normal());
  }
  return experiment;
}

Samples every(double step, double end) {
  Samples times;
  for (int k = 0; k * step < end; ++k) times.push_back(k * step);
  return times;
}

TEST(Identify, IntervalsHoldTheTruthAboutAsOftenAsTheySay) {
  int inside = 0;
  for (int seed = 0; seed < 20; ++seed) {
    Random random(seed);
    const FrequencyData data = identify({step_test(every(1, 150), 0.06, random)}, {}).data;
    for (const auto& [name, truth] : {std::pair{"gain", 3}, {"time constant", 20}, {"delay", 4}}) {
      const FitParameter& found = parameter(data, name);
      inside += std::abs(found.value - truth) < found.margin ? 1 : 0;
      EXPECT_LT(found.margin, 0.3 * truth) << name;
    }
  }
  EXPECT_GE(inside, 51);
}

TEST(Identify, ReadsUnevenTimesAGapAndWildSamples) {
  Random random(1);
  Samples times{0, 3, 6, 9, 12, 14, 15};
  while (times.back() < 200) times.push_back(times.back() + random.uniform(0.3, 0.9));
  std::erase_if(times, [](double t) { return t > 60 && t < 90; });
  Experiment experiment = step_test(times, 0.005, random);
  experiment.outputs[0].samples[30] = -9999;
  experiment.outputs[0].samples[120] += 0.8;
  const FrequencyData data = identify({experiment}, {}).data;
  EXPECT_NEAR(parameter(data, "gain").value, 3, 0.01);
  EXPECT_NEAR(parameter(data, "delay").value, 4, 0.1);
  EXPECT_THAT(data.notes, Contains(HasSubstr("2 wild")));
}

TEST(Identify, SpreadsRowsThatShareACoarseStamp) {
  Random random(2);
  Experiment experiment = step_test(every(0.25, 150), 0.005, random);
  for (Signal* signal : {experiment.inputs.data(), experiment.outputs.data()}) {
    for (double& t : signal->times_s) t = std::floor(t);
  }
  const Identified found = identify({experiment}, {});
  EXPECT_NEAR(found.sample_time, 0.25, 1e-4);
  EXPECT_NEAR(parameter(found.data, "delay").value, 4, 0.05);
}

TEST(Identify, FeedbackIsNoticedAndCausesNoBias) {
  Random random(3);
  const Experiment closed = simulate(white(3000, 3000, random), 0.8, 0.5, random);
  const FrequencyData data = identify({without_reference(closed)}, {}).data;
  EXPECT_THAT(data.notes, Contains(HasSubstr("under feedback")));
  EXPECT_NEAR(parameter(data, "gain").value, 0.5 / 0.3, 0.1);
  EXPECT_EQ(coverage(data), 1);
  EXPECT_EQ(data.fit->lead_s, 0);
}

TEST(Identify, AnOpenLoopIsNotTakenForFeedback) {
  Random random(4);
  Samples u(2000);
  for (double& value : u) value = random.normal();
  const FrequencyData data = identify({simulate(u, 0, 0.3, random)}, {}).data;
  EXPECT_THAT(data.notes, ::testing::Not(Contains(HasSubstr("feedback"))));
  EXPECT_THAT(data.fit.value().outputs[0].quality, HasSubstr("agrees with the local rational"));
}

TEST(Identify, TheErrorSaysThatNothingIsKnownAboveTheExcitedBand) {
  Random random(5);
  Samples u(3000);
  for (std::size_t k = 0; k < u.size(); ++k) u[k] = std::sin(0.5 * 0.06 * std::pow(k, 2) / 3000);
  const FrequencyData data = identify({simulate(u, 0, 0.05, random)}, {}).data;
  for (std::size_t k = 0; k < data.response.size(); ++k) {
    const double w = data.frequency_rad_s[k];
    const double share = data.error_radius[k] / std::abs(data.response[k]);
    EXPECT_TRUE(w < 0.005 || w > 0.05 || share < 0.05) << w;
    EXPECT_TRUE(w < 1 || share > 0.9) << w;
  }
}

TEST(LocalRational, CoversTheTruthUnderFeedbackAndIsSilentOnAStep) {
  Random random(6);
  const auto estimate = [](Experiment experiment) {
    for (auto* group : {&experiment.inputs, &experiment.outputs, &experiment.references}) {
      for (Signal& signal : *group)
        signal.times_s = every(1, static_cast<double>(signal.samples.size()));
    }
    Notes notes;
    return local_rational_estimate(make_record({experiment}, 1, 1, {}, notes), 0.95);
  };
  const FrequencyData data = estimate(simulate(white(2000, 2000, random), 0.8, 0.05, random));
  EXPECT_GT(data.frequency_rad_s.size(), 200);
  EXPECT_GT(coverage(data), 0.9);
  EXPECT_TRUE(estimate(step_test(every(0.5, 150), 0.01, random)).frequency_rad_s.empty());
}

}  // namespace
}  // namespace loopwright::identification::testing
