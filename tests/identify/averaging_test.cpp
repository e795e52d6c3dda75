#include <gmock/gmock.h>

#include "identify/simulated.hpp"
#include "identify/spectrum.hpp"

namespace loopwright::identification::testing {
namespace {

using ::testing::HasSubstr;

TEST(Averaging, TransformOfAPrimeLengthMatchesTheSum) {
  Random random(1);
  const Samples samples = white(127, 127, random);
  lti::Complex sum = 0;
  for (int k = 0; k < 127; ++k) sum += std::polar(1.0, -2 * lti::kPi * 17 * k / 127) * samples[k];
  EXPECT_LT(std::abs(spectrum(samples)[17] - sum), 1e-11);
}

TEST(Averaging, FindsThePeriodOfALongRecordAndIsExactDespiteDrift) {
  Random random(2);
  const FrequencyData data =
      identify({simulate(white(255, 5200, random), 0, 0, random, 0.01)}, {}).data;
  EXPECT_THAT(data.notes[0], HasSubstr("19 periods of 255 samples (detected"));
  EXPECT_GT(data.frequency_rad_s.size(), 120);
  for (std::size_t k = 0; k < data.frequency_rad_s.size(); ++k) {
    EXPECT_LT(std::abs(data.response[k] - plant_at(data.frequency_rad_s[k])), 1e-9);
  }
}

TEST(Averaging, DiscsCoverTheTruthAtTheirConfidence) {
  // With about 2,000 discs, a share of 0.9 has a standard deviation of 0.007; 0.01 for Welch's.
  Random random(3);
  for (const double feedback : {0.0, 0.8}) {
    const Experiment periodic = simulate(white(4096, 24576, random), feedback, 0.2, random);
    EXPECT_NEAR(coverage(identify({periodic}, {.period = 4096, .confidence = 0.9}).data), 0.9,
                0.025);
    const Experiment noise = simulate(white(40000, 40000, random), feedback, 0.2, random);
    EXPECT_NEAR(coverage(identify({noise}, {.segment = 4096, .confidence = 0.9}).data), 0.9, 0.035);
  }
}

TEST(Averaging, FeedbackBiasesWelchsEstimateWithoutTheReference) {
  Random random(4);
  const Experiment experiment = simulate(white(40000, 40000, random), 0.8, 1, random);
  EXPECT_LT(coverage(identify({without_reference(experiment)}, {.segment = 256}).data), 0.1);
  EXPECT_GT(coverage(identify({experiment}, {.segment = 256}).data), 0.88);
}

TEST(Averaging, TwoPeriodicInputsNeedTwoExperiments) {
  Random random(5);
  std::vector<Experiment> experiments;
  for (int k = 0; k < 2; ++k) {
    Experiment& a = experiments.emplace_back(simulate(white(64, 256, random), 0, 0, random));
    const Experiment b = simulate(white(64, 256, random), 0, 0, random);
    for (std::size_t i = 0; i < 256; ++i) a.outputs[0].samples[i] -= 3 * b.outputs[0].samples[i];
    a.inputs.push_back(b.inputs[0]);
  }
  const FrequencyData data = identify(experiments, {.period = 64}).data;
  ASSERT_EQ(data.inputs, 2);
  EXPECT_LT(std::abs(data.response[11] + 3.0 * plant_at(data.frequency_rad_s[5])), 1e-7);

  experiments.pop_back();
  EXPECT_THAT([&] { identify(experiments, {.period = 64}); },
              ::testing::ThrowsMessage<InputError>(HasSubstr("an experiment for each input")));
}

}  // namespace
}  // namespace loopwright::identification::testing
