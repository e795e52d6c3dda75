#pragma once

#include <optional>

#include "methods/convex/cone_program.hpp"
#include "methods/convex/factors.hpp"

namespace loopwright::internal::convex {

/// What the user has settled about the factors; the rest is searched for.
struct FactorChoice {
  std::optional<double> pole, plant_pole;  ///< In rad/s.
  std::optional<Moved> plant;
  std::vector<Denominator> supplied;
};

struct FactoredDesign {
  Factors factors;
  Design design;
};

/// The factors with the best convex problem, and a rough solution of it; the program is left aimed
/// at them. The candidates are compared, then the poles of the best are moved one at a time.
FactoredDesign search_factors(const Task& task, ConeProgram& program, const FactorChoice& choice);

}  // namespace loopwright::internal::convex
