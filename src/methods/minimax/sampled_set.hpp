#pragma once

#include <map>
#include <set>
#include <span>
#include <vector>

#include "methods/working_set.hpp"
#include "problem/idle_channels.hpp"

namespace loopwright::internal::minimax {

/// The share of the loop's distance from -1 that the search lets the data's error discs take up. At
/// 1, a plant at their edge would be on the verge of instability.
inline constexpr double kErrorShare = 0.7;

/// The plants and frequencies on which the search runs, sampled once. The verifier adds to them.
class SampledSet final : internal::WorkingSet {
 public:
  struct View : SampledScenario {
    Scenario stand_in;       ///< For stability: long data is thinned until that is seen to mislead.
    bool misjudged = false;  ///< The verifier has refused a loop that the search took for stable.
    /// Of the goals at one frequency, in the units of `Performance::work`.
    double sample_cost = 0;
    IdleChannels idle;
  };

  explicit SampledSet(const Task& task);

  /// The problem's goals, then the margins that are peaks of a map, then robust stability and
  /// the error discs.
  [[nodiscard]] const std::vector<LoopGoal>& goals() const { return goals_; }
  [[nodiscard]] const std::vector<View>& views() const { return views_; }
  /// Where the plants, weights and fixed parts of the controller have their features.
  [[nodiscard]] Band band() const { return band_; }

  /// One plant and the goals' weights at any rising frequencies.
  [[nodiscard]] SampledScenario sampled(const Scenario& plant, std::vector<double> w) const;

  /// Whether these plants are all stable without feedback.
  [[nodiscard]] bool is_open_loop_stable() const;

  /// Whether this is a frequency between the samples of data, on one of its narrow resonances.
  [[nodiscard]] bool is_implied(double w) const;

  /// A controller that the verifier found stable on every plant.
  [[nodiscard]] const std::optional<lti::Model>& stabilising() const { return stabilising_; }
  void set_stabilising(lti::Model K) { stabilising_ = std::move(K); }

  /// Adds the plants and frequencies at which the verifier found more than `objective` and
  /// `violation`, the search's own figures. False if there was nothing to add.
  bool absorb(const Verification& verification, double objective, double violation);

  Calibrations calibrations;

 private:
  struct Choice {
    std::set<double> frequencies;
    bool misjudged = false;
    /// The goals also hold round the resonances that lie between the samples of data.
    std::vector<std::pair<double, CMatrix>> implied;
  };

  [[nodiscard]] bool holds(std::size_t plant) const override { return chosen_.contains(plant); }
  void add_plant(std::size_t plant) override;
  bool add_witness(std::size_t plant, const Witness& witness) override {
    return add_frequency(plant, witness.w);
  }
  bool add_instability(std::size_t plant, const Stability& /*found*/) override {
    return !std::exchange(chosen_[plant].misjudged, true);
  }
  bool add_frequency(std::size_t plant, double w);
  void sample();

  Band band_;
  std::vector<LoopGoal> goals_;
  std::vector<double> base_grid_;
  std::map<std::size_t, Choice> chosen_;
  std::vector<View> views_;
  std::optional<lti::Model> stabilising_;
};

}  // namespace loopwright::internal::minimax
