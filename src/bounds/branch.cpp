#include "bounds/branch.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include "bounds/boundary.hpp"
#include "bounds/ratios.hpp"
#include "methods/minimax/minimax.hpp"

namespace loopwright::internal::bounds {
namespace {

/// The box reaches this many times each gain, on both sides of zero.
constexpr double kWidth = 10;
constexpr std::size_t kMostBoxes = 2'000'000;
constexpr int kDeepest = 160;
constexpr int kMostFinds = 40;
constexpr double kEdge = 1e-4;
/// A better centre that misses its limits by less than this ratio is worth a local search.
constexpr double kNearlyMet = 1.01;

/// What is bounded, for a stable proposal.
double figure(const Proposal& proposal) {
  return proposal.met() ? std::exp(proposal.cost()) : proposal.verification.worst_ratio;
}

Box whole_box(const Task& task, const convex::LinearBasis& basis, const Proposal& best) {
  // A gain near zero gets the range in which it would matter where the loop is least robust.
  const double peak = best.verification.plants.front().sensitivity_peak.frequency;
  const Point at = task.setup.point(std::clamp(peak, task.setup.band.from, task.setup.band.to));
  const double whole = lti::norm(task.structure->response(best.theta, at).K);
  const std::vector<ControllerSample> parts = basis.at(at);
  const Values x = basis.unknowns(best.theta);
  Box box;
  for (int k = 0; k < basis.size(); ++k) {
    const double effect = std::max(lti::norm(parts[k].K), std::sqrt(parts[k].F.squared_norm()));
    const double reach = kWidth * std::max(std::abs(x[k]), effect > 0 ? 0.1 * whole / effect : 0);
    const double low = std::max(-reach, basis.parameter(k).min);
    const double high = std::min(reach, basis.parameter(k).max);
    box.centre[k] = 0.5 * (low + high);
    box.half[k] = 0.5 * (high - low);
  }
  return box;
}

/// The box cut at each gain's zero, where an integrator's pole crosses the boundary.
std::vector<Box> orthants(const Box& whole) {
  std::vector<Box> boxes{whole};
  for (int k = 0; k < kMostGains; ++k) {
    if (std::abs(whole.centre[k]) >= whole.half[k]) continue;
    std::vector<Box> cut;
    for (Box box : boxes) {
      for (const double end : {whole.centre[k] - whole.half[k], whole.centre[k] + whole.half[k]}) {
        box.centre[k] = 0.5 * end;
        box.half[k] = 0.5 * std::abs(end);
        cut.push_back(box);
      }
    }
    boxes = std::move(cut);
  }
  return boxes;
}

class Prover {
 public:
  enum class Answer : std::uint8_t { kProved, kTryAgain, kGaveUp };

  Prover(const Task& task, Proposal& best)
      : task_(&task),
        best_(&best),
        basis_(*task.structure, best.theta),
        whole_(whole_box(task, basis_, best)),
        ratios_(sample_ratios(task, basis_, best.verification)),
        plants_(task.setup.plants),
        boundaries_(plants_.size()) {
    for (Scenario& plant : plants_) {
      if (!plant.data) continue;
      // The interpolated curve as it is, without doubts between the samples.
      std::vector<std::size_t> all(plant.data->frequencies().size());
      std::iota(all.begin(), all.end(), 0);
      plant.data = plant.data->subset(all);
    }
  }

  /// Whether no stable controller in the box gets under `level`.
  Answer prove(double level) {
    levels_ = best_->met() ? Levels{level, 1 + kGoalTolerance} : Levels{lti::kInfinity, level};
    std::vector<std::size_t> all(ratios_.size());
    std::iota(all.begin(), all.end(), 0);
    for (const Box& box : orthants(whole_)) {
      if (const Answer answer = visit(box, all, 0); answer != Answer::kProved) return answer;
    }
    return Answer::kProved;
  }

  [[nodiscard]] std::size_t boxes() const { return boxes_; }

  [[nodiscard]] std::string describe_box() const {
    std::string text;
    for (int k = 0; k < basis_.size(); ++k) {
      text +=
          fmt::format("{}{} from {:.4g} to {:.4g}", k == 0 ? "" : ", ", basis_.parameter(k).name,
                      whole_.centre[k] - whole_.half[k], whole_.centre[k] + whole_.half[k]);
    }
    return text;
  }

