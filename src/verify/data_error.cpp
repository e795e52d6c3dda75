#include "verify/data_error.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/wording.hpp"

namespace loopwright::internal {
namespace {

/// A new experiment should leave the discs this share of the distance to -1.
constexpr double kWantedShare = 0.4;
/// Periods of the lowest frequency that give it a few averages, and samples in one of the highest.
constexpr double kPeriods = 4;
constexpr double kSamplesPerPeriod = 5;
constexpr double kSignRate = 0.1;  ///< Over the record's length: slower than all that it shows.

void doubt(Stability& stability, Band wanted, std::string reason) {
  stability.verdict = Verdict::kInconclusive;
  stability.wanted = wanted;
  stability.reason = std::move(reason);
}

/// Over the record's length, as its determinant tells; true for a plant that is not square.
bool have_same_sign(const lti::Model& a, const lti::Model& b, double duration_s) {
  if (a.outputs() != a.inputs()) return true;
  const Point slow = Point::at_s(kSignRate / duration_s, a.sample_time());
  return (lti::determinant(a.response(slow)) * lti::determinant(b.response(slow))).real() > 0;
}

void judge_rivals(const Scenario& plant, const lti::Model& K, Stability& stability) {
  const Scenario::Fitted& fitted = *plant.fitted;
  for (std::size_t k = 0; k < fitted.rivals.size(); ++k) {
    if (assess_stability({.model = fitted.rivals[k], .may_drift = plant.may_drift}, K).verdict ==
        Verdict::kStable)
      continue;
    const std::string& formula = fitted.rival_formulas[k];
    stability.sign_unknown = !have_same_sign(*plant.model, fitted.rivals[k], fitted.duration_s);
    const double lowest = 2 * lti::kPi / fitted.duration_s;
    return doubt(stability, {lowest, std::min(30 * lowest, 1 / fitted.sample_time)},
                 fmt::format("the loop is stable on the fitted model, but not on another that fits "
                             "the record about as well{}{}",
                             formula.empty() ? "" : ": ", formula));
  }
}

}  // namespace

void judge_data_error(const Scenario& plant, const lti::Model& K, PlantVerification& verification) {
  Stability& stability = verification.stability;
  if (stability.verdict != Verdict::kStable || verification.error_peaks.empty()) return;
  const Peak& peak = verification.error_peaks.front();
  if (!(peak.value < 1)) {
    const double w = std::max(peak.frequency, plant.discs->frequencies().front());
    doubt(stability, decade_around(w),
          fmt::format("the nominal loop is stable, but a plant within the error discs is not: near "
                      "{} they reach {:.3g} times as far as -1",
                      describe_frequency(w), peak.value));
  } else if (plant.fitted) {
    judge_rivals(plant, K, stability);
  }
}

std::string describe_experiment(const Scenario& plant, const PlantVerification& verification) {
  if (plant.fitted && !plant.fitted->remedy.empty()) return plant.fitted->remedy;
  if (!plant.fitted && !plant.data) return "";
  const Band whole =
      plant.data ? Band{0.1 * plant.data->band().from, plant.data->band().to}
                 : Band{2 * lti::kPi / plant.fitted->duration_s, 0.3 / plant.fitted->sample_time};
  const Band band = verification.stability.wanted.value_or(whole);
  const double excess =
      verification.error_peaks.empty() ? 0 : verification.error_peaks.front().value;
  const double larger = std::clamp(excess / kWantedShare, plant.fitted ? 3.0 : 1.0, 30.0);
  const double lowest_hz = band.from / (2 * lti::kPi);
  const double highest_hz = std::max(band.to, 2 * band.from) / (2 * lti::kPi);
  return fmt::format(
      "excite the plant from {:.2g} to {:.2g} Hz, with steps both ways or a sweep, for at least "
      "{:.3g} s and with a sample every {:.2g} s or faster; make the input {}",
      lowest_hz, highest_hz,
      std::max(kPeriods / lowest_hz, plant.fitted ? plant.fitted->duration_s : 0),
      std::min(1 / (kSamplesPerPeriod * highest_hz),
               plant.fitted ? plant.fitted->sample_time : lti::kInfinity),
      larger > 1
          ? fmt::format("{:.2g} times as large in that band, or else measure {:.0f} times as "
                        "long",
                        larger, larger * larger)
          : "large enough for the output to be ten times its noise");
}

}  // namespace loopwright::internal
