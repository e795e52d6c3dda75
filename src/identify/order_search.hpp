#pragma once

#include "identify/prediction_error.hpp"

namespace loopwright::identification {

/// Chooses a model's structure by Schwarz's criterion: from the best simple terms, it adds and
/// removes poles, zeros, integrators, trends and noise for as long as that helps.
class OrderSearch {
 public:
  /// The estimator must outlive it. With one input, `integrators` may fix their number.
  OrderSearch(const Estimator& estimator, std::optional<int> integrators);

  /// The best simple model, with its noise.
  void start();
  /// Also tries a model from an earlier search.
  void offer(Model model);
  /// Climbs from the best so far, and from each reading of the record that a greedy climb would
  /// leave behind: the one without drift or free start, the other sign, and a much shorter delay.
  void finish();

  [[nodiscard]] const Model& best() const { return best_; }
  /// Other models that fit nearly as well, best first.
  [[nodiscard]] std::vector<Model> rivals() const;

 private:
  [[nodiscard]] bool shows_sign() const;
  [[nodiscard]] bool allows(const Model& model) const;
  /// With the start and trend that suit these terms best.
  [[nodiscard]] Model best_start(Model model) const;
  void try_common_lag();
  void climb();
  void climb_from(const Model& model);
  void consider(Model model, int iterations = 30);
  void try_term(const Model& base, std::size_t input, Term term);
  void try_scans(const Model& base, std::size_t input, const Noise& filter, std::size_t count);
  void try_noise();
  void try_nuisance(const Model& base);
  void try_larger(const Model& base, std::size_t input, const VectorXd& innovations);
  void try_ringing(const Model& base, std::size_t input, lti::Complex heard);
  void try_smaller(const Model& base, std::size_t input);
  void try_integrators(const Model& base, std::size_t input);

  const Estimator* estimator_;
  std::optional<int> integrators_;
  std::vector<Start> starts_;
  bool busy_;  ///< The inputs move often from the start.
  Model best_;
  Model leader_;        ///< The best of the present climb.
  bool plain_ = false;  ///< The present climb allows no drift and no free start.
  std::vector<Model> tried_;
};

}  // namespace loopwright::identification
