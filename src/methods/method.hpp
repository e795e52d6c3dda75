#pragma once

#include "methods/task.hpp"

namespace loopwright::internal {

/// One way to propose a controller. Each reads its own table of `Options::methods`.
struct Method {
  const char* name;
  /// Throws `InputError` for a bad table, whichever method is to run.
  void (*check_settings)(const Settings& settings);
  /// Why it cannot take the problem, as the end of "method NAME cannot take this problem: ...".
  std::optional<std::string> (*refusal)(const Task& task);
  /// Its own answer, unrefined and verified.
  Proposal (*solve)(const Task& task);
  /// The kinds of requirement that it takes, by their names in `requirement_kinds`, with
  /// "maximize " before one that is maximised; and the features of `features_of`. Whatever else a
  /// problem has is refused before `refusal` is asked.
  std::vector<std::string> takes;
  const char* advice;  ///< Ends such a refusal.
};

/// The first thing in the task that is not among `takes`, as the end of "... cannot take this
/// problem: ". A controller whose gains do not superpose counts as "nonlinear gains".
std::optional<std::string> untaken(const Task& task, const std::vector<std::string>& takes);

/// A method's table, or an empty one.
const Settings& settings_of(const Task& task, const std::string& method);

}  // namespace loopwright::internal
