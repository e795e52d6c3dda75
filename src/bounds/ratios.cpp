#include "bounds/ratios.hpp"

#include <algorithm>

#include "methods/minimax/projection.hpp"
#include "methods/working_set.hpp"
#include "requirements/kinds.hpp"

namespace loopwright::internal::bounds {
namespace {

using Row = std::vector<Complex>;

constexpr int kDesignPoints = 400;
constexpr std::size_t kCandidates = 8;
/// An excess drops a box only if rounding cannot have made it.
constexpr double kProvenExcess = 1e-12;
/// A peak under this share of its level adds little to a mixture.
constexpr double kUsefulPeak = 0.7;

/// The map is this over 1 + G K; for L, over 1. `one` is 1 for the constant part, else 0.
Complex top_of(Map map, Complex G, const ControllerSample& part, double one) {
  const Complex K = part.K[0];
  const Complex F = part.F.size() > 0 ? part.F[0] : K;
  switch (map) {
    case Map::kS:
    case Map::kSi:
      return one;
    case Map::kKS:
      return K;
    case Map::kGS:
      return one * G;
    case Map::kTyr:
      return G * F;
    case Map::kTur:
      return F;
    case Map::kTer:
      return one + G * (K - F);
    default:
      return G * K;
  }
}

void add_goal(const LoopGoal& goal, Complex G, const std::vector<ControllerSample>& parts,
              const Point& at, std::vector<Ratio>& ratios) {
  const auto open = std::ranges::count(goal.terms, Map::kL, &LoopGoal::Term::on);
  if (!goal.band.contains(at.s.imag()) || (open > 0 && open < std::ssize(goal.terms))) return;
  const auto affine = [&](const auto& f) {
    Row row;
    for (const ControllerSample& part : parts)
      row.push_back(f(part, &part == &parts.back() ? 1.0 : 0.0));
    return Affine::from(row);
  };
  const auto bottom = [&](const ControllerSample& part, double one) {
    return open > 0 ? one : one + G * part.K[0];
  };
  Ratio ratio{{}, affine(bottom), ratios.size(), goal.sum, goal.limit.has_value()};
  for (const LoopGoal::Term& term : goal.terms) {
    const double weight = lti::norm(term.weight.response(at)) / goal.limit.value_or(1);
    if (!std::isfinite(weight * std::abs(G))) return;
    ratio.tops.push_back(affine([&](const ControllerSample& part, double one) {
      return weight * (top_of(term.on, G, part, one) + term.shift * bottom(part, one));
    }));
  }
  ratios.push_back(std::move(ratio));
}

/// What a ratio does on a box, relative to its level.
struct Spread {
  std::size_t index;
  double centre;
  Gains effect;  ///< How much each gain's width moves its logarithm.

