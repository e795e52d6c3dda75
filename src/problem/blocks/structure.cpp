#include "problem/blocks/structure.hpp"

#include <algorithm>

#include "base/require.hpp"
#include "loopwright/limits.hpp"
#include "lti/realisation.hpp"
#include "problem/blocks/types.hpp"

namespace loopwright::internal {
namespace {

/// For the A, B, C and D of a controller with delays; its `tf` stays exact.
constexpr int kReportedPadeOrder = 8;

void apply(const Parameter& setting, ParameterSpec& spec) {
  const Source& source = setting.source;
  require(!setting.start || std::isfinite(*setting.start), source, "the start of {} must be finite",
          spec.name);
  if (setting.start) spec.start = setting.start;
  // The user's bounds outrank the defaults, also the default on the other side.
  if (setting.min && !setting.max && *setting.min >= spec.max) spec.max = lti::kInfinity;
  if (setting.max && !setting.min && spec.min > 0 && *setting.max <= spec.min) {
    spec.min = 1e-3 * *setting.max;
  }
  if (setting.start && *setting.start > 0 && spec.min > 0) {
    if (!setting.min) spec.min = std::min(spec.min, *setting.start);
    if (!setting.max) spec.max = std::max(spec.max, *setting.start);
  }
  spec.min = setting.min.value_or(spec.min);
  spec.max = setting.max.value_or(spec.max);
  require(spec.min <= spec.max && spec.min < lti::kInfinity && spec.max > -lti::kInfinity, source,
          "no number is between the min of {}, {}, and its max, {}", spec.name, spec.min, spec.max);
  if (spec.min == spec.max && !spec.start) spec.start = spec.min;
  spec.fixed = spec.fixed || setting.fixed || spec.min == spec.max;
  require(!spec.fixed || spec.start, source, "{} is fixed, so it needs a start", spec.name);
  require(!spec.start || (*spec.start >= spec.min && *spec.start <= spec.max), source,
          "the start of {}, {}, is outside its bounds, {} to {}", spec.name, spec.start.value_or(0),
          spec.min, spec.max);
}

std::string list_names(const std::vector<ParameterSpec>& parameters) {
  std::string names;
  for (std::size_t k = 0; k < parameters.size() && k < 12; ++k) {
    names += (k == 0 ? "" : ", ") + parameters[k].name;
  }
  return parameters.size() > 12 ? names + ", ..." : names;
}

}  // namespace

lti::Rational controller_rational(const lti::Formula& formula, double T, ValuesView parameters) {
  const Source& source = formula.expression().source;
  const std::vector<lti::DelayedRational> terms = formula.terms(T, parameters);
  require(terms.size() == 1 && terms[0].delay == 0, source,
          "a controller cannot hold exp(-T*s); put the delay on the plant, or write it as z^-n");
  require(terms[0].rational.is_proper(), source,
          formula.uses_z() ? fmt::format_string<>("the controller is not causal: it has more zeros "
                                                  "than poles in z")
                           : fmt::format_string<>("the controller is improper: it has more zeros "
                                                  "than poles; give the derivative a filter"));
  return formula.is_continuous() ? lti::tustin(terms[0].rational, T) : terms[0].rational;
}

lti::Polynomial random_stable_polynomial(int degree, double w, double spread, Random& random) {
  lti::Polynomial product{1};
  while (degree > 0) {
    const double root = w * random.log_uniform(1 / spread, spread);
    if (degree >= 2 && random.chance(0.5)) {
      product = lti::multiply(product, {root * root, 2 * random.uniform(0.2, 1) * root, 1});
      degree -= 2;
    } else {
      product = lti::multiply(product, {root, 1});
      --degree;
    }
  }
  return product;
}

Structure::Structure(ControllerStructure description, BlockContext context)
    : description_(std::move(description)), context_(std::move(context)) {
  if (!description_.factor) return;
  factor_ = controller_rational({*description_.factor, lti::Grammar::kSystem}, sample_time());
  require(factor_.gain != 0, description_.factor->source, "the factor is zero");
}

int Structure::add_parameter(const std::string& family, bool linear, int row, int col) {
  require(parameters_.size() < limits::kParameters, description_.source,
          "the controller has more than {} parameters, which is the limit", limits::kParameters);
  ParameterSpec spec;
  spec.name = row < 0 ? family : fmt::format("{}_{}_{}", family, row + 1, col + 1);
  spec.family = family;
  spec.linear = linear;
  parameters_.push_back(std::move(spec));
  return static_cast<int>(parameters_.size()) - 1;
}

void Structure::fix(int index, double value) {
  parameters_[index].start = value;
  parameters_[index].fixed = true;
}

bool Structure::drops_feedthrough() const {
  return context_.strictly_proper && factor_.zeros.size() == factor_.poles.size();
}

void Structure::apply_settings(const std::string& derived) {
  // A family sorts before its entries, so an entry's own settings come last and win.
  for (const auto& [name, setting] : description_.parameters) {
    bool found = !derived.empty() && (name == derived || name.starts_with(derived + "_"));
    for (ParameterSpec& spec : parameters_) {
      if (spec.name != name && spec.family != name) continue;
      apply(setting, spec);
      found = true;
    }
    require(found, setting.source, "the controller has no parameter '{}'; it has {}", name,
            list_names(parameters_));
  }
}

bool Structure::is_linear() const {
  return superposes() && std::ranges::all_of(parameters_, [](const ParameterSpec& spec) {
           return spec.linear || spec.fixed;
         });
}

void Structure::clamp(Values& theta) const {
  for (std::size_t k = 0; k < size(); ++k) {
    const ParameterSpec& spec = parameters_[k];
    theta[k] = spec.fixed ? *spec.start : std::clamp(theta[k], spec.min, spec.max);
  }
}

std::vector<Complex> Structure::fixed_features() const {
  std::vector<Complex> features;
  for (const auto* roots : {&factor_.poles, &factor_.zeros}) {
    for (const Complex x : *roots) features.push_back(Point::at_x(x, sample_time()).s);
  }
  return features;
}

ControllerSample Structure::response(ValuesView theta, const Point& at) const {
  ControllerSample sample = bare_response(theta, at);
  if (description_.factor) {
    const Complex value = factor_(at.x);
    sample.K *= value;
    sample.F *= value;
  }
  return sample;
}

void Structure::pull_back(ValuesView theta, const Point& at, ControllerSample weights,
                          std::span<Complex> out) const {
  if (description_.factor) {
    const Complex value = factor_(at.x);
    weights.K *= value;
    weights.F *= value;
  }
  bare_pull_back(theta, at, weights, out);
}

Controller Structure::describe(ValuesView theta) const {
  Controller controller;
  controller.type = block_type(description_.type).name;
  controller.sample_time = sample_time();
  for (std::size_t k = 0; k < size(); ++k) {
    controller.parameters.emplace_back(parameters_[k].name, theta[k]);
  }
  const Candidate candidate = realise(theta);
  controller.feedback =
      lti::to_public(candidate.K.approximation(kReportedPadeOrder), sample_time());
  controller.improper = candidate.improper;
  if (description_.factor) controller.factor = description_.factor->text;
  describe_into(theta, controller);
  return controller;
}

Values Structure::draw(double w, double gain, Random& random) const {
  Values theta(size(), 0.0);
  draw_into(theta, w, gain, random);
  clamp(theta);
  return theta;
}

double Structure::typical_size(ValuesView theta, std::size_t k) const {
  return parameters_[k].linear || theta[k] == 0 ? lti::kInfinity : std::abs(theta[k]);
}

std::shared_ptr<const Structure> Structure::truncated(int /*order*/) const {
  return make_structure(description_, context_);
}

Values Structure::extend(const Structure& /*lower*/, ValuesView theta,
                         const PolynomialSource& /*source*/, Random& /*random*/) const {
  return {theta.begin(), theta.end()};
}

std::shared_ptr<const Structure> make_structure(const ControllerStructure& description,
                                                const BlockContext& context) {
  return block_type(description.type).make(description, context);
}

}  // namespace loopwright::internal
