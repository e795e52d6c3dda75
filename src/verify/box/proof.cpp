#include "verify/box/proof.hpp"

#include <algorithm>
#include <queue>
#include <set>

#include "verify/box/enclosed_loop.hpp"

namespace loopwright::internal {
namespace {

/// In cells of a single loop with a short formula, which take about two microseconds each.
constexpr double kStabilityCells = 2e5;
constexpr double kGoalCells = 6e5;
/// After this share of them, a proof goes on only while it can be expected to finish.
constexpr double kTrialShare = 0.2;
constexpr double kRequestedEffort = 100;
/// Each axis multiplies the cells that a goal needs by about ten. Beyond so many, a proof is tried
/// only on request.
constexpr std::size_t kMostAxesForGoals = 4;
/// A cell this narrow, against the box or its frequency, holds a pole on the axis or a singularity.
constexpr double kNarrowestCell = 1e-9;
constexpr int kMostWitnesses = 30;

class Cells {
 public:
  Cells(const Box& box, std::size_t origin, const Setup& setup)
      : box_(&box), origin_(origin), band_(setup.band) {
    const double nyquist = lti::nyquist_frequency(setup.sample_time);
    std::set<double> stops{0, nyquist};
    for (double w = 0.0317 * band_.from; w < std::min(nyquist, 29.3 * band_.to); w *= 2)
      stops.insert(w);
    for (const LoopGoal& goal : setup.goals)
      stops.insert({std::min(goal.band.from, nyquist), std::min(goal.band.to, nyquist)});
    for (std::size_t k = 0; k < box.axes(origin).size(); ++k) {
      whole_.from[k + 1] = box.ranges()[box.axes(origin)[k]].min;
      whole_.to[k + 1] = box.ranges()[box.axes(origin)[k]].max;
    }
    for (auto stop = std::next(stops.begin()); stop != stops.end(); ++stop) {
      Cell& cell = first_.emplace_back(whole_);
      cell.from[0] = *std::prev(stop);
      cell.to[0] = *stop;
    }
  }

  [[nodiscard]] const std::vector<Cell>& first() const { return first_; }

  /// Unset if it is too narrow.
  [[nodiscard]] std::optional<std::array<Cell, 2>> halves(const Cell& cell, int cut) const {
    const double from = cell.from[cut];
    const double to = cell.to[cut];
    double middle = 0.5 * (from + to);
    if (cut == 0 && (from == 0 || std::isinf(to))) {
      middle = from == 0 ? to / 2 : from * 2;
      if (middle < kNarrowestCell * band_.from || middle * kNarrowestCell > band_.to)
        return std::nullopt;
    } else if (to - from <= kNarrowestCell * (cut == 0 ? to : whole_.to[cut] - whole_.from[cut])) {
      return std::nullopt;
    }
    std::array<Cell, 2> parts{cell, cell};
    parts[0].to[cut] = parts[1].from[cut] = middle;
    return parts;
  }

  [[nodiscard]] Case place(const std::array<double, Affine::kSymbols>& coordinates) const {
    Case at = box_->middle(origin_);
    for (std::size_t k = 0; k < box_->axes(origin_).size(); ++k)
      at.x[box_->axes(origin_)[k]] = coordinates[k + 1];
    return at;
  }

 private:
  const Box* box_;
  std::size_t origin_;
  Band band_;
  Cell whole_;
  std::vector<Cell> first_;
};

/// Counts the cells down, and now and then asks whether the user has stopped.
class Allowance {
 public:
  Allowance(double cells, const std::function<bool()>& stopped)
      : left_(cells), stopped_(&stopped) {}

  bool spend() {
    constexpr int kBetweenPolls = 1024;
    if (count_++ % kBetweenPolls == 0 && (*stopped_)()) left_ = 0;
    return (left_ -= 1) >= 0;
  }

