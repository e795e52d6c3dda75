#include "measured/measured.hpp"

#include <gmock/gmock.h>

#include <functional>
#include <random>

namespace loopwright::internal {
namespace {

using lti::CMatrix;
using lti::Complex;
using lti::log_spaced;
using lti::Point;
using ::testing::Contains;
using ::testing::HasSubstr;

FrequencyData matrix_table(const std::function<CMatrix(Complex)>& G, const std::vector<double>& w) {
  FrequencyData data{.outputs = G(1).rows(), .inputs = G(1).cols(), .frequency_rad_s = w};
  for (const double frequency : w) {
    const CMatrix value = G({0, frequency});
    data.response.insert(data.response.end(), value.data(), value.data() + value.size());
  }
  return data;
}

FrequencyData table(const std::function<Complex(Complex)>& g, const std::vector<double>& w) {
  return matrix_table([&](Complex s) { return CMatrix(g(s)); }, w);
}

Complex lag(Complex s) { return 1.0 / (s + 1.0); }
Complex at(const Measured& plant, double w) { return plant.response(Point::at_frequency(w, 0))[0]; }

TEST(Measured, InterpolatesAndKeepsTheDeclaredDelayExact) {
  const auto g = [](Complex s) { return -3.0 / (s * s); };
  const Measured plant(table(g, log_spaced({1, 100}, 7)), {.delay = 2}, 0);
  for (const double w : {1e-3, 1.0, 7.7, 100.0, 1e3}) {
    const Complex exact = g({0, w}) * std::polar(1.0, -2 * w);
    EXPECT_LT(std::abs(at(plant, w) / exact - 1.0), 1e-12) << w;
  }
  EXPECT_EQ(plant.sample(3)[0], at(plant, plant.frequencies()[3]));
}

TEST(Measured, EstimatesIntegratorsAndSign) {
  for (int n = 0; n <= 3; ++n) {
    for (const double gain : {-1e-7, 1e7}) {
      const auto g = [&](Complex s) { return gain * lag(s) / std::pow(s, n); };
      const Measured plant(table(g, log_spaced({0.2, 100}, 100)), {}, 0);
      EXPECT_EQ(plant.integrators(), n);
      EXPECT_FALSE(plant.low_end().doubt().blind);
      EXPECT_NEAR(plant.response(Point::at_s(1e-6, 0))[0].real() / g(1e-6).real(), 1, 0.03);
      EXPECT_THAT(plant.assumptions(), Contains(HasSubstr("estimated")));
    }
  }
}

TEST(Measured, AnIntegratorThatEveryEntrySeesCountsOnce) {
  const auto G = [](Complex s) {
    const std::vector<Complex> entries{1.0 / s + lag(s), 2e6 / s, 3.0 / s, 6e6 / s};
    return CMatrix(2, 2, entries.data());
  };
  const Measured plant(matrix_table(G, log_spaced({0.01, 100}, 100)), {}, 0);
  EXPECT_EQ(plant.integrators(), 1);
  const Complex det = lti::determinant(plant.response(Point::at_s(1e-5, 0)));
  EXPECT_NEAR((det / lti::determinant(G(1e-5))).real(), 1, 0.01);
}

TEST(Measured, HeadroomIsOnlyForDataThatDoesNotEndFalling) {
  const Measured falling(table(lag, log_spaced({0.1, 50}, 100)), {}, 0);
  EXPECT_EQ(falling.tail_bound(50)[0], falling.sample(99)[0]);
  const auto resonant = [](Complex s) { return 1.0 / (s * s + s + 3600.0); };
  const Measured rising(table(resonant, log_spaced({0.1, 50}, 100)), {}, 0);
  EXPECT_GT(std::abs(rising.tail_bound(60)[0]), 2 * std::abs(rising.sample(99)[0]));
}

TEST(Measured, FindsAResonanceBetweenSamplesButNoneInNoise) {
  const auto g = [](Complex s) { return lag(s) + 1.0 / (s * s + 0.004 * s + 107.0); };
  const Measured plant(table(g, log_spaced({0.1, 100}, 200)), {}, 0);
  ASSERT_EQ(plant.narrow_resonances().size(), 1);
  const NarrowResonance& found = plant.narrow_resonances()[0];
  EXPECT_NEAR(found.frequency, std::sqrt(107.0), found.pole_error);
  EXPECT_NEAR(found.decay, 0.002, found.pole_error);
  EXPECT_LT(found.pole_error, 0.002);

  std::mt19937_64 engine(1);
  std::normal_distribution<double> noise(0, 0.05);
  const auto noisy = [&](Complex s) { return lag(s) * Complex{1 + noise(engine), noise(engine)}; };
  EXPECT_TRUE(
      Measured(table(noisy, log_spaced({0.1, 100}, 20'000)), {}, 0).narrow_resonances().empty());
}

TEST(Measured, ASubsetKeepsTheTurnsOfTheWhole) {
  const auto g = [](Complex s) { return std::exp(-s); };
  const Measured part = Measured(table(g, log_spaced({10, 20}, 200)), {}, 0).subset({0, 199});
  EXPECT_EQ(part.frequencies().size(), 2);
  EXPECT_NEAR(part.curve().turn(0), 10, 1e-9);
}

TEST(Measured, LeavesOutSamplesAboveNyquist) {
  const Measured plant(table(lag, lti::linearly_spaced({0.01, 5}, 500)), {}, 1);
  EXPECT_LE(plant.band().to, lti::kPi);
  EXPECT_TRUE(plant.reaches_nyquist());
  EXPECT_THAT(plant.assumptions(), Contains(HasSubstr("Nyquist")));
  EXPECT_FALSE(Measured(table(lag, log_spaced({0.01, 2}, 50)), {}, 1).reaches_nyquist());
}

TEST(Measured, RefusesBadData) {
  const auto expect_refusal = [](const std::function<void(FrequencyData&, Plant&)>& spoil) {
    FrequencyData data = table(lag, {1, 2, 3, 4});
    Plant plant;
    spoil(data, plant);
    EXPECT_THROW(Measured(data, plant, 0), InputError);
  };
  expect_refusal([](auto& data, auto&) { data = table(lag, {1, 2}); });
  expect_refusal([](auto& data, auto&) { data.frequency_rad_s[0] = 0; });
  expect_refusal([](auto& data, auto&) { data.frequency_rad_s[2] = 2; });
  expect_refusal([](auto& data, auto&) { data.response[1] = std::nan(""); });
  expect_refusal([](auto& data, auto&) { data.response.assign(4, 0); });
  expect_refusal([](auto& data, auto&) { data.inputs = 2; });
  expect_refusal([](auto& data, auto&) { data.coherence = {1}; });
  expect_refusal([](auto&, auto& plant) { plant.delay = -1; });
  expect_refusal([](auto&, auto& plant) { plant.integrators = -1; });
  EXPECT_THROW(Measured(table(lag, {1, 2, 3, 4}), {}, 10), InputError);
}

}  // namespace
}  // namespace loopwright::internal
