#pragma once

#include <array>

#include "methods/minimax/coordinates.hpp"
#include "methods/minimax/performance.hpp"

namespace loopwright::internal::minimax {

/// Whether all goals are plain singular values, of maps small enough to differentiate in full.
bool has_soft_maximum(const Setup& setup, std::span<const LoopGoal> goals);

/// A smooth stand-in for objective + penalty * violation. Each of the two maxima becomes
///
///   log(sum_i exp(p r_i)) / p,
///
/// which lies above it by at most log(count) / p. The r_i are the logarithms of all singular values
/// of the goals, at fixed frequencies, and the problem's other rows; 0 is among the hard ones.
class SoftMaximum {
 public:
  /// The singular values of one goal at one frequency.
  struct Term {
    const SampledScenario* samples = nullptr;
    std::size_t sample = 0;
    const LoopGoal* goal = nullptr;
    const std::vector<Series>* weights = nullptr;
    bool hard = false;
    double log_limit = 0;
    double top = 0;    ///< The row of the largest.
    double value = 0;  ///< The soft maximum of all.
  };
  /// The arrays are for the soft and the hard rows.
  struct Value {
    Evaluation exact;
    double sharpness = 0;  ///< p, a power of 2.
    std::vector<Term> terms;
    std::vector<std::size_t> sites;  ///< Those of `exact` that count besides.
    std::array<double, 2> tops{-lti::kInfinity, 0};
    std::array<double, 2> levels{};

    [[nodiscard]] double merit(double penalty) const {
      return exact.admissible ? levels[0] + penalty * levels[1] : lti::kInfinity;
    }
  };
  /// The Hessian is that of Gauss and Newton: exact if the maps were linear in the parameters. Only
  /// its lower triangle is set.
  struct Quadratic {
    Eigen::VectorXd gradient;
    Eigen::MatrixXd hessian;
  };

  /// All must outlive this.
  SoftMaximum(const Task& task, const SampledSet& set, Performance& problem);

  [[nodiscard]] Value evaluate(Values theta, double sharpness);
  [[nodiscard]] Quadratic expand(const Value& at, const Coordinates& coordinates, double penalty);
  /// Adds the frequencies of the peaks that rise between the present ones by more than the soft
  /// maximum blurs. False if there are none.
  bool add_peaks(const Value& at);
  /// Counts the row 0 as often as there are hard rows near the largest at this point, so that their
  /// number alone does not keep a search from the limits. Updates the levels of `at`.
  void recentre(Value& at);
  /// Beyond that of the problem, and in its units.
  [[nodiscard]] double work() const { return work_; }

 private:
  class Expansion;

  [[nodiscard]] bool counts(const ActivePoint& site) const;
  void add_terms(const SampledScenario& samples, const LoopSeries& loop, std::size_t stride,
                 Value& out);
  void add_integral_gain(const Curve& curve, const Evaluation& exact, Value& out) const;
  void sum_up(Value& out) const;
  void expand_terms(const Value& at, std::span<const Term> terms, Expansion& out) const;

  const Task* task_;
  const SampledSet* set_;
  Performance* problem_;
  /// For each view, the peaks that were added. Terms refer to the earlier lists too, so all stay.
  std::vector<std::deque<SampledScenario>> added_;
  /// Near s = 0, the singular values of S are the inverses of those of the loop's integral gain. If
  /// that is maximised, each view has one such frequency here.
  std::vector<SampledScenario> near_zero_;
  LoopGoal sensitivity_;
  std::vector<Series> unweighted_ = std::vector<Series>(1);
  double zero_weight_ = 1;
  double work_ = 0;
};

}  // namespace loopwright::internal::minimax
