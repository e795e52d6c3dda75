#include "methods/lmi/step.hpp"

#include <algorithm>

#include "methods/lmi/gain_constraints.hpp"
#include "methods/lmi/inequality.hpp"

namespace loopwright::internal::lmi {
namespace {

constexpr double kRadius = 10;          ///< Of a step, in units that change some inequality by 1.
constexpr double kEndOfDataGain = 0.5;  ///< The loop gain allowed where data stops.
constexpr std::size_t kAddedPerRound = 8;
constexpr double kAccuracy = 1e-6;  ///< Of a step; the verifier judges where it leads.
/// A slack under this is a violation, and not the eigenvalue's rounding.
constexpr double kViolated = -1e-8;

/// One inequality with its place.
struct SampledLmi {
  Inequality inequality;
  Sample* sample;
  std::size_t kind;  ///< The goal, or their number for stability.
  double share;
  bool held = false;  ///< The solver has it.
};

/// Those of one plant and kind follow each other, by frequency.
std::vector<SampledLmi> form_lmis(const Setup& setup, Samples& samples, const Values& x,
                                  const Demand& demand, double aim) {
  const std::size_t stability = setup.goals.size();
  std::vector<SampledLmi> all;
  for (std::map<double, Sample>& plant : samples.by_plant()) {
    std::vector<std::vector<SampledLmi>> kinds(stability + 1);
    for (auto& entry : plant) {
      Sample& sample = entry.second;
      const auto add = [&](std::optional<Inequality> inequality, std::size_t kind, double share) {
        if (inequality) kinds[kind].push_back({std::move(*inequality), &sample, kind, share});
      };
      const ControllerSample K{sample.change(x) + sample.basis.back().K, {}};
      const Loop loop(sample.plant, K);
      const CMatrix GS = loop.map(Map::kGS);
      if (!std::isfinite(GS.squared_norm())) continue;
      add(stability_inequality(GS), stability, 0);
      for (std::size_t k = 0; k < setup.goals.size(); ++k) {
        const auto [level, share] = demand.goals[k];
        if (level == 0 || sample.weights[k].empty()) continue;
        const Fraction map = fraction_of(setup.goals[k], loop, sample.weights[k]);
        add(goal_inequality(map, level, share * aim), k, share);
      }
      if (sample.ends_data) {
        const Fraction L = fraction_of(plain_goal(Map::kL), loop, std::vector{CMatrix(1.0)});
        add(goal_inequality(L, std::max(kEndOfDataGain, lti::norm(L.T)), 0), stability, 0);
      }
    }
    for (std::vector<SampledLmi>& lmis : kinds) std::ranges::move(lmis, std::back_inserter(all));
  }
  return all;
}

/// For each unknown, the change that alters the most sensitive inequality by about 1. It is 0 for
/// an unknown that nothing depends on.
Values natural_scales(const std::vector<SampledLmi>& lmis, std::size_t unknowns) {
  Values scales(unknowns);
  for (const SampledLmi& each : lmis) {
    for (std::size_t k = 0; k < unknowns; ++k) {
      const CMatrix part = each.inequality.change_part(each.sample->basis[k].K);
      scales[k] = std::max(scales[k], part.squared_norm());
    }
  }
  for (double& scale : scales) scale = scale > 0 ? 1 / std::sqrt(scale) : 0;
  return scales;
}

/// The semidefinite program in the scaled change d and the margin t. It holds only the LMIs that
/// bound lately or that a solution has violated.
class Program {
 public:
  Program(std::vector<SampledLmi> lmis, std::size_t unknowns)
      : lmis_(std::move(lmis)), scales_(natural_scales(lmis_, unknowns)) {}

  [[nodiscard]] const Values& scales() const { return scales_; }

  [[nodiscard]] Values change(ValuesView solution) const {
    Values change = scales_;
    for (std::size_t k = 0; k < change.size(); ++k) change[k] *= solution[k];
    return change;
  }

