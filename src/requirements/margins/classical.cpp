#include <algorithm>

#include "numeric/scalar_search.hpp"
#include "requirements/requirement.hpp"

/// The margins forbid a cross in the plane of log(-l) = gain + j phase: the arm |phase| < phase
/// margin on gain = 0, and the arm |gain| < log(gain margin) on phase = 0. A row is how far inside
/// an arm the curve crosses it. Crossings are born in pairs, without warning, so each place where
/// the curve turns just short of an arm has a row too.
namespace loopwright::internal {
namespace {

/// A turning point must clear the middle of an arm by the inverse of this, in nepers or radians.
constexpr double kSharpness = 200;

/// The loop broken at one output or input, with the others closed; or else the route of a diagram.
class Channel {
 public:
  Channel(const Curve& curve, int index, const Route* route = nullptr)
      : curve_(&curve),
        route_(route),
        index_(index),
        at_input_(index >= curve.plant.outputs()),
        entry_(at_input_ ? index - curve.plant.outputs() : index) {
    for (std::size_t k = 0; k < curve.frequencies().size(); ++k) {
      logs_.push_back(curve.at_sample(k, [this](const Loop& loop) { return log_of(loop); }));
    }
  }

  /// `across` is 1 for the phase margin's arm and j for the gain margin's: Re(conj(across) log(-l))
  /// is the distance from the arm's line. `reach` is the arm's half length.
  void add_sites(Complex across, double reach, bool hard, Evaluation& out) const {
    const Arm arm{across, across.real() != 0 ? Complex(0, 1) : Complex(1), reach, hard};
    const std::span<const double> samples = curve_->frequencies();
    const auto distance = [&](double w) { return part(log_at(w), across); };
    const auto probe = [&](std::size_t k) { return Probe{samples[k], part(logs_[k], across)}; };
    const auto is_near = [&](std::size_t k) {
      return std::abs(part(logs_[k], arm.along)) < reach + 1;
    };
    for (std::size_t k = 0; k + 1 < samples.size(); ++k) {
      const Probe here = probe(k);
      const Probe next = probe(k + 1);
      const bool wraps = across.imag() != 0 && std::abs(here.value - next.value) > lti::kPi;
      if (wraps || !(is_near(k) || is_near(k + 1))) continue;
      if (here.value * next.value < 0) {
        add_crossing(arm, find_root(distance, here, next, kRootAccuracy), out);
      } else if (k > 0 && std::abs(here.value) < 0.7 && here.value * probe(k - 1).value > 0 &&
                 std::abs(here.value) <
                     std::min(std::abs(probe(k - 1).value), std::abs(next.value))) {
        add_turn(arm, {probe(k - 1), here, next}, out);
      }
    }
    // At 0, infinity and Nyquist the loop is real, so it can end on the gain margin's arm.
    for (const std::size_t k : {std::size_t{0}, samples.size() - 1}) {
      if (across.imag() != 0 && std::abs(logs_[k].imag()) < 0.01 && is_near(k)) {
        add(arm, ActivePoint::Kind::kGainMargin, samples[k], logs_[k], 0, 0, out);
      }
    }
  }

 private:
  struct Arm {
    Complex across, along;
    double reach;
    bool hard;
  };

  static double part(Complex value, Complex axis) { return (std::conj(axis) * value).real(); }

  [[nodiscard]] Complex diagonal(const Loop& loop, Map at_output, Map at_input) const {
    return loop.map(at_input_ ? at_input : at_output)(entry_, entry_);
  }

  [[nodiscard]] Complex log_of(const Loop& loop) const {
    const Complex l = route_ != nullptr ? route_->value(loop.G(), loop.controller().blocks)[0]
                      : loop.G().is_scalar()
                          ? loop.small_loop()[0]
                          : diagonal(loop, Map::kT, Map::kTi) / diagonal(loop, Map::kS, Map::kSi);
    return {0.5 * std::log(std::norm(l)), std::arg(-l)};
  }

  [[nodiscard]] Complex log_at(double w) const {
    return curve_->at(w, [&](const Loop& loop, const Point&) { return log_of(loop); });
  }

  void add_crossing(const Arm& arm, double w, Evaluation& out) const {
    const Complex here = log_at(w);
    Complex slope = log_at(w * (1 - 1e-6)) - here;
    slope.imag(std::remainder(slope.imag(), 2 * lti::kPi));
    if (std::abs(part(here, arm.across)) > 1e-3) return;  // A jump of the phase, not a crossing.
    // The crossing slides along the curve to stay on the line.
    const double slide = std::clamp(part(slope, arm.along) / part(slope, arm.across), -1e3, 1e3);
    add(arm,
        arm.across.real() != 0 ? ActivePoint::Kind::kPhaseMargin : ActivePoint::Kind::kGainMargin,
        w, here, slide, 0, out);
  }

