#include <fmt/core.h>

#include "loopwright/limits.hpp"
#include "problem/blocks/entrywise.hpp"

namespace loopwright::internal {
namespace {

/// Function i is g / (x + a) q^(i-1), with the all-pass q = (alpha x + beta) / (x + a).
class LaguerreForm final : public Form {
 public:
  LaguerreForm(int first, Laguerre basis, double T)
      : first_(first),
        basis_(basis),
        sampled_(T > 0),
        a_(sampled_ ? (1 - basis.pole) / T : basis.pole),
        alpha_(sampled_ ? -basis.pole : 1),
        beta_(sampled_ ? a_ : -a_),
        norm_(std::sqrt(sampled_ ? 1 - basis.pole * basis.pole : 2 * basis.pole)),
        g_(sampled_ ? norm_ / T : norm_) {}

  [[nodiscard]] Complex value(ValuesView theta, const Point& at) const override {
    const Complex lag = 1.0 / (at.x + a_);
    const Complex q = (alpha_ * at.x + beta_) * lag;
    Complex sum = 0;
    for (int i = basis_.order; i >= 1; --i) sum = sum * q + theta[first_ + i];
    return theta[first_] + g_ * lag * sum;
  }

  void pull_back(ValuesView /*theta*/, const Point& at, Complex weight,
                 std::span<Complex> out) const override {
    const Complex lag = 1.0 / (at.x + a_);
    const Complex q = (alpha_ * at.x + beta_) * lag;
    out[first_] += weight;
    Complex term = weight * g_ * lag;
    for (int i = 1; i <= basis_.order; ++i, term *= q) out[first_ + i] += term;
  }

  /// The sum is a polynomial in q, whose roots are far better conditioned than those in x.
  [[nodiscard]] lti::Rational rational(ValuesView theta, double /*T*/) const override {
    const double scale = g_ / (beta_ - alpha_ * a_);  // g / (x + a) = scale (q - alpha)
    lti::Polynomial in_q(basis_.order + 1, 0.0);
    in_q[0] = theta[first_];
    for (int i = 1; i <= basis_.order; ++i) {
      in_q[i] += scale * theta[first_ + i];
      in_q[i - 1] -= scale * alpha_ * theta[first_ + i];
    }
    const lti::Rational factored = lti::Rational::from_polynomials(in_q, {1});
    lti::Rational result;
    Complex gain = factored.gain;
    for (const Complex q : factored.zeros) {
      const bool at_infinity = std::abs(alpha_ - q) < 1e-12;
      gain *= at_infinity ? beta_ - a_ * q : alpha_ - q;
      if (!at_infinity) result.zeros.push_back((a_ * q - beta_) / (alpha_ - q));
      result.poles.emplace_back(-a_);
    }
    result.gain = gain.real();
    return result;
  }

  [[nodiscard]] std::string text(ValuesView theta) const override {
    const double p = basis_.pole;
    const std::string top =
        sampled_ ? polynomial_text({1, -p}, "z") : polynomial_text({-p, 1}, "s");
    const std::string bottom =
        sampled_ ? polynomial_text({-p, 1}, "z") : polynomial_text({p, 1}, "s");
    std::vector<std::string> terms{fmt::format("{}", theta[first_])};
    for (int i = 1; i <= basis_.order; ++i) {
      terms.push_back(
          fmt::format("{}*({})^{}/({})^{}", norm_ * theta[first_ + i], top, i - 1, bottom, i));
    }
    return sum_text(terms);
  }

  void draw(Values& theta, const std::vector<ParameterSpec>& /*specs*/, double /*w*/, double gain,
            Random& random) const override {
    theta[first_] = gain;
    for (int i = 1; i <= basis_.order; ++i) {
      theta[first_ + i] = 0.1 * gain * a_ / g_ * random.normal();
    }
  }

 private:
  int first_;
  Laguerre basis_;
  bool sampled_;
  double a_, alpha_, beta_, norm_, g_;
};

class BasisSum final : public Entrywise {
 public:
  BasisSum(const ControllerStructure& basis, const BlockContext& context)
      : Entrywise(basis, context) {
    require(basis.functions.empty() == basis.laguerre.has_value(), basis.source,
            R"(a controller of type "basis" needs either functions or laguerre)");
    if (basis.laguerre) {
      build_laguerre(*basis.laguerre);
    } else {
      build_functions(basis);
    }
    finish();
  }

 private:
  void build_functions(const ControllerStructure& basis) {
    require(basis.functions.size() <= limits::kControllerOrder, at("functions"),
            "there are {} functions; the limit is {}", basis.functions.size(),
            limits::kControllerOrder);
    std::vector<std::string> terms;
    for (const Expression& function : basis.functions) {
      controller_rational({function, lti::Grammar::kSystem}, sample_time());
      terms.push_back(fmt::format("c{}*({})", terms.size() + 1, function.text));
    }
    const lti::Formula sum({sum_text(terms), at("functions")}, lti::Grammar::kParametric);
    for (Entry& entry : entries_) {
      std::vector<int> indices;
      for (const std::string& name : sum.parameter_names())
        indices.push_back(add(name, true, entry));
      entry.form = formula_form(sum, std::move(indices));
    }
  }

  void build_laguerre(const Laguerre& basis) {
    require(basis.order >= 0 && basis.order <= limits::kControllerOrder, at("laguerre"),
            "order must be from 0 to the limit of {}, not {}", limits::kControllerOrder,
            basis.order);
    if (sample_time() > 0) {
      require(std::abs(basis.pole) < 1, at("laguerre"),
              "with a sample time, the Laguerre pole is a z between -1 and 1, not {}", basis.pole);
    } else {
      require(basis.pole > 0 && std::isfinite(basis.pole), at("laguerre"),
              "the Laguerre pole must be a positive frequency, not {}", basis.pole);
    }
    for (Entry& entry : entries_) {
      entry.form = std::make_unique<LaguerreForm>(static_cast<int>(size()), basis, sample_time());
      for (int k = 0; k <= basis.order; ++k) add(fmt::format("c{}", k), true, entry);
    }
  }
};

}  // namespace

std::unique_ptr<Form> laguerre_form(int first, Laguerre basis, double T) {
  return std::make_unique<LaguerreForm>(first, basis, T);
}

std::shared_ptr<const Structure> make_basis(const ControllerStructure& description,
                                            const BlockContext& context) {
  return std::make_shared<BasisSum>(description, context);
}

}  // namespace loopwright::internal
