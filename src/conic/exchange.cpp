#include <algorithm>
#include <cmath>

#include "conic/conic.hpp"

namespace loopwright::conic {
namespace {

constexpr int kRounds = 200;
constexpr double kFar = 1e9;

/// So far along the direction that the constraints' constants are lost beside it.
std::vector<double> far_along(std::vector<double> direction, const Constraints& constraints) {
  const std::size_t n = direction.size();
  double moved = 0;
  double constant = 0;
  for (const Constraints::Block& block : constraints.blocks()) {
    const std::span<const double> rows = constraints.rows(block);
    for (std::size_t first = 0; first < rows.size(); first += n + 1) {
      for (std::size_t k = 0; k < n; ++k) moved += std::abs(rows[first + k] * direction[k]);
      constant += std::abs(rows[first + n]);
    }
  }
  const double factor = kFar * (moved > 0 && constant > 0 ? constant / moved : 1);
  for (double& entry : direction) entry *= factor;
  return direction;
}

}  // namespace

Solution solve_by_exchange(std::span<const double> cost, Constraints& working,
                           const Separator& separate, const Options& options) {
  std::vector<double> previous;
  for (int round = 0, iterations = 0;; ++round) {
    Solution solution = solve(cost, working, options);
    solution.iterations = iterations += solution.iterations;
    if (solution.status == Status::kInfeasible || solution.status == Status::kStopped)
      return solution;

    Constraints violated(working.variables());
    const bool unbounded = solution.status == Status::kUnbounded;
    separate(unbounded ? far_along(solution.x, working) : solution.x, violated);
    if (violated.blocks().empty()) return solution;
    // Constraints that no longer move the answer are violated by less than the solver resolves.
    const bool still = std::ranges::equal(solution.x, previous, [](double a, double b) {
      return std::abs(a - b) <= 1e-9 * std::abs(a);
    });
    if (still || round == kRounds) {
      solution.status = still && solution.solved() ? Status::kNearlySolved : Status::kStalled;
      return solution;
    }
    previous = solution.x;
    working.append(violated);
  }
}

}  // namespace loopwright::conic
