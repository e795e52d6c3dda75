#include "methods/working_set.hpp"

#include <gmock/gmock.h>

#include "methods/exchange.hpp"
#include "support/problems.hpp"

namespace loopwright::internal {
namespace {

using testing::ElementsAre;

/// Begins with the first plant, and keeps what it is given.
class Recorder final : public WorkingSet {
 public:
  explicit Recorder(const Setup& setup) : WorkingSet(setup) {}

  std::vector<std::size_t> plants{0};
  std::vector<double> frequencies;

 private:
  [[nodiscard]] bool holds(std::size_t plant) const override {
    return std::ranges::count(plants, plant) > 0;
  }
  void add_plant(std::size_t plant) override { plants.push_back(plant); }
  bool add_witness(std::size_t /*plant*/, const Witness& witness) override {
    frequencies.push_back(witness.w);
    return true;
  }
};

/// Under a gain of 1, plant k has T = k / (s^2 + s + k).
Problem family(const std::vector<int>& gains) {
  Problem problem;
  problem.controller = test::of_type(ControllerType::kGain);
  problem.controller->order.clear();
  problem.controller->integrators.clear();
  for (const int k : gains) {
    problem.plants.push_back(test::plant_of(scalar(std::to_string(k) + "/(s^2 + s)")));
  }
  return problem;
}

struct Fixture {
  explicit Fixture(Problem stated) : problem(std::move(stated)) {}

  Problem problem;
  Setup setup = make_setup(problem);
  Session session{problem.options};
  Task task{setup, make_structure(*problem.controller, setup), problem.options, session};
  Recorder set{setup};
};

TEST(WorkingSet, TakesTheWorstFewPlantsAtTheirPeaks) {
  Problem problem = family({1, 4, 25, 9, 16, 2});
  problem.goals = {test::goal_on(Map::kT)};
  Fixture f(problem);
  const Verification verified = judge(f.task, {1}).verification;
  // The peak is k / sqrt(k - 1/4), at sqrt(k - 1/2) rad/s.
  EXPECT_FALSE(f.set.absorb(verified, {.objective = 25.01 / std::sqrt(24.75)}));
  EXPECT_TRUE(f.set.absorb(verified, {.objective = 1.2}));
  EXPECT_THAT(f.set.plants, ElementsAre(0, 2, 4, 3));
  const auto peak = [](double k) { return testing::DoubleNear(std::sqrt(k - 0.5), 1e-4); };
  EXPECT_THAT(f.set.frequencies, ElementsAre(peak(25), peak(16), peak(9)));
}

TEST(WorkingSet, TakesTheWorstPlantOfABrokenMarginIfLimitsWerePromised) {
  Problem problem = family({1, 9, 4});
  problem.margins.phase_deg = 45;
  Fixture f(problem);
  const Verification verified = judge(f.task, {1}).verification;
  EXPECT_FALSE(f.set.absorb(verified, {}));
  EXPECT_TRUE(f.set.absorb(verified, {.limits = 1}));
  EXPECT_THAT(f.set.plants, ElementsAre(0, 1));
  const double crossover = std::sqrt(std::sqrt(81.25) - 0.5);
  EXPECT_THAT(f.set.frequencies, ElementsAre(testing::DoubleNear(crossover, 1e-9)));
}

TEST(Exchange, EndsWhenNothingIsAddedOrSolvedOrTheRoundsAreUsedUp) {
  const Fixture f(family({1}));
  const auto judged = [&](int most_rounds, int solvable, std::size_t growing) {
    Values gains;
    const auto solve = [&](int round) {
      return round < solvable ? std::optional(Values{1.0 + round}) : std::nullopt;
    };
    const auto absorb = [&](const Proposal& proposal) {
      gains.push_back(proposal.theta[0]);
      return gains.size() <= growing;
    };
    Exchange{most_rounds, solve, absorb}.run(f.task);
    return gains;
  };
  EXPECT_THAT(judged(9, 9, 2), ElementsAre(1, 2, 3));
  EXPECT_THAT(judged(9, 2, 9), ElementsAre(1, 2));
  EXPECT_THAT(judged(1, 9, 9), ElementsAre(1));
}

}  // namespace
}  // namespace loopwright::internal
