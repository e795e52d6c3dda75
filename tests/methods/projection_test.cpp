#include "methods/minimax/projection.hpp"

#include <gtest/gtest.h>

#include "base/random.hpp"

namespace loopwright::internal::minimax {
namespace {

TEST(Projection, MeetsTheOptimalityConditionsWithRepeatedConstraints) {
  Random random(5);
  for (int trial = 0; trial < 200; ++trial) {
    const auto n = static_cast<Eigen::Index>(1 + random.index(12));
    const auto m = static_cast<Eigen::Index>(2 + random.index(60));
    const auto normal = [&] { return random.normal(); };
    Eigen::MatrixXd normals = Eigen::MatrixXd::NullaryExpr(n, m, normal);
    Eigen::VectorXd limits = Eigen::VectorXd::NullaryExpr(m, [&] { return random.uniform(); });
    normals.col(1) = 1e3 * normals.col(0);
    limits[1] = 1e3 * limits[0];
    const Eigen::VectorXd target = 5 * Eigen::VectorXd::NullaryExpr(n, normal);

    const Projection found = project(target, normals, limits);
    ASSERT_TRUE(found.solved);
    const Eigen::VectorXd slack = limits - normals.transpose() * found.point;
    EXPECT_GT(slack.minCoeff(), -1e-8);
    EXPECT_GT(found.multipliers.minCoeff(), -1e-12);
    EXPECT_NEAR(slack.dot(found.multipliers), 0, 1e-8);
    EXPECT_LT((found.point - target + normals * found.multipliers).norm(), 1e-9);
  }
}

TEST(Projection, ReportsAnEmptySet) {
  EXPECT_FALSE(
      project(Eigen::VectorXd::Zero(1), Eigen::RowVector2d(1, -1), Eigen::Vector2d(-1, -1)).solved);
}

}  // namespace
}  // namespace loopwright::internal::minimax
