#include "methods/lp/program.hpp"

#include <algorithm>
#include <array>

namespace loopwright::internal::lp {
namespace {

// A cut's tag is its index; these are the others.
constexpr std::int64_t kBoundsTag = -1;
constexpr std::int64_t kGainTag = -2;
constexpr std::int64_t kRangeTag = -3;

/// The exchange ends here if the solver's accuracy keeps it from ending by itself.
constexpr int kRounds = 80;
/// An excess that is still acceptable then.
constexpr double kLooseExcess = 1e-5;

/// Three points near w, of which a notch or a resonance can spoil only one.
std::array<Point, 3> points_near(const Setup& setup, double w) {
  const double top = std::min(1.37 * w, 0.9 * lti::nyquist_frequency(setup.sample_time));
  return {setup.point(0.53 * top), setup.point(0.71 * top), setup.point(top)};
}

/// Writes a program's rows in variables y that do not depend on the user's units: x = scale * y.
class CuttingPlanes {
 public:
  CuttingPlanes(const Samples& samples, const Origin& origin, const Program& program)
      : samples_(&samples),
        program_(&program),
        n_(samples.basis().size()),
        t_is_free_(program.t_max > program.t_min),
        scale_(n_, 0.0) {
    for (const Point& at : points_near(samples.task().setup, program.frequency)) {
      const std::vector<Complex> phi = samples.phi(at);
      for (int k = 0; k < n_; ++k) scale_[k] += std::abs(phi[k]) / 3;
    }
    const double G = plant_size(samples, program.frequency);
    for (double& scale : scale_) scale = 1 / (G * scale);
    for (const Complex phi : samples.phi(origin.action.at)) {
      gain_.push_back(origin.sign * (origin.action.scale * phi).real());
    }
  }

  Outcome run() {
    conic::Constraints working(n_ + (t_is_free_ ? 1 : 0));
    add_fixed_rows(working);
    const Values no_controller(n_, 0.0);
    for (const Cut& cut : first_cuts(*samples_, program_->half_planes))
      add(cut, no_controller, working);

    int rounds = 0;
    double excess = 0;
    const auto separate = [&](std::span<const double> y, conic::Constraints& violated) {
      const Values x = unknowns(y);
      const std::vector<Cut> cuts = violated_cuts(*samples_, program_->half_planes, x, t_of(y));
      excess = cuts.empty() ? 0 : cuts.front().excess;
      if (++rounds > kRounds) return;
      for (const Cut& cut : cuts) add(cut, x, violated);
    };
    conic::Options options;
    options.tolerance = 1e-9;
    options.stop = [this] { return samples_->task().session.stopped(); };
    Outcome outcome = read(conic::solve_by_exchange(cost(), working, separate, options));
    if (outcome.solved() && excess > kLooseExcess) outcome.status = conic::Status::kStalled;
    return outcome;
  }

 private:
  [[nodiscard]] Values unknowns(std::span<const double> y) const {
    Values x(n_);
    for (int k = 0; k < n_; ++k) x[k] = scale_[k] * y[k];
    return x;
  }

  [[nodiscard]] double t_of(std::span<const double> y) const {
    return t_is_free_ ? y[n_] : program_->t_min;
  }

  static void normalise(std::span<double> row) {
    double largest = 0;
    for (const double entry : row) largest = std::max(largest, std::abs(entry));
    if (largest == 0) return;
    for (double& entry : row) entry /= largest;
  }

  [[nodiscard]] Values cost() const {
    Values c(n_);
    for (int k = 0; k < n_; ++k) c[k] = -program_->gain_weight * gain_[k] * scale_[k];
    if (t_is_free_) c.push_back(-program_->t_weight);
    normalise(c);
    return c;
  }

  /// sum_k affine_k x_k + affine_n + slope t >= 0.
  void add_row(std::span<const double> affine, double slope, std::int64_t tag,
               conic::Constraints& to) const {
    const std::span<double> row = to.add(conic::Cone::kLinear, 1, tag);
    for (int k = 0; k < n_; ++k) row[k] = affine[k] * scale_[k];
    if (t_is_free_) row[n_] = slope;
    row.back() = affine[n_] + (t_is_free_ ? 0 : slope * program_->t_min);
    normalise(row);
  }

