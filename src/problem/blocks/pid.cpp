#include <fmt/core.h>

#include <algorithm>

#include "loopwright/limits.hpp"
#include "lti/realisation.hpp"
#include "problem/blocks/entrywise.hpp"
#include "problem/blocks/ideal_derivative.hpp"
#include "problem/blocks/pid_form.hpp"

namespace loopwright::internal {
namespace {

constexpr double kUsualN = 10;  ///< Td / filter in most industrial controllers.
constexpr int kMostNotches = limits::kControllerOrder / 2;

class Pid final : public Entrywise {
 public:
  Pid(const ControllerStructure& pid, const BlockContext& context) : Entrywise(pid, context) {
    check_keys();
    common_.n = pid.n.value_or(ties_filter_by_default() ? kUsualN : 0);
    add_gains();
    if (has('d')) add_filter();
    if (has('i') && pid.leak > 0) common_.leak = add_fixed("leak", pid.leak);
    if (pid.setpoint_weights) add_weights();
    for (int k = 0; k < pid.notches; ++k)
      notches_.push_back(add_notch(fmt::format("notch{}_", k + 1)));
    apply_all_settings(is_tied() ? "filter" : "");
    if (common_.filter >= 0) settle_filter();
    settle_weights();
    settle_constraints();
    for (std::size_t k = 0; k < entries_.size(); ++k) {
      entries_[k].form = form_of(layout(k));
      if (!is_weighted_) continue;
      PidLayout weighted = layout(k);
      weighted.b = b_;
      weighted.c = c_;
      reference_entries_.push_back({entries_[k].row, entries_[k].col, form_of(weighted)});
    }
  }

  [[nodiscard]] bool superposes() const override { return !is_tied(); }

  /// Td >= 0, and Td <= Ti. asinh keeps both of order 1 with a slope everywhere.
  [[nodiscard]] std::vector<ParameterConstraint> constraints(ValuesView theta) const override {
    std::vector<ParameterConstraint> all;
    for (const PidLayout& at : constrained_) {
      const double over_kp = theta[at.kp] == 0 ? 0 : 1 / theta[at.kp];
      const double Td = theta[at.kd] * over_kp;
      const double w = context().band.centre();
      ParameterConstraint& sign =
          all.emplace_back(ParameterConstraint{-std::asinh(Td * w), Values(size())});
      sign.gradient[at.kd] = -w * over_kp / std::hypot(1, Td * w);
      sign.gradient[at.kp] = -Td * sign.gradient[at.kd];
      if (!limits_td_) continue;
      const double ratio = Td * theta[at.ki] * over_kp;
      const double slope = over_kp / std::hypot(1, ratio);
      ParameterConstraint& order =
          all.emplace_back(ParameterConstraint{std::asinh(ratio) - std::asinh(1), Values(size())});
      order.gradient[at.kd] = slope * theta[at.ki] * over_kp;
      order.gradient[at.ki] = slope * Td;
      order.gradient[at.kp] = -2 * slope * ratio;
    }
    return all;
  }

  [[nodiscard]] std::vector<Complex> fixed_features() const override {
    std::vector<Complex> features = Structure::fixed_features();
    if (description().filter.value_or(0) > 0) features.emplace_back(-1 / *description().filter);
    return features;
  }

  [[nodiscard]] Candidate realise(ValuesView theta) const override {
    Candidate candidate{model_of(entries_, theta, vanishing_), {}, vanishing_ > 0};
    if (is_weighted_) candidate.F = model_of(reference_entries_, theta, vanishing_);
    return candidate;
  }

  [[nodiscard]] double typical_size(ValuesView theta, std::size_t k) const override {
    const int index = static_cast<int>(k);
    return index == b_ || index == c_ ? 1 : Structure::typical_size(theta, k);
  }

 private:
  [[nodiscard]] bool has(char term) const {
    return description().terms.find(term) != std::string::npos;
  }
  [[nodiscard]] bool is_tied() const { return common_.n > 0; }

  [[nodiscard]] bool is_bounded(const std::string& family) const {
    return std::ranges::any_of(description().parameters, [&](const auto& named) {
      const Parameter& setting = named.second;
      return named.first.starts_with(family) && (setting.min || setting.max || setting.fixed);
    });
  }

