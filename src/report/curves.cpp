#include "report/curves.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "base/document/builder.hpp"
#include "loopwright/response.hpp"
#include "loopwright/steps.hpp"
#include "numeric/cmatrix.hpp"
#include "report/track.hpp"

namespace loopwright::report {
namespace {

using lti::CMatrix;
using lti::Complex;
using Curve = std::vector<double>;
using Gains = std::vector<CMatrix>;

// A few times finer than a pixel, so that the curves bear zooming.
constexpr double kDecibelTolerance = 0.03;
constexpr double kDegreeTolerance = 0.2;
constexpr double kRelativeTolerance = 5e-4;

/// Of a diagram's plant, so many are plotted.
constexpr int kMostChannels = 16;

/// Samples a track. The page's size is bounded by sharing them out among many plants.
std::size_t budget_for(std::size_t plants) {
  return std::clamp<std::size_t>(20'000 / std::max<std::size_t>(plants, 1), 160, 2000);
}

template <typename T, typename Measure>
Curve curve_of(const std::vector<T>& samples, Measure measure) {
  Curve curve;
  curve.reserve(samples.size());
  for (const T& sample : samples) curve.push_back(measure(sample));
  return curve;
}

double decibels(double gain) { return 20 * std::log10(gain); }

Curve largest_db(const Gains& gains) {
  return curve_of(gains, [](const CMatrix& gain) { return decibels(lti::norm(gain)); });
}

/// A share of the curve's range; positive even for a constant.
double tolerance_of(const Curve& curve) {
  double size = 1e-300;
  for (const double value : curve) {
    if (std::isfinite(value)) size = std::max(size, std::abs(value));
  }
  return kRelativeTolerance * size;
}

Gains gains_of(const FrequencyData& data) {
  const auto size = static_cast<std::size_t>(data.outputs) * static_cast<std::size_t>(data.inputs);
  Gains gains;
  gains.reserve(data.frequency_rad_s.size());
  for (std::size_t k = 0; k < data.frequency_rad_s.size(); ++k) {
    gains.emplace_back(data.outputs, data.inputs, &data.response[k * size]);
  }
  return gains;
}

/// Unwrapped, and within the turn below `top` at the sample `anchor`. Anchored at the crossover and
/// not at a noisy end, the phases of similar plants lie on the same turn.
Curve phase_deg(const Gains& gains, std::size_t anchor, double top) {
  Curve phase = curve_of(
      gains, [](const CMatrix& gain) { return std::arg(gain[0]) * 180 / std::numbers::pi; });
  double last = 0;
  for (double& angle : phase) {
    if (std::isfinite(angle)) last = angle = last + std::remainder(angle - last, 360.0);
  }
  const double turns = std::ceil((phase[anchor] - top) / 360);
  if (!std::isfinite(turns)) return phase;
  for (double& angle : phase) angle -= 360 * turns;
  return phase;
}

/// The loop of one plant along the frequency axis.
class Sweep {
 public:
  Sweep(const LoopResponse& response, std::size_t budget)
      : w_(response.G.frequency_rad_s),
        G_(gains_of(response.G)),
        K_(gains_of(response.K)),
        error_(G_.empty() || G_[0].is_scalar() ? response.G.error_radius : Curve()),
        budget_(budget) {
    for (std::size_t k = 0; k < w_.size(); ++k) {
      L_.push_back(G_[k].rows() <= G_[k].cols() ? G_[k] * K_[k] : K_[k] * G_[k]);
      if (crossover_ == 0 && k > 0 && lti::norm(L_[k - 1]) >= 1 && lti::norm(L_[k]) < 1) {
        crossover_ = k;
      }
    }
  }

  [[nodiscard]] io::Node plant() const { return bode(G_, 45, error_share()); }
  [[nodiscard]] io::Node controller() const { return bode(K_, 180, {}); }
  [[nodiscard]] io::Node loop() const { return bode(L_, 0, error_share()); }

  [[nodiscard]] io::Node sensitivities() const {
    Curve S;
    Curve T;
    for (std::size_t k = 0; k < w_.size(); ++k) {
      const CMatrix L = G_[k] * K_[k];
      const CMatrix sensitivity = lti::inverse(CMatrix(L).add_identity());
      S.push_back(decibels(lti::norm(sensitivity)));
      T.push_back(decibels(lti::norm(L * sensitivity)));
    }
    Track track = new_track();
    track.add("S", S, kDecibelTolerance);
    track.add("T", T, kDecibelTolerance);
    return track.thinned(budget_);
  }

  /// The Nyquist curve of each of the loop's eigenvalues.
  [[nodiscard]] io::Node loci() const {
    return io::list_node(eigenvalue_paths(), [&](const std::vector<Complex>& path) {
      Track track = new_track();
      add_error(error_share(), track);
      track.show("re", curve_of(path, [](Complex z) { return z.real(); }));
      track.show("im", curve_of(path, [](Complex z) { return z.imag(); }));
      // Drawn into the unit disc, so that no samples are spent far outside the plot.
      track.follow(curve_of(path, [](Complex z) { return z.real() / (1 + std::abs(z)); }),
                   kRelativeTolerance);
      track.follow(curve_of(path, [](Complex z) { return z.imag() / (1 + std::abs(z)); }),
                   kRelativeTolerance);
      track.follow(curve_of(path, [](Complex z) { return decibels(std::abs(1.0 + z)); }), 1);
      return track.thinned(budget_);
    });
  }

  [[nodiscard]] io::Node goal(const Curve& gain) const {
    Track track = new_track();
    track.add("y", gain, tolerance_of(gain));
    return track.thinned(budget_);
  }

 private:
  [[nodiscard]] Track new_track() const { return {w_, Track::Axis::kLogarithmic}; }

  /// The discs' radii over the size of G, which is also their share of L.
  [[nodiscard]] Curve error_share() const {
    Curve share = error_;
    for (std::size_t k = 0; k < share.size(); ++k) share[k] /= lti::norm(G_[k]);
    return share;
  }

  static void add_error(const Curve& share, Track& track) {
    if (share.empty()) return;
    track.show("error", share);
    track.follow(curve_of(share, [](double r) { return decibels(1 + r); }), 10 * kDecibelTolerance);
    track.follow(curve_of(share, [](double r) { return std::min(r, 1.0); }), 0.01);
  }

  [[nodiscard]] io::Node bode(const Gains& gains, double top_deg, const Curve& error) const {
    Track track = new_track();
    add_error(error, track);
    track.add("db", largest_db(gains), kDecibelTolerance);
    if (gains.empty()) return track.thinned(budget_);
    if (gains[0].is_scalar()) {
      const Curve phase = phase_deg(gains, crossover_, top_deg);
      track.show("deg", phase);
      // A delay's endless turns must not take all the samples.
      track.follow(curve_of(phase, [](double angle) { return 720 * std::atan(angle / 720); }),
                   kDegreeTolerance);
    } else if (std::min(gains[0].rows(), gains[0].cols()) > 1) {
      const auto least = [](const CMatrix& gain) {
        return decibels(lti::smallest_singular_value(gain));
      };
      track.add("least_db", curve_of(gains, least), kDecibelTolerance);
    }
    return track.thinned(budget_);
  }

  /// Each path goes on with the nearest eigenvalue that no earlier path took.
  [[nodiscard]] std::vector<std::vector<Complex>> eigenvalue_paths() const {
    std::vector<std::vector<Complex>> paths(L_.empty() ? 0 : L_[0].rows());
    for (const CMatrix& L : L_) {
      std::vector<Complex> values(paths.size(), L[0]);
      if (!L.is_scalar() && std::isfinite(L.squared_norm())) values = lti::eigenvalues(L);
      values.resize(paths.size(), std::nan(""));
      for (std::vector<Complex>& path : paths) {
        const Complex last = path.empty() ? Complex() : path.back();
        const auto next =
            std::ranges::min_element(values, {}, [&](Complex z) { return std::norm(z - last); });
        path.push_back(*next);
        values.erase(next);
      }
    }
    return paths;
  }

  Curve w_;
  Gains G_, K_;
  Gains L_;      ///< The smaller of G K and K G.
  Curve error_;  ///< The radii of a single loop's error discs round G, or empty.
  std::size_t crossover_ = 0;
  std::size_t budget_;
};

/// By signal, and then by the channel that was stepped.
io::Node step_tracks(const StepResponse& step, std::size_t budget) {
  return io::list_node(step.values, [&](const std::vector<Curve>& signal) {
    return io::list_node(signal, [&](const Curve& values) {
      Track track(step.time_s, Track::Axis::kLinear);
      track.add("y", values, tolerance_of(values));
      return track.thinned(budget);
    });
  });
}

/// One entry of a matrix, with a controller of 1: the loop that it is on its own.
Sweep sweep_of_entry(const FrequencyData& data, std::size_t entry, std::size_t budget) {
  LoopResponse own{.G = {.frequency_rad_s = data.frequency_rad_s}};
  const auto size = static_cast<std::size_t>(data.outputs) * static_cast<std::size_t>(data.inputs);
  for (std::size_t k = entry; k < data.response.size(); k += size) {
    own.G.response.push_back(data.response[k]);
    if (!data.error_radius.empty()) own.G.error_radius.push_back(data.error_radius[k]);
  }
  own.K = {.frequency_rad_s = data.frequency_rad_s,
           .response = std::vector<Complex>(own.G.response.size(), 1.0)};
  return {own, budget};
}

void add_diagram_curves(const LoopResponse& response, std::size_t budget, io::TableBuilder& table) {
  table.add("loops", io::list_node(response.loops, [&](const FrequencyData& L) {
              const Sweep sweep = sweep_of_entry(L, 0, budget);
              io::TableBuilder loop;
              loop.add("L", sweep.loop());
              loop.add("closed", sweep.sensitivities());
              loop.add("loci", sweep.loci());
              return loop.take();
            }));
  io::Node::List channels;
  for (int k = 0; k < std::min(response.G.outputs * response.G.inputs, kMostChannels); ++k) {
    channels.push_back(sweep_of_entry(response.G, k, budget).plant());
  }
  table.add("channels", io::Node{std::move(channels)});
}

io::Node plant_curves(const LoopResponse& response, const LoopSteps& steps, std::size_t budget) {
  const Sweep sweep(response, budget);
  io::TableBuilder table;
  table.add("outputs", response.G.outputs);
  table.add("G", sweep.plant());
  table.add("K", sweep.controller());
  table.add("L", sweep.loop());
  table.add("closed", sweep.sensitivities());
  table.add("loci", sweep.loci());
  table.add("goals",
            io::list_node(response.goals, [&](const Curve& gain) { return sweep.goal(gain); }));
  table.add("setpoint", step_tracks(steps.setpoint, budget));
  table.add("load", step_tracks(steps.load, budget));
  table.add("effort", step_tracks(steps.effort, budget));
  if (!response.loops.empty()) add_diagram_curves(response, budget, table);
  table.add("estimated", steps.estimated);
  table.add("note", steps.note);
  return table.take();
}

}  // namespace

io::Node loop_curves(const Problem& problem, const Controller& controller) {
  const std::vector<LoopResponse> responses = loop_responses(problem, controller);
  const std::vector<LoopSteps> steps = step_responses(problem, controller);
  io::Node::List plants;
  for (std::size_t p = 0; p < responses.size(); ++p) {
    plants.push_back(plant_curves(responses[p], steps.at(p), budget_for(responses.size())));
  }
  return {std::move(plants)};
}

}  // namespace loopwright::report
