#pragma once

#include <span>
#include <vector>

#include "loopwright/systems.hpp"
#include "numeric/cmatrix.hpp"

/// What data says of its own error: each entry of the true response lies in a disc round the
/// data's.
namespace loopwright::internal {

/// The data's `error_radius`, or else the radii that its coherence implies; empty with neither.
/// Throws `InputError` for values that make no sense.
std::vector<double> error_radii(const FrequencyData& data, const Source& source);

/// The spectral radius of |E| |M|, for radii E. While it is under 1, I + D M is nonsingular for
/// every D inside the discs. It is exact for a scalar, and does not depend on the units.
struct PerronRoot {
  double value = 0;
  lti::CMatrix slopes;  ///< d value = Re sum_ij slopes_ij dM_ij.
};
PerronRoot perron_root(const lti::CMatrix& E, const lti::CMatrix& M);

/// The discs' size as a share of the response: under 1, no plant in them has another sign, or, for
/// a matrix, a determinant of another sign.
double error_share(const lti::CMatrix& G, const lti::CMatrix& E);
/// That of each sample; empty without radii.
std::vector<double> error_shares(const FrequencyData& data, std::span<const double> radii);
/// A disc of this share leaves the phase open by 30 degrees either way; beyond it a sample is
/// noise.
inline constexpr double kNoiseShare = 0.5;

/// Leaves out the samples before `first` and from `end` on, with their coherence and radii.
void keep_samples(FrequencyData& data, std::size_t first, std::size_t end);
inline lti::CMatrix sample_at(const FrequencyData& data, std::size_t k) {
  return {data.outputs, data.inputs, &data.response[k * data.outputs * data.inputs]};
}
/// The radii of sample k of a response with these sizes, as a matrix.
lti::CMatrix radii_at(std::span<const double> radii, std::size_t k, int outputs, int inputs);

/// The radii at every frequency: straight lines between the samples, the first sample's share of
/// the response below them, and falling as 1 / w above them.
class ErrorDiscs {
 public:
  /// `radii` is laid out like the data's response.
  ErrorDiscs(const FrequencyData& data, std::vector<double> radii);

  [[nodiscard]] std::span<const double> frequencies() const { return w_; }
  /// `G` is the response at `w`.
  [[nodiscard]] lti::CMatrix radii(double w, const lti::CMatrix& G) const;

 private:
  std::vector<double> w_, radii_;
  lti::CMatrix first_;
};

}  // namespace loopwright::internal
