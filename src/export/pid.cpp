#include "export/pid.hpp"

#include <cmath>

#include "base/require.hpp"
#include "export/sections.hpp"
#include "problem/blocks/forms.hpp"

namespace loopwright::exporting {
namespace {

class PidWriter {
 public:
  PidWriter(Program& program, const Controller& controller, const Family* family)
      : program_(program), controller_(controller), family_(family), T_(program.sample_time) {}

  /// The factor and the notches filter the errors, so that the integrators are the last thing
  /// before the limits. With set-point weights they follow the PID, which spares a copy for r.
  void write(bool positive_feedback) {
    const bool weighted = controller_.feedforward.has_value();
    for (int j = 0; j < program_.inputs; ++j) {
      errors_.push_back(weighted ? numbered("e", j) : filtered(numbered("e", j), j));
    }
    program_.describe("The PID by Tustin's rule; the gains include the sample time.");
    const std::vector<std::string> proportional = weighted_errors("b", "ep", positive_feedback);
    const std::vector<std::string> derivative = weighted_errors("c", "ed", positive_feedback);
    const bool shares_filter = get("filter", -1) >= 0;
    for (int j = 0; shares_filter && j < program_.inputs; ++j) {
      add_slope(derivative[j], std::to_string(j + 1), "filter_rate", filter_of("filter"), j == 0);
    }
    program_.define("leak_rate", get("leak") * integral_step());
    program_.define("one_half", 0.5);
    for (int i = 0; i < program_.outputs; ++i) {
      Sum output;
      Sum area;
      for (int j = 0; j < program_.inputs; ++j) {
        const auto name = [&](const char* stem) { return program_.entry_name(stem, i, j); };
        add_gain(output, name("kp"), name("kp"), 1, proportional[j]);
        add_gain(area, name("ki_step"), name("ki"), integral_step(), errors_[j]);
        if (!has(name("kd"))) continue;
        const double filter = filter_of(shares_filter ? "filter" : name("filter"));
        const std::string suffix = shares_filter ? std::to_string(j + 1) : name("");
        if (!shares_filter) add_slope(derivative[j], suffix, name("filter_rate"), filter, true);
        add_gain(output, name("kd_step"), name("kd"), 2 / (2 * filter + T_), "slope" + suffix);
      }
      const std::string total = area.empty() ? "" : numbered("total", i);
      if (!area.empty()) output.push_back({"", add_integral(std::move(area), i)});
      const bool is_filtered = weighted && (!controller_.factor.empty() || has_notch(0));
      const std::string sum = numbered(is_filtered ? "pid" : "v", i);
      if (family_ != nullptr) {
        assign_without_bumps(program_, sum, std::move(output), total, *family_);
      } else {
        program_.assign(sum, std::move(output));
      }
      if (is_filtered) program_.assign(numbered("v", i), {{"", filtered(sum, i)}});
    }
  }

 private:
  [[nodiscard]] double get(const std::string& name, double absent = 0) const {
    for (const auto& [known, value] : controller_.parameters) {
      if (known == name) return value;
    }
    return absent;
  }

  [[nodiscard]] bool has(const std::string& name) const {
    return family_ != nullptr ? family_->terms.contains(name) : get(name) != 0;
  }
  /// No filter at all, as where kd passes through 0, turns smoothly into the backward difference.
  [[nodiscard]] double filter_of(const std::string& name) const {
    const bool vanishes = family_ != nullptr && family_->vanishing.contains(name);
    return vanishes ? std::hypot(get(name), 0.5 * T_) : get(name);
  }
  [[nodiscard]] bool has_notch(int k) const { return get(numbered("notch", k) + "_frequency") > 0; }
  [[nodiscard]] double integral_step() const { return T_ / (1 + 0.5 * get("leak") * T_); }

  std::string filtered(std::string signal, int channel) {
    if (!controller_.factor.empty()) {
      if (channel == 0) program_.describe("The fixed factor.");
      signal = add_sections(
          program_, internal::controller_rational({controller_.factor, lti::Grammar::kSystem}, T_),
          signal, numbered("factor", channel));
    }
    for (int k = 0; has_notch(k); ++k) {
      const std::string name = numbered("notch", k) + "_";
      const double frequency = get(name + "frequency");
      program_.describe(fmt::format("The notch at {:.5g} rad/s.", frequency));
      const lti::Rational notch = internal::notch_rational(
          frequency, get(name + "depth"), get(name + "width"), controller_.sample_time);
      const std::string output = numbered(name, channel);
      if (family_ == nullptr) {
        signal = add_sections(program_, lti::tustin(notch, T_), signal, output);
        continue;
      }
      program_.assign(output, varying_filter(program_, lti::tustin(notch, T_), signal, output));
      signal = output;
    }
    return signal;
  }

  /// weight r - y for each measurement.
  std::vector<std::string> weighted_errors(const std::string& weight, const std::string& stem,
                                           bool positive_feedback) {
    if (!controller_.feedforward || (get(weight, 1) == 1 && family_ == nullptr)) return errors_;
    program_.define("weight_" + weight, get(weight, 1));
    std::vector<std::string> names;
    for (int j = 0; j < program_.inputs; ++j) {
      names.push_back(numbered(stem, j));
      program_.assign(names.back(), {{"weight_" + weight, numbered("r", j), positive_feedback},
                                     {"", numbered("y", j), !positive_feedback}});
    }
    return names;
  }

  void add_slope(const std::string& error, const std::string& suffix, const std::string& rate,
                 double filter, bool is_new_rate) {
    if (is_new_rate) program_.define(rate, 2 * T_ / (2 * filter + T_));
    program_.assign("slope" + suffix, {{"", error}, {"", "lagged" + suffix, true}});
    program_.states.push_back({"lagged" + suffix, {{rate, "slope" + suffix}}});
  }

  void add_gain(Sum& sum, const std::string& name, const std::string& parameter, double scale,
                const std::string& signal) {
    if (!has(parameter)) return;
    program_.define(name, get(parameter) * scale);
    sum.push_back({name, signal});
  }

  std::string add_integral(Sum area, int i) {
    State sum{numbered("total", i), {{"", numbered("area", i)}}};
    program_.assign(numbered("area", i), std::move(area));
    program_.assign(numbered("integral", i), {{"", sum.name}, {"one_half", numbered("area", i)}});
    if (has("leak")) sum.update.push_back({"leak_rate", numbered("integral", i), true});
    program_.states.push_back(std::move(sum));
    return numbered("integral", i);
  }

  Program& program_;
  const Controller& controller_;
  const Family* family_;
  double T_;
  std::vector<std::string> errors_;
};

}  // namespace

void add_pid(Program& program, const Controller& controller, bool positive_feedback,
             const Family* family) {
  internal::require(controller.type == "pid", {}, "the controller was not tuned as a PID");
  PidWriter(program, controller, family).write(positive_feedback);
}

}  // namespace loopwright::exporting
