#pragma once

#include <map>

#include "problem/box/box.hpp"
#include "verify/box/ascent.hpp"
#include "verify/verify.hpp"

namespace loopwright::internal {

/// The controller at an operating point.
using ControllerAt = std::function<Candidate(const NamedValues& point)>;

/// The verifier's judgement of one case.
struct Trial {
  bool fails = false;  ///< The loop is not stable, even as far as data can tell.
  /// For each requirement, the logarithm of its ratio to its limit, or to 1; higher is worse. Last
  /// comes that of the peak of S, which rises on the way to instability. Infinite if it `fails`.
  std::vector<double> figures;
  double sensitivity_frequency = 0;  ///< Of that peak.
};

/// It depends on the controller alone.
bool is_the_same_everywhere(const Requirement& requirement, const Setup& setup);

/// The search of the box for the worst cases of one controller. The same calls give the same
/// trials, whatever the threads.
class Survey {
 public:
  enum class Effort : std::uint8_t {
    kQuick,     ///< To find a breach, if there is an obvious one.
    kUsual,     ///< For a verdict.
    kSkeptical  ///< Also for plants that seem harmless, as much as for those that do not.
  };

  /// `setup` has the box; its own plants are not used.
  Survey(const Setup& setup, ControllerAt controller, ForEach for_each);

  void explore(Effort effort);
  void add(std::span<const Case> cases);
  /// Adds a case and the way from it to a local maximum of this figure.
  void climb(const Case& from, std::size_t figure);

  [[nodiscard]] const Box& box() const { return *shell_.box; }
  [[nodiscard]] const Setup& setup() const { return shell_; }
  [[nodiscard]] const Requirements& requirements() const { return requirements_; }
  [[nodiscard]] std::size_t sensitivity() const { return requirements_.size(); }
  [[nodiscard]] Candidate controller_on(const Case& at) const;
  [[nodiscard]] const std::map<Case, Trial>& trials() const { return trials_; }
  [[nodiscard]] bool has_failure() const;
  /// The highest figure on this plant, or on all.
  [[nodiscard]] double worst(std::size_t figure, std::optional<std::size_t> origin = {}) const;
  /// At most `count` cases, from the worst down to the figure `least`, no two of which are within
  /// `distance` of each other in the unit cube.
  [[nodiscard]] std::vector<Case> leaders(std::size_t figure, std::size_t count, double distance,
                                          double least,
                                          std::optional<std::size_t> origin = {}) const;
  /// Stability alone, also outside the box. A place with no valid plant does not fail.
  [[nodiscard]] bool fails_at(const Case& at) const;

 private:
  using Trials = std::map<Case, Trial>;

  [[nodiscard]] Trial judge(const Case& at) const;
  [[nodiscard]] Trials climbed(const Case& from, std::size_t figure, Strides strides) const;
  /// Its gains change slowly enough for `scan_for_peaks` to stand for every requirement.
  [[nodiscard]] bool is_harmless(std::size_t origin) const;
  [[nodiscard]] bool can_scan(std::size_t origin) const;
  void explore(std::size_t origin, Effort effort);

  Setup shell_;
  Requirements requirements_;
  ControllerAt controller_;
  std::optional<Candidate> fixed_;  ///< Unless there is a schedule.
  ForEach for_each_;
  Trials trials_;
};

}  // namespace loopwright::internal