  [[nodiscard]] bool ties_filter_by_default() const {
    return description().terms == "pid" && context().maximises &&
           !context().limits_high_frequencies && !description().filter && !is_bounded("filter");
  }

  void check_keys() const {
    const ControllerStructure& pid = description();
    const std::string& terms = pid.terms;
    require(terms == "pid" || terms == "pi" || terms == "pd" || terms == "i" || terms == "p",
            at("terms"), R"(terms must be "pid", "pi", "pd", "i" or "p", not "{}")", terms);
    require_not_negative(pid.leak, pid.source, "leak");
    require(pid.notches >= 0 && pid.notches <= kMostNotches, at("notches"),
            "notches must be from 0 to {}, not {}", kMostNotches, pid.notches);
    require(!pid.setpoint_weights || has('p'), at("setpoint_weights"),
            "set-point weights need a proportional term");
    if (!pid.n) return;
    require_positive(*pid.n, pid.source, "n");
    require(has('d'), at("n"), R"(n sets the filter of a derivative, which terms = "{}" lacks)",
            terms);
    require(!pid.filter && !is_bounded("filter"), at("n"),
            "n makes the filter Td / n, so filter can have no value or bounds of its own");
  }

  void add_gains() {
    gains_.resize(entries_.size());
    for (const auto& [name, member] :
         {std::pair{"kp", &PidLayout::kp}, {"ki", &PidLayout::ki}, {"kd", &PidLayout::kd}}) {
      for (std::size_t k = 0; has(name[1]) && k < entries_.size(); ++k) {
        gains_[k].*member = add(name, true, entries_[k]);
      }
    }
  }

  int add_fixed(const std::string& name, double value) {
    const int index = add_parameter(name, false);
    fix(index, value);
    return index;
  }

  /// A filter may be as fast as the sampling can vouch for, and a tuned one as the data can.
  void add_filter() {
    const double fastest = sample_time() > 0 ? 2 / sample_time() : 1e3 * context().band.to;
    const double slowest = 1e3 / context().band.from;
    if (is_tied()) {
      common_.filters = {1 / fastest, std::max(slowest, 1 / fastest)};
      if (description().n) return;
      assume(
          fmt::format("The derivative's filter is Td / {:g}{}, since no goal limits the gain from "
                      "noise; set n or filter to change it.",
                      kUsualN, sample_time() > 0 ? ", and at least half a sample" : ""));
    } else if (description().filter) {
      common_.filter = add_fixed("filter", *description().filter);
    } else {
      common_.filter = add_parameter("filter", false);
      parameter(common_.filter).min = 1 / std::min(fastest, context().data_end);
      parameter(common_.filter).max = slowest;
    }
  }

  void settle_filter() {
    ParameterSpec& filter = parameter(common_.filter);
    if (!filter.fixed && filter.min == 0) filter.min = 1e-12 * std::min(filter.max, 1.0);
    const double least = filter.fixed ? *filter.start : filter.min;
    require(least >= 0 && std::isfinite(least), at("filter"),
            "filter must be a time of 0 or more, not {}", least);
    if (least > 0) return;
    if (sample_time() > 0) {
      filter.start = 0.5 * sample_time();
      assume(
          "The ideal derivative is the backward difference, which is Tustin's rule with a filter "
          "of half a sample.");
    } else if (factor().zeros.size() == factor().poles.size()) {
      vanishing_ = vanishing_filter(1, context(), at("filter"));
      assume(fmt::format("The ideal derivative is verified with a vanishing filter, of {:.2g} s.",
                         vanishing_));
    }
  }

  void add_weights() {
    b_ = add_parameter("b", false);
    if (has('d')) c_ = add_parameter("c", false);
    for (int index = b_; index <= std::max(b_, c_); ++index) {
      parameter(index).min = 0;
      parameter(index).max = 1;
    }
  }

