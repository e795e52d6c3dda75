#include <algorithm>
#include <numeric>

#include "base/require.hpp"
#include "loopwright/limits.hpp"
#include "problem/blocks/forms.hpp"
#include "problem/given.hpp"

namespace loopwright::internal {
namespace {

Complex horner(ValuesView p, Complex q) {
  Complex sum = 0;
  for (std::size_t k = p.size(); k-- > 0;) sum = sum * q + p[k];
  return sum;
}

class Rst final : public Structure {
 public:
  Rst(const ControllerStructure& rst, const BlockContext& context) : Structure(rst, context) {
    const Source& source = rst.source;
    require(context.sample_time > 0, source.at("type"), "an RST controller needs a sample_time");
    require(context.outputs * context.inputs == 1, source.at("type"),
            "an RST controller needs a plant with one input and one output");
    require(!rst.r.empty() && rst.r.size() <= limits::kControllerOrder + 1 && rst.r[0] != 0 &&
                std::ranges::all_of(rst.r, [](double c) { return std::isfinite(c); }),
            source.at("r"),
            "r needs 1 to {} finite coefficients, and the first must not be 0, or the controller "
            "is not causal",
            limits::kControllerOrder + 1);
    require(rst.s_terms >= 1 && rst.s_terms <= limits::kControllerOrder, source.at("s_terms"),
            "s_terms must be from 1 to the limit of {}, not {}", limits::kControllerOrder,
            rst.s_terms);
    require(rst.t_terms >= 0 && rst.t_terms <= limits::kControllerOrder, source.at("t_terms"),
            "t_terms must be from 0 to the limit of {}, not {}", limits::kControllerOrder,
            rst.t_terms);

    for (int k = 0; k < rst.s_terms; ++k) add_parameter(fmt::format("s{}", k), true);
    const bool t_is_set = std::ranges::any_of(
        rst.parameters, [](const auto& setting) { return setting.first.starts_with('t'); });
    free_t_ = rst.t_terms > 0 && (context.sees_reference || t_is_set);
    for (int k = 0; free_t_ && k < rst.t_terms; ++k) add_parameter(fmt::format("t{}", k), true);
    apply_settings();
    over_r_ = rst_rational({1}, rst.r, sample_time());
  }

  [[nodiscard]] Candidate realise(ValuesView theta) const override {
    const auto model = [&](ValuesView top) {
      const lti::Rational ratio =
          rst_rational({top.begin(), top.end()}, description().r, sample_time());
      return lti::Model::from_entries(1, 1, {ratio * factor()}, sample_time());
    };
    return {model(S(theta)), model(T(theta))};
  }

 private:
  [[nodiscard]] ValuesView S(ValuesView theta) const { return theta.first(description().s_terms); }

  /// With no goal on the reference, T is S, or S(1) when it is too short for that: either way the
  /// output settles where the feedback part alone would put it.
  [[nodiscard]] Values T(ValuesView theta) const {
    const ValuesView own = free_t_ ? theta.subspan(description().s_terms) : S(theta);
    Values t(own.begin(), own.end());
    const auto terms = static_cast<std::size_t>(description().t_terms);
    if (terms > 0 && terms < t.size()) t = {std::accumulate(t.begin(), t.end(), 0.0)};
    t.resize(std::max(terms, t.size()));
    return t;
  }

  [[nodiscard]] ControllerSample bare_response(ValuesView theta, const Point& at) const override {
    const Complex q = 1.0 / at.z();
    const Complex scale = over_r_(at.x);
    ControllerSample sample{CMatrix(scale * horner(S(theta), q)), {}};
    if (free_t_) sample.F = CMatrix(scale * horner(theta.subspan(description().s_terms), q));
    return sample;
  }

  void bare_pull_back(ValuesView /*theta*/, const Point& at, const ControllerSample& weights,
                      std::span<Complex> out) const override {
    const Complex q = 1.0 / at.z();
    const auto add = [&](Complex weight, std::span<Complex> part) {
      Complex term = weight * over_r_(at.x);
      for (Complex& derivative : part) {
        derivative += term;
        term *= q;
      }
    };
    add(weights.K[0], out.first(description().s_terms));
    if (weights.F.size() > 0) add(weights.F[0], out.subspan(description().s_terms));
  }

  void draw_into(Values& theta, double w, double gain, Random& random) const override {
    const double scale = gain / std::abs(over_r_(Point::at_frequency(w, sample_time()).x));
    for (double& value : theta) value = scale * random.uniform(0.1, 1);
  }

  void describe_into(ValuesView theta, Controller& controller) const override {
    // The factor in powers of z^-1: its relative degree is a delay.
    const auto in_z = [&](std::vector<Complex> roots) {
      for (Complex& root : roots) root = 1.0 + sample_time() * root;
      lti::Polynomial p = lti::from_roots(roots);
      std::ranges::reverse(p);
      return p;
    };
    const std::size_t lag = factor().poles.size() - factor().zeros.size();
    lti::Polynomial top = lti::multiply(
        in_z(factor().zeros), {factor().gain * std::pow(sample_time(), static_cast<double>(lag))});
    top.insert(top.begin(), lag, 0.0);

    controller.R = lti::multiply(description().r, in_z(factor().poles));
    controller.S = lti::multiply({S(theta).begin(), S(theta).end()}, top);
    controller.T = lti::multiply(T(theta), top);
    controller.tf = {{fmt::format("({})/({})", polynomial_text(controller.S, "z", -1),
                                  polynomial_text(controller.R, "z", -1))}};
  }

  bool free_t_ = false;
  lti::Rational over_r_;  ///< 1 / R, which keeps its digits near an integrator.
};

}  // namespace

std::shared_ptr<const Structure> make_rst(const ControllerStructure& description,
                                          const BlockContext& context) {
  return std::make_shared<Rst>(description, context);
}

}  // namespace loopwright::internal
