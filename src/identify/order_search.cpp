#include "identify/order_search.hpp"

#include <algorithm>

#include "identify/starts.hpp"

namespace loopwright::identification {
namespace {

/// A model whose criterion is within this of the best has at least 1/50 of its probability.
constexpr double kRivalReach = 8;
constexpr std::size_t kMostRivals = 8;
/// Noise alone gives the best of a record's many trial resonances about this much.
constexpr double kLeastModeChiSquare = 16;
constexpr int kMostIntegrators = 2;
/// A round that gains less in the criterion ends the search.
constexpr double kLeastGain = 0.5;

using Poles = std::vector<Complex>;

Poles with(Poles poles, Complex pole) {
  poles.push_back(pole);
  if (pole.imag() != 0) poles.push_back(std::conj(pole));
  return poles;
}

Poles without(Poles poles, Complex pole) {
  poles.erase(std::ranges::find(poles, pole));
  if (pole.imag() != 0) poles.erase(std::ranges::find(poles, std::conj(pole)));
  return poles;
}

/// One pole fewer: of a pair, a real pole with the same total lag stays.
Poles reduced(const Poles& poles, Complex pole) {
  const Poles rest = without(poles, pole);
  return pole.imag() == 0
             ? rest
             : with(rest, -std::min(0.5 * std::norm(pole) / -pole.real(), 3 * std::abs(pole)));
}

int most_integrators(const Model& model) {
  return std::ranges::max(model.terms, {}, &Term::integrators).integrators;
}

bool have_one_structure(const Model& a, const Model& b) {
  return a.trend == b.trend && a.free_start == b.free_start &&
         std::ranges::equal(a.terms, b.terms, [](const Term& x, const Term& y) {
           return x.integrators == y.integrators && x.order() == y.order() &&
                  x.zeros() == y.zeros() && std::abs(x.delay - y.delay) < 0.5 + 0.1 * x.delay;
         });
}

}  // namespace

OrderSearch::OrderSearch(const Estimator& estimator, std::optional<int> integrators)
    : estimator_(&estimator), integrators_(integrators) {
  best_.terms.resize(estimator.record().inputs.size());
}

void OrderSearch::consider(Model model, int iterations) {
  model = estimator_->refined(std::move(model), best_.criterion + kRivalReach, iterations);
  if (model.criterion < best_.criterion) best_ = model;
  if (model.criterion < best_.criterion + kRivalReach) tried_.push_back(std::move(model));
}

void OrderSearch::offer(Model model) {
  model.nuisance.resize(0);
  if (model.noise.is_invertible(estimator_->output().size())) consider(std::move(model));
}

void OrderSearch::try_term(const Model& base, std::size_t input, Term term) {
  if (term.order() > Term::kHighestOrder || term.zeros() >= term.order() ||
      term.integrators > std::max(kMostIntegrators, integrators_.value_or(0)) ||
      term.integrators != integrators_.value_or(term.integrators)) {
    return;
  }
  Model model = base;
  model.terms[input] = std::move(term);
  model.nuisance.resize(0);
  // Unless the plant was at rest, the input that would hold it there is unknown too.
  if (model.free_start) {
    const int change = most_integrators(model) - most_integrators(base);
    model.trend = std::clamp(model.trend + change, 0, kMostIntegrators + 1);
  }
  consider(std::move(model));
}

void OrderSearch::try_scans(const Model& base, std::size_t input, const Noise& filter,
                            std::size_t count) {
  VectorXd target = estimator_->output().values;
  if (base.criterion < HUGE_VAL) {
    const Residuals residuals = estimator_->residuals(base);
    target = residuals.output_error + residuals.responses[input];
  }
  std::vector<Term> terms = scan_terms(*estimator_, input, target, filter);
  if (integrators_) {
    for (Term& term : terms) {
      if (term.integrators == *integrators_) continue;
      const Poles slow(std::max(term.integrators - *integrators_, 0),
                       -2.0 / static_cast<double>(estimator_->record().size()));
      Poles poles = term.poles();
      poles.insert(poles.end(), slow.begin(), slow.end());
      term = Term::from_poles(poles, *integrators_, 0, term.delay);
    }
  }
  terms.resize(std::min(terms.size(), count));
  for (const Term& term : terms) {
    Model model = base;
    model.terms[input] = term;
    model.nuisance.resize(0);
    Model chosen;
    for (const bool free_start : {false, true}) {
      if (free_start && estimator_->record().steps_at_start) continue;
      const int integrators = std::min(most_integrators(model), kMostIntegrators);
      for (const int trend : {free_start ? integrators : 0,
                              free_start ? integrators + 1 : std::max(integrators, 1)}) {
        model.free_start = free_start;
        model.trend = trend;
        Model solved = estimator_->solved(model);
        if (solved.criterion < chosen.criterion) chosen = std::move(solved);
      }
    }
    if (chosen.criterion < HUGE_VAL) consider(std::move(chosen));
  }
}

void OrderSearch::try_noise() {
  Model model = best_;
  model.noise = fit_noise(estimator_->residuals(best_).output_error, estimator_->output().first,
                          estimator_->penalty(), estimator_->variance_floor());
  if (model.noise.order() > 0 || best_.noise.order() > 0) consider(std::move(model));
}

void OrderSearch::try_nuisance(const Model& base) {
  const int integrators = std::min(most_integrators(base), kMostIntegrators);
  const auto attempt = [&](bool free_start, int trend) {
    if (trend < 0 || trend > integrators + 1 || (free_start && estimator_->record().steps_at_start))
      return;
    Model model = base;
    model.free_start = free_start;
    model.trend = trend;
    model.nuisance.resize(0);
    consider(std::move(model));
  };
  attempt(base.free_start, base.trend + 1);
  attempt(base.free_start, base.trend - 1);
  attempt(!base.free_start, base.free_start ? base.trend : std::max(base.trend, integrators));
  if (base.free_start && base.trend > 0) attempt(false, 0);
}

void OrderSearch::try_larger(const Model& base, std::size_t input, const VectorXd& innovations) {
  const Term& term = base.terms[input];
  const Poles poles = term.poles();
  const double L = term.delay;
  const int zeros = term.zeros();
  const auto attempt = [&](const Poles& all, int count, double delay) {
    try_term(base, input, Term::from_poles(all, term.integrators, count, delay));
  };
  // A small lag, and a zero on the right, pass for part of the delay.
  const double lag = std::max(0.5 * L, 0.4);
  attempt(with(poles, -1 / lag), zeros, L - lag);
  attempt(poles, zeros + 1, L);
  if (L > 1) attempt(poles, zeros + 1, 0.3 * L);
  attempt(with(poles, -1 / lag), zeros + 1, L > 1 ? 0.3 * L : L);
  const auto length = static_cast<double>(estimator_->record().size());
  const double slowest =
      poles.empty() ? 1 / std::sqrt(length * lag) : lti::magnitude(poles.front());
  attempt(with(poles, -std::max(0.3 * slowest, 3 / length)), zeros + 1, L);
  if (slowest * lag < 0.1) attempt(with(poles, -std::sqrt(slowest / lag)), zeros + 1, L);

  const Mode mode = scan_modes(*estimator_, base, input, innovations);
  if (mode.chi_square < kLeastModeChiSquare) return;
  const double shorter = std::max(L - 1.5 / lti::magnitude(mode.pole), 0.2 * L);
  attempt(with(poles, mode.pole), zeros, shorter);
  attempt(with(poles, mode.pole), zeros + 2, L);
  if (L - shorter > 0.5) attempt(with(poles, mode.pole), zeros + 2, shorter);
}

void OrderSearch::try_smaller(const Model& base, std::size_t input) {
  const Term& term = base.terms[input];
  const Poles poles = term.poles();
  const std::vector<Complex> zeros = Fraction::of(term).zeros();
  const auto attempt = [&](const Poles& all, int count, double delay) {
    const int order = term.integrators + static_cast<int>(all.size());
    if (order > 0)
      try_term(base, input,
               Term::from_poles(all, term.integrators, std::min(count, order - 1), delay));
  };
  if (base.terms.size() > 1 && term.order() <= 2) try_term(base, input, {});
  if (!poles.empty()) {
    const Complex fastest = poles.back();
    const double lag = fastest.imag() == 0 ? -1 / fastest.real() : 0;
    attempt(reduced(poles, fastest), term.zeros(), term.delay + lag);
  }
  if (zeros.empty()) return;
  const Complex fastest = std::ranges::max(zeros, {}, lti::magnitude);
  attempt(poles, term.zeros() - 1, term.delay + (fastest.imag() == 0 ? 1 / fastest.real() : 0));
  if (zeros.size() >= 2) attempt(poles, 0, term.delay);
  if (poles.empty()) return;
  const Complex cancelled = std::ranges::min(poles, {}, [&](Complex pole) {
    return std::abs(
               std::ranges::min(zeros, {}, [&](Complex zero) { return std::norm(zero - pole); }) -
               pole) /
           std::abs(pole);
  });
  attempt(reduced(poles, cancelled), term.zeros() - 1, term.delay);
  if (cancelled.imag() != 0 && zeros.size() >= 2)
    attempt(without(poles, cancelled), term.zeros() - 2, term.delay);
}

void OrderSearch::try_integrators(const Model& base, std::size_t input) {
  const Term& term = base.terms[input];
  const Poles poles = term.poles();
  const auto length = static_cast<double>(estimator_->record().size());
  const auto attempt = [&](const Poles& all, int integrators) {
    try_term(base, input, Term::from_poles(all, integrators, term.zeros(), term.delay));
  };
  if (term.integrators > 0) attempt(with(poles, -2 / length), term.integrators - 1);
  if (term.integrators > 1) attempt(with(poles, Complex(-1, 3) / length), term.integrators - 2);
  if (poles.empty()) return;
  attempt(reduced(poles, poles.front()), term.integrators + 1);
  if (poles.front().imag() != 0) attempt(without(poles, poles.front()), term.integrators + 2);
}

void OrderSearch::start() {
  // Against slow loads, the second scan looks at changes only.
  const Noise changes{VectorXd::Constant(1, -1), VectorXd::Constant(1, -0.8)};
  for (std::size_t input = 0; input < best_.terms.size(); ++input) {
    try_scans(Model(best_), input, {}, 3);
  }
  if (best_.criterion == HUGE_VAL) return;
  try_noise();
  for (std::size_t input = 0; input < best_.terms.size(); ++input) {
    try_scans(Model(best_), input, best_.noise.order() > 0 ? best_.noise : changes, 3);
  }
}

void OrderSearch::climb(int rounds) {
  bool has_scanned = false;
  for (int round = 0; round < rounds && best_.criterion < HUGE_VAL; ++round) {
    const double before = best_.criterion;
    try_noise();
    try_nuisance(Model(best_));
    for (std::size_t input = 0; input < best_.terms.size(); ++input) {
      const Model base = best_;
      if (base.terms[input].is_zero()) {
        try_scans(base, input, base.noise, 2);
        continue;
      }
      try_integrators(base, input);
      try_smaller(base, input);
      try_larger(base, input, estimator_->residuals(base).innovations);
    }
    consider(best_, 60);
    if (best_.criterion < before - kLeastGain) continue;
    // The noise model has changed since the start, and may now show a better basin.
    if (best_.noise.order() == 0 || std::exchange(has_scanned, true)) break;
    for (std::size_t input = 0; input < best_.terms.size(); ++input) {
      try_scans(Model(best_), input, Noise(best_.noise), 4);
    }
    if (best_.criterion > before - kLeastGain) break;
  }
}

std::vector<Model> OrderSearch::rivals() const {
  std::vector<Model> near = tried_;
  std::ranges::stable_sort(near, {}, &Model::criterion);
  std::vector<Model> rivals;
  for (Model& model : near) {
    const auto is_same = [&](const Model& other) { return have_one_structure(model, other); };
    if (model.criterion < best_.criterion + kRivalReach && rivals.size() < kMostRivals &&
        !is_same(best_) && std::ranges::none_of(rivals, is_same)) {
      rivals.push_back(std::move(model));
    }
  }
  return rivals;
}

}  // namespace loopwright::identification
