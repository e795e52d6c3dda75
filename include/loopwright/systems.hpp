#pragma once

#include <complex>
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
};

}  // namespace loopwright