  /// Whether the cells that are left may narrow a gap by this factor. It closes about as fast as
  /// they grow in number, or more slowly.
  [[nodiscard]] bool may_narrow(double factor) const {
    const auto spent = static_cast<double>(count_);
    return spent < kTrialShare * left_ || spent * factor < spent + left_;
  }

 private:
  double left_;
  const std::function<bool()>* stopped_;
  long count_ = 0;
};

/// Empty if proved. Depth first, which reaches a pole on the axis at once.
std::string stability_obstacle(EnclosedLoop& loop, const Cells& cells, Allowance allowance,
                               Survey& survey) {
  std::vector<Cell> open = cells.first();
  while (!open.empty()) {
    if (!allowance.spend()) return "it would take more work than is allowed; `prove` allows more";
    const Cell cell = open.back();
    open.pop_back();
    const std::optional<int> cut = loop.doubt(cell);
    if (!cut) continue;
    const auto parts = cells.halves(cell, *cut);
    if (!parts) {
      for (const auto& corner : {cell.from, cell.to})
        survey.climb(cells.place(corner), survey.sensitivity());
      return "somewhere in the box the plant loses a pole, or a pole comes too near the axis";
    }
    open.insert(open.end(), parts->begin(), parts->end());
  }
  return "";
}

/// Best first, so that whenever it stops, the open cells give the lowest bounds to be had.
class GoalProof {
 public:
  GoalProof(EnclosedLoop& loop, const Cells& cells, Survey& survey)
      : loop_(&loop), cells_(&cells), survey_(&survey), bounds_(loop.goals().size(), 0.0) {
    update_levels();
  }

  /// For each of the loop's goals.
  std::vector<double> run(Allowance allowance) {
    for (const Cell& cell : cells_->first()) {
      Uppers wanted;
      for (std::size_t g = 0; g < bounds_.size(); ++g) {
        const Band& band = survey_->setup().goals[loop_->goals()[g]].band;
        if (band.from < cell.to[0] && band.to > cell.from[0] && std::isfinite(levels_[g]))
          wanted.emplace_back(g, lti::kInfinity);
      }
      examine(cell, wanted);
    }
    for (; !open_.empty() && !survey_has_failed_ && allowance.spend() && allowance.spend();) {
      if (!allowance.may_narrow(std::log(open_.top().excess) / kProofTolerance)) break;
      const Open top = open_.top();
      open_.pop();
      Uppers wanted;
      const auto parts = cells_->halves(top.cell, top.cut);
      for (const auto& [g, upper] : top.uppers) {
        if (parts && upper > enough(g)) {
          wanted.emplace_back(g, upper);
        } else {
          bounds_[g] = std::max(bounds_[g], upper);
        }
      }
      for (std::size_t k = 0; k < 2 && !wanted.empty(); ++k) examine((*parts)[k], wanted);
    }
    for (; !open_.empty(); open_.pop()) {
      for (const auto& [g, upper] : open_.top().uppers) bounds_[g] = std::max(bounds_[g], upper);
    }
    for (std::size_t g = 0; g < bounds_.size(); ++g) bounds_[g] = std::max(bounds_[g], levels_[g]);
    return bounds_;
  }

 private:
  /// Goals, each with a bound on it.
  using Uppers = std::vector<std::pair<std::size_t, double>>;
  struct Open {
    double excess = 0;
    Cell cell;
    int cut = 0;
    Uppers uppers;

    bool operator<(const Open& other) const { return excess < other.excess; }
  };

  /// A cell under the bound of one that could not be cut is not worth cutting either.
  [[nodiscard]] double enough(std::size_t g) const {
    return std::max(levels_[g] * (1 + kProofTolerance), bounds_[g]);
  }

  /// Goals come first among the requirements.
  void update_levels() {
    levels_.clear();
    for (const std::size_t g : loop_->goals())
      levels_.push_back(std::exp(survey_->worst(g)) * survey_->setup().goals[g].limit.value_or(1));
    survey_has_failed_ = survey_->has_failure();
  }

