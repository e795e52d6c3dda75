#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "numeric/cmatrix.hpp"

namespace loopwright::internal {

/// Samples of a matrix response, joined entry by entry: by a straight line in the Bode plot, or by
/// one in the complex plane where that fits the neighbours better, as it does through a notch.
class SampledCurve {
 public:
  /// At least three rising frequencies; `values` holds one matrix a frequency, by rows.
  SampledCurve(int rows, int cols, std::vector<double> frequencies,
               std::vector<lti::Complex> values);

  [[nodiscard]] int rows() const { return rows_; }
  [[nodiscard]] int cols() const { return cols_; }
  [[nodiscard]] int entries() const { return rows_ * cols_; }
  [[nodiscard]] std::size_t size() const { return w_.size(); }
  [[nodiscard]] std::span<const double> frequencies() const { return w_; }
  [[nodiscard]] lti::Complex value(std::size_t k, int entry) const { return values_[at(k, entry)]; }
  [[nodiscard]] lti::CMatrix sample(std::size_t k) const {
    return {rows_, cols_, &values_[at(k, 0)]};
  }

  /// Whether the first samples are lines a fixed step apart, as those of a Fourier transform are.
  [[nodiscard]] bool is_evenly_spaced() const;
  /// The k for which w lies in [w_k, w_k+1), or the nearest such k.
  [[nodiscard]] std::size_t interval(double w) const;
  /// The curve at a frequency of interval k.
  [[nodiscard]] lti::CMatrix interpolate(std::size_t k, double w) const;
  /// The largest change of an entry's phase along interval k, in radians.
  [[nodiscard]] double turn(std::size_t k) const;
  /// How far an entry may be from `value`, the curve's own value in interval k, judging by second
  /// differences. It covers both noise and coarse sampling.
  [[nodiscard]] double roughness(std::size_t k, int entry, lti::Complex value) const;
  /// Gives the intervals from `first` to `last` the roughness of their surroundings, for a stretch
  /// whose second differences have another explanation.
  void excuse_roughness(std::size_t first, std::size_t last);

  /// The curve is cut into stretches of so many intervals, and a remainder. A subset has none.
  static constexpr std::size_t kStretch = 16;
  [[nodiscard]] std::size_t stretches() const { return spreads_.size() / entries(); }
  /// Entry by entry, a bound on how far the curve, with its roughness, gets from its first sample
  /// in `count` stretches.
  [[nodiscard]] lti::CMatrix spread(std::size_t stretch, std::size_t count) const;

  /// Some of the samples, with no roughness. The phase between them turns as the whole curve's
  /// does.
  [[nodiscard]] SampledCurve subset(const std::vector<std::size_t>& indices) const;

 private:
  struct Segment {
    double turn = 0;      ///< The phase of next / this; 0 if either is zero.
    float roughness = 0;  ///< As a share of the value, or of the larger end when `straight`.
    bool straight = true;
  };

  SampledCurve(int rows, int cols) : rows_(rows), cols_(cols) {}
  [[nodiscard]] std::size_t at(std::size_t k, int entry) const { return k * entries() + entry; }
  [[nodiscard]] double larger_end(std::size_t k, int entry) const;
  /// `widths` are those of the intervals, on a logarithmic scale.
  void join(int entry, std::span<const double> widths);

  int rows_, cols_;
  std::vector<double> w_;
  std::vector<lti::Complex> values_;
  std::vector<Segment> segments_;
  std::vector<double> spreads_;  ///< Of each stretch and entry.
};

}  // namespace loopwright::internal