 private:
  Answer visit(const Box& box, const std::vector<std::size_t>& live, int depth) {
    if (++boxes_ > kMostBoxes || depth > kDeepest || task_->session.stopped())
      return Answer::kGaveUp;
    const Screening screening = screen(ratios_, live, box, levels_);
    if (screening.excluded) return Answer::kProved;
    int split = screening.split;
    // A search that closes in on the edge of a passing region may never land inside it.
    const bool passes = screening.at_centre <= 1 + kEdge;
    if (passes || (screening.at_centre < 2 && depth % 3 == 0)) {
      const Values theta = basis_.theta(box.centre);
      const std::optional<std::size_t> plant = unstable_plant(theta);
      if (!plant && passes) return examine(theta);
      const std::optional<int> blamed = plant ? boundary_of(*plant).may_cross(box) : split;
      if (!blamed) return Answer::kProved;
      if (passes) split = *blamed;
    }
    // Now and then the widest gain, so that none is left whole for ever.
    if (const int widest = widest_gain(box); share(box, widest) > 256 * share(box, split))
      split = widest;
    const Answer lower = visit(box.part(split, -1), screening.live, depth + 1);
    return lower == Answer::kProved ? visit(box.part(split, 1), screening.live, depth + 1) : lower;
  }

  Boundary& boundary_of(std::size_t plant) {
    if (!boundaries_[plant]) boundaries_[plant].emplace(*task_, basis_, plants_[plant], whole_);
    return *boundaries_[plant];
  }

  /// A gain's width against its own size.
  [[nodiscard]] double share(const Box& box, int k) const {
    return box.half[k] / (std::abs(box.centre[k]) + 1e-3 * whole_.half[k] + 1e-300);
  }

  [[nodiscard]] int widest_gain(const Box& box) const {
    int widest = 0;
    for (int k = 1; k < basis_.size(); ++k)
      widest = share(box, k) > share(box, widest) ? k : widest;
    return widest;
  }

  [[nodiscard]] std::optional<std::size_t> unstable_plant(const Values& theta) const {
    const Candidate controller = task_->structure->realise(theta);
    for (std::size_t p = 0; p < plants_.size(); ++p) {
      const Stability stability = assess_stability(plants_[p], controller.K);
      if (plants_[p].data ? !stability.stable_if_extended : stability.verdict == Verdict::kUnstable)
        return p;
    }
    return std::nullopt;
  }

  /// A stable controller under the level at every sample is a better answer, or has peaks between
  /// them.
  Answer examine(const Values& theta) {
    if (++finds_ > kMostFinds) return Answer::kGaveUp;
    Proposal found = judge(*task_, theta);

    add_peaks(*task_, basis_, found.verification, ratios_);
    const bool nearly = found.verification.status == Status::kUnmet && best_->met() &&
                        found.verification.worst_ratio < kNearlyMet && found.cost() < best_->cost();
    if (!nearly && !is_better(found, *best_)) return Answer::kTryAgain;
    Proposal refined = minimax::solve(*task_, {theta});
    for (Proposal* each : {&found, &refined}) {
      if (is_better(*each, *best_)) *best_ = std::move(*each);
    }
    add_peaks(*task_, basis_, best_->verification, ratios_);
    return Answer::kTryAgain;
  }

  const Task* task_;
  Proposal* best_;
  convex::LinearBasis basis_;
  Box whole_;
  std::vector<Ratio> ratios_;
  std::vector<Scenario> plants_;
  std::vector<std::optional<Boundary>> boundaries_;
  Levels levels_{};
  std::size_t boxes_ = 0;
  int finds_ = 0;
};

}  // namespace

std::optional<std::string> branching_refusal(const Task& task, const Proposal& best) {
  const Setup& setup = task.setup;
  const bool generalised = std::ranges::any_of(
      setup.plants, [](const Scenario& plant) { return plant.generalised.has_value(); });
  if (!setup.is_siso() || generalised) return "it needs a plant with one input and one output";
  if (!task.structure->is_linear() || !task.structure->superposes())
    return "it needs a controller that is linear in its free parameters, such as a PID with a "
           "fixed filter";
  const int gains = convex::LinearBasis(*task.structure, best.theta).size();
  if (gains < 1 || gains > kMostGains)
    return fmt::format("it takes 1 to {} free parameters, not {}", kMostGains, gains);
  if (best.met() && !best.verification.gamma && setup.maximize != Maximize::kIntegralGain) {
    return "it bounds only gamma and the integral gain";
  }
  return std::nullopt;
}

BranchBound branch_and_bound(const Task& task, Proposal& best) {
  Prover prover(task, best);
  BranchBound bound{.box = prover.describe_box()};
  // Ever closer, so that an early stop still leaves a bound.
  constexpr std::array kGaps = {0.5, 0.1, 0.02, 0.005};
  for (std::size_t stage = 0; stage < kGaps.size();) {
    const bool was_met = best.met();
    const double level = figure(best) * (1 - kGaps[stage]);
    const Prover::Answer answer =
        std::isfinite(level) ? prover.prove(level) : Prover::Answer::kGaveUp;
    if (best.met() != was_met) {
      bound.level = 0;
      stage = 0;
    }
    if (answer == Prover::Answer::kGaveUp) break;
    if (answer == Prover::Answer::kProved) {
      bound.level = std::max(bound.level, level);
      bound.complete = ++stage == kGaps.size();
    }
  }
  bound.boxes = prover.boxes();
  return bound;
}

}  // namespace loopwright::internal::bounds
