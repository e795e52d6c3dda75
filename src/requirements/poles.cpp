#include "requirements/pole_rows.hpp"
#include "requirements/requirement.hpp"

namespace loopwright::internal {
namespace {

/// A sampled pole this near z = 0 is gone within a sample, and has no frequency to speak of.
constexpr double kDeadbeat = 0.01;
/// Poles further inside their limit than this get no row.
constexpr double kPoleReach = -2;

/// A function of a pole s, with d value = Re(slope ds).
struct PoleFigure {
  double value;
  Complex slope;
};

class PoleLimit final : public Requirement {
 public:
  using Figure = PoleFigure (*)(Complex s);

  PoleLimit(const Setup& setup, Statement statement, Figure figure)
      : Requirement(std::move(statement)), figure_(figure) {
    for (const Scenario& plant : setup.plants) {
      require(plant.model && plant.model->realisation() != nullptr, source,
              "[poles] needs a rational loop, but '{}' {}; limit a settling_time or the peak of S "
              "instead",
              plant.name, plant.model ? "has a delay" : "is data");
    }
  }

  [[nodiscard]] Finding examine(const LoopAnalysis& loop) const override {
    Finding worst{is_minimum ? lti::kInfinity : 0};
    const double T = loop.setup.sample_time;
    for (const Complex x : loop.stability.poles) {
      if (std::abs(1.0 + T * x) < kDeadbeat) continue;
      const Complex s = Point::at_x(x, T).s;
      const double value = figure_(s).value;
      if (is_minimum ? value < worst.value : value > worst.value) worst = {value, std::abs(s)};
    }
    return worst;
  }

  void add_rows(const Curve& curve, bool hard, Evaluation& out) const override {
    const double T = curve.setup.sample_time;
    for (std::size_t k = 0; k < curve.poles().size(); ++k) {
      const Complex x = curve.poles()[k];
      if (x.imag() < 0 || std::abs(1.0 + T * x) < kDeadbeat) continue;
      const PoleFigure figure = figure_(Point::at_x(x, T).s);
      const double ratio = figure.value / *limit;
      ActivePoint site = pole_site(curve.plant_index, curve.poles(), k);
      site.kind = ActivePoint::Kind::kOwn;
      site.hard = hard;
      // A minimum's row is linear, so that it stays finite at the stability boundary.
      site.value = (is_minimum ? 1 - ratio : std::log(ratio)) + kRowTolerance;
      if (site.value < kPoleReach) continue;
      const Complex slope = figure.slope / (is_minimum ? -*limit : figure.value) / (1.0 + T * x);
      site.gradient = [&structure = curve.structure, &G = *curve.plant.model, theta = out.theta,
                       site, slope] { return pole_gradient(structure, theta, site, G, slope); };
      out.add(std::move(site));
    }
  }

 private:
  Figure figure_;
};

}  // namespace

std::unique_ptr<Requirement> make_min_decay(const Setup& setup, Statement statement) {
  return std::make_unique<PoleLimit>(setup, std::move(statement), [](Complex s) {
    return PoleFigure{-s.real(), -1};
  });
}

std::unique_ptr<Requirement> make_min_damping(const Setup& setup, Statement statement) {
  require(*statement.limit < 1, statement.source, "min_damping must be under 1, not {}",
          *statement.limit);
  return std::make_unique<PoleLimit>(setup, std::move(statement), [](Complex s) {
    const double size = std::max(std::abs(s), std::numeric_limits<double>::min());
    return PoleFigure{-s.real() / size, (s.real() / s - 1.0) / size};
  });
}

std::unique_ptr<Requirement> make_max_frequency(const Setup& setup, Statement statement) {
  return std::make_unique<PoleLimit>(setup, std::move(statement), [](Complex s) {
    return PoleFigure{std::abs(s), std::abs(s) / s};
  });
}

}  // namespace loopwright::internal
