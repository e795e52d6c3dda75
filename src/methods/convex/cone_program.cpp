#include "methods/convex/cone_program.hpp"

#include <algorithm>
#include <array>
#include <numbers>

#include "methods/convex/whitened.hpp"

namespace loopwright::internal::convex {
namespace {

using lti::kInfinity;

constexpr int kMostSteps = 80;
/// Tiers that are met are held this far inside their limits, to cover the gaps in the working set.
constexpr double kHeldLevel = 1 - 1e-4;
/// A local maximum of the excess joins the working set from here on.
constexpr double kNearlyViolated = -0.01;
/// The lead may shrink this much in a step and in all, which bounds an optimum at infinite gain.
constexpr double kLeadStep = 1e-2;
constexpr double kLeastLead = 1e-7;
constexpr std::int64_t kBoundTag = -1;
constexpr std::int64_t kScaleTag = -2;

/// Writes Re(factor * mix . rows).
void real_row(const ControllerFraction::Rows& rows, const Triple& mix, Complex factor,
              std::vector<double>& out) {
  const Triple scaled{factor * mix.Y, factor * mix.X, factor * mix.R};
  for (std::size_t k = 0; k < out.size(); ++k) {
    out[k] = dot(scaled, {rows.Y[k], rows.X[k], rows.R[k]}).real();
  }
}

}  // namespace

ConeProgram::ConeProgram(const Task& task, const ControllerFraction& fraction)
    : task_(&task), fraction_(&fraction), grid_(task, fraction) {
  for (std::size_t demand = 0; demand < grid_.demands().size(); ++demand) {
    std::vector<std::size_t> sites;
    for (std::size_t site = 0; site < grid_.sites().size(); ++site) {
      if (grid_.applies(grid_.sites()[site], demand)) sites.push_back(site);
    }
    if (!sites.empty()) last_tier_ = std::max(last_tier_, grid_.demands()[demand].tier);
    // Steps of the golden ratio do not fall on the same frequencies of every plant.
    const std::size_t count = std::min<std::size_t>(sites.size(), fraction.size() + 4);
    for (std::size_t k = 0; k < count; ++k) {
      const double place = std::fmod(static_cast<double>(k) * std::numbers::phi, 1.0);
      const auto index = static_cast<std::size_t>(place * static_cast<double>(sites.size()));
      cuts_.push_back(grid_.cut(sites[count == sites.size() ? k : index], demand, {}));
    }
  }
  seeds_ = cuts_.size();
}

Design ConeProgram::solve(double tolerance) {
  Design best;
  climb({}, tolerance, best);
  return best;
}

Design ConeProgram::solve_from(const Design& start, double tolerance) {
  if (start.x.empty()) return solve(tolerance);
  Design best = survey(start.x, grid_.controller(start.x), start.tier, start.value);
  climb(start, tolerance, best);
  return best;
}

std::optional<Design> ConeProgram::challenge(const Design& rival, bool similar, double tolerance) {
  Design best{.tier = rival.tier, .value = rival.value};
  if (similar && !rival.x.empty()) {
    climb(rival, tolerance, best);
  } else if (task_->setup.maximize == Maximize::kIntegralGain && rival.tier == Tier::kSoft) {
    best = solve(tolerance);  // The sign of the integral gain has to come from a controller.
  } else {
    climb(Design(best), tolerance, best);
  }
  if (best.x.empty() || !best.beats(rival)) return std::nullopt;
  return best;
}

void ConeProgram::climb(const Design& start, double tolerance, Design& best) {
  Tier done = start.tier;
  descend(start, tolerance, best);
  while (!best.x.empty() && best.tier != done) {
    done = best.tier;
    descend(Design(best), tolerance, best);
  }
  prune(best);
}

void ConeProgram::descend(const Design& start, double tolerance, Design& best) {
  const Tier tier = start.tier;
  const bool stabilising = tier == Tier::kStability;
  double level = stabilising || !(start.value > 0 && start.value < kInfinity) ? 1 : start.value;
  std::vector<double> x = start.x;
  grid_.aim_integral_gain(x);

  for (int count = 0; count < kMostSteps; ++count) {
    if (best.value < kInfinity && task_->session.stopped()) return;
    const conic::Solution solution = step(tier, level, stabilising ? start.x : x);
    if (best.tier <= tier) best.obstacles = obstacles(solution);
    if (solution.x.empty()) return;
    x = solution.x;

    const Controller K = grid_.controller(x);
    const double reached = stabilising ? 1 : std::min(working_ratio(tier, K), 4 * level);
    const std::size_t known_cuts = cuts_.size();
    if (Design found = survey(x, K, tier, reached); found.beats(best)) {
      found.obstacles = std::move(best.obstacles);
      found.trace = std::move(best.trace);
      if (found.tier == last_tier_) found.trace.push_back(found.value);
      best = std::move(found);
    }

    if (best.tier > tier || !(reached > 0)) return;
    if (stabilising) {
      if (cuts_.size() == known_cuts || (solution.value > 0 && count >= 2)) return;
      continue;
    }
    const double upper = best.tier == tier ? best.value : kInfinity;
    const bool level_is_lowest = solution.value > -tolerance && reached > level * (1 - tolerance);
    if (level_is_lowest && upper <= level * (1 + tolerance)) return;
    // Far from the optimum the steps are short, and a level that is too low does no harm.
    level = std::min(reached < 0.7 * level ? 0.6 * reached : reached, upper);
    // A controller that is worse than the best may have denominators near 0, which scale badly.
    if (level == upper && !best.x.empty()) x = best.x;
  }
}

conic::Solution ConeProgram::step(Tier tier, double level, std::span<const double> x) const {
  const int n = fraction_->size();
  const Controller K = grid_.controller(x);
  WhitenedProblem problem(n);
  std::vector<double> row(n);
  std::vector<double> total(n);
  double members = 0;

  for (std::size_t index = 0; index < cuts_.size(); ++index) {
    const Cut& cut = cuts_[index];
    if (tier_of(cut) > tier) continue;
    const bool minimised = tier_of(cut) == tier;
    const double own_level = minimised ? level : kHeldLevel;
    const ConeGrid::GridPoint& site = grid_.sites()[cut.site];
    const ConeValue last = value(cut, K);
    const double size = std::max(last.denominator, last.need(own_level));
    const double scale = 1 / (size > 0 ? size : site.size);

    problem.open(conic::Cone::kSecondOrder, static_cast<std::int64_t>(index));
    real_row(grid_.rows(site), grid_.denominator(site, cut.demand), scale, row);
    problem.add_row(row, minimised ? 1 : 0);
    if (minimised) {
      std::ranges::transform(total, row, total.begin(), std::plus());
      ++members;
    }
    for (Triple mix : cut.rows) {
      mix.X += own_level * cut.uncertainty.X;
      for (const Complex part : {Complex(1, 0), Complex(0, 1)}) {
        real_row(grid_.rows(site), mix, part * scale / own_level, row);
        problem.add_row(row);
      }
    }
  }

  // The cones are homogeneous in x: the mean of the scaled denominators fixes its size.
  problem.add_scaled(conic::Cone::kZero, kScaleTag, total, -members);
  for (const ControllerFraction::Bound& bound : fraction_->bounds()) {
    problem.add_scaled(bound.equality ? conic::Cone::kZero : conic::Cone::kLinear, kBoundTag,
                       bound.row);
  }
  if (!fraction_->has_free_poles() || !fraction_->bounds().empty()) {
    std::ranges::fill(row, 0.0);
    row.back() = 1;
    const double floor = std::max(kLeadStep * (x.empty() ? 0.1 : x.back()), kLeastLead);
    problem.add_scaled(conic::Cone::kLinear, kScaleTag, row, -floor);
  }
  return std::move(problem).solve();
}

ConeValue ConeProgram::value(const Cut& cut, const Controller& K) const {
  const ConeGrid::GridPoint& site = grid_.sites()[cut.site];
  return grid_.value(site, cut.demand, K[site.frequency]);
}

double ConeProgram::working_ratio(Tier tier, const Controller& K) const {
  double worst = 0;
  for (const Cut& cut : cuts_) {
    if (tier_of(cut) != tier) continue;
    worst = std::max(worst, grid_.ratio(cut, K[grid_.sites()[cut.site].frequency]));
  }
  return worst;
}

Design ConeProgram::survey(std::vector<double> x, const Controller& K, Tier tier, double level) {
  struct Candidate {
    double excess;
    std::size_t site, demand;
  };
  std::vector<Candidate> candidates;
  std::array<double, 3> worst{};
  std::vector<double> excess;
  for (std::size_t demand = 0; demand < grid_.demands().size(); ++demand) {
    const Tier own = grid_.demands()[demand].tier;
    double& own_worst = worst.at(static_cast<std::size_t>(own));
    for (const std::vector<std::size_t>& curve : grid_.curves()) {
      excess.assign(curve.size() + 2, -1.0);
      for (std::size_t k = 0; k < curve.size(); ++k) {
        const ConeGrid::GridPoint& site = grid_.sites()[curve[k]];
        if (!grid_.applies(site, demand)) continue;
        const Triple& here = K[site.frequency];
        const ConeValue cone = grid_.value(site, demand, here);
        // Unlike a ratio, this still tells designs apart when the denominator is negative.
        const auto shortfall = [&] {
          return (cone.need(1) - cone.denominator) / lti::magnitude(here.Y + site.G * here.X);
        };
        const bool stability = own == Tier::kStability;
        excess[k + 1] = stability ? shortfall() : cone.excess(own == tier ? level : 1);
        own_worst = std::max(own_worst, stability ? 1 + excess[k + 1] : cone.ratio());
      }
      for (std::size_t k = 1; own <= tier && k <= curve.size(); ++k) {
        if (excess[k] > kNearlyViolated && excess[k] > excess[k - 1] &&
            excess[k] >= excess[k + 1]) {
          candidates.push_back({excess[k], curve[k - 1], demand});
        }
      }
    }
  }

  std::ranges::stable_sort(candidates, std::greater(), &Candidate::excess);
  const std::size_t most = cuts_.size() + 2 * static_cast<std::size_t>(fraction_->size()) + 6;
  for (const Candidate& candidate : candidates) {
    const bool known = std::ranges::any_of(cuts_, [&](const Cut& cut) {
      return cut.site == candidate.site && cut.demand == candidate.demand &&
             (cut.exact || candidate.excess <= 0);
    });
    if (known || cuts_.size() >= most) continue;
    cuts_.push_back(
        grid_.cut(candidate.site, candidate.demand, K[grid_.sites()[candidate.site].frequency]));
  }

  std::size_t first = 0;
  while (first < static_cast<std::size_t>(last_tier_) && worst.at(first) <= 1) ++first;
  return {.x = std::move(x), .tier = static_cast<Tier>(first), .value = worst.at(first)};
}

std::vector<Design::Obstacle> ConeProgram::obstacles(const conic::Solution& solution) const {
  std::vector<Design::Obstacle> found;
  for (const auto& [tag, share] : solution.binding) {
    if (tag == kBoundTag) found.emplace_back();
    if (tag < 0) continue;
    const Cut& cut = cuts_[static_cast<std::size_t>(tag)];
    const ConeGrid::GridPoint& site = grid_.sites()[cut.site];
    found.push_back({cut.demand, site.plant, grid_.point(site).s.imag()});
  }
  return found;
}

void ConeProgram::prune(const Design& design) {
  const std::size_t kept = seeds_ + 3 * static_cast<std::size_t>(fraction_->size()) + 10;
  if (cuts_.size() <= kept) return;
  // The tightest stay and, of equals, the latest.
  const auto first = cuts_.begin() + static_cast<std::ptrdiff_t>(seeds_);
  std::reverse(first, cuts_.end());
  if (!design.x.empty()) {
    const Controller K = grid_.controller(design.x);
    std::ranges::stable_sort(first, cuts_.end(), std::greater(), [&](const Cut& cut) {
      const double excess = value(cut, K).excess(tier_of(cut) == design.tier ? design.value : 1);
      return tier_of(cut) > design.tier || std::isnan(excess) ? -1.0 : excess;
    });
  }
  cuts_.resize(kept);
  std::reverse(cuts_.begin() + static_cast<std::ptrdiff_t>(seeds_), cuts_.end());
}

}  // namespace loopwright::internal::convex
