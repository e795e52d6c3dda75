#pragma once

#include <string>
#include <vector>

#include "commands.hpp"
#include "loopwright/result.hpp"

namespace loopwright::app {

bool is_standard_output(const std::optional<std::string>& path);
/// Refuses a path that cannot be written, or that would replace one of `used`.
void require_free(const std::string& path, const std::vector<std::string>& used);
/// To standard output, or to standard error if that is `taken`. False if the text was lost.
bool print(const std::string& text, bool taken);

/// Before the work: refuses outputs that cannot be written or that would replace one of `inputs`
/// or a plant's file, and saves the problem if that was asked for.
void prepare_output(const OutputArguments& output, const Problem& problem,
                    std::vector<std::string> inputs);
/// The verified controller of --before, or else the one that the data was measured with, if any.
std::optional<Result> check_before(const OutputArguments& output, const Problem& problem);

/// After it: prints the summary, saves result and report, and returns the exit status. `read` is
/// the problem with its files read.
int deliver(const OutputArguments& output, const Problem& problem, const Problem& read,
            const Result& result, const std::optional<Result>& before);

}  // namespace loopwright::app