  [[nodiscard]] double promise() const {
    return (centre - 1) / (centre * (effect[0] + effect[1] + effect[2] + effect[3]) + 1e-300);
  }
};

/// At each corner, (a linear minorant of the tops) / level - |bottom|. That is concave in the
/// gains, so where it is positive at the corners, it is on the whole box; and so is any mixture of
/// such.
Eigen::Matrix<double, 1, kCorners> corner_excess(const Ratio& ratio, const Box& box, double level) {
  double length = 0;
  for (const Affine& top : ratio.tops) length += std::norm(top(box.centre));
  Eigen::Matrix<double, 1, kCorners> excess;
  for (int v = 0; v < kCorners; ++v) excess[v] = -lti::magnitude(ratio.bottom(box.corner(v)));
  const double scale = -excess.minCoeff();
  for (const Affine& top : ratio.tops) {
    const Complex middle = top(box.centre);
    if (middle == 0.0) continue;
    const Complex turn =
        std::conj(middle) / (level * (ratio.sum ? lti::magnitude(middle) : std::sqrt(length)));
    for (int v = 0; v < kCorners; ++v) excess[v] += (turn * top(box.corner(v))).real();
  }
  return excess / std::max(scale, 1e-300);
}

bool excludes(const std::vector<Ratio>& ratios, const std::vector<Spread>& candidates,
              const Box& box, Levels levels) {
  const auto count = std::ssize(candidates);
  Eigen::MatrixXd normals(count, kCorners + count);
  for (Eigen::Index k = 0; k < count; ++k) {
    const Ratio& ratio = ratios[candidates[k].index];
    const auto excess = corner_excess(ratio, box, levels.of(ratio));
    if (excess.minCoeff() > kProvenExcess) return true;
    normals.row(k).head(kCorners) = -excess;
  }
  if (count < 2 || normals.leftCols(kCorners).colwise().minCoeff().maxCoeff() >= 0) return false;

  // Weights of 0 or more whose mixture is positive at every corner.
  normals.rightCols(count) = -Eigen::MatrixXd::Identity(count, count);
  Eigen::VectorXd limits = Eigen::VectorXd::Zero(normals.cols());
  limits.head(kCorners).setConstant(-1);
  const Eigen::VectorXd weights =
      minimax::project(Eigen::VectorXd::Zero(count), normals, limits).point.cwiseMax(0);
  return (weights.transpose().lazyProduct(normals.leftCols(kCorners)).array() <
          -1e-12 * weights.sum())
      .all();
}

}  // namespace

void add_peaks(const Task& task, const convex::LinearBasis& basis, const Verification& verified,
               std::vector<Ratio>& ratios) {
  const Setup& setup = task.setup;
  for (std::size_t p = 0; p < setup.plants.size(); ++p) {
    for (std::size_t g = 0; g < setup.goals.size(); ++g) {
      const std::vector<Peak>& peaks = verified.plants[p].peaks[g];
      for (std::size_t k = 0; k < peaks.size() && k < 3; ++k) {
        const Point at = setup.point(peaks[k].frequency);
        add_goal(setup.goals[g], setup.plants[p].response(at)[0], basis.at(at), at, ratios);
      }
    }
  }
}

std::vector<Ratio> sample_ratios(const Task& task, const convex::LinearBasis& basis,
                                 const Verification& incumbent) {
  const Setup& setup = task.setup;
  std::vector<Ratio> ratios;
  for (const Scenario& plant : setup.plants) {
    const std::vector<double> frequencies = design_frequencies(task, plant, kDesignPoints);
    for (const LoopGoal& goal : goals_with_margins(setup)) {
      const std::size_t first = ratios.size();
      for (const double w : frequencies) {
        const Point at = setup.point(w);
        add_goal(goal, plant.response(at)[0], basis.at(at), at, ratios);
      }
      for (std::size_t k = first; k < ratios.size(); ++k) ratios[k].curve = first;
    }
    if (plant.data && !plant.data->reaches_nyquist()) {
      const Point at = setup.point(frequencies.back());
      add_goal(plain_goal(Map::kL, Measured::kTrustedTailGain),
               plant.data->tail_bound(at.s.imag())[0], basis.at(at), at, ratios);
      ratios.back().fixed_level = true;
    }
  }
  add_peaks(task, basis, incumbent, ratios);
  if (setup.maximize == Maximize::kIntegralGain) {
    const IntegralAction integral = integral_action(*task.structure, setup);
    Row row;
    for (const ControllerSample& part : basis.at(integral.at))
      row.push_back(integral.scale * part.K[0]);
    ratios.push_back({{Affine::from({1.0})}, Affine::from(row), ratios.size()});
  }
  return ratios;
}

Screening screen(const std::vector<Ratio>& ratios, const std::vector<std::size_t>& live,
                 const Box& box, Levels levels) {
  Screening result;
  std::vector<Spread> spreads;
  for (const std::size_t index : live) {
    const Ratio& ratio = ratios[index];
    const double level = levels.of(ratio);
    const double bottom = lti::magnitude(ratio.bottom(box.centre));
    double top = 0;
    double top_reach = 0;
    Spread spread{index, 0, {}};
    for (const Affine& each : ratio.tops) {
      const double squared = std::norm(each(box.centre));
      top += ratio.sum ? std::sqrt(squared) : squared;
      top_reach += each.reach(box);
      for (int k = 0; k < kMostGains; ++k) spread.effect[k] += each.steepness[k];
    }
    if (!ratio.sum) top = std::sqrt(top);
    if (std::isinf(level) || top + top_reach <= level * (bottom - ratio.bottom.reach(box)))
      continue;
    result.live.push_back(index);
    spread.centre = top / (level * bottom + 1e-300);
    // The bottom may move by as much as the top allows before the ratio passes.
    const double room = std::max(bottom, top / level) + 1e-300;
    for (int k = 0; k < kMostGains; ++k) {
      spread.effect[k] =
          box.half[k] * (spread.effect[k] / level + ratio.bottom.steepness[k]) / room;
    }
    result.at_centre = std::max(result.at_centre, spread.centre);
    spreads.push_back(spread);
  }
  if (result.at_centre <= 1) return result;

  // The most promising ratio, then the highest local maxima along the frequency axis.
  std::vector<Spread> candidates{std::ranges::max(spreads, {}, &Spread::promise)};
  for (std::size_t k = 0; k < spreads.size(); ++k) {
    const auto is_above = [&](std::size_t other) {
      return other >= spreads.size() ||
             ratios[spreads[other].index].curve != ratios[spreads[k].index].curve ||
             spreads[k].centre >= spreads[other].centre;
    };
    if (spreads[k].centre > kUsefulPeak && is_above(k - 1) && is_above(k + 1))
      candidates.push_back(spreads[k]);
  }
  std::ranges::sort(candidates.begin() + 1, candidates.end(), std::greater(), &Spread::centre);
  candidates.resize(std::min(candidates.size(), kCandidates));
  result.excluded = excludes(ratios, candidates, box, levels);

  Gains effect{};
  for (const Spread& each : candidates) {
    const double total = each.effect[0] + each.effect[1] + each.effect[2] + each.effect[3] + 1e-300;
    const double say = &each == candidates.data() ? 1 : 0.3 / std::max(total, 1.0);
    for (int k = 0; k < kMostGains; ++k) effect[k] += say * each.effect[k] / total;
  }
  result.split = static_cast<int>(std::ranges::max_element(effect) - effect.begin());
  return result;
}

}  // namespace loopwright::internal::bounds
