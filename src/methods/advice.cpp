#include "methods/advice.hpp"

#include <fmt/core.h>

#include <algorithm>
#include "verify/stability.hpp"

namespace loopwright::internal {
namespace {

/// The search leaves a parameter that its bound holds back within this share of it.
constexpr double kAtBound = 1e-6;
/// Rounding splits an undamped double pole by about this share.
constexpr double kSplitPole = 1e-8;

void note_bounds(const Task& task, const Values& theta, std::vector<std::string>& warnings) {
  for (std::size_t k = 0; k < theta.size(); ++k) {
    const ParameterSpec& spec = task.structure->parameters()[k];
    const auto is_at = [&](double bound) {
      return std::isfinite(bound) && std::abs(theta[k] - bound) <= kAtBound * std::abs(bound);
    };
    if (spec.fixed || !(is_at(spec.min) || is_at(spec.max))) continue;
    const auto& settings = task.structure->description().parameters;
    const bool is_default = !settings.contains(spec.name) && !settings.contains(spec.family);
    // A set-point weight of 0 or 1, or a notch at its deepest, is an ordinary answer.
    if (is_default && !spec.name.ends_with("filter") &&
        task.structure->description().type != ControllerType::kExpression)
      continue;
    if (is_at(spec.min) && is_default && spec.name.ends_with("filter")) {
      warnings.push_back(fmt::format(
          "{} is at its default minimum of {:.4g} s, since no goal limits the gain at high "
          "frequency. To limit noise, fix it or add a goal on KS.",
          spec.name, spec.min));
    } else {
      warnings.push_back(fmt::format("{} is at its {} of {:.6g}.", spec.name,
                                     is_at(spec.min) ? "minimum" : "maximum", theta[k]));
    }
  }
}

/// On the first plant alone, and at a few frequencies, which spares most answers a verification.
bool is_plainly_worse(const Task& task, const Values& theta, const Proposal& than) {
  constexpr int kProbes = 16;
  const Setup& setup = task.setup;
  const Scenario& plant = setup.plants.front();
  const Candidate controller = setup.opened(task.structure->realise(theta))[plant.frame];
  // Between the samples of data, no goal is held.
  if (plant.model) {
    const Points at(lti::log_spaced({0.7 * setup.band.from, 0.9 * setup.band.to}, kProbes),
                    setup.sample_time);
    const PlantSeries G = plant.sample(at);
    const ControllerSeries K = controller.sample(at);
    const LoopSeries loop(G, K);
    std::array<double, kProbes> gains{};
    for (const LoopGoal& goal : setup.goals) {
      if (!goal.is_peak() || !goal.holds_on(plant)) continue;
      goal.values(loop, goal.weights(at), gains);
      const double level = goal.limit ? *goal.limit : than.verification.gamma.value_or(0);
      for (int k = 0; k < kProbes; ++k) {
        if (goal.band.contains(at.each[k].s.imag()) && gains[k] > 1.001 * level) return true;
      }
    }
  }
  return assess_stability(plant, controller.K).verdict != Verdict::kStable;
}

}  // namespace

bool gain_is_unlimited(const Task& task, const Proposal& proposal) {
  const Setup& setup = task.setup;
  const auto is_high = [&](double w) {
    const Point at = setup.point(w);
    const CMatrix K = task.structure->response(proposal.theta, at).K;
    return lti::norm(setup.plants.front().response(at) * K) > 1;
  };
  const bool has_objective = proposal.met() && (proposal.maximized || proposal.verification.gamma);
  if (!has_objective ||
      std::ranges::none_of(lti::log_spaced({0.7 * setup.band.from, 0.9 * setup.band.to}, 8),
                           is_high)) {
    return false;
  }
  Values louder = proposal.theta;
  for (std::size_t k = 0; k < louder.size(); ++k) {
    louder[k] *= task.structure->parameters()[k].linear ? 10 : 1;
  }
  Values allowed = louder;
  task.structure->clamp(allowed);
  if (allowed != louder || louder == proposal.theta) return false;
  if (is_plainly_worse(task, louder, proposal)) return false;
  const Proposal other = judge(task, std::move(louder));
  return other.met() && other.cost() <= proposal.cost() + 1e-4;
}

std::vector<std::string> advise(const Task& task, const Proposal& proposal) {
  std::vector<std::string> warnings;
  const Status status = proposal.verification.status;
  if (status == Status::kUnstable) {
    warnings.emplace_back(
        "No stabilising controller of this structure was found. Try method auto with more starts, "
        "a richer structure or wider bounds; for data, check the sign, delay, integrators and "
        "unstable poles.");
    return warnings;
  }
  note_bounds(task, proposal.theta, warnings);
  return warnings;
}

std::optional<std::string> unstable_controller_warning(const lti::Model& K) {
  if (K.inner_loop() != nullptr) {
    if (assess_controller(K).verdict != Verdict::kUnstable) return std::nullopt;
    return "The loop among the blocks is itself unstable: the controller's output runs away if the "
           "measurement is lost.";
  }
  double fastest = 0;
  for (const Complex pole : K.poles()) fastest = std::max(fastest, std::abs(pole));
  const auto count = std::ranges::count_if(K.poles(), [&](Complex pole) {
    return lti::decay_rate(pole, K.sample_time()) < -kSplitPole * std::abs(pole) - 1e-13 * fastest;
  });
  if (count == 0) return std::nullopt;
  return fmt::format(
      "The controller is itself unstable ({} pole{}): its output runs away if the loop opens or "
      "the "
      "actuator saturates.",
      count, count == 1 ? "" : "s");
}

}  // namespace loopwright::internal
