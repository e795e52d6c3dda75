#pragma once

#include <string>
#include <vector>

#include "commands.hpp"
#include "loopwright/result.hpp"

namespace loopwright::app {

/// Before the work: refuses outputs that cannot be written or that would replace one of `inputs`
/// or a plant's file, and saves the problem if that was asked for.
void prepare_output(const OutputArguments& output, const Problem& problem,
                    std::vector<std::string> inputs);

/// After it: prints the summary, saves the result, and returns the exit status.
int deliver(const OutputArguments& output, const Result& result);

}  // namespace loopwright::app
