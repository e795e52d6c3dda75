#include "numeric/grid.hpp"

#include "support/systems.hpp"

namespace loopwright::lti {
namespace {

TEST(Grid, EvenSpacingHasExactEnds) {
  const auto grid = log_spaced({0.3, 300}, 4);
  EXPECT_EQ(grid.front(), 0.3);
  EXPECT_NEAR(grid[2], 30, 1e-13);
  EXPECT_EQ(grid.back(), 300);
  EXPECT_EQ(linearly_spaced({0, 1}, 3), (std::vector<double>{0, 0.5, 1}));
  EXPECT_THROW(log_spaced({0, 1}, 5), InputError);
  EXPECT_THROW(linearly_spaced({0, 1}, 1), InputError);
}

TEST(Grid, StepsFollowTheNearestFeature) {
  Random random(1);
  std::vector<Complex> features;
  for (int k = 0; k < 60; ++k) {
    features.push_back(random.decades(-2, 2) * Complex(-random.decades(-5, 1), 1));
  }
  const auto grid = resolving_grid({1e-3, 1e3}, features, 0.2, 1e-6);
  EXPECT_EQ(grid.front(), 1e-3);
  EXPECT_EQ(grid.back(), 1e3);
  for (std::size_t k = 0; k + 2 < grid.size(); ++k) {
    double distance = grid[k];
    for (const Complex s : features)
      distance = std::min(distance, std::abs(s - Complex(0, grid[k])));
    EXPECT_NEAR((grid[k + 1] - grid[k]) / distance, 0.2, 1e-8);
  }
}

TEST(Grid, StepsOverAnUndampedFeature) {
  for (const double least_damping : {0.0, 1e-6, 1.0}) {
    const auto grid = resolving_grid({1, 10}, {{0, 1.5}}, 0.5, least_damping);
    EXPECT_EQ(std::ranges::count(grid, 1.5), 0);
    EXPECT_EQ(std::ranges::adjacent_find(grid, std::greater_equal<>()), grid.end());
    EXPECT_LT(grid.size(), 200);
  }
}

}  // namespace
}  // namespace loopwright::lti
