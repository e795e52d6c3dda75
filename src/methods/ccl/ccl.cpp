#include "methods/ccl/ccl.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/settings.hpp"
#include "methods/ccl/inequalities.hpp"
#include "numeric/dense.hpp"

namespace loopwright::internal::ccl {
namespace {

/// A step has n (n + 1) variables, so its time grows like n^6.
constexpr int kMostStates = 30;
/// Until a controller stabilises, gamma grows by this factor, this many times.
constexpr double kGrowth = 10;
constexpr int kMostGrowths = 8;
/// The most by which one level lies under the best verified gamma, as a factor.
constexpr double kLongestStride = 2;
constexpr int kMostLevels = 60;
/// The relative size of the random change in a point of linearisation.
constexpr double kShake = 0.1;
/// Under this, trace(X Y) - n is the solver's own error.
constexpr double kClosedGap = 1e-6;

struct Tuning {
  double tolerance = 0.01;
  int iterations = 50;
};

Tuning read_settings(const Settings& settings) {
  const SettingsReader reader(settings, "ccl", {"tolerance", "iterations"});
  const Tuning defaults;
  return {reader.number("tolerance", 1e-6, 1).value_or(defaults.tolerance),
          reader.whole("iterations", 1, 100000).value_or(defaults.iterations)};
}

struct Formulation {
  Extraction extraction;
  StaticProblem problem;
};

/// Section 2.1: the task as static output feedback, or why it is none.
std::variant<Formulation, std::string> formulate(const Task& task) {
  const Setup& setup = task.setup;
  const Scenario& plant = setup.plants.front();
  if (setup.goals.size() != 1) return "it minimises one goal, which may be a stack";
  const auto weighted = weighted_plant(plant, setup.goals.front(), setup.sample_time);
  if (const auto* reason = std::get_if<std::string>(&weighted)) return *reason;
  const auto extraction = extract(*task.structure, setup);
  if (const auto* reason = std::get_if<std::string>(&extraction)) return *reason;

  const Realisation& frame = std::get<Extraction>(extraction).frame;
  const int states = std::get<WeightedPlant>(weighted).system.states() + frame.states();
  if (states == 0 || states > kMostStates) {
    return fmt::format("the plant, weights and controller have {} states; it takes from 1 to {}",
                       states, kMostStates);
  }
  const auto problem = static_problem(std::get<WeightedPlant>(weighted), frame, setup);
  if (!problem) return "a pole at z = -1 has no continuous counterpart";
  return Formulation{std::get<Extraction>(extraction), *problem};
}

/// Section 2.2, inside a search on gamma.
class Search {
 public:
  Search(const Task& task, Formulation formulation)
      : task_(&task),
        tuning_(read_settings(settings_of(task, "ccl"))),
        formulation_(std::move(formulation)),
        random_(task.options.seed),
        anchor_{formulation_.problem.plant, VectorXd::Ones(formulation_.problem.plant.states())} {
    solver_.tolerance = 1e-6;
    solver_.stop = [&task] { return task.session.stopped(); };
  }

  Proposal run() {
    find_first_controller();
    if (std::isfinite(verified_)) lower_gamma();
    return answer();
  }

 private:
  void find_first_controller() {
    double gamma = 2 * formulation_.problem.typical_gamma;
    for (int k = 0; k < kMostGrowths && std::isinf(verified_) && !stopped(); ++k) {
      solve_level(gamma);
      gamma *= kGrowth;
    }
  }

  /// A failure proves nothing, since the iteration is local and starts from the best pair so far.
  /// So one that brings no gain only shortens the stride, and successes in a row lengthen it again.
  void lower_gamma() {
    double stride = kLongestStride;
    int successes = 0;
    for (; levels_ < kMostLevels && verified_ > 0 && !stopped(); ++levels_) {
      const double before = verified_;
      if (solve_level(verified_ / stride)) {
        if (++successes > 1) stride = std::min(stride * stride, kLongestStride);
        continue;
      }
      successes = 0;
      if (verified_ * (1 + tuning_.tolerance) < before) continue;
      if (stride <= 1 + tuning_.tolerance) return;
      stride = std::max(std::pow(stride, 1.0 / 3), 1 + tuning_.tolerance);
    }
  }

