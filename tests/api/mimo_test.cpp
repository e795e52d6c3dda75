#include <gtest/gtest.h>

#include <cmath>

#include "base/random.hpp"
#include "loopwright/loopwright.hpp"
#include "support/problems.hpp"

namespace loopwright {
namespace {

using internal::Random;

/// Three states, one unstable; inputs w1, w2, u1, u2; outputs z1, z2, y1. D12 and D21 are singular
/// and D22 is not zero.
StateSpace unstable_plant() {
  return {{{0.4, 1, 0}, {0, -1, 2}, {-0.5, -2, -1.5}},
          {{1, 0, 1, 0}, {0, 1, 0.5, 1}, {0.3, 0, 0, -1}},
          {{1, 0, 0.5}, {0, 0.2, 0}, {1, 0.4, 0}},
          {{0, 0, 0.3, 0}, {0, 0, 0.6, 0}, {0, 0.2, 0.1, 0}}};
}

Problem generalised(StateSpace model, ControllerStructure controller) {
  Problem problem;
  problem.plants.push_back({.model = std::move(model), .measurements = 1, .controls = 2});
  problem.controller = std::move(controller);
  return problem;
}

void scale_row(Matrix& M, std::size_t row, double factor) {
  for (double& entry : M[row]) entry *= factor;
}

void scale_column(Matrix& M, std::size_t column, double factor) {
  for (auto& row : M) row[column] *= factor;
}

StateSpace disguised(StateSpace P, Random& random) {
  for (std::size_t i = 0; i < 3; ++i) {
    // State i becomes itself plus a multiple of the next, and then changes its unit.
    const std::size_t j = (i + 1) % 3;
    const double shear = random.normal();
    for (Matrix* M : {&P.A, &P.B}) {
      for (std::size_t k = 0; k < (*M)[i].size(); ++k) (*M)[i][k] += shear * (*M)[j][k];
    }
    for (Matrix* M : {&P.A, &P.C}) {
      for (auto& row : *M) row[j] -= shear * row[i];
    }
  }
  const double time = random.log_uniform(1e-4, 1e4);
  for (std::size_t i = 0; i < 3; ++i) {
    const double unit = random.log_uniform(1e-4, 1e4);
    for (Matrix* M : {&P.A, &P.B}) scale_row(*M, i, unit * time);
    for (Matrix* M : {&P.A, &P.C}) scale_column(*M, i, 1 / unit);
  }
  for (const std::size_t control : {2, 3}) {
    const double unit = random.sign() * random.log_uniform(1e-5, 1e5);
    for (Matrix* M : {&P.B, &P.D}) scale_column(*M, control, unit);
  }
  const double unit = random.log_uniform(1e-5, 1e5);
  for (Matrix* M : {&P.C, &P.D}) scale_row(*M, 2, unit);
  return P;
}

TEST(Generalised, GammaIgnoresStateCoordinatesTimeScaleAndTheUnitsOfUAndY) {
  const ControllerStructure gain = test::of_type(ControllerType::kGain);
  const double plain = tune(generalised(unstable_plant(), gain)).gamma.value();
  Random random(8);
  for (int trial = 0; trial < 4; ++trial) {
    EXPECT_NEAR(tune(generalised(disguised(unstable_plant(), random), gain)).gamma.value(), plain,
                1e-4 * plain);
  }
}

TEST(Generalised, AHigherOrderIsNeverWorse) {
  for (const double T : {0.0, 0.2}) {
    double before = HUGE_VAL;
    for (int order = 0; order <= 2; ++order) {
      Problem problem =
          generalised(unstable_plant(), test::of_type(ControllerType::kStateSpace, order));
      problem.sample_time = T;
      problem.plants[0].continuous = true;
      const double gamma = tune(problem, {.starts = 4}).gamma.value();
      EXPECT_LE(gamma, before * (1 + 1e-9)) << "order " << order << ", T " << T;
      before = gamma;
    }
  }
}

TEST(Mimo, APatternKeepsItsZerosOnANonSquarePlant) {
  Problem problem = test::problem_of(
      {{"1/(s + 1)", "0.5/(s + 2)", "exp(-0.2*s)/(s + 3)"},
       {"0.3/(s + 1)", "-2/(s + 4)", "1/(s + 1)^2"}},
      test::pid("pi"), {test::goal_on(Map::kS, "0.5 + 1/s"), test::goal_on(Map::kKS, "", 8)});
  problem.controller->pattern = {{1, 0}, {0, 1}, {0, 1}};
  const Result result = tune(problem, {.starts = 8});
  ASSERT_EQ(result.status, Status::kMet);
  EXPECT_EQ(result.controller.tf[0][1], "0");
  EXPECT_EQ(result.controller.feedback.D[1][0], 0);
  EXPECT_EQ(result.controller.feedback.A.size(), 2) << "the shared integrator is not repeated";
}

}  // namespace
}  // namespace loopwright
