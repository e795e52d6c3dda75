#pragma once

#include <string>

#include "loopwright/problem.hpp"
#include "loopwright/result.hpp"

namespace loopwright {

/// The result of `tune` or `check` on this problem as one HTML page that needs no network.
/// `before` is the result of `check` for the controller to compare with.
std::string report_html(const Problem& problem, const Result& result,
                        const Result* before = nullptr);

/// Replaces the file atomically; "-" is standard output. Throws `InputError` if it cannot write.
void save_report(const Problem& problem, const Result& result, const std::string& path,
                 const Result* before = nullptr);

}  // namespace loopwright
