#include "support/systems.hpp"

namespace loopwright::lti {
namespace {

TEST(Realisation, CascadeHasTheResponseAndThePoles) {
  Random random(1);
  for (int trial = 0; trial < 300; ++trial) {
    const int order = 1 + random.below(8);
    Rational r{random.decades(-12, 15), random.roots(random.below(order + 1), 1),
               random.roots(order, 1)};
    r.poles.insert(r.poles.end(), random.below(3), 0.0);
    const Realisation system = realise(r);
    EXPECT_TRUE(same_roots(eigenvalues(system.A), r.poles)) << trial;
    const Complex x(0, random.decades(-1, 1));
    EXPECT_LT(relative_error(direct_response(system, x)[0], r(x)), 1e-9) << trial;
  }
}

TEST(Realisation, ClosedLoopPolesAreAccurateInAnyUnits) {
  for (const double rate : {1e-6, 1.0, 1e7}) {
    for (const double gain : {1e-12, 1.0, 1e15}) {
      // s (s^2 + 6 s) + 11 s + 6 = (s + 1)(s + 2)(s + 3)
      const Realisation G = realise({gain * rate * rate, {}, {0, -6 * rate}});
      const Realisation K = realise({11 / gain, {-6 * rate / 11}, {0}});
      EXPECT_TRUE(same_roots(eigenvalues(close_negative_loop(G, K)->A),
                             {-rate, -2 * rate, -3 * rate}, 1e-12));
    }
  }
}

TEST(Realisation, LoopsMatchTheirFormulas) {
  Random random(2);
  const Complex x(0.3, 1.1);
  for (const int states : {0, 3}) {
    const Realisation P = random.system(4, 5, 3);
    const Realisation K = random.system(states, 2, 3);
    const CMatrix p = direct_response(P, x);
    const CMatrix k = direct_response(K, x);
    const CMatrix S = inverse((-1.0 * (p.block(2, 1, 3, 2) * k)).add_identity());
    EXPECT_LT(
        relative_error(direct_response(*close_loop(P, K), x),
                       p.block(0, 0, 2, 1) + p.block(0, 1, 2, 2) * k * S * p.block(2, 0, 3, 1)),
        1e-12);
    const Realisation G = random.system(2, 3, 2);
    const CMatrix g = direct_response(G, x);
    EXPECT_LT(relative_error(direct_response(*close_negative_loop(G, K), x),
                             inverse((g * k).add_identity()) * g),
              1e-12);
    EXPECT_LT(relative_error(direct_response(series(G, K), x), k * g), 1e-12);
  }
  EXPECT_FALSE(close_negative_loop(realise({49, {-1}, {-2}}), realise({-1.0 / 49, {}, {}})));
}

TEST(Realisation, StiffCompanionEigenvalues) {
  const std::vector<Complex> expected{-1e-4, -1e-2, -1, -1e2, -1e4, -1e6};
  const Polynomial p = from_roots(expected);
  MatrixXd A = MatrixXd::Zero(6, 6);
  for (int k = 0; k < 6; ++k) A(0, k) = -p[5 - k];
  for (int k = 1; k < 6; ++k) A(k, k - 1) = 1;
  EXPECT_TRUE(same_roots(eigenvalues(A), expected, 1e-9));
  A(2, 2) = kInfinity;
  EXPECT_TRUE(std::isnan(eigenvalues(A)[0].real()));
}

TEST(Realisation, PublicFormIsInZ) {
  const StateSpace given{{{1, 0.5}, {0, 0.25}}, {{0}, {2}}, {{1, 0}}, {}};
  const Realisation system = from_public(given, 0.5, {});
  EXPECT_TRUE(same_roots(eigenvalues(system.A), {0, -1.5}));
  const StateSpace back = to_public(system, 0.5);
  EXPECT_EQ(back.A, given.A);
  EXPECT_EQ(back.B, given.B);
  EXPECT_EQ(back.D, Matrix{{0}});
  EXPECT_EQ(from_public(to_public(realise({3, {}, {}}), 0), 0, {}).D(0, 0), 3);
}

TEST(Realisation, RefusesBadMatrices) {
  const auto error = [](const StateSpace& system) {
    return refusal([&] { from_public(system, 0, {"p.toml", 1, {{"B", 4}}}); });
  };
  EXPECT_TRUE(says(error({{{1}}, {{1}, {2}}, {{1}}, {}}), "p.toml:4: B is 2 by 1"));
  EXPECT_TRUE(says(error({{{1, 2}, {3}}, {{1}, {2}}, {{1, 2}}, {}}), "row 2 of A"));
  EXPECT_TRUE(says(error({{{1}}, {{1}}, {{kInfinity}}, {}}), "C is not finite"));
  EXPECT_TRUE(says(error({}), "needs A, B and C"));
  EXPECT_TRUE(says(error({Matrix(2001), {{1}}, {{1}}, {}}), "limit"));
}

}  // namespace
}  // namespace loopwright::lti
