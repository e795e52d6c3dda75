#include <gmock/gmock.h>

#include "io/data/plant_data.hpp"
#include "io/data/record_spectrum.hpp"
#include "problem/random.hpp"
#include "support/scratch.hpp"

/// All records here are simulated.
namespace loopwright::io {
namespace {

using internal::Random;
using lti::Complex;
using Samples = std::vector<double>;

/// y[k] = 0.7 y[k-1] + 0.5 u[k-1], sampled at 1 Hz.
Complex plant_at(double w) { return 0.5 / (std::polar(1.0, w) - 0.7); }

Samples white(std::size_t period, std::size_t length, Random& random) {
  Samples samples(length);
  for (std::size_t k = 0; k < length; ++k)
    samples[k] = k < period ? random.sign() : samples[k - period];
  return samples;
}

/// u = r - feedback * (y + noise), and y is recorded with that noise and a drift.
Record simulate(const Samples& r, double feedback, double noise, Random& random, double drift = 0) {
  Record record{{{"r", r}, {"u", {}}, {"y", {}}}, 1.0};
  double state = 0;
  for (const double value : r) {
    const double y = state + noise * random.normal();
    const double u = value - feedback * y;
    record.signals[1].samples.push_back(u);
    record.signals[2].samples.push_back(
        y + drift * static_cast<double>(record.signals[2].samples.size()));
    state = 0.7 * state + 0.5 * u;
  }
  return record;
}

DataSet estimate(const std::vector<Record>& experiments, std::map<std::string, Setting> keys) {
  keys.try_emplace("input", "u");
  keys.try_emplace("output", "y");
  const Settings settings{keys, {}};
  const std::string path = "record.csv";
  const internal::SettingsReader reader(
      settings, "plant", {"input", "output", "reference", "period", "segment", "confidence"});
  return estimate_response(experiments, {path, reader});
}

double coverage(const DataSet& data) {
  const Sweep& sweep = data.sweeps.at(0);
  double inside = 0;
  for (std::size_t k = 0; k < sweep.frequency_rad_s.size(); ++k) {
    const double error =
        std::abs(sweep.channels[0].response[k] - plant_at(sweep.frequency_rad_s[k]));
    inside += error <= sweep.channels[0].error_radius[k] ? 1 : 0;
  }
  return inside / static_cast<double>(sweep.frequency_rad_s.size());
}

TEST(Record, TransformOfAPrimeLengthMatchesTheSum) {
  Random random(1);
  const Samples samples = white(127, 127, random);
  Complex sum = 0;
  for (int k = 0; k < 127; ++k) sum += std::polar(1.0, -2 * lti::kPi * 17 * k / 127) * samples[k];
  EXPECT_LT(std::abs(spectrum(samples)[17] - sum), 1e-11);
}

TEST(Record, FindsThePeriodAndIsExactDespiteDrift) {
  Random random(2);
  const DataSet data = estimate({simulate(white(255, 1100, random), 0, 0, random, 0.01)}, {});
  EXPECT_THAT(data.notes[0], testing::HasSubstr("3 periods of 255 samples (detected"));
  const Sweep& sweep = data.sweeps.at(0);
  EXPECT_GT(sweep.frequency_rad_s.size(), 120);
  for (std::size_t k = 0; k < sweep.frequency_rad_s.size(); ++k) {
    EXPECT_LT(std::abs(sweep.channels[0].response[k] - plant_at(sweep.frequency_rad_s[k])), 1e-9);
  }
}

TEST(Record, DiscsCoverTheTruthAtTheirConfidence) {
  // With about 2,000 discs, a share of 0.9 has a standard deviation of 0.007; 0.01 for Welch's.
  Random random(3);
  for (const double feedback : {0.0, 0.8}) {
    const Record periodic = simulate(white(4096, 6 * 4096, random), feedback, 0.2, random);
    EXPECT_NEAR(
        coverage(estimate({periodic}, {{"period", 4096}, {"reference", "r"}, {"confidence", 0.9}})),
        0.9, 0.025);
    const Record noise = simulate(white(40000, 40000, random), feedback, 0.2, random);
    EXPECT_NEAR(coverage(estimate({noise}, {{"reference", "r"}, {"confidence", 0.9}})), 0.9, 0.035);
  }
}

TEST(Record, FeedbackBiasesAnEstimateWithoutTheReference) {
  Random random(4);
  const Record record = simulate(white(40000, 40000, random), 0.8, 1, random);
  EXPECT_LT(coverage(estimate({record}, {{"segment", 256}})), 0.1);
  EXPECT_GT(coverage(estimate({record}, {{"segment", 256}, {"reference", "r"}})), 0.88);
}

TEST(Record, TwoInputsNeedTwoExperiments) {
  Random random(5);
  std::vector<Record> experiments;
  for (int k = 0; k < 2; ++k) {
    const Record a = simulate(white(64, 256, random), 0, 0, random);
    const Record b = simulate(white(64, 256, random), 0, 0, random);
    Samples y = a.signals[2].samples;
    for (std::size_t i = 0; i < y.size(); ++i) y[i] -= 3 * b.signals[2].samples[i];
    experiments.push_back(
        {{{"a", a.signals[1].samples}, {"b", b.signals[1].samples}, {"y", y}}, 1.0});
  }
  const std::map<std::string, Setting> keys{{"input", Setting::List{"a", "b"}}, {"period", 64}};
  const Sweep sweep = estimate(experiments, keys).sweeps.at(0);
  ASSERT_EQ(sweep.channels.at(1).name, "g12");
  EXPECT_LT(std::abs(sweep.channels[1].response[5] + 3.0 * plant_at(sweep.frequency_rad_s[5])),
            1e-7);

  experiments.pop_back();
  EXPECT_THAT(test::refusal_of([&] { estimate(experiments, keys); }).cause(),
              testing::HasSubstr("an experiment for each input"));
}

}  // namespace
}  // namespace loopwright::io