  /// Keeps the program bounded while it holds few LMIs.
  void add_limits(double most_margin, conic::Constraints& constraints) const {
    const std::size_t n = scales_.size();
    constraints.add_norm_bound(static_cast<int>(n), -1).back() = kRadius;
    const std::span<double> cap = constraints.add(conic::Cone::kLinear, 1, -1);
    cap[n] = -1;
    cap[n + 1] = most_margin;
  }

  void add_recent(int iteration, conic::Constraints& constraints) {
    for (std::size_t k = 0; k < lmis_.size(); ++k) {
      if (lmis_[k].sample->last_active[lmis_[k].kind] >= iteration - 1) hold(k, constraints);
    }
  }

  /// Adds the worst violations that are local extremes over frequency.
  void add_violated(ValuesView solution, conic::Constraints& constraints) {
    const Values step = change(solution);
    const double t = solution.back();
    Values slack;
    for (const SampledLmi& each : lmis_) {
      // Losing a little of the margin is cheaper than another round.
      const double asked = (t - 0.05 * std::abs(t)) * each.share;
      slack.push_back(each.held ? 0 : each.inequality.slack(each.sample->change(step), asked));
    }
    std::vector<std::pair<double, std::size_t>> worst;
    for (std::size_t k = 0; k < slack.size(); ++k) {
      const bool lowest = (k == 0 || slack[k] <= slack[k - 1]) &&
                          (k + 1 == slack.size() || slack[k] < slack[k + 1]);
      if (lowest && slack[k] < kViolated) worst.emplace_back(slack[k], k);
    }
    std::ranges::sort(worst);
    worst.resize(std::min(worst.size(), kAddedPerRound));
    for (const auto& entry : worst) hold(entry.second, constraints);
  }

  void note_binding(const conic::Solution& solution, int iteration) {
    for (const auto& [tag, share] : solution.binding) {
      if (tag >= 0) lmis_[tag].sample->last_active[lmis_[tag].kind] = iteration;
    }
  }

 private:
  void hold(std::size_t index, conic::Constraints& constraints) {
    SampledLmi& each = lmis_[index];
    each.held = true;
    Values matrices;
    const auto append = [&](const CMatrix& part) {
      for (int k = 0; k < part.size(); ++k) {
        matrices.insert(matrices.end(), {part[k].real(), part[k].imag()});
      }
    };
    for (std::size_t k = 0; k < scales_.size(); ++k) {
      append(each.inequality.change_part(scales_[k] * each.sample->basis[k].K));
    }
    append(each.share * each.inequality.margin_part());
    const CMatrix fixed = each.inequality.fixed_part();
    append(fixed);
    constraints.add_hermitian(fixed.rows(), matrices, static_cast<std::int64_t>(index));
  }

  std::vector<SampledLmi> lmis_;
  Values scales_;
};

}  // namespace

std::optional<Step> solve_step(const Design& design, Samples& samples, const Values& x,
                               const Demand& demand, double aim, int iteration) {
  Program program(form_lmis(design.task.setup, samples, x, demand, aim), x.size());
  conic::Constraints working = recentred(design.constraints, x, program.scales());
  design.integral.keep_rank(x, program.scales(), working);
  if (demand.grows_integral_gain) design.integral.grow(x, program.scales(), working);
  program.add_limits(demand.most_margin, working);
  program.add_recent(iteration, working);

  Values cost(x.size() + 1);
  cost.back() = -1;
  const conic::Solution solution = conic::solve_by_exchange(
      cost, working,
      [&](ValuesView at, conic::Constraints& violated) { program.add_violated(at, violated); },
      {.tolerance = kAccuracy, .stop = [&] { return design.task.session.stopped(); }});
  if (!solution.solved()) return std::nullopt;
  program.note_binding(solution, iteration);
  return Step{program.change(solution.x), solution.x.back()};
}

}  // namespace loopwright::internal::lmi
