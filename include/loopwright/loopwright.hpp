#pragma once

#include <string>

#include "loopwright/io.hpp"
#include "loopwright/limits.hpp"
#include "loopwright/problem.hpp"
#include "loopwright/result.hpp"

/// Every function here is thread-safe, prints nothing, and throws `InputError` on bad input.
namespace loopwright {

/// The best controller found for the problem, verified. Uses `problem.options`.
Result tune(const Problem& problem);
Result tune(const Problem& problem, const Options& options);

/// Verifies a given controller against the problem's plants, goals and margins.
Result check(const Problem& problem, const Controller& controller);
/// The same for K written out, controls by measurements.
Result check(const Problem& problem, const ExpressionMatrix& controller);

/// A scheduled controller as it is at one operating point. `problem` is the one it was tuned for.
Controller controller_at(const Problem& problem, const Controller& controller,
                         const NamedValues& at);

/// The problem, with its files read, on the plants that the result lists: for a problem with
/// ranges, the middle of the box and its worst cases.
Problem listed_cases(Problem problem, const Result& result);

std::string version();

}  // namespace loopwright
