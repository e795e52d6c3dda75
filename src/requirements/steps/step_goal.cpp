#include "requirements/steps/step_goal.hpp"

#include <algorithm>

#include "requirements/steps/figures.hpp"
#include "requirements/steps/loop_steps.hpp"

namespace loopwright::internal {
namespace {

using Settles = StepMeasure::Settles;

/// A hard row aims this far inside its limit, which is the accuracy of the verifier's transform.
constexpr double kStepClearance = 1e-4;
/// The most pieces of one signal that get rows.
constexpr std::size_t kMostPieces = 6;
/// A response that keeps this share of its size at the last sample is shaped by what lies beyond.
constexpr double kMostBeyondData = 0.2;

constexpr const char* kOffset =
    "the step does not settle at 0, so the integral is infinite; add integral action, or measure "
    "an error such as Ter";
constexpr const char* kNoRise =
    "the step settles at 0, so it has no rise or overshoot; measure a map such as Tyr, or use "
    "step_peak";

/// The largest final value and the largest peak among the signals on one output.
struct OutputSize {
  double final_value = 0, peak = 0;

  [[nodiscard]] bool settles_off_zero(double value) const {
    return std::abs(value) > kSettlingBand * peak;
  }
  [[nodiscard]] double scale() const { return settles_off_zero(final_value) ? final_value : peak; }
};

StepPiece estimated_scale(const StepEstimate& steps, int row, OutputSize& size) {
  StepPiece final_value;
  StepPiece peak;
  for (int i = row * steps.cols(); i < (row + 1) * steps.cols(); ++i) {
    const double value = steps.signals()[i].final_value;
    if (std::abs(value) > final_value.value)
      final_value = {
          std::abs(value), 0, {{i, StepEstimate::kFinalValue, std::copysign(1.0, value)}}};
    for (StepPiece& each : size_maxima(steps, i)) {
      if (each.value > peak.value) peak = std::move(each);
    }
  }
  size = {final_value.value, peak.value};
  return size.settles_off_zero(size.final_value) ? final_value : peak;
}

class StepGoal final : public Requirement {
 public:
  StepGoal(Statement statement, StepMeasure measure)
      : Requirement(std::move(statement)), measure_(measure) {}

  [[nodiscard]] Finding examine(const LoopAnalysis& loop) const override {
    const GoalMap map(loop.setup, loop.closed.plant(), loop.setup.goals[*goal],
                      loop.closed.controller());
    Finding found{lti::kInfinity, NAN, "", map.plant.data.has_value()};
    if (!loop.stability.stable_if_extended) return found;
    found.note = reason_for_none(map.setup, map.plant, map.controller, {Verdict::kStable});
    if (!found.note.empty()) return found;
    found.note = unbounded(map).value_or("");
    if (loop.closed.shows_ideal_derivative(map.goal, map.setup.band))
      found.note = "an ideal derivative turns the step into an impulse; give it a filter";
    if (found.note.empty()) take_worst(map, loop.stability, found);
    if (!found.note.empty()) found.value = lti::kInfinity;
    return found;
  }

  [[nodiscard]] std::optional<std::string> obstacle(const Setup& setup,
                                                    const Candidate& generic) const override {
    const GoalMap map(setup, setup.plants.front(), setup.goals[*goal], generic);
    if (auto why = unbounded(map)) return why;
    // From one decade to the next, a map that tends to 0 falls at least tenfold.
    const bool has_offset =
        gain_near_zero(map, 1) > 0.3 * gain_near_zero(map, 10) &&
        gain_near_zero(map, 1) > kNoOffset * lti::norm(map(setup.point(setup.band.centre())));
    if (measure_.settles == Settles::kAtZero && has_offset) return kOffset;
    if (measure_.settles == Settles::kOffZero && !has_offset) return kNoRise;
    return std::nullopt;
  }

  [[nodiscard]] std::optional<double> exact_row(double value) const override {
    // A soft goal competes with the others by its true size.
    if (!limit) return std::log(value + soft_floor());
    return std::log((value + measure_.floor) / (*limit + measure_.floor)) +
           (*limit > 0 ? kStepClearance : 0);
  }