  void settle_weights() {
    for (const int index : {b_, c_}) {
      if (index < 0) continue;
      const ParameterSpec& weight = parameter(index);
      if (!weight.fixed && !context().sees_reference) {
        fix(index, weight.start.value_or(std::clamp(1.0, weight.min, weight.max)));
        assume(fmt::format(
            "The set-point weight {} is held at {:g}, since no goal is on Tyr, Ter or Tur.",
            weight.name, *weight.start));
      }
      is_weighted_ |= !weight.fixed || *weight.start != 1;
    }
  }

  /// A negative Td turns the derivative into a lag, which inflates ki and rejects no load. Where a
  /// control reads several measurements, or the user has bounded kd, the signs are left alone.
  void settle_constraints() {
    const bool maximises = context().maximises && has('i');
    const bool filter_moves =
        is_tied() || (maximises && has('d') && !parameter(common_.filter).fixed);
    const bool is_decentralised =
        std::ranges::adjacent_find(entries_, {}, &Entry::row) == entries_.end();
    if (!filter_moves || !is_decentralised || is_bounded("kd")) return;
    constrained_ = gains_;
    // Complex zeros pay where a resonance limits the gain. Otherwise they only make the loop ring.
    limits_td_ = maximises && context().resonances().empty();
    if (limits_td_)
      assume(
          "Td is at most Ti, which keeps a load response from ringing; give kd a bound to lift "
          "that.");
  }

  [[nodiscard]] PidLayout layout(std::size_t entry) const {
    PidLayout layout = common_;
    layout.kp = gains_[entry].kp;
    layout.ki = gains_[entry].ki;
    layout.kd = gains_[entry].kd;
    return layout;
  }

  [[nodiscard]] std::unique_ptr<Form> form_of(const PidLayout& layout) const {
    std::unique_ptr<Form> form = pid_form(layout);
    for (int k = 0; k < description().notches; ++k) {
      form = product_form(std::move(form), notch_form(notches_[k], k, context()));
    }
    return form;
  }

  [[nodiscard]] ControllerSample bare_response(ValuesView theta, const Point& at) const override {
    ControllerSample sample = Entrywise::bare_response(theta, at);
    if (is_weighted_) sample.F = CMatrix(rows_, cols_);
    for (const Entry& entry : reference_entries_)
      sample.F(entry.row, entry.col) = entry.form->value(theta, at);
    return sample;
  }

  void bare_pull_back(ValuesView theta, const Point& at, const ControllerSample& weights,
                      std::span<Complex> out) const override {
    Entrywise::bare_pull_back(theta, at, weights, out);
    if (weights.F.size() == 0) return;
    for (const Entry& entry : reference_entries_)
      entry.form->pull_back(theta, at, weights.F(entry.row, entry.col), out);
  }

  void draw_into(Values& theta, double w, double gain, Random& random) const override {
    Entrywise::draw_into(theta, w, gain, random);
    for (const int index : {b_, c_}) {
      if (index >= 0) theta[index] = random.uniform(0.1, 0.9);
    }
  }

  void describe_into(ValuesView theta, Controller& controller) const override {
    Entrywise::describe_into(theta, controller);
    if (is_weighted_)
      controller.feedforward = lti::to_public(
          *model_of(reference_entries_, theta, vanishing_).realisation(), sample_time());
    for (std::size_t k = 0; is_tied() && k < entries_.size(); ++k) {
      const std::string name = "filter" + parameters()[gains_[k].kd].name.substr(2);
      const auto place = controller.parameters.begin() + gains_.back().kd + 1 + static_cast<int>(k);
      controller.parameters.emplace(place, name, layout(k).filter_time(theta));
    }
  }

  PidLayout common_;              ///< What all entries share.
  std::vector<PidLayout> gains_;  ///< kp, ki and kd of each entry.
  std::vector<PidLayout> constrained_;
  std::vector<int> notches_;
  std::vector<Entry> reference_entries_;  ///< Of F, if `is_weighted_`.
  int b_ = -1;
  int c_ = -1;
  bool is_weighted_ = false;
  double vanishing_ = 0;  ///< The filter that stands in for none.
  bool limits_td_ = false;
};

}  // namespace

std::shared_ptr<const Structure> make_pid(const ControllerStructure& description,
                                          const BlockContext& context) {
  return std::make_shared<Pid>(description, context);
}

}  // namespace loopwright::internal
