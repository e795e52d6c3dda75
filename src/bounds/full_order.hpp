#pragma once

#include <variant>

#include "methods/task.hpp"

namespace loopwright::internal::bounds {

/// The least peak of one goal on one plant over controllers of any order and structure, from the
/// dual of the LMIs of Gahinet and Apkarian, which need no regularity; for a sum, that of the
/// stack. Or the reason, as a clause, that there is none. Some controller has `achieved`.
std::variant<double, std::string> full_order_floor(const Task& task, const Scenario& plant,
                                                   const LoopGoal& goal, double achieved);

}  // namespace loopwright::internal::bounds
