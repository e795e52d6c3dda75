#pragma once

#include <cstdint>

#include "identify/noise.hpp"
#include "identify/record.hpp"
#include "identify/term.hpp"

/// The prediction-error method for one output, on a Box-Jenkins model with a continuous-time plant:
/// y = sum of terms + polynomial trend + free response + ARMA noise. It is consistent under
/// feedback too, as long as the noise model is rich enough.
namespace loopwright::identification {

/// How each experiment starts: at rest under its first inputs, under inputs of 0, or under those in
/// the middle of their ranges; or in any state.
enum class Start : std::uint8_t { kRest, kFromZero, kFromMiddle, kFree };

struct Model {
  std::vector<Term> terms;  ///< One for each input.
  int trend = 0;            ///< Its degree: 0 is an offset, 1 also a drift.
  Start start = Start::kRest;
  Noise noise;

  /// The rest is set by `Estimator`.
  VectorXd nuisance;            ///< The coefficients of the trends, then of the free responses.
  double variance = 0;          ///< Of the prediction errors.
  double criterion = HUGE_VAL;  ///< Schwarz's: n log(variance) + penalty for each parameter.

  [[nodiscard]] bool starts_free() const { return start == Start::kFree; }
};

int most_integrators(const Model& model);

/// The model's parts at the output's samples.
struct Residuals {
  std::vector<VectorXd> responses;  ///< Of each term, with its free response.
  VectorXd output_error;            ///< y less the whole model but its noise.
  VectorXd innovations;             ///< The same, whitened.
  Rows nuisance;                    ///< The whitened trends and free responses.
};

/// The coefficients of every term that is not zero, each in the order of `Fraction::slopes`.
struct Covariance {
  MatrixXd matrix;
  std::vector<Index> first;  ///< Of each term.
};

class Estimator {
 public:
  /// The record must outlive it. Delays are at least `least_delay`, and `variance_floor` is the
  /// noise that the output has at least.
  Estimator(const Record& record, Output output, double least_delay, double variance_floor);

  [[nodiscard]] const Record& record() const { return *record_; }
  [[nodiscard]] const Output& output() const { return output_; }
  [[nodiscard]] double least_delay() const { return least_delay_; }
  [[nodiscard]] double variance_floor() const { return floor_; }
  [[nodiscard]] double penalty() const;

  /// Sets the numerators and the nuisance to their best values for the rest.
  [[nodiscard]] Model solved(Model model) const;
  /// Levenberg-Marquardt with variable projection. It gives up once it cannot hope for a criterion
  /// under `bar`.
  [[nodiscard]] Model refined(Model model, double bar = HUGE_VAL, int iterations = 30) const;

  [[nodiscard]] Residuals residuals(const Model& model) const;
  /// For each term, how many of its poles at 0 may move as the data allows; by default none.
  [[nodiscard]] Covariance covariance(const Model& model,
                                      std::span<const int> loose_integrators = {}) const;

  /// For a solved model of one input, and with its poles and delay taken as known: its gain over
  /// the record's length, in standard deviations.
  [[nodiscard]] double gain_deviations(const Model& model) const;

  /// The columns are the nuisance, the numerators, if `with_slopes` each term's denominator and
  /// delay, and last the output error. Each but the last is the derivative of the model's output.
  [[nodiscard]] Rows columns(const Model& model, bool with_slopes) const;

 private:
  [[nodiscard]] MatrixXd full_gram(const Model& model) const;

  const Record* record_;
  Output output_;
  double least_delay_, floor_;
  Rows powers_;  ///< Of the time within each experiment.
};

}  // namespace loopwright::identification
