#pragma once

#include <functional>
#include <string>
#include <vector>

#include "verify/verify.hpp"

namespace loopwright::internal::testing {

Plant model_plant(const ExpressionMatrix& rows);
inline Plant model_plant(const std::string& tf) { return model_plant(scalar(tf)); }

/// The response of a model at these frequencies, as data.
Plant table_plant(const ExpressionMatrix& rows, const std::vector<double>& w, double T = 0);
inline Plant table_plant(const std::string& tf, const std::vector<double>& w, double T = 0) {
  return table_plant(scalar(tf), w, T);
}

Goal goal_on(Map map, const std::string& weight = "");

/// K is in s, or in z when the problem is sampled.
Verification verify_problem(const Problem& problem, const ExpressionMatrix& K,
                            Detail detail = Detail::kFull);
PlantResult verify_loop(const Plant& plant, const ExpressionMatrix& K, double T = 0);
inline PlantResult verify_loop(const Plant& plant, const std::string& K = "1", double T = 0) {
  return verify_loop(plant, scalar(K), T);
}

Stability stability_of(const Plant& plant, const ExpressionMatrix& K, double T = 0);
inline Stability stability_of(const Plant& plant, const std::string& K = "1", double T = 0) {
  return stability_of(plant, scalar(K), T);
}

}  // namespace loopwright::internal::testing
