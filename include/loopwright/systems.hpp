#pragma once

#include <complex>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "loopwright/error.hpp"

namespace loopwright {

/// A real matrix as a list of rows.
using Matrix = std::vector<std::vector<double>>;

/// A formula in `s` or `z`, such as "exp(-5*s) / (s + 1)^3". See docs/problem-file.md.
struct Expression {
  std::string text;
  Source source;

  Expression() = default;
  Expression(std::string formula, Source from = {})
      : text(std::move(formula)), source(std::move(from)) {}
  Expression(const char* formula) : text(formula) {}
};

/// Rows of expressions, outputs by inputs.
using ExpressionMatrix = std::vector<std::vector<Expression>>;

/// The 1 by 1 matrix of one expression.
inline ExpressionMatrix scalar(Expression expression) {
  return ExpressionMatrix(1, std::vector<Expression>(1, std::move(expression)));
}

/// x' = A x + B u, y = C x + D u, where x' is the derivative or the next sample. An empty D is
/// zero; a static gain has only D.
struct StateSpace {
  Matrix A, B, C, D;
};

/// One figure of a fitted model, such as a time constant.
struct FitParameter {
  std::string channel;  ///< "temperature from heater".
  std::string name;
  double value = 0;
  double margin = 0;  ///< The interval is value +- margin, at the record's `confidence`.
  std::string unit;
};

/// One signal of a time record, thinned for plotting.
struct FitSignal {
  std::string name;
  std::vector<double> time_s, measured;
  /// The rest is for outputs only. The model's response, with the fitted offset, drift and start.
  std::vector<double> fitted;
  double explained_percent = 0;  ///< 100 (1 - |measured - fitted| / |measured - its mean|).
  double residual_rms = 0;
  std::string quality;  ///< What the checks on the residuals found.
};

/// A continuous-time model fitted to a time record. See docs/time-records.md.
struct RecordFit {
  ExpressionMatrix tf;  ///< With its delays, for inputs that are held from sample to sample.
  /// Other models that the record cannot rule out. A loop must be stable on each.
  std::vector<ExpressionMatrix> rivals;
  double sample_time = 0;  ///< Of the record.
  double duration_s = 0;
  /// The record is this much earlier than `tf`: its outputs lead what any real loop would see.
  double lead_s = 0;
  std::string obstacle;       ///< If not empty, why the record can verify no loop at all.
  bool sign_unknown = false;  ///< Not even the sign of the plant's gain can be told.
  std::vector<std::string> warnings;
  std::vector<FitParameter> parameters;
  std::vector<FitSignal> inputs, outputs;
};

/// A measured or tabulated frequency response.
struct FrequencyData {
  int outputs = 1;
  int inputs = 1;
  std::vector<double> frequency_rad_s;  ///< Positive and strictly rising.
  /// Output i from input j at sample k is `response[(k * outputs + i) * inputs + j]`.
  std::vector<std::complex<double>> response;
  std::vector<double> coherence;     ///< Laid out like `response`, or empty.
  std::vector<double> error_radius;  ///< Of a disc around each response, laid out alike, or empty.
  std::vector<std::string> notes;    ///< What the reader assumed or left out; passed to the result.
  /// If set, this model is the plant, `response` is its table, and the error discs lie round it.
  std::optional<RecordFit> fit;
};

}  // namespace loopwright
