#pragma once

#include "identify/output_fit.hpp"

/// How far the true plant may be from a fitted model. A parameter covariance alone trusts the
/// model's form, and so claims knowledge where the record has none.
namespace loopwright::identification {

/// The error of one output's terms, at any frequency up to the Nyquist frequency.
class ModelError {
 public:
  /// `loose_integrators` unless the user has declared them.
  ModelError(const OutputFit& fit, double confidence, bool loose_integrators);

  /// The radius of a disc round the term's response.
  [[nodiscard]] double radius(std::size_t input, double w) const;
  /// The share of the output's power near `w` that this input explains.
  [[nodiscard]] double coherence(std::size_t input, double w) const;
  /// Up to here the record shows the term above its noise; 0 if it does so nowhere.
  [[nodiscard]] double edge(std::size_t input) const { return inputs_[input].edge; }
  /// The largest share of the response by which the residuals show the model to be off.
  [[nodiscard]] double misfit() const { return misfit_; }
  /// Other models that fit about as well, and the model's own extremes at low frequency.
  [[nodiscard]] const std::vector<std::vector<Fraction>>& rivals() const { return rivals_; }

 private:
  /// What regressing the residuals on a band of one input finds, at the bands' centres.
  struct Bands {
    Fraction term;
    std::vector<double> unseen;  ///< The size of a deviation that the noise would hide.
    std::vector<double> seen;    ///< Of one that stands out from it, or 0.
    std::vector<double> signal_to_noise;
    double best = 0;  ///< The frequency where `unseen` is the least share of the response.
    double edge = 0;
    double headroom = 1;  ///< For a resonance that a noisy record could hide.
    double ceiling = 0;   ///< The gain that the plant is taken to stay under above `edge`.
    std::vector<double> resonances;  ///< The frequencies of the term's own.
  };

  void probe_bands(const OutputFit& fit);
  void find_ends(Bands& bands) const;
  /// Whether the rival adds a resonance where the record shows nothing.
  [[nodiscard]] bool rings_unseen(const Model& rival, const Model& model) const;
  void add_extremes(const Model& model, double length);
  [[nodiscard]] double between(const std::vector<double>& values, double w) const;

  double quantile_;  ///< A disc's radius over the root mean square error.
  Covariance covariance_;
  std::vector<double> centres_;
  std::vector<double> excess_;  ///< The residuals' size in each band over that of white ones, or 1.
  std::vector<Bands> inputs_;
  std::vector<std::vector<Fraction>> rivals_;
  std::size_t fitted_rivals_ = 0;  ///< The rest are extremes.
  double misfit_ = 0;
};

}  // namespace loopwright::identification
