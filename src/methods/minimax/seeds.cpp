#include "methods/minimax/seeds.hpp"

#include <algorithm>

#include "methods/minimax/poles.hpp"

namespace loopwright::internal::minimax {
namespace {

double merit_of(const Evaluation& at) {
  return at.admissible ? at.objective + 3 * at.violation : lti::kInfinity;
}

/// Moving the poles takes hundreds of eigenvalue problems, which is too dear above this order.
constexpr std::size_t kMostMovedPoles = 40;
constexpr int kQuietGuesses = 120;

bool has_many_poles(const SampledSet& set) {
  return std::ranges::any_of(set.views(), [](const SampledSet::View& view) {
    const std::optional<lti::Model>& model = view.plant->model;
    // Each delay becomes a Pade approximant of several states.
    return model && model->poles().size() * (model->longest_delay() > 0 ? 6 : 1) > kMostMovedPoles;
  });
}

}  // namespace

Values with_gain(const Structure& structure, Values theta, double factor) {
  for (std::size_t k = 0; k < theta.size(); ++k) {
    if (structure.parameters()[k].linear) theta[k] *= factor;
  }
  structure.clamp(theta);
  return theta;
}

StartGenerator::StartGenerator(const Task& task, const SampledSet& set, Random random)
    : task_(&task),
      set_(&set),
      random_(random),
      shaper_(task, set),
      problem_(task, set, {.decay = 0, .robustness_first = is_uncertain()}),
      moves_poles_(!has_many_poles(set) || !set.is_open_loop_stable()) {}

bool StartGenerator::is_uncertain() const {
  return std::ranges::any_of(task_->setup.plants, &Scenario::is_uncertain);
}

Values StartGenerator::made_robust(Values theta) {
  if (!is_uncertain()) return theta;
  Evaluation start = problem_.evaluate(theta);
  if (!start.admissible) return theta;
  Descent descent(problem_, std::move(start));
  descent.run(100, [&] { return descent.current().objective < -0.2 || task_->session.stopped(); });
  return descent.current().theta;
}

Values StartGenerator::fresh() {
  // Data has no poles to push, so there only more guesses help.
  const bool has_data = std::ranges::any_of(
      set_->views(), [](const SampledSet::View& view) { return view.plant->data.has_value(); });
  // Loop shaping says less about a matrix loop, so some of its starts are left to chance.
  if (!has_data && moves_poles_ && !task_->setup.is_siso() && random_.chance(0.35)) {
    LoopShaper::Guess guess = shaper_.guess(random_);
    const double louder = random_.log_uniform(0.1, 100);
    for (std::size_t k = 0; k < guess.theta.size(); ++k) {
      if (task_->structure->parameters()[k].linear)
        guess.theta[k] *= louder * (0.5 + random_.normal());
    }
    task_->structure->clamp(guess.theta);
    return stabilised(std::move(guess.theta), guess.crossover);
  }
  const int most = has_data ? 400 : 24;
  const int wanted = random_.chance(0.5) ? 2 : 8;
  LoopShaper::Guess best;
  double best_merit = lti::kInfinity;
  int stable = 0;
  for (int k = 0; k < most && stable < wanted; ++k) {
    LoopShaper::Guess guess = shaper_.guess(random_);
    const Evaluation at = problem_.try_out(
        guess.theta, [&](const Evaluation& each) { return merit_of(each) < best_merit; });
    const double merit = merit_of(at);
    stable += at.admissible ? 1 : 0;
    if (k == 0 || merit < best_merit) {
      best = std::move(guess);
      best_merit = merit;
    }
    if (stable > 0 && task_->session.stopped()) break;
  }
  return stable > 0 ? made_robust(best.theta) : stabilised(std::move(best.theta), best.crossover);
}

Values StartGenerator::cautious() {
  std::optional<Values> best;
  double best_merit = lti::kInfinity;
  for (Values& theta : shaper_.integral_guesses(random_)) {
    const Evaluation at = problem_.evaluate(theta);
    if (!at.admissible) break;
    // Its use is to start within the limits.
    const double merit = merit_of(at) + 30 * at.violation;
    if (merit >= best_merit) continue;
    best = std::move(theta);
    best_merit = merit;
  }
  return best ? made_robust(std::move(*best)) : fresh();
}

std::optional<Values> StartGenerator::backed_off(Values theta) {
  for (int k = 0; k < 4; ++k) {
    theta = with_gain(*task_->structure, std::move(theta), 0.2);
    if (problem_.evaluate(theta).admissible) return theta;
  }
  return std::nullopt;
}

std::optional<Values> StartGenerator::quiet() {
  std::vector<Values> guesses = shaper_.integral_guesses(random_);
  for (std::size_t k = std::min<std::size_t>(guesses.size(), 4); k-- > 0;) {
    if (problem_.evaluate(guesses[k]).admissible) return std::move(guesses[k]);
  }
  for (int k = 0; k < kQuietGuesses && !task_->session.stopped(); ++k) {
    const double depth = std::pow(1e-4, (k + 1.0) / kQuietGuesses);
    const double crossover = shaper_.crossovers().from * random_.log_uniform(depth, 1);
    Values theta = with_gain(*task_->structure, shaper_.guess(crossover, random_),
                             random_.log_uniform(0.1 * depth, 1));
    if (problem_.evaluate(theta).admissible) return theta;
  }
  return std::nullopt;
}

Values StartGenerator::stabilised(Values theta, double crossover) {
  const double before = problem_.work();
  if (problem_.evaluate(theta).admissible) return made_robust(std::move(theta));
  if (!moves_poles_) {
    std::optional<Values> lower = backed_off(theta);
    if (!lower) lower = quiet();
    if (lower) return made_robust(std::move(*lower));
  }
  stabilising_work_ += 200 * (problem_.work() - before);
  return made_robust(stabilise(*task_, *set_, std::move(theta), crossover));
}

std::optional<Values> StartGenerator::from_user() {
  std::optional<Values> theta;
  for (int k = 0; k < 20; ++k) {
    theta = shaper_.from_user(random_);
    if (!theta) return theta;
    if (problem_.evaluate(*theta).admissible) break;
  }
  return stabilised(std::move(*theta), shaper_.crossovers().centre());
}

Values StartGenerator::grown(const Ancestor& ancestor) {
  const double T = task_->setup.sample_time;
  const Band band{shaper_.crossovers().from,
                  std::min(3 * set_->band().to, 0.95 * lti::nyquist_frequency(T))};
  std::vector<double> limiting;
  for (const ActivePoint& site : ancestor.outcome.binding) {
    if (site.kind != ActivePoint::Kind::kPole && site.where.imag() > 0)
      limiting.push_back(site.where.imag());
  }
  const auto source = [&](int degree) {
    lti::Polynomial product{1};
    while (degree > 0) {
      double w = limiting.empty() || random_.chance(0.25)
                     ? random_.log_uniform(band.from, band.to)
                     : limiting[random_.index(limiting.size())] * std::exp(0.3 * random_.normal());
      w = std::min(std::max(w, band.from), band.to);
      if (T > 0) w = 2 / T * std::tan(0.5 * w * T);
      const double damping = random_.log_uniform(0.05, 1);
      product = lti::multiply(
          product, degree > 1 ? lti::Polynomial{w * w, 2 * damping * w, 1} : lti::Polynomial{w, 1});
      degree -= 2;
    }
    return product;
  };
  return task_->structure->extend(*ancestor.structure, ancestor.outcome.theta, source, random_);
}

Values StartGenerator::shaken(const Values& theta) {
  for (double size = random_.log_uniform(0.1, 1.5); size > 0.01; size *= 0.7) {
    Values moved = theta;
    for (double& value : moved) {
      value *=
          random_.chance(0.8) ? std::exp(size * random_.normal()) : 1 + 2 * size * random_.normal();
    }
    task_->structure->clamp(moved);
    if (problem_.evaluate(moved).admissible) return made_robust(std::move(moved));
  }
  return fresh();
}

}  // namespace loopwright::internal::minimax
