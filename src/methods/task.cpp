#include "methods/task.hpp"

#include <algorithm>
#include <tuple>

#include "methods/method.hpp"
#include "problem/given.hpp"

namespace loopwright::internal {
namespace {

int rank_of(Status status) {
  switch (status) {
    case Status::kMet:
      return 0;
    case Status::kUnmet:
      return 1;
    case Status::kInconclusive:
      return 2;
    default:
      return 3;
  }
}

std::tuple<int, long, double> sort_key(const Proposal& proposal) {
  const Verification& verified = proposal.verification;
  const auto failing = std::ranges::count_if(verified.plants, [](const PlantVerification& plant) {
    return !plant.stability.stable_if_extended;
  });
  const double figure = proposal.met() ? proposal.cost() : verified.worst_ratio;
  return {rank_of(verified.status), failing, std::isnan(figure) ? lti::kInfinity : figure};
}

}  // namespace

double Proposal::cost() const {
  if (maximized) return -std::log(*maximized);
  return std::log(verification.gamma.value_or(verification.worst_ratio));
}

double lowest_bandwidth(const Verification& verification) {
  double lowest = lti::kInfinity;
  for (const PlantVerification& plant : verification.plants) {
    lowest = std::min(lowest, plant.result.bandwidth_rad_s.value_or(0));
  }
  return lowest;
}

Proposal judge(const Task& task, Values theta, Detail detail) {
  const Setup& setup = task.setup;
  Proposal proposal;
  proposal.verification = verify(setup, to_candidate(task.structure->describe(theta), setup),
                                 detail, task.session.spread());
  const Status status = proposal.verification.status;
  if (status == Status::kMet || status == Status::kUnmet) {
    if (setup.maximize == Maximize::kCrossover) {
      proposal.maximized = lowest_bandwidth(proposal.verification);
    } else if (setup.maximize == Maximize::kIntegralGain) {
      const IntegralAction integral = integral_action(*task.structure, setup);
      proposal.maximized = integral.gain(task.structure->response(theta, integral.at).K);
    }
  }
  proposal.theta = std::move(theta);
  return proposal;
}

double target_cost(const Task& task) {
  if (!task.options.target) return -lti::kInfinity;
  return (task.setup.maximize == Maximize::kNothing ? 1 : -1) * std::log(*task.options.target);
}

const Settings& settings_of(const Task& task, const std::string& method) {
  static const Settings kNone;
  const auto found = task.options.methods.find(method);
  return found == task.options.methods.end() ? kNone : found->second;
}

bool is_better(const Proposal& a, const Proposal& b) { return sort_key(a) < sort_key(b); }

}  // namespace loopwright::internal
