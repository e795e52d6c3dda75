#include "methods/minimax/search.hpp"

#include <algorithm>
#include <numeric>

#include "methods/exchange.hpp"
#include "methods/minimax/calibration.hpp"
#include "methods/minimax/contained.hpp"

namespace loopwright::internal::minimax {
namespace {

constexpr std::size_t kRoundSize = 8;
constexpr std::size_t kFinalists = 4;
/// Large runs are dear, and their blunt stages leave less to chance.
constexpr std::size_t kLargeRoundSize = 4;
constexpr std::size_t kScouts = 4;
constexpr std::size_t kTargetTries = 4;
constexpr std::uint64_t kTargetStream = 1U << 31U;
constexpr int kExchanges = 30;
/// Smooth estimates agree with the verifier after this many corrections.
constexpr int kFreeCalibrations = 3;
/// Scores this close belong to the same optimum.
constexpr double kSameScore = 2e-4;
constexpr double kSameLargeScore = 3e-3;
/// Optima this close are equally good for a user.
constexpr double kAgreement = 0.01;
/// A run's `distance`: from any start, from the optimum of a like problem, and from that of the
/// same problem with other filters.
constexpr double kFar = 1;
constexpr double kNear = 0.02;
constexpr double kVeryNear = 0.002;
/// A pole whose sign changes the score by less than this has run off to infinity.
constexpr double kNearInfinity = 0.01;
/// A run that scored this far under the best verified one found something else, which did not hold.
constexpr double kRefuted = 0.3;
/// In the units of `Performance::work`: no round starts beyond this. Each step of a free order gets
/// a share that depends on its order alone.
constexpr double kWorkBudget = 6e6;
/// A search goes on for this many budgets while no second start confirms its best.
constexpr double kDoubtfulBudget = 3;
/// A winner is polished again, up to this often, while that gains more than `kAgreement` / 10.
constexpr int kPolishes = 6;
/// Matrix loops have more local optima, so they get this much even when the first starts agree.
constexpr double kMatrixWork = 4e5;
/// But no more rounds than this; fewer where each order has a search of its own.
constexpr int kMatrixRounds = 16;
constexpr int kMatrixRoundsOfAnOrder = 4;
/// A structure that is not linear in its gains often has a second optimum that few starts find,
/// such as a tied PID's with a slow filter. It gets this many rounds while they are this cheap.
constexpr int kTiedRounds = 4;
constexpr double kTiedWork = 5e4;
/// Of a PID's fixed filter, times the highest crossover: about Td / 10.
constexpr double kFilterShare = 0.1;

std::shared_ptr<const Structure> untied_structure(const Task& task, const SampledSet& set) {
  if (task.structure->superposes()) return nullptr;
  return with_fixed_filter(task, std::max(kFilterShare / LoopShaper(task, set).crossovers().to,
                                          0.5 * task.setup.sample_time));
}

}  // namespace

Search::Search(const Task& task, SampledSet& set, std::vector<Ancestor> ancestors,
               std::uint64_t stream, bool is_step)
    : task_(&task),
      set_(&set),
      ancestors_(std::move(ancestors)),
      untied_(untied_structure(task, set)),
      stream_(stream << 32U),
      is_step_(is_step),
      is_large_(is_large(task, set)),
      budget_(kWorkBudget / (1 + task.structure->free_order())),
      // A large run ends by itself, after a number of steps that hardly depends on its size.
      run_budget_(is_large_ ? budget_ * static_cast<double>(task.structure->size()) / 40
                            : 0.25 * budget_) {}

double Search::best_score() const {
  return incumbent_ ? incumbent_->outcome.score() : lti::kInfinity;
}

bool Search::is_on_target() const {
  return incumbent_ && incumbent_->proposal.met() &&
         incumbent_->proposal.cost() <= target_cost(*task_);
}

bool Search::is_shaken(std::size_t number) const {
  return number % kRoundSize >= 6 && number >= kRoundSize && incumbent_ &&
         incumbent_->outcome.stable;
}

Values Search::seed(std::size_t number, StartGenerator& generator) const {
  const std::size_t slot = number % kRoundSize;
  const bool is_met = incumbent_ && incumbent_->proposal.met();
  if (slot == (is_large_ ? 0 : kTargetTries) && ancestors_.empty() && !is_met)
    return generator.cautious();
  if (is_shaken(number)) return generator.shaken(incumbent_->outcome.theta);
  if (slot >= 2 && !ancestors_.empty()) {
    return generator.grown(ancestors_[(slot - 2 + number / kRoundSize) % ancestors_.size()]);
  }
  return generator.fresh();
}

Run Search::launch(std::size_t number, Random random, double& work) const {
  StartGenerator generator(*task_, *set_, random);
  // A continuation leads past poor optima, but mostly to the same one, so small problems try both.
  double distance = is_large_ || number % 2 == 0 ? kFar : 0;
  std::optional<Values> theta = number == 0 ? generator.from_user() : std::nullopt;
  if (!theta && untied_ && distance > 0 && !is_shaken(number)) {
    const Task untied{task_->setup, untied_, task_->options, task_->session};
    StartGenerator own(untied, *set_, random);
    Run first(untied, *set_, seed(number, own), {}, distance);
    first.finish(lti::kInfinity, run_budget_);
    work += own.work() + first.work();
    theta = generator.stabilised(embedded(*untied_, first.outcome().theta, *task_->structure),
                                 set_->band().centre());
    distance = kVeryNear;
  }
  if (!theta) theta = seed(number, generator);
  work += generator.work();
  return {*task_, *set_, std::move(*theta), {}, distance};
}

std::vector<Outcome> Search::race(std::size_t count, const std::vector<Values>& given,
                                  double rival) {
  Session& session = task_->session;
  std::vector<std::optional<Run>> runs(given.size() + count);
  std::vector<double> seeding(runs.size());
  session.for_each(runs.size(), [&](std::size_t k) {
    if (k > 0 && session.stopped()) return;
    const Random random(task_->options.seed, stream_ + started_ + k);
    if (k < count) {
      runs[k] = launch(started_ + k, random, seeding[k]);
    } else {
      StartGenerator generator(*task_, *set_, random);
      runs[k].emplace(*task_, *set_, generator.stabilised(given[k - count], set_->band().centre()),
                      Guards{}, kNear);
      seeding[k] = generator.work();
    }
    runs[k]->sprint();
  });

  std::vector<std::pair<double, std::size_t>> ranking;
  for (std::size_t k = 0; k < runs.size(); ++k) {
    if (runs[k]) ranking.emplace_back(runs[k]->outcome().score(), k);
  }
  std::ranges::sort(ranking);
  rival = std::min(rival, ranking.front().first);
  session.for_each(std::min(std::max(is_large_ ? 2 : kFinalists, count / 2), ranking.size()),
                   [&](std::size_t k) { runs[ranking[k].second]->finish(rival, run_budget_); });

  std::vector<Outcome> outcomes;
  work_ += std::accumulate(seeding.begin(), seeding.end(), 0.0);
  for (std::size_t k = 0; k < runs.size(); ++k) {
    const std::optional<Run>& run = runs[k];
    if (!run) continue;
    outcomes.push_back(run->outcome());
    if (k >= count || !is_shaken(started_ + k)) independent_.push_back(outcomes.back().score());
    work_ += run->work();
  }
  started_ += count;
  std::ranges::stable_sort(outcomes, {}, &Outcome::score);
  return outcomes;
}

void Search::offer(Proposal proposal, const Outcome& outcome) {
  if (incumbent_ && !is_better(proposal, incumbent_->proposal)) return;
  if (proposal.met()) {
    task_->session.progress().best =
        proposal.maximized ? proposal.maximized : proposal.verification.gamma;
  }
  if (proposal.met() || proposal.verification.status == Status::kUnmet) {
    set_->set_stabilising(task_->structure->realise(proposal.theta).K);
  }
  incumbent_ = {std::move(proposal), outcome};
}

/// Verifies on the whole problem and searches again on what the verifier adds, until it adds
/// nothing.
void Search::exchange(Outcome outcome) {
  double optimum = 0;  // On the working set before it last grew.
  const auto solve = [&](int round) -> std::optional<Values> {
    if (round == 0) return outcome.theta;
    // On the larger set the answer may be unstable; then retreat towards the start.
    StartGenerator generator(*task_, *set_, Random(task_->options.seed, stream_ - round));
    std::optional<Run> run;
    for (const double share : {1.0, 0.9, 0.7, 0.4, 0.0}) {
      Values theta = outcome.theta;
      for (std::size_t k = 0; share < 1 && k < theta.size(); ++k) {
        theta[k] = std::lerp(outcome.origin[k], theta[k], share);
      }
      run.emplace(*task_, *set_, std::move(theta), outcome.guards);
      if (run->outcome().stable) break;
    }
    if (!run->outcome().stable) {
      run.emplace(*task_, *set_, generator.fresh(), outcome.guards, kFar);
    } else if (const Outcome now = run->outcome(); is_large_) {
      const double rise = now.objective + now.violation - optimum;
      if (rise > kSameLargeScore / 3) run.emplace(*task_, *set_, now.theta, now.guards, rise / 4);
    }
    run->finish(incumbent_->proposal.met() ? best_score() + 0.02 : lti::kInfinity, run_budget_);
    work_ += run->work();
    const std::vector<double> earlier = std::exchange(outcome, run->outcome()).trace;
    outcome.trace.insert(outcome.trace.begin(), earlier.begin(), earlier.end());
    if (incumbent_->proposal.met() && outcome.score() > best_score()) return std::nullopt;
    return outcome.theta;
  };
  int verified = 0;
  const auto absorb = [&](Proposal proposal) {
    bool grew = false;
    optimum = outcome.objective + outcome.violation;
    if (outcome.stable && !task_->session.stopped()) {
      grew = set_->absorb(proposal.verification, outcome.objective, outcome.violation);
      grew = calibrate(*task_, proposal, ++verified > kFreeCalibrations, *set_) || grew;
    }
    if (proposal.met()) outcome.objective = std::max(outcome.objective, proposal.cost());
    offer(std::move(proposal), outcome);
    return grew && !is_on_target();
  };
  // An answer that will end the search gets at once the verification that the result needs. On
  // data the first seldom does, since the working set leaves samples out.
  const bool is_last = outcome.score() <= target_cost(*task_) && !task_->setup.box &&
                       std::ranges::all_of(task_->setup.plants, [](const Scenario& plant) {
                         return plant.model && !plant.fitted;
                       });
  Exchange{kExchanges, solve, absorb, is_last ? Detail::kFull : Detail::kGoals}.run(*task_);
}

void Search::certify(Outcome outcome) {
  exchange(outcome);
  // Where the goals leave the error discs less room, the verifier accepts any share under 1.
  if (!incumbent_->proposal.met() && outcome.stable && is_bound_by_error(outcome, *set_)) {
    outcome.guards.error_share = 0.98;
    Run run(*task_, *set_, outcome.theta, outcome.guards);
    run.finish(lti::kInfinity, run_budget_);
    exchange(outcome = run.outcome());
  }
  // The verifier accepts less gain at the first sample where the plant has clearly settled.
  for (const double head_gain : {1.6, 1.25, 0.0}) {
    if (is_on_target() || !outcome.is_bound_by(ActivePoint::Kind::kLoopGain, 1)) return;
    outcome.guards.head_gain = head_gain;
    Run run(*task_, *set_, outcome.theta, outcome.guards);
    run.finish(lti::kInfinity, run_budget_);
    outcome = run.outcome();
    if (judge(*task_, outcome.theta).met()) exchange(outcome);
  }
}

/// A winner that the race cut short gets a budget of its own.
void Search::polish() {
  double work = 0;
  for (int k = 0; k < kPolishes && work < budget_; ++k) {
    const Outcome best = incumbent_->outcome;
    if (!best.stable || best.converged || is_on_target() || task_->session.stopped()) return;
    Run run(*task_, *set_, best.theta, best.guards);
    run.finish(lti::kInfinity, budget_ - work);
    work += run.work();
    if (run.outcome().score() < best.score() - 1e-6) exchange(run.outcome());
    if (!(best_score() < best.score() - kAgreement / 10)) return;
  }
}

/// A monic denominator cannot take a pole through infinity, though a sampled loop may go on to
/// improve there. A factor on all parameters changes only the leading coefficient, so a negative
/// one is that passage.
void Search::pass_through_infinity() {
  const Structure& structure = *task_->structure;
  if (structure.description().type != ControllerType::kTransferFunction ||
      structure.free_order() == 0 || task_->setup.sample_time == 0 || is_on_target() ||
      task_->session.stopped())
    return;
  // So far out there is no slope to follow, so the pole comes in for as long as that costs little.
  std::optional<Values> beyond;
  for (double scale = -1; scale < -1e-12; scale *= 0.1) {
    Values theta = incumbent_->outcome.theta;
    for (double& value : theta) value *= scale;
    structure.clamp(theta);
    if (!(Run(*task_, *set_, theta, incumbent_->outcome.guards).outcome().score() <
          best_score() + kNearInfinity))
      break;
    beyond = std::move(theta);
  }
  if (!beyond) return;
  Run run(*task_, *set_, std::move(*beyond), incumbent_->outcome.guards);
  run.finish(best_score(), run_budget_);
  if (run.outcome().score() < best_score() - kSameScore) exchange(run.outcome());
}

Incumbent Search::refine(const Values& start) {
  StartGenerator generator(*task_, *set_, Random(task_->options.seed, stream_));
  Run run(*task_, *set_, generator.stabilised(start, set_->band().centre()), {},
          is_large_ ? kNear : 0);
  run.finish(lti::kInfinity, std::max(kWorkBudget, run_budget_));
  certify(run.outcome());
  return *incumbent_;
}

Outcome Search::scout(double rival) { return race(is_large_ ? 2 : kScouts, {}, rival).front(); }

Incumbent Search::adopt(const Values& theta) {
  Run run(*task_, *set_, theta);
  Outcome start = run.outcome();
  start.converged = true;
  offer(judge(*task_, theta), start);
  run.finish(best_score(), run_budget_);
  if (const Outcome end = run.outcome();
      end.score() < best_score() - 1e-6 || (end.stable && !incumbent_->proposal.met()))
    certify(end);
  independent_.push_back(run.outcome().score());
  polish();
  return counted();
}

Incumbent Search::counted() const {
  Incumbent best = *incumbent_;
  best.starts = static_cast<int>(independent_.size());
  best.agreeing = static_cast<int>(std::ranges::count_if(
      independent_, [&](double score) { return score < best_score() + kAgreement; }));
  return best;
}

std::optional<Incumbent> Search::try_for_target() {
  const double target = target_cost(*task_);
  for (std::size_t k = 0; k < kTargetTries && !is_on_target() && !task_->session.stopped(); ++k) {
    double seeding = 0;
    Run run = launch(ancestors_.empty() ? k : k + 2,
                     Random(task_->options.seed, stream_ + kTargetStream + k), seeding);
    run.finish(target, 0.4 * run_budget_);
    const Outcome outcome = run.outcome();
    if (outcome.score() <= target) certify(outcome);
    // A higher order is the likelier way to a stable loop.
    if (is_step_ && !outcome.stable) break;
  }
  return is_on_target() ? incumbent_ : std::nullopt;
}

/// Where the limits are missed, a much lower gain may lie in a region of its own that meets them.
std::vector<Values> Search::quieter() const {
  std::vector<Values> starts;
  if (incumbent_->proposal.met() || !incumbent_->outcome.stable) return starts;
  for (const double share : {0.1, 1e-3})
    starts.push_back(with_gain(*task_->structure, incumbent_->outcome.theta, share));
  return starts;
}

/// Where the limits are still missed, slow integral action may meet them, even with its crossover
/// below the data. The verifier decides that.
void Search::fall_back() {
  if (incumbent_->proposal.met()) return;
  Random random(task_->options.seed, stream_);
  std::vector<Values> guesses = LoopShaper(*task_, *set_).integral_guesses(random);
  for (; !guesses.empty() && !incumbent_->proposal.met() && !task_->session.stopped();
       guesses.pop_back()) {
    const Outcome start = Run(*task_, *set_, guesses.back(), {.head_gain = 0}).outcome();
    if (start.violation <= kRowTolerance) offer(judge(*task_, start.theta), start);
  }
  if (incumbent_->proposal.verification.status != Status::kUnstable || is_step_ ||
      !set_->is_open_loop_stable())
    return;
  if (const std::optional<Values> theta = StartGenerator(*task_, *set_, random).quiet())
    adopt(*theta);
}

bool Search::is_settled(int rounds, int idle_rounds) const {
  if (task_->options.starts > 0) return std::cmp_greater_equal(started_, task_->options.starts);
  if (!incumbent_->outcome.stable) {
    return is_step_ || rounds >= 16 || (rounds >= 2 && work_ > kWorkBudget);
  }
  if (!incumbent_->proposal.met() && rounds < 2) return false;
  const auto agreeing = std::ranges::count_if(finished_, [&](const Outcome& each) {
    return each.score() < best_score() + (is_large_ ? kSameLargeScore : kSameScore) &&
           each.score() > best_score() - kRefuted;
  });
  if (!task_->structure->superposes() && rounds < kTiedRounds && work_ < kTiedWork) return false;
  const bool simple =
      task_->setup.is_siso() &&
      std::ranges::all_of(task_->structure->parameters(),
                          [](const ParameterSpec& spec) { return spec.linear || spec.fixed; });
  const bool has_orders = is_step_ || task_->structure->free_order() > 0;
  if (!task_->setup.is_siso() && work_ < kMatrixWork &&
      rounds < (has_orders ? kMatrixRoundsOfAnOrder : kMatrixRounds))
    return false;
  if (incumbent_->proposal.met() && agreeing >= (is_large_ ? 2 : simple ? 3 : 6)) return true;
  const bool is_in_doubt = ancestors_.empty() && !is_step_ && counted().agreeing < 2;
  if (is_in_doubt) return work_ > (is_large_ ? 1 : kDoubtfulBudget) * budget_ || rounds >= 24;
  return work_ > budget_ || idle_rounds >= (ancestors_.empty() && !is_large_ ? 4 : 2) ||
         rounds >= 24;
}

Incumbent Search::run(const std::vector<Values>& given) {
  Session& session = task_->session;
  if (!ancestors_.empty()) {
    // The lower order's best is one of this order's controllers, so a higher order never does
    // worse.
    Outcome inherited = ancestors_.front().outcome;
    inherited.theta = inherited.origin =
        StartGenerator(*task_, *set_, Random(task_->options.seed, stream_))
            .grown(ancestors_.front());
    offer(judge(*task_, inherited.theta), inherited);
  }
  if (task_->options.target) try_for_target();
  for (int rounds = 1, idle_rounds = 0; !is_on_target() && !(incumbent_ && session.stopped());
       ++rounds) {
    const auto asked = static_cast<std::size_t>(task_->options.starts);
    // Threads wait for each other at the end of a round, so many starts make long rounds.
    const std::size_t size = kRoundSize * std::clamp<std::size_t>(asked / (2 * kRoundSize), 1, 16);
    const std::size_t count = asked > 0   ? std::min(size, asked - started_)
                              : is_large_ ? kLargeRoundSize
                                          : size;
    const double before = best_score();
    const std::vector<Outcome> outcomes = race(count, rounds > 1 ? quieter() : given, before);
    double last = -lti::kInfinity;
    for (std::size_t k = 0; k < std::min(kFinalists, outcomes.size()); ++k) {
      const double score = outcomes[k].score();
      const bool promising = !incumbent_ || score < best_score() - 1e-6 ||
                             (!incumbent_->proposal.met() && score < 1e3);
      if (!promising || score < last + kSameScore || is_on_target()) continue;
      certify(outcomes[k]);
      last = score;
    }
    finished_.insert(finished_.end(), outcomes.begin(), outcomes.end());
    std::ranges::stable_sort(finished_, {}, &Outcome::score);
    session.progress().starts_done += static_cast<int>(count);
    idle_rounds = best_score() < before - kSameScore ? 0 : idle_rounds + 1;
    if (is_settled(rounds, idle_rounds)) break;
  }
  fall_back();
  polish();
  pass_through_infinity();
  return counted();
}

std::vector<Ancestor> Search::elite() const {
  std::vector<Ancestor> elite;
  if (!incumbent_ || !incumbent_->outcome.stable) return elite;
  elite.push_back({task_->structure, incumbent_->outcome});
  for (const Outcome& outcome : finished_) {
    if (elite.size() < 2 && outcome.stable && outcome.score() > best_score() + 10 * kSameScore) {
      elite.push_back({task_->structure, outcome});
    }
  }
  return elite;
}

}  // namespace loopwright::internal::minimax
