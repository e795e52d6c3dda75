#include "methods/minimax/performance.hpp"

#include <algorithm>
#include <deque>

#include "methods/minimax/descent.hpp"
#include "methods/minimax/poles.hpp"
#include "methods/minimax/refine.hpp"
#include "verify/between_samples.hpp"

namespace loopwright::internal::minimax {
namespace {

/// How far below the largest row, in logarithms, a row is still kept.
constexpr double kPeakReach = 1.2;
constexpr double kSampleReach = 0.25;
constexpr double kRefineReach = 0.15;
constexpr std::size_t kCutsAtOnce = 8;
/// Where nothing else limits the gain, the loop's stops here at the top of the band.
constexpr double kLargestLoopGain = 1e8;

double log_limit(const LoopGoal& goal) {
  return goal.limit ? std::log(*goal.limit) - kRowTolerance : 0;
}

/// Frequencies that move with the controller: resonances that the fixed samples would miss.
std::vector<double> moving_frequencies(const LoopPlant& plant, const lti::Model& K,
                                       const std::vector<Complex>& closed_loop, Band band) {
  if (plant.data) return unresolved_frequencies(*plant.data, K);
  std::vector<double> frequencies;
  const double T = K.sample_time();
  for (const Complex pole : closed_loop.empty() ? K.poles() : closed_loop) {
    if (pole.imag() < 0 || pole == 0.0) continue;
    const Complex s = Point::at_x(pole, T).s;
    const double size = std::abs(s);
    if (std::abs(s.real()) < 0.3 * size) {
      frequencies.push_back(s.imag() * (1 + 1e-9));
    } else if (size > 30 * band.to || size < band.from / 30) {
      frequencies.push_back(size);
      if (size > 1e3 * band.to) frequencies.push_back(100 * size);
      if (size < 1e-3 * band.from) frequencies.push_back(0.01 * size);
    }
  }
  std::erase_if(frequencies, [&](double w) { return !(w < lti::nyquist_frequency(T)); });
  std::ranges::sort(frequencies);
  return frequencies;
}

}  // namespace

/// One plant's curve, with each goal's gain along it.
struct Performance::Sweep {
  Curve curve;
  std::vector<std::vector<Probe>> gains;
  std::deque<std::pair<PlantSample, ControllerSample>> moving;  ///< Owns the extra samples.
};

Performance::Performance(const Task& task, const WorkingSet& set, Guards guards)
    : task_(&task),
      set_(&set),
      guards_(guards),
      integral_(integral_action(*task.structure, task.setup)),
      only_limits_(guards.robustness_first || (task.setup.maximize == Maximize::kNothing &&
                                               std::ranges::all_of(task.setup.goals,
                                                                   [](const LoopGoal& goal) {
                                                                     return goal.limit.has_value();
                                                                   }))),
      watches_(set.views().size()) {}

void Performance::sweep(int plant, const lti::Model& K, const std::vector<Complex>& poles,
                        Sweep& out) const {
  const WorkingSet::View& view = set_->views()[plant];
  const std::vector<LoopGoal>& goals = set_->goals();
  const std::vector<double> moving = moving_frequencies(*view.plant, K, poles, set_->band());
  std::vector<Curve::Sample>& samples = out.curve.samples;
  samples.reserve(view.nodes.size() + moving.size());
  out.gains.resize(goals.size());
  for (std::vector<Probe>& gains : out.gains) gains.reserve(samples.capacity());

  const auto visit = [&](const Curve::Sample& sample, const auto& weights_of) {
    const Loop loop(*sample.plant, *sample.controller);
    samples.push_back(sample);
    for (std::size_t g = 0; g < goals.size(); ++g) {
      if (!applies(goals[g], sample.w)) continue;
      out.gains[g].push_back({sample.w, goals[g].value(loop, weights_of(g))});
    }
  };
  auto next = moving.begin();
  const auto visit_moving_below = [&](double w) {
    for (; next != moving.end() && *next < w; ++next) {
      if (*next > w * (1 - 1e-8) || (!samples.empty() && *next < samples.back().w * (1 + 1e-8)))
        continue;
      const Point at = task_->setup.point(*next);
      const auto& [own_plant, own_controller] = out.moving.emplace_back(
          view.plant->sample(at), structure().response(out.curve.theta, at));
      visit({*next, &own_plant, &own_controller},
            [&](std::size_t g) { return goals[g].weights(at); });
    }
  };
  for (std::size_t k = 0; k < view.nodes.size(); ++k) {
    const WorkingSet::Node& node = set_->nodes()[view.nodes[k]];
    visit_moving_below(node.at.s.imag());
    visit({node.at.s.imag(), &view.samples[k], &controller_[view.nodes[k]]},
          [&](std::size_t g) -> const std::vector<Gain>& { return node.weights[g]; });
  }
  visit_moving_below(lti::kInfinity);
}

void Performance::add_goal_sites(const std::vector<Sweep>& sweeps, Evaluation& out) const {
  const std::vector<LoopGoal>& goals = set_->goals();
  std::array<double, 2> levels{out.objective, out.violation};  // Soft, hard.
  for (const Sweep& sweep : sweeps) {
    for (std::size_t g = 0; g < goals.size(); ++g) {
      double largest = 1e-300;
      for (const Probe& gain : sweep.gains[g]) largest = std::max(largest, gain.value);
      double& level = levels.at(is_hard(goals[g]) ? 1 : 0);
      level = std::max(level, std::log(largest) - log_limit(goals[g]));
    }
  }
  for (const Sweep& sweep : sweeps) {
    for (std::size_t g = 0; g < goals.size(); ++g) {
      const LoopGoal& goal = goals[g];
      const std::vector<Probe>& gains = sweep.gains[g];
      const double top = std::exp(levels.at(is_hard(goal) ? 1 : 0) + log_limit(goal));
      const auto add = [&](Site::Kind kind, Probe gain) {
        out.add(sweep.curve.site(kind, is_hard(goal), static_cast<int>(g), gain.w,
                                 std::log(std::max(gain.value, 1e-300)) - log_limit(goal)));
      };
      const auto inverse_square = [&](double w) {
        return sweep.curve.at(w, [&](const Loop& loop, const Point& at) {
          return std::pow(top / goal.value(loop, goal.weights(at)), 2);
        });
      };
      double last_added = 0;
      for (std::size_t k = 0; k < gains.size(); ++k) {
        const double value = gains[k].value;
        if (!(value >= top * std::exp(-kPeakReach))) continue;
        const bool inner = k > 0 && k + 1 < gains.size();
        const bool is_peak = (k == 0 || value >= gains[k - 1].value) &&
                             (k + 1 == gains.size() || value > gains[k + 1].value);
        // A flat stretch, such as the one towards 0 or infinity, needs few rows.
        const bool flat = inner && std::abs(value - gains[k - 1].value) < 1e-7 * value &&
                          std::abs(value - gains[k + 1].value) < 1e-7 * value;
        if (flat && value <= last_added * (1 + 1e-8)) continue;
        if (is_peak && inner && !flat && sweep.curve.plant.model) {
          std::array<Probe, 3> bracket{gains[k - 1], gains[k], gains[k + 1]};
          for (Probe& probe : bracket) probe.value = std::pow(top / probe.value, 2);
          const bool matters = vertex(bracket).value < std::exp(2 * kRefineReach);
          const Probe peak = matters ? minimise(inverse_square, bracket) : bracket[1];
          add(Site::Kind::kPeak, {peak.w, top / std::sqrt(peak.value)});
          out.sites.back().refined = matters;
        } else if (is_peak || value >= top * std::exp(-kSampleReach)) {
          add(is_peak ? Site::Kind::kPeak : Site::Kind::kSample, gains[k]);
        } else {
          continue;
        }
        last_added = value;
      }
    }
  }
}

void Performance::add_pole_sites(int plant, const std::vector<Complex>& poles, Evaluation& out) {
  const double T = task_->setup.sample_time;
  std::vector<std::pair<double, Site>> near;
  for (const Complex pole : poles) {
    if (pole.imag() < 0) continue;
    const double size = std::abs(pole) + set_->band().from;
    const double decay = lti::decay_rate(pole, T);
    const double margin = guards_.decay * size;
    least_decay_ = std::min(least_decay_, decay / size);
    if (!(decay < std::max(20 * margin, 0.02 * size))) continue;
    // Linear in the decay rate, so a step sees the boundary from afar.
    Site site;
    site.kind = Site::Kind::kPole;
    site.hard = true;
    site.plant = plant;
    site.where = pole;
    site.value = (margin - decay) / std::max(margin, decay);
    site.weights = Gain(1 / std::max(margin, decay));
    near.emplace_back(decay / size, std::move(site));
  }
  std::ranges::stable_sort(near, {}, &std::pair<double, Site>::first);
  for (std::size_t k = 0; k < near.size() && k < 4; ++k) out.add(std::move(near[k].second));
}

void Performance::add_controller_sites(bool has_all_poles, Evaluation& out) const {
  const Setup& setup = task_->setup;
  const Point top = setup.point(0.93 * set_->band().to);
  const LogGain loop_gain = log_gain(set_->views().front().plant->response(top),
                                     structure().response(out.theta, top).K, true);
  out.add({.kind = Site::Kind::kLoopGain,
           .hard = true,
           .value = loop_gain.value - std::log(kLargestLoopGain),
           .at = top,
           .weights = loop_gain.weights});
  // Twice the room that the limits ask for is enough.
  if (only_limits_) out.add({.kind = Site::Kind::kConstant, .value = std::log(0.5)});
  if (integral_.order == 0) return;

  const Gain K = structure().response(out.theta, integral_.at).K;
  const LogGain gain = log_singular_value(integral_.scale * K, false);
  Site site{.kind = Site::Kind::kIntegralGain,
            .value = -gain.value,
            .at = integral_.at,
            .weights = -integral_.scale * gain.weights};
  if (setup.maximize == Maximize::kIntegralGain && !only_limits_) return out.add(std::move(site));
  if (has_all_poles) return;
  // Without poles to watch, this keeps the integral gain from being pushed through zero.
  const Point low = setup.point(set_->band().from);
  const double floor = guards_.decay * std::pow(set_->band().from, integral_.order) *
                       lti::smallest_singular_value(structure().response(out.theta, low).K);
  site.hard = true;
  site.value = std::min(floor * std::exp(-gain.value) - 1, 0.0);
  out.add(std::move(site));
}

Evaluation Performance::evaluate(Values theta) {
  const Setup& setup = task_->setup;
  const std::vector<WorkingSet::View>& views = set_->views();
  Evaluation out;
  out.theta = std::move(theta);
  least_decay_ = lti::kInfinity;
  std::optional<Candidate> controller;
  try {
    controller = structure().realise(out.theta);
  } catch (const InputError&) {
    return out;
  }

  controller_.clear();
  for (const WorkingSet::Node& node : set_->nodes()) {
    controller_.push_back(structure().response(out.theta, node.at));
  }

  out.admissible = true;
  std::vector<std::vector<Complex>> poles;
  const Point slow = setup.point(1e-7 * set_->band().from);
  for (int p = 0; p < std::ssize(views); ++p) {
    Stability stability = watches_[p].assess(views[p], controller->K, controller_, slow);
    work_ += watches_[p].work();
    add_pole_sites(p, stability.poles, out);
    poles.push_back(std::move(stability.poles));
    out.admissible = out.admissible && stability.stable_if_extended;
    if (!out.admissible) return out;
  }

  add_controller_sites(std::ranges::none_of(poles, [](const auto& some) { return some.empty(); }),
                       out);
  std::vector<Sweep> sweeps;
  sweeps.reserve(views.size());
  for (int p = 0; p < std::ssize(views); ++p) {
    const LoopPlant& plant = *views[p].plant;
    sweeps.push_back({{setup, structure(), out.theta, plant, p, {}}, {}, {}});
    const Curve& curve = sweeps.back().curve;
    sweep(p, controller->K, poles[p], sweeps.back());
    work_ += views[p].sample_cost * static_cast<double>(curve.samples.size());
    if (plant.data) {
      add_data_end_sites(curve, controller->K, plant.data->integrators() + integral_.order,
                         guards_.head_gain, out);
    }
    if (guards_.robustness_first) continue;
    add_margin_sites(curve, !only_limits_, out);
    if (setup.margins.crossover_rad_s) {
      add_bandwidth_sites(curve, *setup.margins.crossover_rad_s, !only_limits_, out);
    }
    if (setup.maximize == Maximize::kCrossover) add_bandwidth_sites(curve, 1, false, out);
  }
  add_goal_sites(sweeps, out);
  // A map may be zero for every controller.
  if (out.objective == -lti::kInfinity) out.add({.value = std::log(1e-300)});
  out.admissible = out.admissible && std::isfinite(out.objective + out.violation);
  return out;
}

Evaluation Performance::admit(Values theta) {
  Evaluation start = evaluate(std::move(theta));
  if (!start.admissible || least_decay_ >= 0.99 * guards_.decay) return start;
  guards_.decay = 0.5 * std::max(least_decay_, 0.0);
  return evaluate(std::move(start.theta));
}

template <typename Function>
auto Performance::at_goal(const Site& site, ValuesView theta, const Function& f) {
  const WorkingSet::View& view = set_->views()[site.plant];
  const LoopGoal& goal = set_->goals()[site.index];
  const double w = site.where.imag();
  work_ += 8 * view.sample_cost;
  const auto with = [&](const PlantSample& plant, const Point& at, std::span<const Gain> weights) {
    const ControllerSample controller = structure().response(theta, at);
    return f(
        GoalPoint{structure(), theta, goal, Loop(plant, controller), at, weights, log_limit(goal)});
  };
  const auto frequency = [&](std::size_t node) { return set_->nodes()[node].at.s.imag(); };
  const auto found = std::ranges::lower_bound(view.nodes, w, {}, frequency);
  if (found != view.nodes.end() && frequency(*found) == w) {
    const WorkingSet::Node& node = set_->nodes()[*found];
    return with(view.samples[found - view.nodes.begin()], node.at, node.weights[site.index]);
  }
  const Point at = task_->setup.point(w);
  return with(view.plant->sample(at), at, goal.weights(at));
}

std::optional<Row> Performance::guard_row(const Site& site, const Evaluation& at) {
  if (site.kind != Site::Kind::kPole) return direct_row(structure(), at.theta, site);
  const lti::Realisation* G = set_->views()[site.plant].plant->model->realisation();
  const auto closed = lti::close_negative_loop(*G, *structure().realise(at.theta).K.realisation());
  if (!closed) return std::nullopt;
  return pole_row(structure(), at.theta, site, *closed, task_->setup.sample_time);
}

std::vector<Row> Performance::linearise(const Evaluation& at) {
  const auto depth = [&](const Site& site) {
    return (site.hard ? at.violation : at.objective) - site.value;
  };
  // Within a budget: the highest peaks, and the samples between them at a stride. A cut brings back
  // any that turns out to matter.
  const auto budget = (task_->setup.is_siso() ? 30 : 10) + 2 * std::ssize(at.theta);
  std::vector<double> depths;
  for (const Site& site : at.sites) {
    if (site.kind == Site::Kind::kPeak) depths.push_back(depth(site));
  }
  std::ranges::sort(depths);
  const double deepest = std::ssize(depths) > budget ? depths[budget] : lti::kInfinity;
  const auto stride = 1 + std::ranges::count(at.sites, Site::Kind::kSample, &Site::kind) / budget;
  std::ptrdiff_t seen = 0;
  std::vector<Row> rows;
  for (const Site& site : at.sites) {
    if (site.kind == Site::Kind::kSample && seen++ % stride != 0) continue;
    if (site.kind == Site::Kind::kPeak && depth(site) > deepest) continue;
    if (site.is_goal()) {
      const double least = site.value + depth(site) - kSampleReach;
      at_goal(site, at.theta,
              [&](const GoalPoint& point) { add_goal_rows(point, site, least, rows); });
    } else if (std::optional<Row> row = guard_row(site, at)) {
      rows.push_back(std::move(*row));
    }
  }
  const auto n = static_cast<double>(at.theta.size());
  work_ += 0.002 * n * n * static_cast<double>(rows.size());
  return rows;
}

std::vector<Row> Performance::cuts(const Evaluation& at, const Evaluation& trial) {
  std::vector<std::pair<double, const Site*>> risen;
  for (const Site& site : trial.sites) {
    const double rise = site.value - (site.hard ? at.violation : at.objective);
    if (trial.admissible && site.kind == Site::Kind::kPeak && rise > 0)
      risen.emplace_back(-rise, &site);
  }
  std::ranges::stable_sort(risen, {}, &std::pair<double, const Site*>::first);
  risen.resize(std::min(risen.size(), kCutsAtOnce));
  std::vector<Row> rows;
  for (const auto& [rise, peak] : risen) {
    Site cut = *peak;
    cut.kind = Site::Kind::kCut;
    cut.direction = at_goal(cut, trial.theta, worst_direction);
    rows.push_back(*follow(cut, at));
  }
  return rows;
}

std::optional<Row> Performance::follow(const Site& site, const Evaluation& at) {
  const Site* same =
      site.is_goal() && site.kind != Site::Kind::kPeak ? nullptr : nearest_site(site, at);
  if (!site.is_goal()) return same == nullptr ? std::nullopt : guard_row(*same, at);
  if (!at.admissible) return std::nullopt;
  Site moved = site;
  if (same != nullptr && site.refined &&
      std::abs(std::log(same->where.imag() / site.where.imag())) < 0.3) {
    moved.where = same->where;
  }
  return at_goal(moved, at.theta,
                 [&](const GoalPoint& point) { return follow_goal_row(point, moved); });
}

std::vector<Values> Performance::metric(const Evaluation& at) {
  const std::vector<LoopGoal>& goals = set_->goals();
  const auto views = std::ssize(set_->views());
  const int probes = 1 + static_cast<int>(at.theta.size()) / 12;
  constexpr std::size_t kFrequencies = 40;
  // Scaled as if about four of the frequencies felt a step in full.
  constexpr double kShare = 0.5;
  std::vector<Values> metric;
  Random random(0);
  const auto add = [&](const Site& site, bool with_loop) {
    at_goal(site, at.theta, [&](const GoalPoint& point) {
      const double level =
          std::exp((is_hard(point.goal) ? at.violation : at.objective) + point.log_limit);
      add_goal_metric(point, level / kShare, probes, random, metric);
      if (!with_loop) return;
      // The change of log det(I + L), which is what brings instability nearer.
      add_to_metric(structure(), at.theta, point.at, {point.loop.map(Map::kGS).transpose(), {}},
                    kShare, metric);
    });
  };
  for (std::size_t k = 0; k < kFrequencies; ++k) {
    Site site;
    site.plant = static_cast<int>(k % views);
    const WorkingSet::View& view = set_->views()[site.plant];
    const std::size_t sample = (2 * k + 1) * view.nodes.size() / (2 * kFrequencies);
    const Point& point = set_->nodes()[view.nodes[sample]].at;
    const ControllerSample controller = structure().response(at.theta, point);
    const Gain GS = Loop(view.samples[sample], controller).map(Map::kGS);
    add_to_metric(structure(), at.theta, point, {GS.transpose(), {}}, 0.5 * kShare, metric);
    site.where = point.s;
    for (site.index = 0; site.index < std::ssize(goals); ++site.index) {
      if (applies(goals[site.index], point.s.imag())) add(site, false);
    }
  }
  int peaks = 0;
  for (const Site& site : at.sites) {
    const double below = (site.hard ? at.violation : at.objective) - site.value;
    if (site.kind == Site::Kind::kPeak && below < kSampleReach && peaks++ < 20) add(site, true);
    if (site.kind == Site::Kind::kIntegralGain && !site.hard) {
      add_to_metric(structure(), at.theta, site.at, {site.weights, {}}, kShare, metric);
    }
  }
  return metric;
}

}  // namespace loopwright::internal::minimax
