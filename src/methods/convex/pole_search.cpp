#include "methods/convex/pole_search.hpp"

#include <algorithm>

namespace loopwright::internal::convex {
namespace {

constexpr double kRoughTolerance = 3e-3;
constexpr double kLeastStride = 3;
constexpr int kMostCandidatePoles = 12;
constexpr int kMostMoves = 8;

bool has_unstable_data(const Setup& setup, const FactorChoice& choice) {
  return choice.supplied.empty() && std::ranges::any_of(setup.plants, [](const Scenario& plant) {
           return plant.data && plant.data->unstable_poles() > 0;
         });
}

/// A loop must be faster than its unstable poles; otherwise the middle of the band will do.
double likely_bandwidth(const Setup& setup) {
  double fastest = 0;
  for (const Scenario& plant : setup.plants) {
    if (!plant.model) continue;
    for (const Complex x : plant.model->poles()) {
      if (lti::decay_rate(x, setup.sample_time) < 0) fastest = std::max(fastest, std::abs(x));
    }
  }
  return fastest > setup.band.from ? 3 * fastest : setup.band.centre();
}

std::vector<double> candidate_poles(const Setup& setup) {
  const Band band{setup.band.from / 10, setup.band.to * (setup.sample_time > 0 ? 1 : 10)};
  const double stride =
      std::max(kLeastStride, std::pow(band.to / band.from, 1.0 / kMostCandidatePoles));
  const double centre = likely_bandwidth(setup);
  std::vector<double> poles{centre};
  for (int k = 1; k <= kMostCandidatePoles; ++k) {
    for (const int side : {k, -k}) {
      const double pole = centre * std::pow(stride, side);
      if (band.contains(pole)) poles.push_back(pole);
    }
  }
  return poles;
}

/// How many poles the plants, and the controller, have in their denominators.
std::pair<std::size_t, std::size_t> count_moved(const Setup& setup,
                                                const ControllerFraction& fraction,
                                                const Factors& factors) {
  std::size_t of_plants = 0;
  for (const Scenario& plant : setup.plants) {
    if (factors.supplied.empty()) of_plants += moved_poles(plant, factors, setup).size();
  }
  return {of_plants,
          moved_poles(fraction, factors, setup).size() + (fraction.has_free_poles() ? 1 : 0)};
}

/// Factors that span the problem's frequencies, the likeliest first.
std::vector<Factors> candidate_factors(const Setup& setup, const ControllerFraction& fraction,
                                       const FactorChoice& choice) {
  const bool guesses = has_unstable_data(setup, choice);
  std::vector<Factors> candidates;
  for (const double pole : candidate_poles(setup)) {
    Factors plain{.pole = choice.pole.value_or(pole),
                  .plant_pole = choice.plant_pole.value_or(pole),
                  .unstable_pole = pole / 4,
                  .controller = choice.pole ? Moved::kAll : Moved::kUnstable,
                  .plant = choice.plant.value_or(Moved::kUnstable),
                  .supplied = choice.supplied};
    // Stable poles well below the bandwidth act like integrators, and may be better moved too.
    Factors slow = plain;
    if (!choice.pole) slow.controller = Moved::kSlow;
    if (!choice.plant && !choice.plant_pole) slow.plant = Moved::kSlow;
    const auto moved = count_moved(setup, fraction, plain);
    if (count_moved(setup, fraction, slow) != moved) candidates.push_back(slow);

    const bool depends_on_pole =
        guesses || (!choice.plant_pole && moved.first > 0) || (!choice.pole && moved.second > 0);
    if (depends_on_pole || pole == likely_bandwidth(setup)) candidates.push_back(plain);
    if (guesses) {
      plain.unstable_pole = pole / 30;
      candidates.push_back(plain);
    }
  }
  return candidates;
}

}  // namespace

FactoredDesign search_factors(const Task& task, ConeProgram& program, const FactorChoice& choice) {
  const Setup& setup = task.setup;
  const std::vector<Factors> candidates = candidate_factors(setup, program.fraction(), choice);
  const auto aim = [&](const Factors& factors) {
    program.grid().aim(coprime_reference(setup, program.fraction(), factors));
  };
  aim(candidates.front());
  FactoredDesign best{candidates.front(), program.solve(kRoughTolerance)};
  const auto improves = [&](const Factors& factors, bool similar) {
    if (task.session.stopped()) return false;
    aim(factors);
    std::optional<Design> design = program.challenge(best.design, similar, kRoughTolerance);
    if (!design || !design->beats(best.design, kRoughTolerance)) return false;
    design->trace.insert(design->trace.begin(), best.design.trace.begin(), best.design.trace.end());
    best = {factors, std::move(*design)};
    return true;
  };
  for (std::size_t k = 1; k < candidates.size(); ++k) improves(candidates[k], false);

  const auto [of_plants, of_controller] = count_moved(setup, program.fraction(), best.factors);
  std::vector<double Factors::*> free;
  if (!choice.pole && of_controller > 0) free.push_back(&Factors::pole);
  if (!choice.plant_pole && of_plants > 0) free.push_back(&Factors::plant_pole);
  if (has_unstable_data(setup, choice)) free.push_back(&Factors::unstable_pole);
  const auto slide = [&](double Factors::*pole, double factor) {
    int moves = 0;
    for (; moves < kMostMoves; ++moves) {
      Factors next = best.factors;
      next.*pole *= factor;
      if (!improves(next, best.design.tier != Tier::kStability)) break;
    }
    return moves > 0;
  };
  for (const double factor : {2.0, 1.4, 1.15}) {
    for (double Factors::*pole : free) {
      if (!slide(pole, factor)) slide(pole, 1 / factor);
    }
  }
  aim(best.factors);
  return best;
}

}  // namespace loopwright::internal::convex
