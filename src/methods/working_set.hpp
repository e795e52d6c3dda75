#pragma once

#include "methods/task.hpp"

namespace loopwright::internal {

/// What a design is said to reach on its working set. An infinite level promises nothing.
struct Promise {
  double objective = lti::kInfinity;    ///< Gamma, or 1 / the maximised figure.
  double limits = lti::kInfinity;       ///< The worst ratio to a hard limit.
  double error_discs = lti::kInfinity;  ///< The peak of `error_disc_goal`.
  std::vector<double> peaks;  ///< If not empty, a level for each goal in place of the first two.
  /// Both in logarithms: a plant counts once it exceeds a level by more than `tolerance`, and then
  /// so does each of its peaks that comes within `reach` of one.
  double tolerance = 0;
  double reach = 0;
};

/// A frequency at which the verifier found a plant to break a promise, or nearly.
struct Witness {
  double w = 0;                     ///< In rad/s.
  double excess = 0;                ///< log(value / promised level).
  std::optional<std::size_t> goal;  ///< In `Setup::goals`, if this is a peak of one.
};

/// The plants and frequencies on which a method solves. What joins them is decided here; a method
/// supplies what it tabulates at a point.
class WorkingSet {
 public:
  /// Adds the witnesses against a promise, from the worst plant down. False if none was new.
  bool absorb(const Verification& verification, const Promise& promise);

 protected:
  explicit WorkingSet(const Setup& setup) : setup_(&setup) {}
  ~WorkingSet() = default;

  /// For a set that begins with only some of the plants.
  [[nodiscard]] virtual bool holds(std::size_t /*plant*/) const { return true; }
  virtual void add_plant(std::size_t /*plant*/) {}
  /// Both say whether the set has changed. The second is for a plant that it held, and whose loop
  /// is unstable all the same.
  virtual bool add_witness(std::size_t plant, const Witness& witness) = 0;
  virtual bool add_instability(std::size_t /*plant*/, const Stability& /*found*/) { return false; }

  const Setup* setup_;
};

/// Rising frequencies on which to design for one plant: its samples if it is data; else the user's
/// grid; else about `points` that cover the problem's band and resolve its resonances and delay.
std::vector<double> design_frequencies(const Task& task, const Scenario& plant, int points);

/// The user's grid up to the Nyquist frequency, on no more than `most` points.
std::vector<double> asked_frequencies(const Grid& grid, double sample_time, int most);

/// The indices of at most `most` samples, with both ends: those at which the response has changed
/// by the least share that fits this budget.
std::vector<std::size_t> thinned(const Measured& data, std::size_t most);

}  // namespace loopwright::internal
