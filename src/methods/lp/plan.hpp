#pragma once

#include "methods/lp/choices.hpp"
#include "methods/lp/lines.hpp"
#include "methods/lp/program.hpp"

namespace loopwright::internal::lp {

/// The limits (26): the real and imaginary parts of a weighted K are within `limit` over a band.
struct Effort {
  std::string name;
  Curves weight;
  Band band;
  double limit = 0;
  std::optional<std::size_t> goal;  ///< The goal on KS that it stands for.
};

/// Every design variable of the paper, with those that the user left out filled in.
struct Plan {
  Choices choices;
  Origin origin;
  Lines lines;  ///< If the margin is free, `lines.margin` is its least value.
  bool margin_is_free = false;
  std::optional<double> crossover;  ///< w_x; without it there is no d2.
  std::vector<Effort> efforts;
  std::optional<double> roll_off;  ///< Above it the loop gain is held low, to bound the program.

  /// The largest beta up to 30 degrees that (19) and (20) allow at this margin; less, within
  /// reason, to suit the demands.
  [[nodiscard]] double safe_beta(const Setup& setup, double margin) const;
  /// w_l, below which the curve need not be under d2; 0 if it always must.
  [[nodiscard]] double low_frequency() const;
};

/// Needs a problem without an `obstacle`. The margin is 1 or more if no line meets the demands.
Plan make_plan(const Task& task, const Choices& choices);

/// The user's own limit (26), and one for each hard goal on KS where the loop gain is low.
std::vector<Effort> efforts_of(const Samples& samples, const Choices& choices);

/// A hundredth of the integral gain that would give a loop gain of 1 at w_x; 0 without w_x.
double token_integral_gain(const Samples& samples, const Plan& plan);

/// (21) to (24), (32) or (36), with (26).
Program program_of(const Samples& samples, const Plan& plan);

}  // namespace loopwright::internal::lp
