#pragma once

#include <map>

#include "requirements/goal_map.hpp"

namespace loopwright::internal {

/// A goal's unit steps for a search: one FFT whose period and bandwidth follow the loop, in powers
/// of two. It is good to a few parts in a thousand, and its derivatives are exact.
class StepEstimate {
 public:
  /// The structure must outlive this. Motion under the share `rest` of a signal is not followed.
  /// Each step of `refinement` halves that and doubles the bandwidth.
  StepEstimate(GoalMap map, const Structure& structure, Values theta, double rest, int refinement);

  /// One entry of the map.
  struct Signal {
    std::vector<double> errors;  ///< The value less the final one, at times 0, `step`, ...
    double final_value = 0;
    double area = 0;  ///< The integral of the errors, their tail included.
  };
  [[nodiscard]] const std::vector<Signal>& signals() const { return signals_; }  ///< By rows.
  [[nodiscard]] int cols() const { return zero_.map.cols(); }
  [[nodiscard]] double step() const { return step_; }
  /// The times are the loop's own samples, so nothing lies between them.
  [[nodiscard]] bool is_every_sample() const { return step_ == map_.setup.sample_time; }
  /// The frequencies that were evaluated.
  [[nodiscard]] std::size_t effort() const { return harmonics_.points.size(); }

  /// A partial derivative: by the error of `signal` at time number `k`, or by one of these two.
  static constexpr int kFinalValue = -1;
  static constexpr int kArea = -2;
  struct Partial {
    int signal;
    int k;
    double slope;
  };
  /// By the parameters, of a function with these partial derivatives.
  [[nodiscard]] Values gradient(std::span<const Partial> partials) const;

 private:
  /// False if the steps have not come to rest within the period.
  bool transform(double period, double bandwidth, const std::vector<double>& sizes);
  /// Of one signal by each parameter: at each harmonic, then at 0, then at infinity.
  const std::vector<Complex>& jacobian(int signal) const;

  GoalMap map_;
  const Structure* structure_;
  Values theta_;
  double rest_;
  GoalMap::Samples zero_, far_, harmonics_;
  std::vector<Complex> factors_;  ///< From the map at each harmonic to the step's coefficient.
  std::size_t length_ = 0;        ///< Of the FFT.
  double step_ = 0;
  std::vector<Signal> signals_;
  mutable std::map<int, std::vector<Complex>> jacobians_;
};

}  // namespace loopwright::internal