  void add_fixed_rows(conic::Constraints& to) const {
    conic::Constraints bounds(n_);
    samples_->basis().add_bounds(bounds, kBoundsTag);
    for (const auto& block : bounds.blocks()) add_row(bounds.rows(block), 0, kBoundsTag, to);
    if (program_->least_gain) {
      Values row = gain_;
      row.back() -= *program_->least_gain;
      add_row(row, -program_->least_gain_slope, kGainTag, to);
    }
    for (const auto& [bound, side] : {std::pair{program_->t_min, 1.0}, {program_->t_max, -1.0}}) {
      if (!t_is_free_ || !std::isfinite(bound)) continue;
      Values row(n_, 0.0);
      row.push_back(-side * bound);
      add_row(row, side, kRangeTag, to);
    }
  }

  /// Of an uncertain plant, it takes the member that is worst for the controller x.
  void add(const Cut& cut, std::span<const double> x, conic::Constraints& to) {
    const HalfPlane& half_plane = program_->half_planes[cut.half_plane];
    const Point at = samples_->task().setup.point(cut.w);
    const Curve& curve = (*half_plane.curves)[cut.curve];
    const std::vector<Complex> phi = samples_->phi(at);
    const auto k = static_cast<std::size_t>(std::ranges::lower_bound(curve.grid->w, cut.w) -
                                            curve.grid->w.begin());
    const PlantSample plant = curve.sample(at);
    const bool on_grid = k < curve.G.length() && curve.grid->w[k] == cut.w;
    Complex turned = std::conj(half_plane.normal) * (on_grid ? curve.G.entry(k, 0) : plant.G[0]);
    turned *= 1.0 + std::polar(plant.radius, -std::arg(turned * combine(phi.data(), x)));
    Values row;
    for (const Complex part : phi) row.push_back(-(turned * part).real());
    row.back() += half_plane.offset;
    add_row(row, half_plane.slope, static_cast<std::int64_t>(cuts_.size()), to);
    cuts_.push_back(cut);
  }

  [[nodiscard]] Binding binding_of(std::int64_t tag) const {
    if (tag == kBoundsTag) return {"the parameters' bounds", "", {}};
    if (tag == kGainTag) return {"the least integral gain", "", {}};
    const Cut& cut = cuts_[tag];
    const HalfPlane& half_plane = program_->half_planes[cut.half_plane];
    return {half_plane.name, (*half_plane.curves)[cut.curve].name, Band{cut.w, cut.w}};
  }

  [[nodiscard]] Outcome read(const conic::Solution& solution) const {
    Outcome outcome;
    outcome.status = solution.status;
    Values y = solution.x;
    if (!std::ranges::all_of(y, [](double value) { return std::isfinite(value); })) y.clear();
    y.resize(n_ + 1U, 0.0);
    outcome.x = unknowns(y);
    outcome.t = std::clamp(t_of(y), program_->t_min, program_->t_max);
    outcome.gain = gain_.back();
    for (int k = 0; k < n_; ++k) outcome.gain += gain_[k] * outcome.x[k];
    outcome.objective = program_->gain_weight * outcome.gain + program_->t_weight * outcome.t;
    for (const auto& [tag, share] : solution.binding) {
      if (tag == kRangeTag) continue;
      const Binding next = binding_of(tag);
      const auto known = std::ranges::find(outcome.binding, next.name, &Binding::name);
      if (known == outcome.binding.end()) {
        outcome.binding.push_back(next);
      } else if (next.band) {
        known->band = Band{std::min(known->band->from, next.band->from),
                           std::max(known->band->to, next.band->to)};
      }
    }
    return outcome;
  }

  const Samples* samples_;
  const Program* program_;
  int n_;
  bool t_is_free_;
  Values scale_;
  Values gain_;  ///< The integral gain as an affine function of x.
  std::vector<Cut> cuts_;
};

}  // namespace

Outcome solve_program(const Samples& samples, const Origin& origin, const Program& program) {
  return CuttingPlanes(samples, origin, program).run();
}

Program relaxed(Program program) {
  for (HalfPlane& half_plane : program.half_planes) {
    half_plane.offset += half_plane.slope * program.t_min;
    half_plane.slope = half_plane.give;
  }
  program.least_gain_slope = -program.least_gain.value_or(0);
  program.gain_weight = 0;
  program.t_weight = -1;
  program.t_min = 0;
  program.t_max = lti::kInfinity;
  return program;
}

double plant_size(const Samples& samples, double w) {
  double sum = 0;
  for (const Curve& curve : *samples.plants()) {
    for (const Point& at : points_near(samples.task().setup, w)) {
      sum += curve.sample(at).G.squared_norm() / 3;
    }
  }
  return std::sqrt(sum / static_cast<double>(samples.plants()->size()));
}

}  // namespace loopwright::internal::lp
