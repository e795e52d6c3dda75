#include "methods/box/box_tuning.hpp"

#include <algorithm>
#include <set>

#include "methods/box/schedule_search.hpp"
#include "methods/methods.hpp"
#include "methods/minimax/minimax.hpp"
#include "problem/box/scheduled.hpp"
#include "problem/diagram/compile.hpp"
#include "requirements/kinds.hpp"
#include "verify/ranking.hpp"

namespace loopwright::internal {
namespace {

constexpr int kBoxRounds = 80;
/// In logarithms. A soft goal that is worse than the list promised by less needs no new case.
constexpr double kSoftBreach = 3e-4;
/// A worst case inside the box moves with the controller, so adding it only shrinks the breach. One
/// that is this small is closed by tightening the limit instead.
constexpr double kSmallBreach = 1e-4;
constexpr std::size_t kCasesOfAFigure = 4;
constexpr double kDistinctCases = 0.05;
/// A search from many starts is repeated on the grown list for as long as it gains this much.
constexpr double kWorthRestarting = 2e-3;
constexpr int kMostRestarts = 3;
/// Rounds in a row that end with no stable controller for the list.
constexpr int kHopelessRounds = 2;
/// In logarithms: a case that is this far from binding anything can leave a simple problem's list.
constexpr double kSlackCase = 0.01;
/// Besides the middle, for a simple problem's first search.
constexpr std::size_t kSimpleSpread = 1;

void tighten(Setup& setup, const Requirement& requirement, double factor) {
  const auto scale = [&](std::optional<double>& limit) {
    if (limit) *limit *= requirement.is_minimum ? factor : 1 / factor;
  };
  const RequirementKind& kind = *find_kind(requirement.kind);
  if (requirement.goal) scale(setup.goals[*requirement.goal].limit);
  if (kind.pole != nullptr) scale(setup.poles.*kind.pole);
  if (kind.margin == nullptr) return;
  scale(setup.margins.*kind.margin);
  for (auto& [loop, table] : setup.loop_margins) {
    if (loop == requirement.signal_loop) scale(table.*kind.margin);
  }
}

class BoxTuner {
 public:
  explicit BoxTuner(const Task& task)
      : task_(&task),
        tight_(task.setup),
        tight_task_{tight_, task.structure, task.options, task.session},
        is_general_(runs_minimax(task)),
        cases_(task.setup.box->cases_of(task.setup)) {
    if (task.setup.scheduled) cases_ = design_cases(task, cases_);
    if (is_simple() && task.setup.box->plants() == 1)
      cases_.resize(std::min(cases_.size(), 1 + kSimpleSpread));
  }

  BoxTuning run() {
    for (int round = 0; round < kBoxRounds; ++round) {
      solve();
      if (task_->session.stopped() || hopeless_rounds_ >= kHopelessRounds) break;
      task_->session.progress().stage = "searching the box";
      Survey quick(task_->setup, controller(), task_->session.spread());
      quick.add(cases_);
      quick.explore(Survey::Effort::kQuick);
      if (absorb(quick)) continue;
      if (wants_restart()) {
        restarts_next_ = true;
        continue;
      }
      judge_box();
      if (!absorb(best_.verdict->survey())) return std::move(best_);
    }
    if (hopeless_rounds_ < kHopelessRounds) best_.proposal.ending = Ending::kWorkLimit;
    judge_box();
    return std::move(best_);
  }

 private:
  [[nodiscard]] ControllerAt controller() const {
    if (!task_->setup.scheduled) return controller_over_box(task_->setup, describe());
    return [whole = std::static_pointer_cast<const Scheduled>(best_.list->task.structure),
            theta = best_.proposal.theta](const NamedValues& point) {
      return whole->realise_at(theta, point);
    };
  }
  [[nodiscard]] Controller describe() const {
    return best_.list->task.structure->describe(best_.proposal.theta);
  }

