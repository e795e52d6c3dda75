#include "methods/minimax/poles.hpp"

#include <algorithm>

#include "lti/loop_poles.hpp"
#include "lti/realisation.hpp"
#include "methods/minimax/descent.hpp"
#include "verify/winding.hpp"

namespace loopwright::internal::minimax {
namespace {

constexpr int kPadeOrder = 5;
constexpr std::size_t kRowsForEachPlant = 8;

/// The largest real part of the closed-loop poles. Where poles meet it has a cusp, on which a
/// search sticks; its soft maximum has none, since symmetric functions of a cluster of poles are
/// tame.
class Abscissa final : public MinimaxProblem {
 public:
  Abscissa(const Task& task, const SampledSet& set, double w) : task_(&task), w_(w) {
    for (const SampledSet::View& view : set.views()) {
      if (!view.plant->model) continue;
      scenarios_.push_back(view.plant);
      models_.push_back(view.idle.zeroed(*view.plant->model));
      plants_.push_back(lti::with_realisation(models_.back(), kPadeOrder));
    }
  }

  /// The width of the soft maximum; 0 for the plain one.
  void soften(double width) { softness_ = width; }
  [[nodiscard]] static double abscissa(const Evaluation& at) {
    return std::ranges::max(at.sites, {}, &ActivePoint::value).value;
  }
  [[nodiscard]] bool has_models() const { return !plants_.empty(); }
  [[nodiscard]] const Structure& structure() const override { return *task_->structure; }

  [[nodiscard]] Evaluation evaluate(Values theta) override {
    Evaluation result;
    result.theta = std::move(theta);
    const std::vector<std::vector<Complex>> loops = close(result.theta);
    result.admissible = !loops.empty();
    for (std::size_t p = 0; p < loops.size(); ++p) {
      std::vector<ActivePoint> sites;
      const std::vector<Complex>& poles = loops[p];
      for (std::size_t k = 0; k < poles.size(); ++k) {
        if (poles[k].imag() < 0) continue;
        if (scenarios_[p]->may_drift && lti::magnitude(poles[k]) < kDriftDetour * w_) continue;
        // asinh is the abscissa near the boundary, and its logarithm far from it.
        const double decay = lti::decay_rate(poles[k], task_->setup.sample_time) / unit();
        ActivePoint& site = sites.emplace_back(pole_site(static_cast<int>(p), poles, k));
        site.value = std::isfinite(decay) ? -std::asinh(decay) : lti::kInfinity;
        site.weights = CMatrix(1 / (unit() * std::hypot(1.0, decay)));
      }
      std::ranges::stable_sort(sites, std::greater(), &ActivePoint::value);
      sites.resize(
          std::min(sites.size(), softness_ > 0 ? 4 * kRowsForEachPlant : kRowsForEachPlant));
      for (ActivePoint& site : sites) result.add(std::move(site));
    }
    result.admissible = result.admissible && std::isfinite(result.objective);
    if (softness_ > 0 && result.admissible) {
      double sum = 0;
      for (const ActivePoint& site : result.sites) sum += share(site, result.objective);
      result.objective += softness_ * std::log(sum);
    }
    return result;
  }

  [[nodiscard]] std::vector<Row> linearise(const Evaluation& at) override {
    if (softness_ > 0) return {soft_row(at)};
    std::vector<Row> rows;
    for (const ActivePoint& site : at.sites) {
      if (site.value > at.objective - 1.5) rows.push_back(row_of(site, at));
    }
    return rows;
  }

  [[nodiscard]] std::optional<Row> follow(const ActivePoint& site, const Evaluation& at) override {
    if (!at.admissible) return std::nullopt;
    if (softness_ > 0) return soft_row(at);
    const ActivePoint* same = nearest_site(site, at);
    return same == nullptr ? std::nullopt : std::optional(row_of(*same, at));
  }

