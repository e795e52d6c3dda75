#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>

#include "loopwright/settings.hpp"

namespace loopwright {

/// Frequencies at which a method samples a model. The verifier never relies on them.
struct Grid {
  double from_rad_s = 0;
  double to_rad_s = 0;
  int points = 0;
  bool logarithmic = true;
};

/// The state of a running search.
struct Progress {
  std::string stage;
  int starts_done = 0;
  double seconds = 0;
  std::optional<double> best;  ///< Gamma or the maximised figure, once every hard goal is met.
};

/// How to search. The defaults suit every problem.
struct Options {
  std::string method = "auto";
  std::uint64_t seed = 0;  ///< The same seed gives the same controller on any number of threads.
  int starts = 0;          ///< 0: as many as it takes for the best ones to agree.
  int threads = 0;         ///< 0: all cores.
  std::optional<double> time_limit_s;  ///< Then the best verified controller so far is returned.
  /// `auto` and `minimax` return as soon as a verified controller meets the hard goals with gamma
  /// at most this, or the maximised figure at least this.
  std::optional<double> target;
  std::optional<Grid> grid;
  bool prove = false;  ///< Also bound what any controller of the structure can reach.
  /// A table for each method, such as `methods["lp"]["margin"] = 0.5`. See docs/methods.md.
  std::map<std::string, Settings> methods;

  /// Called now and then, only on the thread that called `tune`.
  std::function<void(const Progress&)> progress;
  /// Polled often, only on the thread that called `tune`. True ends the search like the time limit.
  std::function<bool()> interrupted;

  Source source;
};

}  // namespace loopwright
