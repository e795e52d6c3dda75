#include "methods/task.hpp"

#include <algorithm>
#include <tuple>

#include "methods/method.hpp"
#include "problem/given.hpp"
#include "verify/ranking.hpp"

namespace loopwright::internal {

double Proposal::cost() const { return cost_of(verification); }

Proposal judge(const Task& task, Values theta, Detail detail) {
  const Setup& setup = task.setup;
  Proposal proposal;
  // The result of a diagram or a schedule is its parameters, which read back exactly.
  const Candidate controller = setup.diagram || setup.scheduled
                                   ? task.structure->realise(theta)
                                   : to_candidate(task.structure->describe(theta), setup);
  proposal.verification = verify(setup, controller, detail, task.session.spread());
  proposal.maximized = proposal.verification.maximized;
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

bool is_better(const Proposal& a, const Proposal& b) {
  return rank_of(a.verification) < rank_of(b.verification);
}

}  // namespace loopwright::internal
