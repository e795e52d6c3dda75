#pragma once

#include "methods/minimax/soft_maximum.hpp"

namespace loopwright::internal::minimax {

/// Minimises a `SoftMaximum` by Levenberg and Marquardt's method, in stages of rising sharpness.
/// Its curvature is computed and not learned, so the number of steps hardly grows with the number
/// of parameters. The blunt stages lower all singular values at all frequencies together, which
/// leads past most poor local optima.
class Continuation {
 public:
  static constexpr double kSharpening = 4;  ///< From one stage to the next.

  /// `start` must be admissible, and `sharpness` a power of 2. The rest must outlive this.
  Continuation(const Task& task, const SampledSet& set, Performance& problem, Values start,
               double sharpness);

  /// Minimises at the next sharpness, or until `stop` returns true.
  void run_stage(const std::function<bool()>& stop);

  /// Of the last stage; 0 before the first.
  [[nodiscard]] double sharpness() const { return stages_ > 0 ? current_.sharpness : 0; }
  [[nodiscard]] const Evaluation& current() const { return current_.exact; }
  /// Beyond that of the problem, and in its units.
  [[nodiscard]] double work() const { return soft_.work() + work_; }

 private:
  /// False once there is little left to gain.
  bool iterate();
  [[nodiscard]] std::optional<Eigen::VectorXd> solve(const SoftMaximum::Quadratic& model);
  /// Where the merit is lower along a step, with the share of the step that leads there.
  [[nodiscard]] std::optional<std::pair<SoftMaximum::Value, double>> search(
      const Eigen::VectorXd& step, double promised);
  void evaluate_again(double sharpness);

  Performance* problem_;
  Coordinates coordinates_;
  SoftMaximum soft_;
  SoftMaximum::Value current_;
  Eigen::MatrixXd metric_;
  double damping_ = 0.1;  ///< The multiple of the metric that is added to the Hessian.
  double penalty_ = 3;
  int stages_ = 0;
  int steps_ = 0;
  double work_ = 0;
};

}  // namespace loopwright::internal::minimax