  void add_turn(const Arm& arm, std::array<Probe, 3> bracket, Evaluation& out) const {
    const double side = bracket[1].value > 0 ? 1 : -1;
    const auto distance = [&](double w) { return part(log_at(w), arm.across); };
    // Where the row itself is largest, so that its gradient need not follow the frequency.
    const auto clearance = [&](double w) {
      const Complex log = log_at(w);
      const double along = std::abs(part(log, arm.along)) / (arm.reach * kSharpness);
      return std::exp(2 * (side * part(log, arm.across) + along));
    };
    std::array<Probe, 3> around = bracket;
    for (Probe& probe : around) probe.value = clearance(probe.w);
    const double w = minimise(clearance, around).w;
    const Complex here = log_at(w);
    const Probe turn{w, part(here, arm.across)};
    if (turn.value * side < 0) {
      add_crossing(arm, find_root(distance, bracket[0], turn, kRootAccuracy), out);
      add_crossing(arm, find_root(distance, turn, bracket[2], kRootAccuracy), out);
    } else {
      add(arm, ActivePoint::Kind::kNearMiss, w, here, 0, side * kSharpness, out);
    }
  }

  /// The row 1 - |along| / reach - steepness * across.
  void add(const Arm& arm, ActivePoint::Kind kind, double w, Complex log, double slide,
           double steepness, Evaluation& out) const {
    const double along = part(log, arm.along);
    const double value =
        1 + kRowTolerance - std::abs(along) / arm.reach - steepness * part(log, arm.across);
    const Complex coefficient =
        -std::copysign(1 / arm.reach, along) * std::conj(arm.along - slide * arm.across) -
        steepness * std::conj(arm.across);
    ActivePoint site =
        curve_->site(kind, arm.hard, 2 * index_ + (arm.across.real() != 0 ? 0 : 1), w, value);
    site.at = curve_->setup.point(w);
    if (route_ != nullptr) {
      site.gradient = log_gradient(*curve_, *route_, w, coefficient);
      return out.add(std::move(site));
    }
    site.weights = curve_->at(w, [&](const Loop& loop, const Point&) {
      // l = T / S on the diagonal and dS = -dT, so d log l = dT / (T S).
      CMatrix unit(at_input_ ? loop.G().cols() : loop.G().rows(), 1);
      unit[entry_] = 1;
      const Complex scale = diagonal(loop, Map::kT, Map::kTi) * diagonal(loop, Map::kS, Map::kSi);
      return (coefficient / scale) * loop.derivative(at_input_ ? Map::kTi : Map::kT, unit, unit).K;
    });
    out.add(std::move(site));
  }

  const Curve* curve_;
  const Route* route_;
  int index_;
  bool at_input_;
  int entry_;
  std::vector<Complex> logs_;  ///< log(-l) at the curve's samples.
};

/// The gain margin, up and down, or the phase margin; for MIMO, of one loop at a time.
class ClassicalMargin final : public Requirement {
 public:
  ClassicalMargin(Statement statement, bool of_gain)
      : Requirement(std::move(statement)), of_gain_(of_gain) {}

  void want(WantedMargins& wanted) const override {
    (of_gain_ ? wanted.gain : wanted.phase) = true;
  }

  [[nodiscard]] Finding examine(const LoopAnalysis& loop) const override {
    const PlantResult& result = loop.result;
    if (!of_gain_) {
      return {std::abs(result.phase_margin_deg.value_or(lti::kInfinity)),
              result.crossover_rad_s.value_or(0)};
    }
    const double up = 20 * std::log10(result.gain_margin_up.value_or(lti::kInfinity));
    const double down = -20 * std::log10(result.gain_margin_down.value_or(0));
    return up <= down ? Finding{up, loop.frequencies.gain_up}
                      : Finding{down, loop.frequencies.gain_down};
  }

  void add_rows(const Curve& curve, bool hard, Evaluation& out) const override {
    const Route* route = signal_loop ? curve.setup.loops[*signal_loop].L.get() : nullptr;
    const int channels =
        signal_loop || curve.setup.is_siso() ? 1 : curve.plant.outputs() + curve.plant.inputs();
    const double reach = *limit * (of_gain_ ? std::log(10) / 20 : lti::kPi / 180);
    for (int channel = 0; channel < channels; ++channel) {
      Channel(curve, channel, route)
          .add_sites(of_gain_ ? Complex(0, 1) : Complex(1), reach, hard, out);
    }
  }

 private:
  bool of_gain_;
};

}  // namespace

std::unique_ptr<Requirement> make_gain_margin(const Setup& /*setup*/, Statement statement) {
  return std::make_unique<ClassicalMargin>(std::move(statement), true);
}

std::unique_ptr<Requirement> make_phase_margin(const Setup& /*setup*/, Statement statement) {
  require(*statement.limit < 180, statement.source, "phase_deg must be between 0 and 180, not {}",
          *statement.limit);
  return std::make_unique<ClassicalMargin>(std::move(statement), false);
}

}  // namespace loopwright::internal
