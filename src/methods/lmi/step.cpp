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

/// One inequality with its place.
struct ActivePoint {
  Inequality inequality;
  Sample* sample;
  std::size_t kind;  ///< The goal, or their number for stability.
  double share;
  bool held = false;  ///< The solver has it.
};

/// Sites of one plant and kind follow each other, by frequency.
std::vector<ActivePoint> form_sites(const Setup& setup, Samples& samples, const Values& x,
                                    const Demand& demand, double aim) {
  const std::size_t stability = setup.goals.size();
  std::vector<ActivePoint> all;
  for (std::map<double, Sample>& plant : samples.by_plant()) {
    std::vector<std::vector<ActivePoint>> kinds(stability + 1);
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
    for (std::vector<ActivePoint>& sites : kinds) std::ranges::move(sites, std::back_inserter(all));
  }
  return all;
}

/// For each unknown, the change that alters the most sensitive inequality by about 1. It is 0 for
/// an unknown that nothing depends on.
Values natural_scales(const std::vector<ActivePoint>& sites, std::size_t unknowns) {
  Values scales(unknowns);
  for (const ActivePoint& site : sites) {
    for (std::size_t k = 0; k < unknowns; ++k) {
      const CMatrix part = site.inequality.change_part(site.sample->basis[k].K);
      scales[k] = std::max(scales[k], part.squared_norm());
    }
  }
  for (double& scale : scales) scale = scale > 0 ? 1 / std::sqrt(scale) : 0;
  return scales;
}

/// The semidefinite program in the scaled change d and the margin t. It holds only the sites that
/// bound lately or that a solution has violated.
class Program {
 public:
  Program(std::vector<ActivePoint> sites, std::size_t unknowns)
      : sites_(std::move(sites)), scales_(natural_scales(sites_, unknowns)) {}

  [[nodiscard]] const Values& scales() const { return scales_; }

  [[nodiscard]] Values change(ValuesView solution) const {
    Values change = scales_;
    for (std::size_t k = 0; k < change.size(); ++k) change[k] *= solution[k];
    return change;
  }

  /// Keeps the program bounded while it holds few sites.
  void add_limits(double most_margin, conic::Constraints& constraints) const {
    const std::size_t n = scales_.size();
    const std::span<double> ball =
        constraints.add(conic::Cone::kSecondOrder, static_cast<int>(n + 1), -1);
    ball[n + 1] = kRadius;
    for (std::size_t k = 0; k < n; ++k) ball[(k + 1) * (n + 2) + k] = 1;
    const std::span<double> cap = constraints.add(conic::Cone::kLinear, 1, -1);
    cap[n] = -1;
    cap[n + 1] = most_margin;
  }

  void add_recent(int iteration, conic::Constraints& constraints) {
    for (std::size_t k = 0; k < sites_.size(); ++k) {
      if (sites_[k].sample->last_active[sites_[k].kind] >= iteration - 1) hold(k, constraints);
    }
  }

  /// Adds the worst violations that are local extremes over frequency.
  void add_violated(ValuesView solution, conic::Constraints& constraints) {
    const Values step = change(solution);
    const double t = solution.back();
    Values slack;
    for (const ActivePoint& site : sites_) {
      // Losing a little of the margin is cheaper than another round.
      const double asked = (t - 0.05 * std::abs(t)) * site.share;
      slack.push_back(site.held ? 0 : site.inequality.slack(site.sample->change(step), asked));
    }
    std::vector<std::pair<double, std::size_t>> worst;
    for (std::size_t k = 0; k < slack.size(); ++k) {
      const bool lowest = (k == 0 || slack[k] <= slack[k - 1]) &&
                          (k + 1 == slack.size() || slack[k] < slack[k + 1]);
      if (lowest && slack[k] < -1e-8) worst.emplace_back(slack[k], k);
    }
    std::ranges::sort(worst);
    worst.resize(std::min(worst.size(), kAddedPerRound));
    for (const auto& entry : worst) hold(entry.second, constraints);
  }

  void note_binding(const conic::Solution& solution, int iteration) {
    for (const auto& [tag, share] : solution.binding) {
      if (tag >= 0) sites_[tag].sample->last_active[sites_[tag].kind] = iteration;
    }
  }

 private:
  void hold(std::size_t index, conic::Constraints& constraints) {
    ActivePoint& site = sites_[index];
    site.held = true;
    Values matrices;
    const auto append = [&](const CMatrix& part) {
      for (int k = 0; k < part.size(); ++k) {
        matrices.insert(matrices.end(), {part[k].real(), part[k].imag()});
      }
    };
    for (std::size_t k = 0; k < scales_.size(); ++k) {
      append(site.inequality.change_part(scales_[k] * site.sample->basis[k].K));
    }
    append(site.share * site.inequality.margin_part());
    const CMatrix fixed = site.inequality.fixed_part();
    append(fixed);
    constraints.add_hermitian(fixed.rows(), matrices, static_cast<std::int64_t>(index));
  }

  std::vector<ActivePoint> sites_;
  Values scales_;
};

}  // namespace

std::optional<Step> solve_step(const Design& design, Samples& samples, const Values& x,
                               const Demand& demand, double aim, int iteration) {
  Program program(form_sites(design.task.setup, samples, x, demand, aim), x.size());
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
