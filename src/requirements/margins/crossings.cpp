#include "requirements/margins/crossings.hpp"

#include <algorithm>
#include <cmath>

#include "numeric/scalar_search.hpp"

namespace loopwright::internal {
namespace {

using lti::Complex;
using lti::magnitude;

/// Values nearer to zero than this have no sign that rounding could not have given them.
constexpr double kSignless = 1e-10;

/// Both lie in [-1, 1] and stay finite at poles and zeros of the loop.
double gain_excess(Complex l) { return 1 - 2 / (1 + magnitude(l)); }
double phase_sine(Complex l) { return l.imag() / magnitude(l); }

struct SignChange {
  Probe from, to;
  Complex estimate;  ///< Of the loop gain there.
};

/// Adds the two changes of sign around an extreme that the sweep only just misses.
void look_for_graze(const ScalarLoop& loop, double (*measure)(Complex), std::size_t k,
                    std::vector<SignChange>& changes) {
  const double side = measure(loop.values[k]) > 0 ? 1 : -1;
  const double before = side * measure(loop.values[k - 1]);
  const double here = side * measure(loop.values[k]);
  const double after = side * measure(loop.values[k + 1]);
  if (!(here < before && here <= after && 2 * here < std::max(before, after))) return;
  const Probe turn = maximise([&](double w) { return -side * measure(loop.at(w)); }, loop.w[k - 1],
                              {loop.w[k], -here}, loop.w[k + 1]);
  if (!(turn.value > kSignless)) return;
  const Probe across{turn.w, -side * turn.value};
  changes.push_back({{loop.w[k - 1], side * before}, across, loop.values[k]});
  changes.push_back({across, {loop.w[k + 1], side * after}, loop.values[k]});
}

std::vector<SignChange> sign_changes(const ScalarLoop& loop, double (*measure)(Complex)) {
  std::vector<SignChange> changes;
  std::optional<std::size_t> last;
  double last_value = 0;
  for (std::size_t k = 0; k < loop.w.size(); ++k) {
    const double value = measure(loop.values[k]);
    if (!(std::abs(value) > kSignless)) continue;
    if (last && (value > 0) != (last_value > 0)) {
      const double share = last_value / (last_value - value);
      changes.push_back({{loop.w[*last], last_value},
                         {loop.w[k], value},
                         (1 - share) * loop.values[*last] + share * loop.values[k]});
    } else if (loop.smooth && last && k + 1 < loop.w.size() &&
               std::abs(value) < std::abs(last_value)) {
      look_for_graze(loop, measure, k, changes);
    }
    last = k;
    last_value = value;
  }
  return changes;
}

double locate(const ScalarLoop& loop, double (*measure)(Complex), const SignChange& change) {
  return find_root([&](double w) { return measure(loop.at(w)); }, change.from, change.to);
}

/// Keeps the `count` changes of least `distance`, in their order.
template <typename Distance>
void keep_nearest(std::vector<SignChange>& changes, std::size_t count, const Distance& distance) {
  if (changes.size() <= count) return;
  std::ranges::stable_sort(changes, {}, [&](const SignChange& c) { return distance(c.estimate); });
  changes.resize(count);
  std::ranges::sort(changes, {}, [](const SignChange& c) { return c.from.w; });
}

}  // namespace

std::vector<GainCrossover> gain_crossovers(const ScalarLoop& loop) {
  std::vector<SignChange> changes = sign_changes(loop, gain_excess);
  // The last crossover sets the delay margin, however far from -1 it is.
  const Complex last = changes.empty() ? 0.0 : changes.back().estimate;
  keep_nearest(changes, kMostCrossovers, [&](Complex l) {
    return l == last || !std::isfinite(std::norm(l)) ? 0 : std::abs(std::arg(-l));
  });
  std::vector<GainCrossover> crossovers;
  for (const SignChange& change : changes) {
    const double w = locate(loop, gain_excess, change);
    const double margin = std::arg(-loop.at(w)) * (180 / lti::kPi);
    if (std::isfinite(margin)) crossovers.push_back({w, margin <= -180 ? 180 : margin});
  }
  return crossovers;
}

std::vector<PhaseCrossover> phase_crossovers(const ScalarLoop& loop) {
  std::vector<SignChange> changes = sign_changes(loop, phase_sine);
  // Both ends near the positive real axis: the curve crosses that, not the negative one.
  std::erase_if(changes, [](const SignChange& c) {
    return !std::isfinite(std::norm(c.estimate)) ||
           (c.estimate.real() > 0 && std::abs(c.from.value) + std::abs(c.to.value) < 0.9);
  });
  std::vector<SignChange> inside;
  std::vector<SignChange> outside;
  for (const SignChange& c : changes) (magnitude(c.estimate) < 1 ? inside : outside).push_back(c);
  std::vector<PhaseCrossover> crossovers;
  for (std::vector<SignChange>* side : {&inside, &outside}) {
    keep_nearest(*side, kMostCrossovers / 2, [](Complex l) { return std::abs(gain_excess(l)); });
    for (const SignChange& change : *side) {
      const double w = locate(loop, phase_sine, change);
      const Complex l = loop.at(w);
      // The sign also changes where the curve jumps through a pole or a zero on the axis.
      if (l.real() < 0 && std::abs(phase_sine(l)) < 1e-5) crossovers.push_back({w, -1 / l.real()});
    }
  }
  std::ranges::sort(crossovers, {}, &PhaseCrossover::frequency_rad_s);
  return crossovers;
}

std::optional<double> first_fall(const ScalarLoop& loop) {
  for (const SignChange& change : sign_changes(loop, gain_excess)) {
    if (change.from.value > 0) return locate(loop, gain_excess, change);
  }
  return {};
}

}  // namespace loopwright::internal