  /// The paper's algorithm at one gamma. True once a controller is verified to reach it.
  bool solve_level(double gamma) {
    // Controllers approach the level from above, so one that is close to it will do.
    const double bound = gamma * (1 + tuning_.tolerance / 4);
    // Step 1: a pair that meets (14) to (16).
    std::optional<Iterate> at = step(shaken(anchor_), gamma);
    std::vector<double> trace;
    for (int i = 0; at && i < tuning_.iterations; ++i) {
      // Step 2: the linearised problem (20).
      std::optional<Iterate> next = step(*at, gamma);
      if (!next || (!trace.empty() && next->objective > trace.back())) break;
      const double progress = at->gap() - next->gap();
      at = std::move(next);
      trace.push_back(at->objective);

      // K by (21). It often reaches gamma well before (19) holds.
      const double before = verified_;
      try_gain(*at, gamma);
      if (verified_ < before) anchor_ = *at;
      if (verified_ <= bound) {
        bound_ = bound;
        trace_ = std::move(trace);
        return true;
      }
      // (19) holds, and more steps would change nothing.
      if (at->gap() < kClosedGap) break;
      // Step 3: go on while the gap could close, at this rate, in the steps that are left.
      if (i > 0 && progress * (tuning_.iterations - i) < at->gap()) break;
    }
    return false;
  }

  /// A nearby point of linearisation. From a pair that does not couple a controller's free states
  /// to the plant's, symmetry would keep every later pair uncoupled, and those states idle.
  Iterate shaken(const Iterate& at) {
    if (task_->structure->free_order() == 0) return at;
    const Index n = at.plant.states();
    MatrixXd forward = identity(n);
    for (Index k = 0; k < forward.size(); ++k) {
      forward(k) += kShake * random_.uniform(-1, 1) / std::sqrt(static_cast<double>(n));
    }
    return {at.plant.transformed(forward, lti::solve(forward, identity(n))), at.sigma};
  }

  std::optional<Iterate> step(const Iterate& from, double gamma) {
    if (stopped()) return std::nullopt;
    ++steps_;
    return linearised_step(from, gamma, solver_);
  }

  /// Short of (19), Y and the inverse of X differ, and either may give the better controller.
  void try_gain(const Iterate& at, double gamma) {
    for (const VectorXd& lyapunov : {at.sigma, VectorXd(at.sigma.cwiseInverse())}) {
      const std::optional<MatrixXd> K = recover_gain(at.plant, lyapunov, gamma, solver_);
      if (!K) continue;
      const MatrixXd block = formulation_.problem.block(*K);
      if (block.allFinite()) consider(formulation_.extraction.parameters(block));
    }
  }

  void consider(Values theta) {
    Proposal proposal = judge(*task_, std::move(theta));
    const Verification& found = proposal.verification;
    if (found.status == Status::kMet || found.status == Status::kUnmet) {
      verified_ = std::min(verified_, found.goals.front().value);
    }
    if (best_ && !is_better(proposal, *best_)) return;
    if (proposal.met()) task_->session.progress().best = found.gamma;
    best_ = std::move(proposal);
  }

  Proposal answer() {
    if (!best_) {
      Values idle(task_->structure->size(), 0.0);
      task_->structure->clamp(idle);
      best_ = judge(*task_, std::move(idle));
    }
    Proposal proposal = std::move(*best_);
    if (std::isinf(verified_) && !stopped()) {
      proposal.ending = Ending::kNoStableStart;
      proposal.trouble.emplace_back(
          "Cone complementarity found no stabilising controller. It is a local search, so one may "
          "still exist: try the method auto.");
    }
    if (levels_ == kMostLevels) proposal.ending = Ending::kWorkLimit;
    proposal.trace = trace_;
    if (bound_) proposal.details.emplace_back("gamma_bound", *bound_);
    proposal.details.emplace_back("states", static_cast<double>(anchor_.plant.states()));
    proposal.details.emplace_back("steps", steps_);
    return proposal;
  }

  [[nodiscard]] bool stopped() const { return task_->session.stopped(); }

  const Task* task_;
  Tuning tuning_;
  Formulation formulation_;
  conic::Options solver_;
  Random random_;
  Iterate anchor_;  ///< The pair that gave the best controller; each level begins there.
  std::optional<double> bound_;
  std::vector<double> trace_;
  std::optional<Proposal> best_;
  double verified_ = lti::kInfinity;  ///< The goal's lowest value with a stable loop.
  int steps_ = 0;
  int levels_ = 0;
};

void check_settings(const Settings& settings) { read_settings(settings); }

std::optional<std::string> refusal(const Task& task) {
  const auto formulation = formulate(task);
  if (const auto* reason = std::get_if<std::string>(&formulation)) return *reason;
  return std::nullopt;
}

Proposal solve(const Task& task) {
  return Search(task, std::get<Formulation>(formulate(task))).run();
}

}  // namespace

Method method() {
  return {"ccl",
          check_settings,
          refusal,
          solve,
          {"peak", "matrix plants"},
          "it needs one plant and no margins; a weighted T in the stack can stand for uncertainty"};
}

}  // namespace loopwright::internal::ccl
