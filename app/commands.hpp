#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "loopwright/result.hpp"
#include "short_form.hpp"

/// The subcommands. Each returns the exit status, and throws `InputError` on bad input.
namespace loopwright::app {

inline constexpr int kExitMet = 0;
inline constexpr int kExitNotMet = 1;
inline constexpr int kExitBadInput = 2;
inline constexpr int kExitInternalError = 3;

struct OutputArguments {
  std::optional<std::string> json;
  std::optional<std::string> save_problem;
  std::optional<std::string> report;
  std::optional<std::string> before;
  bool quiet = false;
};

struct TuneArguments {
  std::string input;
  ShortForm short_form;
  OutputArguments output;
  std::optional<std::string> method;
  std::optional<std::uint64_t> seed;
  std::optional<int> starts, threads;
  std::optional<double> time_limit_s, target;
  bool prove = false;
};

struct CheckArguments {
  std::string input;
  ShortForm short_form;
  OutputArguments output;
  std::string controller;
};

struct FrfArguments {
  std::string input;
  ShortForm short_form;  ///< Only how to read the file, and what it is of.
  std::optional<std::string> csv;
  bool quiet = false;
};

/// Puts the options given on the command line in the place of the file's.
void override_options(const TuneArguments& arguments, Options& options);
/// Verifies the controller that `option` gave as a result file or as expressions.
Result check_given(const Problem& problem, const std::string& given, const std::string& option);

int run_frf(const FrfArguments& arguments);
int run_tune(const TuneArguments& arguments);
int run_check(const CheckArguments& arguments);

/// Parses the arguments after the program's name, and runs the subcommand that they name.
int run_command_line(const std::vector<std::string>& arguments);

}  // namespace loopwright::app
