#include "identify/order_search.hpp"

#include <algorithm>

#include "identify/starts.hpp"

namespace loopwright::identification {
namespace {

/// A model whose criterion is within this of the best has at least 1/50 of its probability.
constexpr double kRivalReach = 8;
/// The same for a model of the other sign. Believing the wrong one makes the loop unstable.
constexpr double kOtherSignReach = 16;
/// The sign must stand this many standard deviations clear when a pole is added at this frequency,
/// times the record's length: two cycles.
constexpr double kLeastSignDeviations = 2.5;
constexpr double kUnseenPole = 12;
constexpr std::size_t kMostRivals = 8;
constexpr int kMostRounds = 12;
/// A start whose variance is over e to this times the best model's is not worth a climb.
constexpr double kChallengerReach = 1.5;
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

bool are_busy(const Record& record) {
  return std::ranges::all_of(record.inputs, [](const Input& input) {
    const Index early = input.held.size() / 3;
    return (input.held.head(early).array() != input.held.segment(1, early).array()).count() > 2;
  });
}

std::vector<Start> possible_starts(const Record& record) {
  if (record.steps_at_start) return {Start::kRest};
  std::vector<Start> starts{Start::kRest, Start::kFree};
  if (record.experiments() > 1) return starts;
  const auto is_on = [](const Input& input) { return input.rest != 0; };
  if (std::ranges::any_of(record.inputs, is_on)) starts.push_back(Start::kFromZero);
  if (are_busy(record)) starts.push_back(Start::kFromMiddle);
  return starts;
}

bool is_plain(const Model& model) { return model.trend == 0 && !model.starts_free(); }

/// Whether some term's gain over the record's length has the other sign.
bool differ_in_sign(const Model& a, const Model& b, double length) {
  return !std::ranges::equal(a.terms, b.terms, [&](const Term& x, const Term& y) {
    return (Fraction::of(x)(1 / length) * Fraction::of(y)(1 / length)).real() >= 0;
  });
}

bool is_much_sooner(const Model& a, const Model& b) {
  return !std::ranges::equal(a.terms, b.terms, [](const Term& x, const Term& y) {
    return x.is_zero() || 3 * x.delay + 3 > y.delay;
  });
}

bool have_one_structure(const Model& a, const Model& b) {
  return a.trend == b.trend && a.start == b.start &&
         std::ranges::equal(a.terms, b.terms, [](const Term& x, const Term& y) {
           return x.integrators == y.integrators && x.order() == y.order() &&
                  x.zeros() == y.zeros() && std::abs(x.delay - y.delay) < 0.5 + 0.1 * x.delay;
         });
}

}  // namespace

OrderSearch::OrderSearch(const Estimator& estimator, std::optional<int> integrators)
    : estimator_(&estimator),
      integrators_(integrators),
      starts_(possible_starts(estimator.record())),
      busy_(are_busy(estimator.record())) {
  leader_.terms.resize(estimator.record().inputs.size());
}

bool OrderSearch::allows(const Model& model) const {
  // With nothing before the step, a drift cannot be told from the answer to it.
  if ((plain_ || estimator_->record().steps_at_start) && !is_plain(model)) return false;
  // With a drift, or an integrator and few other steps, one at the first row can pass for almost
  // any slow curve.
  return model.start == Start::kRest || model.starts_free() ||
         (model.trend == 0 && (busy_ || most_integrators(model) == 0));
}

void OrderSearch::consider(Model model, int iterations) {
  if (model.terms.empty() || !allows(model)) return;
  model = estimator_->refined(std::move(model), leader_.criterion + kRivalReach, iterations);
  if (model.criterion < leader_.criterion) leader_ = model;
  if (model.criterion < best_.criterion) best_ = model;
  if (model.criterion < HUGE_VAL) tried_.push_back(std::move(model));
}

void OrderSearch::offer(Model model) {
  model.nuisance.resize(0);
  if (!model.noise.is_invertible(estimator_->output().size())) return;
  consider(best_start(model));
  consider(std::move(model));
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
  if (!allows(model)) model.start = plain_ ? Start::kRest : Start::kFree;
  if (model.starts_free()) {
    const int change = most_integrators(model) - most_integrators(base);
    model.trend = std::clamp(model.trend + change, 0, kMostIntegrators + 1);
  }
  consider(std::move(model));
}

Model OrderSearch::best_start(Model model) const {
  Model chosen;
  model.nuisance.resize(0);
  for (const Start start : starts_) {
    model.start = start;
    const int integrators = std::min(most_integrators(model), kMostIntegrators);
    const int least = model.starts_free() ? integrators : 0;
    for (const int trend : {least, std::max(integrators, least + 1)}) {
      model.trend = trend;
      if (!allows(model)) continue;
      Model solved = estimator_->solved(model);
      if (solved.criterion < chosen.criterion) chosen = std::move(solved);
    }
  }
  return chosen;
}

void OrderSearch::try_scans(const Model& base, std::size_t input, const Noise& filter,
                            std::size_t count) {
  VectorXd target = estimator_->output().values;
  if (base.criterion < HUGE_VAL && base.terms.size() > 1) {
    const Residuals residuals = estimator_->residuals(base);
    target = residuals.output_error + residuals.responses[input];
  }
  std::vector<Term> terms = scan_terms(*estimator_, input, target, filter, count);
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
  for (const Term& term : terms) {
    Model model = base;
    model.terms[input] = term;
    consider(best_start(std::move(model)));
  }
}

/// One lag for all inputs at once, since each alone would take the others' answers for its own.
void OrderSearch::try_common_lag() {
  const int integrators = integrators_.value_or(0);
  if (integrators >= Term::kHighestOrder) return;
  Model chosen;
  for (double w = 1; w * static_cast<double>(estimator_->record().size()) > 1; w /= 2.5) {
    const Model model = best_start(
        {.terms = std::vector(leader_.terms.size(), Term::from_poles({-w}, integrators, 0, 0.5))});
    if (model.criterion < chosen.criterion) chosen = model;
  }
  consider(std::move(chosen));
}

void OrderSearch::try_noise() {
  Model model = leader_;
  model.noise = fit_noise(estimator_->residuals(leader_).output_error, estimator_->output().first,
                          estimator_->penalty(), estimator_->variance_floor());
  if (model.noise.order() > 0 || leader_.noise.order() > 0) consider(std::move(model));
}

void OrderSearch::try_nuisance(const Model& base) {
  const int integrators = std::min(most_integrators(base), kMostIntegrators);
  const auto attempt = [&](Start start, int trend) {
    if (trend < 0 || trend > integrators + 1) return;
    Model model = base;
    model.start = start;
    model.trend = trend;
    model.nuisance.resize(0);
    consider(std::move(model));
  };
  attempt(base.start, base.trend + 1);
  attempt(base.start, base.trend - 1);
  for (const Start start : starts_) {
    if (start == base.start) continue;
    attempt(start, start == Start::kFree ? std::max(base.trend, integrators) : base.trend);
    if (start != Start::kFree && base.trend > 0) attempt(start, 0);
  }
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

  const auto add_mode = [&](Complex pole) {
    const double shorter = std::max(L - 1.5 / lti::magnitude(pole), 0.2 * L);
    attempt(with(poles, pole), zeros, shorter);
    attempt(with(poles, pole), zeros + 2, L);
    if (L - shorter > 0.5) attempt(with(poles, pole), zeros + 2, shorter);
  };
  const Mode mode = scan_modes(*estimator_, base, input, innovations);
  if (mode.chi_square > kLeastModeChiSquare) add_mode(mode.pole);
  for (const Complex pole : base.noise.resonances()) {
    add_mode(pole);
    try_ringing(base, input, pole);
  }
}

/// A resonance that the plant's model lacks ends up in that of the noise, where it leaves the plant
/// nothing to gain by it. So it is also sought without the noise model: higher up too, since a
/// sweep may end on its skirt, and at every phase.
void OrderSearch::try_ringing(const Model& base, std::size_t input, Complex heard) {
  const Term& term = base.terms[input];
  Model chosen;
  for (const double w : {heard.imag(), 1.2 * heard.imag(), 1.45 * heard.imag()}) {
    const Poles poles = with(term.poles(), {std::min(heard.real(), -0.05 * w), w});
    if (w > lti::kPi || term.integrators + std::ssize(poles) > Term::kHighestOrder) break;
    for (const double turn : {0.0, 0.5, 1.0}) {
      Model model{.terms = base.terms, .trend = base.trend, .start = base.start};
      model.terms[input] = Term::from_poles(poles, term.integrators, term.zeros() + 2,
                                            term.delay + turn * lti::kPi / w);
      model = estimator_->solved(std::move(model));
      if (model.criterion < chosen.criterion) chosen = std::move(model);
    }
  }
  consider(std::move(chosen));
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
  // One that a zero cancels is none.
  if (term.integrators > 0 && term.zeros() > 0) {
    try_term(base, input,
             Term::from_poles(poles, term.integrators - 1, term.zeros() - 1, term.delay));
  }
  if (term.integrators > 1) attempt(with(poles, Complex(-1, 3) / length), term.integrators - 2);
  if (poles.empty()) return;
  attempt(reduced(poles, poles.front()), term.integrators + 1);
  if (poles.front().imag() != 0) attempt(without(poles, poles.front()), term.integrators + 2);
}

void OrderSearch::start() {
  // Against slow loads, the second scan looks at changes only.
  const Noise changes{VectorXd::Constant(1, -1), VectorXd::Constant(1, -0.8)};
  try_common_lag();
  for (std::size_t input = 0; input < leader_.terms.size(); ++input) {
    try_scans(Model(leader_), input, {}, 3);
  }
  if (leader_.criterion == HUGE_VAL) return;
  try_noise();
  for (std::size_t input = 0; input < leader_.terms.size(); ++input) {
    try_scans(Model(leader_), input, leader_.noise.order() > 0 ? leader_.noise : changes, 3);
  }
}

void OrderSearch::climb() {
  bool has_scanned = false;
  for (int round = 0; round < kMostRounds && leader_.criterion < HUGE_VAL; ++round) {
    const double before = leader_.criterion;
    try_noise();
    try_nuisance(Model(leader_));
    for (std::size_t input = 0; input < leader_.terms.size(); ++input) {
      const Model base = leader_;
      if (base.terms[input].is_zero()) {
        try_scans(base, input, base.noise, 2);
        continue;
      }
      try_integrators(base, input);
      try_smaller(base, input);
      try_larger(base, input, estimator_->residuals(base).innovations);
    }
    consider(leader_, 60);
    if (leader_.criterion < before - kLeastGain) continue;
    // The noise model has changed since the start, and may now show a better basin.
    if (leader_.noise.order() == 0 || std::exchange(has_scanned, true)) break;
    for (std::size_t input = 0; input < leader_.terms.size(); ++input) {
      try_scans(Model(leader_), input, Noise(leader_.noise), 4);
    }
    if (leader_.criterion > before - kLeastGain) break;
  }
}

void OrderSearch::climb_from(const Model& model) {
  leader_ = model;
  climb();
}

void OrderSearch::finish() {
  climb_from(Model(best_));
  if (!is_plain(best_)) {
    const double before = best_.criterion;
    plain_ = true;
    leader_ = {.terms = std::vector<Term>(best_.terms.size())};
    start();
    climb();
    plain_ = false;
    if (leader_.criterion <
        before + kChallengerReach * static_cast<double>(estimator_->output().size()))
      climb();
  }
  // A step before the record, with a longer delay and either sign, can pass for the one in it.
  // It cannot for many.
  if (!busy_ && best_.start != Start::kRest && !best_.starts_free()) {
    const std::vector<Start> all = std::exchange(starts_, {Start::kRest});
    leader_ = {.terms = std::vector<Term>(best_.terms.size())};
    start();
    climb();
    starts_ = all;
  }
  const auto length = static_cast<double>(estimator_->record().size());
  const auto challenge = [&](const auto& differs) {
    Model challenger{.criterion =
                         best_.criterion +
                         kChallengerReach * static_cast<double>(estimator_->output().size())};
    for (const Model& model : tried_) {
      if (model.criterion < challenger.criterion && differs(model)) challenger = model;
    }
    if (!challenger.terms.empty()) climb_from(challenger);
  };
  challenge([&](const Model& model) { return differ_in_sign(model, best_, length); });
  challenge([&](const Model& model) { return is_much_sooner(model, best_); });
}

/// The criterion prefers few parameters, so the sign may rest on what a model leaves out: on rest
/// before a test that was already running, or on no zero below the excited band.
bool OrderSearch::shows_sign() const {
  const Term& term = best_.terms[0];
  if (best_.terms.size() > 1 || term.is_zero()) return true;
  const auto length = static_cast<double>(estimator_->record().size());
  // A zero on the right turns the sign over. If the record holds under two cycles of it, a load,
  // which shows as coloured noise, can add such a zero or hide one.
  const auto is_slow_on_right = [&](Complex zero) {
    return zero.real() > 0 && lti::magnitude(zero) * length < kUnseenPole;
  };
  if (busy_ && best_.noise.order() > 0 &&
      std::ranges::any_of(Fraction::of(term).zeros(), is_slow_on_right))
    return false;
  Model wider = best_;
  wider.nuisance.resize(0);
  if (term.order() < Term::kHighestOrder) {
    wider.terms[0] = Term::from_poles(with(term.poles(), -kUnseenPole / length), term.integrators,
                                      term.zeros() + 1, term.delay);
  }
  if (busy_) {
    wider.start = Start::kFree;
    wider.trend = std::max(wider.trend, std::min(term.integrators, kMostIntegrators));
  }
  wider = estimator_->solved(std::move(wider));
  if (wider.criterion == HUGE_VAL) return true;
  const double sign = std::copysign(1.0, Fraction::of(term)(1 / length).real());
  return sign * estimator_->gain_deviations(wider) > kLeastSignDeviations;
}

std::vector<Model> OrderSearch::rivals() const {
  std::vector<Model> near = tried_;
  // A step before the record is only assumed where it explains something.
  std::erase_if(near, [&](const Model& model) {
    return best_.start == Start::kRest && model.start != Start::kRest && !model.starts_free();
  });
  std::ranges::stable_sort(near, {}, &Model::criterion);
  std::vector<Model> rivals;
  const auto other_sign = std::ranges::find_if(near, [&](const Model& model) {
    return differ_in_sign(model, best_, static_cast<double>(estimator_->record().size()));
  });
  if (other_sign != near.end() && other_sign->criterion < best_.criterion + kOtherSignReach) {
    rivals.push_back(*other_sign);
  } else if (!shows_sign()) {
    rivals.emplace_back(best_).terms[0].numerator *= -1;
  }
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
