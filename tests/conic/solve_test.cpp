#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "conic/conic.hpp"

namespace loopwright::conic {
namespace {

void add(Constraints& to, Cone cone, const std::vector<double>& rows, std::int64_t tag = 0) {
  std::ranges::copy(
      rows, to.add(cone, static_cast<int>(rows.size()) / (to.variables() + 1), tag).begin());
}

TEST(Conic, LinearProgramInWildUnits) {
  Constraints constraints(2);
  add(constraints, Cone::kLinear, {-1e-9, -2e7, 4, -3e-3, -1e13, 6e6, 1, 0, 0, 0, 1, 0});
  const Solution found = solve(std::vector{-1e-9, -1e7}, constraints);
  ASSERT_EQ(found.status, Status::kSolved);
  EXPECT_NEAR(found.x[0] * 1e-9, 1.6, 1e-7);
  EXPECT_NEAR(found.x[1] * 1e7, 1.2, 1e-7);
  EXPECT_NEAR(found.dual[0], 0.4, 1e-7);
}

TEST(Conic, DistanceFromAPointToALine) {
  Constraints constraints(3);
  add(constraints, Cone::kZero, {1, 1, 0, -1});
  add(constraints, Cone::kSecondOrder, {0, 0, 1, 0, 1, 0, 0, -3, 0, 1, 0, -4});
  const Solution found = solve(std::vector{0.0, 0.0, 1.0}, constraints);
  ASSERT_EQ(found.status, Status::kSolved);
  EXPECT_NEAR(found.value, 3 * std::numbers::sqrt2, 1e-7);
}

TEST(Conic, LargestEigenvalueOfAHermitianMatrix) {
  // t I - [2, 1 - 2j; 1 + 2j, -2] has its least eigenvalue at t - 3.
  Constraints constraints(1);
  constraints.add_hermitian(
      2, std::vector<double>{1, 0, 0, 0, 0, 0, 1, 0, -2, 0, -1, 2, -1, -2, 2, 0});
  const Solution found = solve(std::vector{1.0}, constraints);
  ASSERT_EQ(found.status, Status::kSolved);
  EXPECT_NEAR(found.value, 3, 1e-7);
  EXPECT_NEAR(constraints.violation(constraints.blocks()[0], std::vector{1.0}), 2, 1e-12);
}

TEST(Conic, CertificateNamesTheConstraintsInConflict) {
  Constraints constraints(2);
  add(constraints, Cone::kSecondOrder, {0, 0, 1, 1, 0, 0}, 7);
  add(constraints, Cone::kLinear, {0, 1, 5}, 8);
  add(constraints, Cone::kLinear, {1, 0, -2}, 9);
  const Solution found = solve(std::vector{1.0, 1.0}, constraints);
  ASSERT_EQ(found.status, Status::kInfeasible);
  ASSERT_EQ(found.binding.size(), 2);
  EXPECT_EQ(found.binding[0].first + found.binding[1].first, 16);
}

TEST(Conic, UnboundedAlongAVariableThatNothingHolds) {
  Constraints constraints(2);
  add(constraints, Cone::kLinear, {1, 0, 0});
  const Solution found = solve(std::vector{1.0, 1.0}, constraints);
  ASSERT_EQ(found.status, Status::kUnbounded);
  EXPECT_LT(found.x[1], 0);
}

TEST(Conic, ExchangeFindsTheFewTangentsThatMatter) {
  Constraints working(2);
  const Solution found = solve_by_exchange(
      std::vector{-3.0, -4.0}, working, [](std::span<const double> x, Constraints& violated) {
        const double length = std::hypot(x[0], x[1]);
        if (length > 1 + 1e-7) add(violated, Cone::kLinear, {-x[0] / length, -x[1] / length, 1});
      });
  ASSERT_TRUE(found.solved());
  EXPECT_NEAR(found.value, -5, 1e-6);
  EXPECT_LT(working.blocks().size(), 60);
}

TEST(Conic, FeasibilityProblemHasAZeroDual) {
  Constraints constraints(1);
  add(constraints, Cone::kLinear, {1, -1, -1, 2});
  const Solution found = solve(std::vector{0.0}, constraints);
  ASSERT_EQ(found.status, Status::kSolved);
  EXPECT_NEAR(found.x[0], 1.5, 0.5);
  EXPECT_EQ(found.dual, std::vector(2, 0.0));
}

TEST(Conic, RefusesNumbersThatAreNotFinite) {
  Constraints constraints(1);
  add(constraints, Cone::kLinear, {NAN, 0});
  EXPECT_THROW(solve(std::vector{1.0}, constraints), std::invalid_argument);
}

}  // namespace
}  // namespace loopwright::conic
