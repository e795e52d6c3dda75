#include "lti/loop_poles.hpp"

#include "support/systems.hpp"

namespace loopwright::lti {
namespace {

/// Lightly damped modes in dense coordinates. One is repeated, and one is unstable and hidden.
Realisation flexible(int modes, int size, Random& random) {
  const int n = 2 * modes;
  Realisation G{MatrixXd::Zero(n, n), random.matrix(n, size), random.matrix(size, n),
                MatrixXd::Zero(size, size)};
  for (int k = 0; k < n; k += 2) {
    const double w = k == 4 ? G.A(2, 3) : random.decades(0, 3);
    G.A(k, k) = G.A(k + 1, k + 1) = (k == 0 ? 0.01 : -0.02) * w;
    G.A(k, k + 1) = w;
    G.A(k + 1, k) = -w;
  }
  G.B.topRows(2).setZero();
  const MatrixXd v = random.matrix(n, 1).normalized();
  const MatrixXd Q = MatrixXd::Identity(n, n) - 2 * v.lazyProduct(v.transpose());
  const MatrixXd QA = Q.lazyProduct(G.A);
  return {QA.lazyProduct(Q), Q.lazyProduct(G.B), G.C.lazyProduct(Q), G.D};
}

TEST(LoopPoles, ThoseOfALargeModelAreTheEigenvaluesOfItsLoop) {
  Random random(8);
  for (int trial = 0; trial < 8; ++trial) {
    const int size = 1 + trial % 3;
    const Realisation plant = flexible(33 + 2 * trial, size, random);
    Realisation controller = random.system(3, size, size);
    controller.C *= random.decades(-2, 1);
    const Model G = Model::from_realisation(plant, 0);
    const Model K = Model::from_realisation(controller, 0);
    ASSERT_TRUE(is_large(G));
    const std::vector<Complex> exact =
        eigenvalues(negative_loop_dynamics(plant, controller).value());
    EXPECT_TRUE(same_roots(enclosed_loop_poles(G, K).value(), exact, 1e-7)) << trial;
    EXPECT_TRUE(same_roots(loop_poles(G, K).value(), exact, 1e-4)) << trial;
  }
}

}  // namespace
}  // namespace loopwright::lti
