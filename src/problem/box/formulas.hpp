#pragma once

#include <functional>
#include <set>
#include <string>

#include "loopwright/problem.hpp"

/// The names of ranges in a problem's formulas.
namespace loopwright::internal {

/// Every name in a formula of any grammar that is not a function's.
std::set<std::string> names_in(const Expression& formula);

/// Calls `visit` on each formula that may name a range.
void for_each_formula(Plant& plant, const std::function<void(Expression&)>& visit);
void for_each_formula(Goal& goal, const std::function<void(Expression&)>& visit);

/// With numbers, which read back exactly, in place of these names. The plant is left with no
/// varying delay or entry. Throws `InputError` if one of those is not then a finite number.
Plant with_values(Plant plant, const NamedValues& values);
Goal with_values(Goal goal, const NamedValues& values);

/// "k = 0.8, wr = 14".
std::string describe_values(const NamedValues& values);

}  // namespace loopwright::internal