  /// The change of log det(I + L), right of the poles, where it is smooth.
  [[nodiscard]] std::vector<Values> metric(const Evaluation& at) override {
    std::vector<Values> metric;
    const double T = task_->setup.sample_time;
    for (const double w :
         lti::log_spaced({w_ / 30, std::min(30 * w_, lti::nyquist_frequency(T))}, 12)) {
      const Point point = Point::at_s({0.3 * w, w}, T);
      const PlantSample plant{models_.front().response(point), nullptr};
      const ControllerSample controller = structure().response(at.theta, point);
      const CMatrix weights = Loop(plant, controller).map(Map::kGS).transpose();
      add_to_metric(structure(), at.theta, point, {weights, {}}, 0.3, metric);
      // Each entry on its own too, since the determinant sees only one combination of them.
      for (int k = 0; !weights.is_scalar() && k < weights.size(); ++k) {
        CMatrix one(weights.rows(), weights.cols());
        one[k] = weights[k];
        add_to_metric(structure(), at.theta, point, {one, {}}, 0.1, metric);
      }
    }
    return metric;
  }

 private:
  [[nodiscard]] double unit() const { return 0.1 * w_; }

  [[nodiscard]] double share(const ActivePoint& site, double level) const {
    return (site.where.imag() > 0 ? 2 : 1) * std::exp((site.value - level) / softness_);
  }

  Row soft_row(const Evaluation& at) {
    Row total{{.value = at.objective}, Values(at.theta.size(), 0.0)};
    for (const ActivePoint& site : at.sites) {
      const double weight = share(site, at.objective);
      if (weight < 1e-4) continue;
      const Values part = row_of(site, at).gradient;
      for (std::size_t k = 0; k < part.size(); ++k) {
        if (std::isfinite(part[k])) total.gradient[k] += weight * part[k];
      }
    }
    return total;
  }

  /// The poles of each loop. Empty if the controller or a loop is not well posed.
  [[nodiscard]] std::vector<std::vector<Complex>> close(const Values& theta) const {
    std::vector<std::vector<Complex>> loops;
    try {
      std::vector<lti::Model> opened;
      for (const Candidate& each : task_->setup.opened(structure().realise(theta)))
        opened.push_back(lti::with_realisation(each.K, kPadeOrder));
      for (std::size_t p = 0; p < plants_.size(); ++p) {
        auto poles = lti::loop_poles(plants_[p], opened[scenarios_[p]->frame]);
        if (!poles) return {};
        loops.push_back(std::move(*poles));
      }
    } catch (const InputError&) {
      return {};
    }
    return loops;
  }

  [[nodiscard]] Row row_of(const ActivePoint& site, const Evaluation& at) const {
    return pole_row(task_->setup.structure_on(*scenarios_[site.plant], structure()), at.theta, site,
                    plants_[site.plant]);
  }

  const Task* task_;
  double w_;
  double softness_ = 0;
  std::vector<const Scenario*> scenarios_;
  std::vector<lti::Model> models_;
  std::vector<lti::Model> plants_;  ///< The same without delays.
};

}  // namespace

Values stabilise(const Task& task, const SampledSet& set, Values theta, double w) {
  Abscissa problem(task, set, w);
  if (!problem.has_models()) return theta;
  // A few steps past the boundary leave the next stage room to move.
  int stable_steps = 0;
  for (const double softness : {0.0, 0.4, 0.1, 0.02, 0.0}) {
    problem.soften(softness);
    Evaluation start = problem.evaluate(theta);
    if (!start.admissible) break;
    Descent descent(problem, std::move(start));
    descent.run((softness > 0 ? 60 : 25) + 3 * static_cast<int>(theta.size()), [&] {
      const double abscissa = Abscissa::abscissa(descent.current());
      stable_steps += abscissa < 0 ? 1 : 0;
      return abscissa < -0.3 || stable_steps > 4 || task.session.stopped();
    });
    theta = descent.current().theta;

    if (Abscissa::abscissa(descent.current()) < -1e-6 || task.session.stopped()) break;
  }
  return theta;
}

}  // namespace loopwright::internal::minimax
