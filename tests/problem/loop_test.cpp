#include "problem/loop.hpp"

#include <gtest/gtest.h>

#include "problem/setup.hpp"
#include "support/gains.hpp"
#include "support/problems.hpp"

namespace loopwright::internal {
namespace {

using test::random_gain;

CMatrix textbook(Map map, const PlantSample& plant, const ControllerSample& controller) {
  const CMatrix& G = plant.G;
  const CMatrix& K = controller.K;
  const CMatrix& F = controller.F.size() > 0 ? controller.F : K;
  const CMatrix S = lti::inverse((G * K).add_identity());
  const CMatrix Si = lti::inverse((K * G).add_identity());
  const PerformanceSample& P = *plant.performance;
  const CMatrix Q = K - P.offset;
  const std::vector<CMatrix> maps{
      S,
      G * K * S,
      K * S,
      S * G,
      G * K,
      Si,
      K * G * Si,
      S * G * F,
      Si * F,
      CMatrix::identity(G.rows()) - S * G * F,
      P.P11 + P.P12 * Q * lti::inverse(CMatrix::identity(G.rows()) - P.P22 * Q) * P.P21};
  return maps[static_cast<std::size_t>(map)];
}

void expect_map_and_derivative(Map map, const PlantSample& plant,
                               const ControllerSample& controller, Random& random) {
  const Loop loop(plant, controller);
  const CMatrix M = loop.map(map);
  EXPECT_LT(lti::norm(M - textbook(map, plant, controller)), 1e-11 * lti::norm(M));

  const CMatrix a = random_gain(M.rows(), 1, random);
  const CMatrix b = random_gain(M.cols(), 1, random);
  const ControllerSample step{random_gain(controller.K.rows(), controller.K.cols(), random),
                              random_gain(controller.F.rows(), controller.F.cols(), random)};
  const auto along = [&](double h) {
    return (a.adjoint() *
            textbook(map, plant, {controller.K + h * step.K, controller.F + h * step.F}) * b)[0];
  };
  const ControllerSample derivative = loop.derivative(map, a, b);
  Complex predicted = 0;
  for (int k = 0; k < derivative.K.size(); ++k) predicted += derivative.K[k] * step.K[k];
  for (int k = 0; k < derivative.F.size(); ++k) predicted += derivative.F[k] * step.F[k];
  EXPECT_LT(std::abs(predicted - (along(1e-6) - along(-1e-6)) / 2e-6),
            1e-6 * (1 + std::abs(predicted)));
}

TEST(Loop, EveryMapAndItsDerivativeOnEveryShape) {
  Random random(1);
  for (const auto& [p, m] : {std::pair{1, 1}, {2, 2}, {1, 3}, {4, 2}}) {
    const PlantSample plant{
        random_gain(p, m, random),
        std::make_shared<PerformanceSample>(PerformanceSample{
            random_gain(3, 2, random), random_gain(3, m, random), random_gain(p, 2, random),
            random_gain(p, m, random), random_gain(m, p, random)})};
    for (const bool feedforward : {false, true}) {
      const ControllerSample controller{random_gain(m, p, random),
                                        feedforward ? random_gain(m, p, random) : CMatrix()};
      for (int map = 0; map <= static_cast<int>(Map::kTzw); ++map) {
        SCOPED_TRACE(testing::Message()
                     << to_string(static_cast<Map>(map)) << " " << p << "x" << m);
        expect_map_and_derivative(static_cast<Map>(map), plant, controller, random);
      }
    }
  }
}

TEST(Loop, SeriesOfPointsAgreeWithTheTextbook) {
  constexpr std::size_t kLength = 11;
  Random random(2);
  const auto series = [&](int rows, int cols) {
    Series values(rows, cols, kLength);
    for (std::size_t k = 0; k < kLength; ++k) values.set(k, random_gain(rows, cols, random));
    return values;
  };
  for (const auto& [p, m] : {std::pair{1, 1}, {2, 2}, {3, 3}, {1, 3}, {4, 2}}) {
    const PlantSeries plant{
        series(p, m), PerformanceSeries{series(3, 2), series(3, m), series(p, 2), series(p, m),
                                        random_gain(m, p, random)}};
    const ControllerSeries controller{series(m, p), series(m, p)};
    const LoopSeries loop(plant, controller);
    for (int map = 0; map <= static_cast<int>(Map::kTzw); ++map) {
      const Series M = loop.map(static_cast<Map>(map));
      for (std::size_t k = 0; k < kLength; ++k) {
        const CMatrix expected =
            textbook(static_cast<Map>(map), plant.at(k), {controller.K.at(k), controller.F.at(k)});
        EXPECT_LT(lti::norm(M.at(k) - expected), 1e-10 * lti::norm(expected))
            << to_string(static_cast<Map>(map)) << " " << p << "x" << m;
      }
    }
  }
}

TEST(Loop, GeneralisedPlantDoesNotCancelNearAnIntegrator) {
  // x'' = w + u, z = x, y = (x, x'); with u = -x - 2 x', Tzw = 1 / (s + 1)^2.
  Problem problem;
  problem.plants.push_back(
      {.model = StateSpace{{{0, 1}, {0, 0}}, {{0, 0}, {1, 1}}, {{1, 0}, {1, 0}, {0, 1}}, {}},
       .measurements = 2,
       .controls = 1});
  const internal::Setup setup = make_setup(problem);
  ControllerSample controller{CMatrix(1, 2), {}};
  controller.K[0] = -1;
  controller.K[1] = -2;
  const PlantSample plant = setup.plants[0].sample(setup.point(1e-9));
  EXPECT_NEAR(lti::norm(Loop(plant, controller).map(Map::kTzw)), 1, 1e-9);
}

}  // namespace
}  // namespace loopwright::internal
