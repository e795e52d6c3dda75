#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "loopwright/problem.hpp"
#include "measured/curve.hpp"
#include "measured/ends.hpp"
#include "measured/resonance.hpp"
#include "numeric/grid.hpp"
#include "numeric/series.hpp"

namespace loopwright::internal {

/// A plant known by samples of its response, with what is assumed between and beyond them.
/// Immutable, cheap to copy and thread-safe.
class Measured {
 public:
  /// Takes the delay, integrators, unstable poles and source from `plant`. Throws `InputError` for
  /// bad data. Samples above the Nyquist frequency are left out, as are the lowest ones if their
  /// error discs show them to be noise, and `assumptions` says so.
  Measured(FrequencyData data, const Plant& plant, double T);

  /// Throws `InputError` unless the sizes agree, the frequencies rise and all values are finite.
  static void validate(const FrequencyData& data, const Source& source);

  [[nodiscard]] int outputs() const;
  [[nodiscard]] int inputs() const;
  [[nodiscard]] std::span<const double> frequencies() const;
  /// The response at `frequencies()[k]`, the plant's delay included.
  [[nodiscard]] lti::CMatrix sample(std::size_t k) const;
  [[nodiscard]] lti::Band band() const { return {frequencies().front(), frequencies().back()}; }
  [[nodiscard]] bool reaches_nyquist() const;

  /// Interpolated at Im s inside the band. Below it, the low-frequency asymptote, which holds for
  /// any small complex s. Above it, the high-frequency trend.
  [[nodiscard]] lti::CMatrix response(const lti::Point& at) const;
  /// The same at rising frequencies; quickest where they are the samples' own.
  [[nodiscard]] lti::Series response(const lti::Points& at) const;
  /// For w at or above the last sample: the response scaled up by a headroom that grows when the
  /// data ends rough or rising. The verifier trusts the count only while the spectral radius of
  /// this times K stays under `kTrustedTailGain` at every such w.
  [[nodiscard]] lti::CMatrix tail_bound(double w) const;
  static constexpr double kTrustedTailGain = 0.8;  ///< Leaves a quarter for the bound's own error.

  [[nodiscard]] int integrators() const;
  [[nodiscard]] int unstable_poles() const;
  /// Sentences for the user: each thing taken for granted about this data.
  [[nodiscard]] std::vector<std::string> assumptions() const;

  /// The same plant and assumptions on some of the samples (rising indices that include the first
  /// and the last): a cheap stand-in for a method's inner loop, with no doubts between its samples.
  [[nodiscard]] Measured subset(const std::vector<std::size_t>& indices) const;

  /// The declared delay, in seconds, and its factor at a frequency.
  [[nodiscard]] double delay() const;
  [[nodiscard]] lti::Complex delay_factor(double w) const;
  /// The samples and their interpolation, without the declared delay.
  [[nodiscard]] const SampledCurve& curve() const;
  /// The resonances that are narrower than the spacing of the samples, without the declared delay.
  [[nodiscard]] std::span<const NarrowResonance> narrow_resonances() const;
  [[nodiscard]] const LowEnd& low_end() const;

  struct Data;

 private:
  explicit Measured(std::shared_ptr<const Data> data) : data_(std::move(data)) {}
  std::shared_ptr<const Data> data_;
};

}  // namespace loopwright::internal
