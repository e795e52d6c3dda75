#include "methods/minimax/poles.hpp"

#include <algorithm>

#include "lti/realisation.hpp"
#include "methods/minimax/descent.hpp"

namespace loopwright::internal::minimax {
namespace {

constexpr int kPadeOrder = 5;
constexpr std::size_t kRowsForEachPlant = 8;

class Abscissa final : public Landscape {
 public:
  Abscissa(const Task& task, const WorkingSet& set, double w) : task_(&task), w_(w) {
    for (const WorkingSet::View& view : set.views()) {
      if (!view.plant->model) continue;
      models_.push_back(*view.plant->model);
      plants_.push_back(view.plant->model->approximation(kPadeOrder));
    }
  }

  [[nodiscard]] bool has_models() const { return !plants_.empty(); }
  [[nodiscard]] const Structure& structure() const override { return *task_->structure; }

  [[nodiscard]] Evaluation evaluate(Values theta) override {
    Evaluation result;
    result.theta = std::move(theta);
    const std::vector<lti::Realisation> loops = close(result.theta);
    result.admissible = !loops.empty();
    for (std::size_t p = 0; p < loops.size(); ++p) {
      std::vector<Site> sites;
      for (const Complex pole : lti::eigenvalues(loops[p].A)) {
        if (pole.imag() < 0) continue;
        // asinh is the abscissa near the boundary, and its logarithm far from it.
        const double decay = lti::decay_rate(pole, task_->setup.sample_time) / unit();
        Site& site = sites.emplace_back();
        site.kind = Site::Kind::kPole;
        site.plant = static_cast<int>(p);
        site.where = pole;
        site.value = std::isfinite(decay) ? -std::asinh(decay) : lti::kInfinity;
        site.weights = Gain(1 / (unit() * std::hypot(1.0, decay)));
      }
      std::ranges::stable_sort(sites, std::greater(), &Site::value);
      sites.resize(std::min(sites.size(), kRowsForEachPlant));
      for (Site& site : sites) result.add(std::move(site));
    }
    result.admissible = result.admissible && std::isfinite(result.objective);
    return result;
  }

  [[nodiscard]] std::vector<Row> linearise(const Evaluation& at) override {
    std::vector<Row> rows;
    for (const Site& site : at.sites) {
      if (site.value > at.objective - 1.5) rows.push_back(row_of(site, at));
    }
    return rows;
  }

  [[nodiscard]] std::optional<Row> follow(const Site& site, const Evaluation& at) override {
    const Site* same = at.admissible ? nearest_site(site, at) : nullptr;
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
      const Gain weights = Loop(plant, controller).map(Map::kGS).transpose();
      add_to_metric(structure(), at.theta, point, {weights, {}}, 0.3, metric);
      // Each entry on its own too, since the determinant sees only one combination of them.
      for (int k = 0; !weights.is_scalar() && k < weights.size(); ++k) {
        Gain one(weights.rows(), weights.cols());
        one[k] = weights[k];
        add_to_metric(structure(), at.theta, point, {one, {}}, 0.1, metric);
      }
    }
    return metric;
  }

 private:
  [[nodiscard]] double unit() const { return 0.1 * w_; }

  /// Empty if the controller or a loop is not well posed.
  const std::vector<lti::Realisation>& close(const Values& theta) {
    if (theta == closed_at_) return closed_;
    closed_at_ = theta;
    closed_.clear();
    try {
      const Candidate controller = structure().realise(theta);
      for (const lti::Realisation& G : plants_) {
        if (auto loop = lti::close_negative_loop(G, *controller.K.realisation())) {
          closed_.push_back(std::move(*loop));
        }
      }
    } catch (const InputError&) {
      closed_.clear();
    }
    if (closed_.size() < plants_.size()) closed_.clear();
    return closed_;
  }

  Row row_of(const Site& site, const Evaluation& at) {
    return pole_row(structure(), at.theta, site, close(at.theta)[site.plant],
                    task_->setup.sample_time);
  }

  const Task* task_;
  double w_;
  std::vector<lti::Model> models_;
  std::vector<lti::Realisation> plants_;
  Values closed_at_;
  std::vector<lti::Realisation> closed_;
};

}  // namespace

Row pole_row(const Structure& structure, ValuesView theta, const Site& site,
             const lti::Realisation& closed, double T) {
  Site direct = site;
  direct.at = Point::at_x(site.where, T);
  direct.weights = (-site.weights[0] * (1.0 + T * std::conj(site.where))) *
                   lti::residue(closed, site.where).transpose();
  return {site, direct_row(structure, theta, direct).gradient};
}

Values stabilise(const Task& task, const WorkingSet& set, Values theta, double w) {
  Abscissa landscape(task, set, w);
  if (!landscape.has_models()) return theta;
  Evaluation start = landscape.evaluate(theta);
  if (!start.admissible) return theta;

  Descent descent(landscape, std::move(start));
  // A few steps past the boundary leave the next stage room to move.
  int stable_steps = 0;
  descent.run(80 + 4 * static_cast<int>(theta.size()), [&] {
    const double abscissa = descent.current().objective;
    stable_steps += abscissa < 0 ? 1 : 0;
    return abscissa < -0.3 || stable_steps > 4 || task.session.stopped();
  });
  return descent.current().theta;
}

}  // namespace loopwright::internal::minimax