  void examine(const Cell& cell, const Uppers& inherited) {
    Open still{.cell = cell};
    std::vector<std::size_t> wanted;
    for (const auto& [g, upper] : inherited) wanted.push_back(g);
    std::vector<CellBound> found = loop_->gains(cell, wanted);
    for (std::size_t k = 0; k < wanted.size(); ++k) {
      const std::size_t g = wanted[k];
      found[k].upper = std::min(found[k].upper, inherited[k].second);
      if (found[k].lower > levels_[g] * (1 + 0.5 * kProofTolerance) &&
          witnesses_++ < kMostWitnesses) {
        survey_->climb(cells_->place(found[k].corner), loop_->goals()[g]);
        update_levels();
      }
      if (found[k].upper <= enough(g)) {
        bounds_[g] = std::max(bounds_[g], found[k].upper);
        continue;
      }
      still.uppers.emplace_back(g, found[k].upper);
      if (const double excess = found[k].upper / levels_[g]; excess > still.excess)
        std::tie(still.excess, still.cut) = std::pair(excess, found[k].cut);
    }
    if (!still.uppers.empty()) open_.push(std::move(still));
  }

  EnclosedLoop* loop_;
  const Cells* cells_;
  Survey* survey_;
  std::vector<double> levels_;  ///< The worst values that the survey has found.
  std::vector<double> bounds_;  ///< Of the cells that are closed.
  std::priority_queue<Open> open_;
  int witnesses_ = 0;
  bool survey_has_failed_ = false;
};

}  // namespace

BoxProof prove_over_box(Survey& survey, Proving proving, const std::function<bool()>& stopped) {
  const Box& box = survey.box();
  const Setup& setup = survey.setup();
  BoxProof proof{.bounds = std::vector<std::optional<double>>(setup.goals.size())};
  std::vector<std::size_t> varying;
  for (std::size_t origin = 0; origin < box.plants(); ++origin) {
    if (!box.axes(origin).empty()) varying.push_back(origin);
  }
  if (varying.empty() || survey.has_failure()) return proof;
  const double effort = proving == Proving::kRequested ? kRequestedEffort : 1;
  const double share = effort / static_cast<double>(varying.size());
  const std::vector<Candidate> opened = setup.opened(survey.controller_on(box.middle(0)));
  for (const std::size_t origin : varying) {
    for (const Candidate& controller : opened) {
      EnclosedLoop loop(box, origin, setup, controller);
      proof.obstacle = loop.obstacle();
      if (proof.obstacle.empty()) {
        proof.obstacle = stability_obstacle(
            loop, {box, origin, setup}, {share * kStabilityCells / loop.cost(), stopped}, survey);
      }
      if (!proof.obstacle.empty()) return proof;
    }
  }
  proof.is_stable = true;
  if (proving == Proving::kStability) return proof;

  std::vector<std::size_t> bounded(setup.goals.size(), 0);
  std::vector<double> highest(setup.goals.size(), 0.0);
  for (const std::size_t origin : varying) {
    EnclosedLoop loop(box, origin, setup, opened.front());
    if (loop.goals().empty() || (box.axes(origin).size() > kMostAxesForGoals && effort <= 1))
      return proof;
    const Cells cells(box, origin, setup);
    const std::vector<double> bounds =
        GoalProof(loop, cells, survey).run({share * kGoalCells / loop.cost(), stopped});
    for (std::size_t k = 0; k < bounds.size(); ++k) {
      ++bounded[loop.goals()[k]];
      highest[loop.goals()[k]] = std::max(highest[loop.goals()[k]], bounds[k]);
    }
  }
  for (std::size_t g = 0; g < highest.size(); ++g) {
    if (bounded[g] == varying.size() && std::isfinite(highest[g])) proof.bounds[g] = highest[g];
  }
  return proof;
}

}  // namespace loopwright::internal