  void solve() {
    auto list = std::make_unique<CaseList>(tight_task_, cases_, true);
    const Task& task = list->task;
    const bool is_first = !best_.list;
    Proposal proposal;
    if (!is_general_ || (is_first && !task.setup.scheduled)) {
      proposal = run_method(task);
    } else if (is_first) {
      proposal = schedules_.first(tight_task_, *list);
    } else if (std::exchange(restarts_next_, false)) {
      proposal = restarted(task, best_.proposal);
    } else {
      proposal = task.setup.scheduled ? schedules_.refined(*list, best_.proposal.theta)
                                      : minimax::refine(task, best_.proposal.theta);
      // The new cases have taken the answer's own region away.
      if (rank(proposal) > rank(best_.proposal) || rank(proposal) == rank_of_unstable()) {
        proposal = task.setup.scheduled
                       ? better_of(std::move(proposal), schedules_.first(tight_task_, *list))
                       : restarted(task, proposal);
        restarts_ = 0;
      }
    }
    if (is_first) has_grown_ = false;
    hopeless_rounds_ = rank(proposal) == rank_of_unstable() ? hopeless_rounds_ + 1 : 0;
    best_.proposal = std::move(proposal);
    best_.list = std::move(list);
  }

  static int rank(const Proposal& proposal) { return std::get<0>(rank_of(proposal.verification)); }
  static int rank_of_unstable() { return std::get<0>(rank_of({.status = Status::kUnstable})); }
  static Proposal better_of(Proposal a, Proposal b) {
    return is_better(b, a) ? std::move(b) : std::move(a);
  }

  Proposal restarted(const Task& task, const Proposal& known) {
    Proposal found = minimax::solve(task, {known.theta});
    has_grown_ = false;
    ++restarts_;
    const bool gains = rank(found) < rank(known) ||
                       (is_better(found, known) &&
                        !(found.met() && found.cost() > known.cost() - kWorthRestarting));
    if (gains) return found;
    restarts_ = kMostRestarts;
    return known;
  }

  /// A single loop whose controller is linear in its parameters, but for a PID's filter, has few
  /// local optima. Its search needs only the cases that bind, and no others to steer it.
  [[nodiscard]] bool is_simple() const {
    return is_general_ && !task_->setup.scheduled && task_->setup.is_siso() &&
           std::ranges::all_of(task_->structure->parameters(), [](const ParameterSpec& spec) {
             return spec.linear || spec.fixed || spec.family == "filter";
           });
  }

  [[nodiscard]] bool wants_restart() const {
    const bool is_on_target = best_.proposal.met() && best_.proposal.cost() <= target_cost(*task_);
    return is_general_ && !task_->setup.scheduled && !(is_simple() && best_.proposal.met()) &&
           !is_on_target && has_grown_ && restarts_ < kMostRestarts;
  }

  void judge_box() {
    task_->session.progress().stage = "verifying the box";
    best_.controller = describe();
    best_.verdict = std::make_unique<BoxVerdict>(
        task_->setup, controller_over_box(task_->setup, best_.controller),
        proving_for(task_->options), task_->session.spread(),
        [this] { return task_->session.stopped(); });
    best_.verdict->add(cases_);
  }

