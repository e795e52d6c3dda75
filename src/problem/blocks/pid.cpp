#include <fmt/core.h>

#include <algorithm>

#include "problem/blocks/entrywise.hpp"

namespace loopwright::internal {
namespace {

/// The index of each parameter of kp + ki/(s + leak) + kd s/(filter s + 1), or -1 if it has none.
struct PidIndices {
  int kp = -1;
  int ki = -1;
  int kd = -1;
  int filter = -1;
  int leak = -1;
};

class PidForm final : public Form {
 public:
  explicit PidForm(PidIndices indices) : at_(indices) {}

  [[nodiscard]] Complex value(ValuesView theta, const Point& at) const override {
    const Complex s = at.tustin();
    Complex sum = get(theta, at_.kp);
    if (at_.ki >= 0) sum += theta[at_.ki] / (s + get(theta, at_.leak));
    if (at_.kd >= 0) sum += theta[at_.kd] * s / (theta[at_.filter] * s + 1.0);
    return sum;
  }

  void pull_back(ValuesView theta, const Point& at, Complex weight,
                 std::span<Complex> out) const override {
    const Complex s = at.tustin();
    if (at_.kp >= 0) out[at_.kp] += weight;
    if (at_.ki >= 0) {
      const Complex integral = 1.0 / (s + get(theta, at_.leak));
      out[at_.ki] += weight * integral;
      if (at_.leak >= 0) out[at_.leak] -= weight * theta[at_.ki] * integral * integral;
    }
    if (at_.kd >= 0) {
      const Complex derivative = s / (theta[at_.filter] * s + 1.0);
      out[at_.kd] += weight * derivative;
      out[at_.filter] -= weight * theta[at_.kd] * derivative * derivative;
    }
  }

  [[nodiscard]] lti::Rational rational(ValuesView theta, double T) const override {
    // A term whose gain is zero has no pole: an idle integrator would read as a hidden mode.
    lti::Polynomial numerator{get(theta, at_.kp)};
    lti::Polynomial denominator{1};
    std::vector<Complex> poles;
    const auto add = [&](const lti::Polynomial& top, double pole) {
      const lti::Polynomial extra = lti::multiply(top, denominator);
      numerator = lti::multiply(numerator, {-pole, 1});
      denominator = lti::multiply(denominator, {-pole, 1});
      for (std::size_t k = 0; k < extra.size(); ++k) numerator[k] += extra[k];
      poles.emplace_back(pole);
    };
    if (get(theta, at_.ki) != 0) add({theta[at_.ki]}, -get(theta, at_.leak));
    if (get(theta, at_.kd) != 0)
      add({0, theta[at_.kd] / theta[at_.filter]}, -1 / theta[at_.filter]);
    lti::Rational in_s = lti::Rational::from_polynomials(numerator, {1});
    in_s.poles = std::move(poles);
    return lti::tustin(in_s, T);
  }

  [[nodiscard]] std::string text(ValuesView theta) const override {
    std::vector<std::string> terms;
    if (get(theta, at_.kp) != 0) terms.push_back(fmt::format("{}", theta[at_.kp]));
    if (get(theta, at_.ki) != 0) {
      terms.push_back(get(theta, at_.leak) == 0
                          ? fmt::format("{}/s", theta[at_.ki])
                          : fmt::format("{}/(s + {})", theta[at_.ki], theta[at_.leak]));
    }
    if (get(theta, at_.kd) != 0) {
      terms.push_back(fmt::format("{}*s/({}*s + 1)", theta[at_.kd], theta[at_.filter]));
    }
    return sum_text(terms);
  }

  void draw(Values& theta, const std::vector<ParameterSpec>& /*specs*/, double w, double gain,
            Random& random) const override {
    if (at_.kp >= 0) theta[at_.kp] = gain * random.uniform(0.5, 1);
    if (at_.ki >= 0) theta[at_.ki] = gain * w * random.uniform(0.05, 0.5);
    if (at_.kd < 0) return;
    theta[at_.kd] = gain / w * random.uniform(0.05, 0.5);
    theta[at_.filter] = random.log_uniform(0.02, 0.5) / w;
  }

 private:
  static double get(ValuesView theta, int index) { return index < 0 ? 0 : theta[index]; }

  PidIndices at_;
};

class Pid final : public Entrywise {
 public:
  Pid(const ControllerStructure& pid, const BlockContext& context) : Entrywise(pid, context) {
    const std::string& terms = pid.terms;
    require(terms == "pid" || terms == "pi" || terms == "pd" || terms == "i" || terms == "p",
            at("terms"), R"(terms must be "pid", "pi", "pd", "i" or "p", not "{}")", terms);
    require_not_negative(pid.leak, pid.source, "leak");
    const auto has = [&](char term) { return terms.find(term) != std::string::npos; };

    std::vector<PidIndices> indices(entries_.size());
    for (const auto& [name, member] :
         {std::pair{"kp", &PidIndices::kp}, {"ki", &PidIndices::ki}, {"kd", &PidIndices::kd}}) {
      for (std::size_t k = 0; has(name[1]) && k < entries_.size(); ++k) {
        indices[k].*member = add(name, true, entries_[k]);
      }
    }
    if (has('d')) filter_ = pid.filter ? add_fixed("filter", *pid.filter) : add_tuned_filter();
    const int leak = has('i') && pid.leak > 0 ? add_fixed("leak", pid.leak) : -1;
    for (std::size_t k = 0; k < entries_.size(); ++k) {
      indices[k].filter = filter_;
      indices[k].leak = leak;
      entries_[k].form = std::make_unique<PidForm>(indices[k]);
    }
    apply_settings();
    check_filter();
  }

  [[nodiscard]] std::vector<Complex> fixed_features() const override {
    std::vector<Complex> features = Structure::fixed_features();
    if (description().filter.value_or(0) > 0) features.emplace_back(-1 / *description().filter);
    return features;
  }

 private:
  int add_fixed(const std::string& name, double value) {
    const int index = add_parameter(name, false);
    fix(index, value);
    return index;
  }

  /// A tuned filter may be as fast as the data or the sampling can vouch for.
  int add_tuned_filter() {
    const double fastest = sample_time() > 0 ? 2 / sample_time() : 1e3 * context().band.to;
    const int index = add_parameter("filter", false);
    parameter(index).min = 1 / std::min(fastest, context().data_end);
    parameter(index).max = 1e3 / context().band.from;
    return index;
  }

  void check_filter() {
    if (filter_ < 0) return;
    ParameterSpec& filter = parameter(filter_);
    if (!filter.fixed && filter.min == 0) filter.min = 1e-12 * std::min(filter.max, 1.0);
    const double least = filter.fixed ? *filter.start : filter.min;
    require(least > 0 && std::isfinite(least), at("filter"),
            "filter must be a positive time, not {}: without one the derivative is improper. Leave "
            "it out to have it tuned",
            least);
  }

  int filter_ = -1;
};

class StaticGain final : public Entrywise {
 public:
  StaticGain(const ControllerStructure& gain, const BlockContext& context)
      : Entrywise(gain, context) {
    for (Entry& entry : entries_) {
      entry.form = std::make_unique<PidForm>(PidIndices{.kp = add("k", true, entry)});
    }
    finish();
  }
};

}  // namespace

std::shared_ptr<const Structure> make_pid(const ControllerStructure& description,
                                          const BlockContext& context) {
  return std::make_shared<Pid>(description, context);
}

std::shared_ptr<const Structure> make_gain(const ControllerStructure& description,
                                           const BlockContext& context) {
  return std::make_shared<StaticGain>(description, context);
}

}  // namespace loopwright::internal
