#pragma once

#include <Eigen/Core>
#include <deque>
#include <functional>

#include "methods/minimax/coordinates.hpp"

namespace loopwright::internal::minimax {

/// Sequential quadratic programming on a problem's rows. Each step solves
///
///   min t + penalty s + d' H d / 2   with   soft_i + g_i d <= t,   hard_i + g_i d <= s,   s >= 0,
///
/// within the parameters' bounds, and searches along d on objective + penalty * violation. H starts
/// from the problem's metric and learns the Lagrangian's curvature by damped BFGS updates, until a
/// step is cut so short that the metric is taken anew. A trial point that is refused for a kink
/// that the rows did not show adds rows for it, as in a bundle method.
class Descent {
 public:
  /// `start` must be admissible. The problem must outlive this.
  Descent(MinimaxProblem& problem, Evaluation start);

  /// Takes at most this many more steps, or until `stop` returns true.
  void run(int iterations, const std::function<bool()>& stop);
  /// Removes what is left of the violation, by the least change of the controller.
  void restore_feasibility();

  [[nodiscard]] bool finished() const { return finished_; }
  [[nodiscard]] const Evaluation& current() const { return current_; }
  /// The rows that carried the last step.
  [[nodiscard]] const std::vector<ActivePoint>& binding() const { return binding_; }

 private:
  struct Step {
    Eigen::VectorXd scaled;  ///< p, where the change of coordinates is J p.
    Eigen::VectorXd multipliers;
    double level = 0;     ///< t
    double slack = 0;     ///< s
    double decrease = 0;  ///< Of the merit, as the rows predict it.
    bool valid = false;
  };
  struct Accepted {
    Evaluation evaluation;
    Eigen::VectorXd scaled;
    double length = 1;  ///< As a share of the whole step.
  };

  bool iterate();
  void linearise(std::vector<Row> kept = {});
  void append(std::vector<Row> rows);
  bool add_cuts(const Step& step, const Evaluation& trial);
  void take_metric(bool is_damped);
  [[nodiscard]] bool needs_damping() const;
  void restart();
  [[nodiscard]] Step solve(const Eigen::VectorXd& values) const;
  [[nodiscard]] Step solve_with_enough_penalty();
  [[nodiscard]] std::optional<Accepted> search(Step& step);
  [[nodiscard]] std::optional<Step> corrected(const Step& step, const Evaluation& trial);
  std::vector<Row> learn(const Step& step, const Accepted& accepted);
  [[nodiscard]] bool has_stalled();

  [[nodiscard]] double merit(const Evaluation& at) const;

  MinimaxProblem* problem_;
  Coordinates coordinates_;

  Evaluation current_;
  std::vector<ActivePoint> sites_;  ///< Of the rows at `current_`.
  Eigen::VectorXd values_;          ///< Of the same rows.
  Eigen::MatrixXd gradients_;       ///< A column a row.
  Eigen::MatrixXd J_;               ///< H^-1 = J J'.
  std::vector<ActivePoint> binding_;
  std::deque<std::pair<double, double>> history_;  ///< Objective and violation.
  double penalty_ = 3;
  double merit_at_restart_ = lti::kInfinity;
  int restarts_ = 0;
  int steps_since_metric_ = 0;
  bool restoring_ = false;
  bool finished_ = false;
};

}  // namespace loopwright::internal::minimax
