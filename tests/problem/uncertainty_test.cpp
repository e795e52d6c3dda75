#include "problem/uncertainty.hpp"

#include <gtest/gtest.h>

#include "support/gains.hpp"

namespace loopwright::internal {
namespace {

using test::random_gain;

struct Draw {
  LoopGoal goal;
  std::vector<CMatrix> weights;
  PlantSample plant;
  ControllerSample controller;

  Draw(int size, Random& random)
      : plant{random_gain(size, size, random)},
        controller{random_gain(size, size, random), random_gain(size, size, random)} {
    goal.sum = random.chance(0.5);
    for (std::size_t k = random.index(3); k < 3; ++k) {
      goal.terms.push_back({static_cast<Map>(random.index(static_cast<int>(Map::kTzw)))});
      weights.push_back(random_gain(size, size, random));
    }
    plant.radius = random.uniform(0.05, 0.95) / lti::norm(Loop(plant, controller).map(Map::kT));
  }

  [[nodiscard]] double gain_with(const CMatrix& delta) const {
    const PlantSample member{(plant.radius * delta).add_identity() * plant.G};
    return goal.value(Loop(member, controller), weights);
  }
};

TEST(Uncertainty, SisoGainIsTheLargestOnTheDisc) {
  Random random(2);
  for (int trial = 0; trial < 60; ++trial) {
    const Draw draw(1, random);
    double largest = 0;
    for (int k = 0; k < 4000; ++k) {
      largest = std::max(largest, draw.gain_with(CMatrix(std::polar(1.0, k * lti::kPi / 2000))));
    }
    const double gain = draw.goal.value(Loop(draw.plant, draw.controller), draw.weights);
    EXPECT_GE(gain, largest * (1 - 1e-9));
    EXPECT_LE(gain, largest * (1 + 1e-3));
  }
}

TEST(Uncertainty, MimoBoundCoversTheBallAndItsDerivativeMatchesDifferences) {
  Random random(4);
  for (int trial = 0; trial < 60; ++trial) {
    const Draw draw(2, random);
    const Differentiable bound =
        robust_bound(draw.goal, Loop(draw.plant, draw.controller), draw.weights, true);
    for (int k = 0; k < 50; ++k) {
      const CMatrix delta = random_gain(2, 2, random);
      EXPECT_LE(draw.gain_with((1 / lti::norm(delta)) * delta), bound.value);
    }
    const CMatrix step = random_gain(2, 2, random);
    const auto along = [&](double h) {
      const ControllerSample moved{draw.controller.K + h * step, draw.controller.F};
      return draw.goal.value(Loop(draw.plant, moved), draw.weights);
    };
    double predicted = 0;
    for (int k = 0; k < 4; ++k) predicted += (bound.derivative.K[k] * step[k]).real();
    EXPECT_NEAR(predicted, (along(1e-7) - along(-1e-7)) / 2e-7,
                1e-5 * (bound.value + std::abs(predicted)));
  }
}

}  // namespace
}  // namespace loopwright::internal
