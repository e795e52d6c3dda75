#include "problem/diagram/diagram.hpp"
#include "requirements/pole_rows.hpp"
#include "requirements/requirement.hpp"

namespace loopwright::internal {
namespace {

/// The search keeps a free pole this well damped, so that rounded coefficients leave it stable.
constexpr double kKeptDamping = 1e-4;
/// Against the slowest feature, a pole this small is an integrator, and this damping is none.
constexpr double kPoleRounding = 1e-8;

/// No pole of the controller is unstable. The value is the least damping of those that are not
/// integrators.
class StableController final : public Requirement {
 public:
  using Requirement::Requirement;

  [[nodiscard]] Finding examine(const LoopAnalysis& loop) const override {
    Finding worst{lti::kInfinity};
    const Candidate& controller = loop.closed.controller();
    std::vector<Complex> poles =
        controller.blocks.empty() ? controller.K.poles() : std::vector<Complex>();
    for (std::size_t b = 0; b < controller.blocks.size(); ++b) {
      if (!loop.setup.diagram->members()[b].block().structure.stable) continue;
      std::ranges::copy(controller.blocks[b].poles(), std::back_inserter(poles));
    }
    for (const Complex x : poles) {
      const Complex s = Point::at_x(x, loop.setup.sample_time).s;
      if (std::abs(s) < kPoleRounding * loop.setup.band.from) continue;
      const double damping = -s.real() / std::abs(s);
      // Any growth beyond rounding must show beyond the tolerance of a limit.
      const double value = damping > -kPoleRounding ? std::max(damping, 0.0)
                                                    : std::min(damping, -2 * kGoalTolerance);
      if (value < worst.value) worst = {value, std::abs(s)};
    }
    return worst;
  }

  void add_rows(const Curve& curve, bool /*hard*/, Evaluation& out) const override {
    if (curve.plant_index > 0) return;
    const Diagram* diagram = curve.setup.diagram.get();
    if (diagram == nullptr)
      return add_pole_rows(curve, curve.structure, out.theta, curve.controller().K.poles(), out);
    for (std::size_t b = 0; b < diagram->members().size(); ++b) {
      const DiagramMember& member = diagram->members()[b];
      if (!member.block().structure.stable || member.indices.empty()) continue;
      Evaluation own;
      add_pole_rows(curve, *member.structure(), diagram->own_values(out.theta, b),
                    curve.controller().blocks[b].poles(), own);
      for (ActivePoint& site : own.sites) {
        site.index = static_cast<int>(b);
        site.gradient = [by_own = site.gradient, &member, size = diagram->size()] {
          Values gradient(size, 0.0);
          const Values part = by_own();
          for (std::size_t k = 0; k < part.size(); ++k) gradient[member.indices[k]] += part[k];
          return gradient;
        };
        out.add(std::move(site));
      }
    }
  }

 private:
  static void add_pole_rows(const Curve& curve, const Structure& structure, const Values& theta,
                            const std::vector<Complex>& poles, Evaluation& out) {
    const double T = curve.setup.sample_time;
    const std::vector<Complex> fixed = structure.fixed_features();
    for (std::size_t k = 0; k < poles.size(); ++k) {
      const Complex s = Point::at_x(poles[k], T).s;
      const double size = std::abs(s) + curve.space.band.from;
      const auto is_here = [&](Complex other) {
        return std::abs(s - other) < kPoleRounding * size;
      };
      if (s.imag() < 0 || is_here(0) || std::ranges::any_of(fixed, is_here)) continue;
      ActivePoint site = pole_site(0, poles, k);
      site.kind = ActivePoint::Kind::kOwn;
      site.hard = true;
      // Against the imaginary part alone, so that a real pole far from 0 still sees the way back.
      const double scale = s.imag() + curve.space.band.from;
      const double growth = s.real() / scale;
      site.value = std::asinh(growth) + kKeptDamping;
      const Complex slope = Complex(1, s.imag() > 0 ? growth : 0) /
                            (scale * std::hypot(1.0, growth) * (1.0 + T * poles[k]));
      site.gradient = [&structure, theta, site, T, slope] {
        return controller_pole_gradient(structure, theta, site, T, slope);
      };
      out.add(std::move(site));
    }
  }
};

}  // namespace

std::unique_ptr<Requirement> make_stable(const Setup& /*setup*/, Statement statement) {
  return std::make_unique<StableController>(std::move(statement));
}

}  // namespace loopwright::internal
