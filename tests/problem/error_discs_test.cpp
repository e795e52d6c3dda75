#include "measured/error_discs.hpp"

#include <gtest/gtest.h>

#include <array>

#include "base/random.hpp"
#include "problem/loop_data.hpp"

namespace loopwright::internal {
namespace {

using lti::CMatrix;
using lti::Complex;

CMatrix random_gain(int rows, int cols, Random& random) {
  CMatrix M(rows, cols);
  for (int k = 0; k < M.size(); ++k) M[k] = {random.normal(), random.normal()};
  return M;
}

CMatrix absolute(CMatrix M) {
  for (int k = 0; k < M.size(); ++k) M[k] = std::abs(M[k]);
  return M;
}

TEST(ErrorDiscs, ThePerronRootMatchesTheEigenvaluesAndItsSlopesMatchDifferences) {
  Random random(1);
  for (const auto& [outputs, inputs] : {std::pair{1, 1}, {1, 3}, {2, 1}, {2, 2}, {4, 3}}) {
    const CMatrix E = absolute(random_gain(outputs, inputs, random));
    const CMatrix M = random_gain(inputs, outputs, random);
    const PerronRoot root = perron_root(E, M);
    const double radius =
        std::abs(std::ranges::max(lti::eigenvalues(E * absolute(M)), {}, lti::magnitude));
    EXPECT_NEAR(root.value, radius, 1e-9 * radius);
    const CMatrix step = 1e-7 * random_gain(inputs, outputs, random);
    double change = 0;
    for (int k = 0; k < M.size(); ++k) change += (root.slopes[k] * step[k]).real();
    EXPECT_NEAR(perron_root(E, M + step).value - root.value, change, 1e-11);
  }
}

TEST(ErrorDiscs, ThePerronRootTakesCyclicAndDecoupledMatrices) {
  const std::array<Complex, 4> crossed{0, 4e6, 1e-6, 0};
  const std::array<Complex, 4> apart{0.5, 0, 0, 3};
  EXPECT_NEAR(perron_root({2, 2, crossed.data()}, CMatrix::identity(2)).value, 2, 1e-9);
  EXPECT_NEAR(perron_root({2, 2, apart.data()}, CMatrix::identity(2)).value, 3, 1e-9);
}

TEST(LoopData, ConvertedDiscsHoldEveryPlantOfTheMeasuredOnes) {
  Random random(2);
  const ExpressionMatrix K{{"1 + 2/s", "0.3"}, {"-0.2/s", "0.8"}};
  for (const Measurement measured : {Measurement::kLoop, Measurement::kClosedLoop,
                                     Measurement::kSensitivity, Measurement::kLoad}) {
    const Plant plant{.measured = measured, .measured_with = K};
    const CMatrix M = 0.3 * random_gain(2, 2, random);
    const FrequencyData data{2, 2, {1.3}, {M.data(), M.data() + 4}, {}, {0.01, 0.02, 0.005, 0.01}};
    const FrequencyData centre = as_plant_data(data, plant, 0);
    double largest = 0;
    for (int trial = 0; trial < 300; ++trial) {
      FrequencyData edge = data;
      for (int k = 0; k < 4; ++k)
        edge.response[k] += std::polar(data.error_radius[k], random.uniform(0, 7));
      const FrequencyData moved = as_plant_data(edge, plant, 0);
      for (int k = 0; k < 4; ++k) {
        largest = std::max(
            largest, std::abs(moved.response[k] - centre.response[k]) / centre.error_radius[k]);
      }
    }
    EXPECT_LE(largest, 1) << to_string(measured);
    EXPECT_GT(largest, 0.7) << to_string(measured);
  }
}

}  // namespace
}  // namespace loopwright::internal