  /// Adds the cases that are worse than the list. False if nothing has changed.
  bool absorb(const Survey& survey) {
    const auto on_list = [&](std::size_t figure) {
      double highest = -lti::kInfinity;
      for (const Case& at : cases_)
        highest = std::max(highest, survey.trials().at(at).figures[figure]);
      return highest;
    };
    const Requirements& requirements = survey.requirements();
    double objective = -lti::kInfinity;
    double violation = -lti::kInfinity;
    for (std::size_t r = 0; r < requirements.size(); ++r) {
      double& level = requirements[r]->limit ? violation : objective;
      level = std::max(level, on_list(r));
    }
    const bool is_met = violation <= kGoalTolerance;
    std::vector<Case> worse;
    bool has_changed = false;
    if (survey.has_failure()) {
      if (std::isinf(on_list(survey.sensitivity()))) return false;
      worse = survey.leaders(survey.sensitivity(), kCasesOfAFigure, 0.3, lti::kInfinity);
    }
    for (std::size_t r = 0; r < requirements.size() && !survey.has_failure(); ++r) {
      const bool is_hard = requirements[r]->limit.has_value();
      if (!is_hard && !is_met) continue;
      double least = (is_hard ? violation : objective) + kSoftBreach;
      if (is_hard && is_met)
        least = task_->setup.has_only_limits() ? std::min(least, 0.0) : 0.5 * kGoalTolerance;
      const double breach = survey.worst(r);
      if (!(breach > least) || !(breach > on_list(r))) continue;
      std::ranges::copy(
          survey.leaders(r, kCasesOfAFigure, kDistinctCases,
                         std::isfinite(breach) ? std::lerp(least, breach, 0.1) : breach),
          std::back_inserter(worse));
      if (is_hard && is_met && breach > 0 && breach < kSmallBreach) {
        tighten(tight_, *requirements[r], std::exp(2 * breach));
        has_changed = true;
      }
    }
    std::erase_if(worse, [&](const Case& at) { return std::ranges::count(cases_, at) > 0; });
    if (worse.empty()) return has_changed;
    if (is_simple() && is_met && !survey.has_failure()) drop_slack_cases(survey, objective);
    for (Case& at : worse) {
      if (std::ranges::count(cases_, at) == 0) cases_.push_back(std::move(at));
    }
    has_grown_ = true;
    return true;
  }

  /// Each at most once, so that the exchange cannot go round in circles. The first plant stays.
  void drop_slack_cases(const Survey& survey, double objective) {
    const auto is_slack = [&](const Case& at) {
      for (std::size_t r = 0; r < survey.requirements().size(); ++r) {
        const Requirement& requirement = *survey.requirements()[r];
        if (!is_the_same_everywhere(requirement, task_->setup) &&
            survey.trials().at(at).figures[r] > (requirement.limit ? 0 : objective) - kSlackCase)
          return false;
      }
      return dropped_.insert(at).second;
    };
    cases_.erase(std::remove_if(cases_.begin() + 1, cases_.end(), is_slack), cases_.end());
  }

  const Task* task_;
  Setup tight_;  ///< With the limits that the list is tuned for.
  Task tight_task_;
  bool is_general_;
  std::vector<Case> cases_;
  BoxTuning best_;
  ScheduleSearch schedules_;
  std::set<Case> dropped_;
  bool has_grown_ = false;  ///< Since the last search from many starts.
  int restarts_ = 0;
  int hopeless_rounds_ = 0;
  bool restarts_next_ = false;
};

Setup listed_setup(Setup setup, std::span<const Case> cases, bool scheduled) {
  if (!scheduled) setup.scheduled = nullptr;
  const std::shared_ptr<const Box> box = setup.box;
  return box->on(std::move(setup), cases);
}

}  // namespace

CaseList::CaseList(const Task& whole, std::vector<Case> listed, bool scheduled)
    : cases(std::move(listed)),
      setup(listed_setup(whole.setup, cases, scheduled)),
      task{setup, setup.scheduled ? Scheduled::make(setup) : whole.structure, whole.options,
           whole.session} {}

BoxTuning tune_over_box(const Task& task) { return BoxTuner(task).run(); }

ControllerAt controller_over_box(const Setup& setup, const Controller& controller) {
  if (!controller.schedule) {
    return [fixed = fixed_candidate(controller, setup)](const NamedValues& /*point*/) {
      return fixed;
    };
  }
  Controller brief = controller;
  brief.schedule->points.clear();
  return [&setup, brief = std::move(brief)](const NamedValues& point) {
    const Values theta = scheduled_values(setup, brief, point);
    return setup.scheduled->realise(theta);
  };
}

}  // namespace loopwright::internal
