#pragma once

#include <gtest/gtest.h>

#include <algorithm>
#include <random>
#include <string>

#include "lti/realisation.hpp"

namespace loopwright::lti {

class Random {
 public:
  explicit Random(unsigned seed) : engine_(seed) {}

  double uniform(double from, double to) {
    return from + (to - from) * std::ldexp(static_cast<double>(engine_()), -32);
  }
  int below(int count) { return static_cast<int>(engine_() % count); }
  double decades(double from, double to) { return std::pow(10.0, uniform(from, to)); }

  CMatrix gain(int rows, int cols) {
    CMatrix a(rows, cols);
    for (int k = 0; k < a.size(); ++k) a[k] = {uniform(-1, 1), uniform(-1, 1)};
    return a;
  }
  MatrixXd matrix(int rows, int cols) {
    MatrixXd M(rows, cols);
    for (int k = 0; k < M.size(); ++k) M(k) = uniform(-1, 1);
    return M;
  }
  Realisation system(int states, int outputs, int inputs) {
    return {matrix(states, states), matrix(states, inputs), matrix(outputs, states),
            matrix(outputs, inputs)};
  }
  /// Stable roots in conjugate pairs, within `spread` decades of 1.
  std::vector<Complex> roots(int count, double spread) {
    std::vector<Complex> roots;
    while (std::ssize(roots) < count) {
      const bool pair = std::ssize(roots) + 1 < count && below(2) == 0;
      const double size = decades(-spread, spread);
      roots.push_back(pair ? std::polar(size, uniform(1.6, 3)) : Complex(-size));
      if (pair) roots.push_back(std::conj(roots.back()));
    }
    return roots;
  }

 private:
  std::mt19937 engine_;
};

inline CMatrix as_gain(const MatrixXd& M) {
  CMatrix a(static_cast<int>(M.rows()), static_cast<int>(M.cols()));
  for (int k = 0; k < a.size(); ++k) a[k] = M(k / a.cols(), k % a.cols());
  return a;
}

/// C (x I - A)^-1 B + D straight from the definition.
inline CMatrix direct_response(const Realisation& system, Complex x) {
  const CMatrix resolvent = inverse(as_gain(-system.A).add_identity(x));
  return as_gain(system.C) * resolvent * as_gain(system.B) + as_gain(system.D);
}

inline double relative_error(Complex actual, Complex expected) {
  return std::abs(actual - expected) / std::abs(expected);
}
inline double relative_error(const CMatrix& actual, const CMatrix& expected) {
  return std::sqrt((actual - expected).squared_norm() / expected.squared_norm());
}

/// The same roots in any order, each within `tolerance` of its own size.
inline ::testing::AssertionResult same_roots(std::vector<Complex> actual,
                                             const std::vector<Complex>& expected,
                                             double tolerance = 1e-13) {
  auto failure = ::testing::AssertionFailure() << "found " << ::testing::PrintToString(actual);
  if (actual.size() != expected.size()) return failure;
  for (const Complex root : expected) {
    const auto nearest = std::min_element(actual.begin(), actual.end(), [&](Complex a, Complex b) {
      return std::abs(a - root) < std::abs(b - root);
    });
    const double error = std::abs(*nearest - root);
    if (!(error <= tolerance * std::abs(root))) return failure << ", " << error << " from " << root;
    actual.erase(nearest);
  }
  return ::testing::AssertionSuccess();
}

/// What `action` throws as an `InputError`.
template <class Action>
std::string refusal(Action action) {
  try {
    action();
  } catch (const InputError& error) {
    return error.what();
  }
  return "accepted";
}

inline ::testing::AssertionResult says(const std::string& message, const std::string& part) {
  if (message.find(part) != std::string::npos) return ::testing::AssertionSuccess();
  return ::testing::AssertionFailure() << '"' << message << "\" lacks \"" << part << '"';
}

}  // namespace loopwright::lti
