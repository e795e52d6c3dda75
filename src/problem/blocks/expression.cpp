#include <algorithm>
#include <array>
#include <map>

#include "problem/blocks/entrywise.hpp"

namespace loopwright::internal {
namespace {

/// An expression does not say what its parameters mean, so a draw covers each usual meaning: a
/// pure number, a frequency, a time, their squares, and each of these times a gain.
double draw_parameter(const ParameterSpec& spec, double w, double gain, Random& random) {
  if (spec.start && random.chance(0.5)) return *spec.start * random.log_uniform(0.5, 2);
  const bool bounded = std::isfinite(spec.min) && std::isfinite(spec.max);
  if (bounded && spec.min * spec.max > 0) return random.log_uniform(spec.min, spec.max);
  if (bounded && random.chance(0.5)) return random.uniform(spec.min, spec.max);

  constexpr std::array kPowers = {0, 0, 0, 1, 1, 1, -1, -1, 2, -2};
  const double scale = random.chance(spec.linear ? 0.8 : 0.2) ? gain : 1;
  const double size =
      scale * std::pow(w, kPowers.at(random.index(kPowers.size()))) * random.log_uniform(0.1, 10);
  const bool negative = spec.max <= 0 || (spec.min < 0 && random.chance(0.1));
  return negative ? -size : size;
}

class FormulaForm final : public Form {
 public:
  FormulaForm(lti::Formula formula, std::vector<int> indices)
      : formula_(std::move(formula)), indices_(std::move(indices)) {}

  [[nodiscard]] Complex value(ValuesView theta, const Point& at) const override {
    return formula_.value({at.tustin(), at.z(), 0}, gather(theta));
  }

  void pull_back(ValuesView theta, const Point& at, Complex weight,
                 std::span<Complex> out) const override {
    thread_local std::vector<Complex> derivatives;
    derivatives.assign(indices_.size(), 0.0);
    formula_.differentiate({at.tustin(), at.z(), 0}, gather(theta), derivatives);
    for (std::size_t k = 0; k < indices_.size(); ++k) out[indices_[k]] += weight * derivatives[k];
  }

  [[nodiscard]] lti::Rational rational(ValuesView theta, double T) const override {
    return controller_rational(formula_, T, gather(theta));
  }

  [[nodiscard]] std::string text(ValuesView theta) const override {
    return formula_.substitute(gather(theta));
  }

  void draw(Values& theta, const std::vector<ParameterSpec>& specs, double w, double gain,
            Random& random) const override {
    for (const int index : indices_) theta[index] = draw_parameter(specs[index], w, gain, random);
  }

 private:
  /// The formula's own parameters; valid until the next call on this thread.
  [[nodiscard]] ValuesView gather(ValuesView theta) const {
    thread_local Values own;
    own.resize(indices_.size());
    for (std::size_t k = 0; k < indices_.size(); ++k) own[k] = theta[indices_[k]];
    return own;
  }

  lti::Formula formula_;
  std::vector<int> indices_;
};

class Expressions final : public Entrywise {
 public:
  Expressions(const ControllerStructure& given, const BlockContext& context)
      : Entrywise(given, context) {
    require(!description().tf.empty(), description().source,
            R"(a controller of type "expression" needs tf)");
    require_controller_shape(description().tf, "tf");
    std::map<std::string, int> known;
    for (Entry& entry : entries_) {
      const lti::Formula formula(description().tf[entry.row][entry.col], lti::Grammar::kParametric);
      std::vector<int> indices;
      for (const std::string& name : formula.parameter_names()) {
        if (!known.contains(name)) known[name] = add_parameter(name, false);
        indices.push_back(known[name]);
      }
      entry.form = formula_form(formula, indices);
      formulas_.emplace_back(formula, std::move(indices));
    }
    finish();
    flag_linear_parameters();
  }

 private:
  /// Greedily, in the order written, so that a leading gain is always among them.
  void flag_linear_parameters() {
    const auto is_affine = [&](const auto& entry) {
      std::vector<bool> flags;
      for (const int index : entry.second) flags.push_back(parameters()[index].linear);
      return entry.first.is_affine(flags);
    };
    for (int k = 0; k < static_cast<int>(size()); ++k) {
      parameter(k).linear = !parameter(k).fixed;
      if (!std::ranges::all_of(formulas_, is_affine)) parameter(k).linear = false;
    }
  }

  std::vector<std::pair<lti::Formula, std::vector<int>>> formulas_;
};

}  // namespace

std::shared_ptr<const Structure> make_expression(const ControllerStructure& description,
                                                 const BlockContext& context) {
  return std::make_shared<Expressions>(description, context);
}

std::unique_ptr<Form> formula_form(lti::Formula formula, std::vector<int> indices) {
  return std::make_unique<FormulaForm>(std::move(formula), std::move(indices));
}

}  // namespace loopwright::internal
