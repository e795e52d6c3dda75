#include "identify/prediction_error.hpp"

#include <gtest/gtest.h>

#include "identify/clock.hpp"
#include "identify/simulated.hpp"
#include "identify/state_filter.hpp"

namespace loopwright::identification::testing {
namespace {

Record record_of(Experiment experiment) {
  std::vector<Experiment> all{std::move(experiment)};
  Notes notes;
  const double sample_time = settle_times(all, {}, notes);
  return make_record(all, sample_time, 1, {}, notes);
}

TEST(StateFilter, StepsMatchTheirClosedFormsForAnyDelayAndSpeed) {
  for (const double p : {1e-4, 0.3, 5.0}) {
    for (const double delay : {0.0, 0.4, 7.75}) {
      const StateFilter filter(Term::from_poles({-p, -p}, 1, 0, delay), 1, false);
      const Rows states = filter.states(filter.delayed(VectorXd::Ones(30000), 0));
      for (const Index k : {9, 40, 29999}) {
        const double t = static_cast<double>(k) - delay;
        // The last two states are the steps of 1 / (s + p)^2 and s / (s + p)^2.
        const double lag = (-std::expm1(-p * t) - p * t * std::exp(-p * t)) / (p * p);
        EXPECT_NEAR(states(k, 1), lag, 1e-9 * lag);
        EXPECT_NEAR(states(k, 2), t * std::exp(-p * t), 1e-9 * lag);
      }
    }
  }
}

TEST(Estimator, SlopesMatchDifferences) {
  Random random(1);
  const Record record = record_of(simulate(white(300, 300, random, 3), 0, 0.1, random));
  const Estimator estimator(record, record.outputs[0], 0, 0);
  for (const int zeros : {0, 3}) {
    const Term term = Term::from_poles({-0.2, {-0.1, 0.6}, {-0.1, -0.6}}, 1, zeros, 2.3);
    const Model model = estimator.solved({.terms = {term}, .start = Start::kFromMiddle});
    const Rows Z = estimator.columns(model, true);
    const MatrixXd slopes = Z.middleCols(Z.cols() - 6, 4) * term.denominator_slopes();
    for (Index k = 0; k <= term.shape.size(); ++k) {
      const auto error_at = [&](double step) {
        Model moved = model;
        (k < term.shape.size() ? moved.terms[0].shape[k] : moved.terms[0].delay) += step;
        return estimator.residuals(moved).output_error;
      };
      const VectorXd difference = (error_at(-1e-5) - error_at(1e-5)) / 2e-5;
      const VectorXd slope = k < term.shape.size() ? VectorXd(slopes.col(k)) : Z.col(Z.cols() - 2);
      EXPECT_LT((slope - difference).norm(), 1e-6 * difference.norm()) << zeros << ", " << k;
    }
  }
}

TEST(Fraction, SlopesMatchDifferences) {
  const Fraction term{VectorXd{{2, -1}}, VectorXd{{0.3, 1.1, 0.8}}, 1.7};
  const Complex s(0.1, 0.9);
  for (Index k = 0; k < 6; ++k) {
    Fraction moved = term;
    (k < 2 ? moved.numerator[k] : k < 5 ? moved.denominator[k - 2] : moved.delay) += 1e-7;
    EXPECT_LT(std::abs(term.slopes(s)[k] - (moved(s) - term(s)) / 1e-7), 1e-4) << k;
  }
}

TEST(Noise, FindsAnArmaProcessAndLeavesWhiteNoiseAlone) {
  Random random(2);
  VectorXd e(4000);
  for (double& value : e) value = random.normal();
  VectorXd v = e;
  for (Index k = 1; k < v.size(); ++k) v[k] += 0.95 * v[k - 1] - 0.5 * e[k - 1];
  const std::vector<Index> first{0, v.size()};
  EXPECT_EQ(fit_noise(e, first, 8, 0).order(), 0);
  const Noise noise = fit_noise(v, first, 8, 0);
  ASSERT_EQ(noise.order(), 1);
  EXPECT_NEAR(noise.d[0], -0.95, 0.02);
  EXPECT_NEAR(noise.c[0], -0.5, 0.05);

  Noise moved = noise;
  moved.c[0] += 1e-7;
  const Rows slopes = noise.slopes(v, first);
  const VectorXd difference = (slopes.col(2) - moved.slopes(v, first).col(2)) / 1e-7;
  EXPECT_LT((slopes.col(1) - difference).norm(), 1e-5 * difference.norm());
}

}  // namespace
}  // namespace loopwright::identification::testing