  void add_rows(const Curve& curve, bool hard, Evaluation& out) const override {
    const Calibration calibration = curve.calibration(*goal);
    const auto steps = std::make_shared<const StepEstimate>(
        GoalMap(curve.setup, curve.plant, curve.setup.goals[*goal], curve.controller()),
        curve.structure, out.theta, measure_.rest, calibration.refinement);
    out.work += 0.4 * static_cast<double>(steps->effort() * steps->signals().size());
    OutputSize size;
    StepPiece scale;
    for (int i = 0; i < std::ssize(steps->signals()); ++i) {
      if (i % steps->cols() == 0) scale = estimated_scale(*steps, i / steps->cols(), size);
      if (measure_.settles == Settles::kOffZero &&
          !size.settles_off_zero(steps->signals()[i].final_value))
        continue;
      std::vector<StepPiece> pieces;
      measure_.estimate(*steps, i, scale, pieces);
      std::ranges::stable_sort(pieces, std::greater(), &StepPiece::value);
      pieces.resize(std::min(pieces.size(), kMostPieces));
      for (StepPiece& piece : pieces) {
        const double size_of_row = piece.value + (limit ? measure_.floor : soft_floor());
        if (size_of_row <= 0) continue;
        for (StepEstimate::Partial& partial : piece.partials) partial.slope /= size_of_row;
        ActivePoint site = curve.site(ActivePoint::Kind::kOwn, hard, piece.is_barrier ? -1 - i : i,
                                      piece.time, *exact_row(piece.value) + calibration.bias);
        site.gradient = [steps,
                         partials = std::make_shared<const std::vector<StepEstimate::Partial>>(
                             std::move(piece.partials))] { return steps->gradient(*partials); };
        out.add(std::move(site));
      }
    }
  }

 private:
  [[nodiscard]] double soft_floor() const { return 1e-3 * measure_.floor; }

  static double gain_near_zero(const GoalMap& map, double factor) {
    return lti::norm(map(map.setup.point(factor * 1e-8 * map.setup.band.from)));
  }

  static std::optional<std::string> unbounded(const GoalMap& map) {
    if (gain_near_zero(map, 1) <= 3 * gain_near_zero(map, 10) ||
        gain_near_zero(map, 1) < lti::norm(map(map.setup.point(map.setup.band.centre()))))
      return std::nullopt;
    return "the weighted map has a pole at 0 Hz, so its step grows without bound";
  }

  void take_worst(const GoalMap& map, const Stability& stability, Finding& found) const {
    const double T = map.setup.sample_time;
    const CMatrix jumps = T == 0 ? map(map.far_point()) : 0.0 * map(map.setup.point(1 / T));
    lti::StepSources sources{
        .response =
            [&](const Points& at, std::span<Complex> values) {
              const Series H = map(at);
              for (std::size_t k = 0; k < at.size() * H.size(); ++k)
                values[k] = H.entry(k / H.size(), static_cast<int>(k % H.size()));
            },
        .survey = survey_frequencies(map.setup, map.plant, map.controller, stability),
        .sample_time = T,
        .delay = map.delay(),
        .noisy = found.estimated};
    for (int i = 0; i < jumps.size(); ++i) sources.jumps.push_back(jumps[i].real());
    lti::StepSignals steps = lti::step_transform(sources);
    // The transform stops at motion of 1e-5, under which a slow tail may still have a large area.
    const Point slow = map.setup.point(1e-10 * map.setup.band.from);
    const CMatrix at_rest = map(slow);
    for (int i = 0; i < jumps.size(); ++i)
      steps.signals[i].area = at_rest[i].imag() / slow.s.imag();
    const bool stops_short = map.plant.data && !map.plant.data->reaches_nyquist();
    const CMatrix beyond = stops_short
                               ? map(map.setup.point(map.plant.data->band().to)) -
                                     map(map.setup.point(std::min(4 * map.plant.data->band().to,
                                                                  lti::nyquist_frequency(T))))
                               : 0.0 * jumps;

    std::vector<OutputSize> sizes(jumps.rows());
    for (int i = 0; i < jumps.size(); ++i) {
      OutputSize& size = sizes[i / jumps.cols()];
      size = {std::max(size.final_value, std::abs(steps.signals[i].final_value)),
              std::max(size.peak, step_peak(steps.time, steps.signals[i], T))};
    }
    found.value = -1;
    for (int i = 0; i < jumps.size(); ++i) {
      const lti::StepSignal& signal = steps.signals[i];
      const OutputSize& size = sizes[i / jumps.cols()];
      if (measure_.settles == Settles::kAtZero &&
          std::abs(at_rest[i].real()) > kNoOffset * size.peak)
        found.note = kOffset;
      if (!signal.resolved && signal.size > kNoOffset * size.peak)
        found.note = "the step rings for too long to follow";
      if (lti::magnitude(beyond[i]) > kMostBeyondData * size.peak && !uses(map.goal, Map::kKS) &&
          !uses(map.goal, Map::kTur))
        found.note = "the data ends before the step has rolled off; measure to a higher frequency";
      if (measure_.settles == Settles::kOffZero && !size.settles_off_zero(signal.final_value))
        continue;
      const double value = signal.size > kNoOffset * size.peak
                               ? measure_.exact({steps.time, signal, T, size.scale()})
                               : 0;
      if (std::isnan(value) && found.note.empty())
        found.note = "the step has a tail that is too slow and faint to follow";
      found.value = std::max(found.value, value);
    }
    if (found.value < 0 && found.note.empty()) found.note = kNoRise;
  }

  StepMeasure measure_;
};

}  // namespace

void add_partials(StepPiece& piece, double factor, const StepPiece& part) {
  for (const auto& [signal, k, slope] : part.partials)
    piece.partials.push_back({signal, k, factor * slope});
}

std::vector<StepPiece> step_maxima(const StepEstimate& steps, int signal, double sign,
                                   double offset, double least) {
  const std::vector<double>& e = steps.signals()[signal].errors;
  const int last = static_cast<int>(e.size()) - 1;
  std::vector<StepPiece> maxima;
  for (int k = 0; k <= last; ++k) {
    if (sign * (e[k] + offset) < least || (k > 0 && sign * e[k] <= sign * e[k - 1]) ||
        (k < last && sign * e[k] < sign * e[k + 1]))
      continue;
    StepPiece& piece = maxima.emplace_back(StepPiece{sign * offset, k * steps.step()});
    if (k == 0 || k == last || steps.is_every_sample()) {
      piece.partials = {{signal, k, sign}};
    } else {
      // The vertex of the parabola through the neighbours.
      const double u = 0.5 * (e[k - 1] - e[k + 1]) / (e[k - 1] - 2 * e[k] + e[k + 1]);
      piece.partials = {{signal, k - 1, sign * u * (u - 1) / 2},
                        {signal, k, sign * (1 - u * u)},
                        {signal, k + 1, sign * u * (u + 1) / 2}};
      piece.time += u * steps.step();
    }
    for (const StepEstimate::Partial& partial : piece.partials)
      piece.value += partial.slope * e[partial.k];
  }
  return maxima;
}

std::vector<StepPiece> size_maxima(const StepEstimate& steps, int signal) {
  const StepEstimate::Signal& own = steps.signals()[signal];
  const auto [low, high] = std::ranges::minmax(own.errors);
  const double peak = std::max(high + own.final_value, -low - own.final_value);
  std::vector<StepPiece> maxima;
  for (const double sign : {1.0, -1.0}) {
    for (StepPiece& piece : step_maxima(steps, signal, sign, own.final_value, 0.7 * peak)) {
      piece.partials.push_back({signal, StepEstimate::kFinalValue, sign});
      maxima.push_back(std::move(piece));
    }
  }
  return maxima;
}

std::unique_ptr<Requirement> make_step_goal(const Setup& setup, Statement statement,
                                            StepMeasure measure) {
  const LoopGoal& goal = setup.goals[*statement.goal];
  require(!goal.sum, goal.source.at("sum"), "{} takes one map or a stack, not a sum", goal.measure);
  require(goal.band.from == 0 && std::isinf(goal.band.to), goal.source.at("band"),
          "{} is taken in time, so it has no band", goal.measure);
  require(!uses(goal, Map::kL), goal.source.at("on"),
          "{} is for a map of the closed loop, not for L", goal.measure);
  return std::make_unique<StepGoal>(std::move(statement), measure);
}

}  // namespace loopwright::internal
