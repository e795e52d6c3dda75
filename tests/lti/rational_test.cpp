#include "support/systems.hpp"

namespace loopwright::lti {
namespace {

TEST(Roots, KeepRelativeAccuracyOverManyDecades) {
  Random random(1);
  for (int trial = 0; trial < 300; ++trial) {
    const auto expected = random.roots(1 + random.below(10), 12);
    EXPECT_TRUE(same_roots(roots(from_roots(expected)), expected, 1e-10)) << trial;
  }
}

TEST(Roots, ReproduceAnIllConditionedPolynomial) {
  Random random(2);
  for (int trial = 0; trial < 200; ++trial) {
    const Polynomial p = from_roots(random.roots(3 + random.below(25), 0.3));
    const Polynomial back = from_roots(roots(p));
    ASSERT_EQ(back.size(), p.size());
    for (std::size_t k = 0; k < p.size(); ++k) EXPECT_NEAR(back[k] / p[k], 1, 1e-11) << trial;
  }
}

TEST(Roots, RepeatedOnesComeOutEqual) {
  const Complex j(0, 1);
  for (const std::vector<Complex>& expected : {std::vector<Complex>{-0.1, -0.1},
                                               {-0.3, -0.3, -0.3, -7, 0, 0},
                                               {j, -j, j, -j},
                                               {-1, -1, -1, -1, -1, -1, -1, -1},
                                               {-1e-6, -1e-6, -1e6, -1e6, -1e6},
                                               {1, 1, 1, -2, -2, -2}}) {
    EXPECT_TRUE(same_roots(roots(from_roots(expected)), expected));
  }
  EXPECT_TRUE(same_roots(roots({2, 1, 0, 0}), {-2}));
  EXPECT_TRUE(roots({0, 0}).empty());
  EXPECT_THROW(roots({1, kInfinity, 1}), InputError);
}

TEST(Rational, PolynomialsInZKeepIntegratorsAndSlowPoles) {
  const double T = 1e-3;
  const Polynomial denominator = multiply(multiply({1, -2, 1}, {-0.3, 1}), {0, -0.9, 1});
  const Rational r = Rational::from_z_polynomials({0.5, 2}, denominator, T);
  EXPECT_TRUE(same_roots(r.poles, {0, 0, -700, -100, -1000}, 1e-12));
  const Point at = Point::at_frequency(400, T);
  const Complex z = at.z();
  EXPECT_LT(
      relative_error(r(at.x), (0.5 + 2.0 * z) / (z * (z - 1.) * (z - 1.) * (z - .3) * (z - .9))),
      1e-12);

  // These coefficients are exact in binary, so all of any error is the root finder's.
  const double d = 1.0 / 1024;
  const Polynomial slow = from_roots({1 - d, 1 - 2 * d, 1 - 3 * d, 1 - 4 * d, -0.5});
  EXPECT_TRUE(same_roots(Rational::from_z_polynomials({1}, slow, 1).poles,
                         {-d, -2 * d, -3 * d, -4 * d, -1.5}, 1e-11));
}

TEST(Rational, LongMovingAverage) {
  Polynomial shift(100);
  shift.back() = 100;
  const Rational r = Rational::from_z_polynomials(Polynomial(100, 1), shift, 0.01);
  for (const double w : {0.01, 3.0, 100.0, 310.0}) {
    const Point at = Point::at_frequency(w, 0.01);
    EXPECT_LT(relative_error(r(at.x), 0.01 * (1.0 - std::exp(-at.s)) / (1.0 - 1.0 / at.z())),
              1e-10);
  }
}

TEST(Rational, HighOrderDoesNotOverflow) {
  const Rational r{1, std::vector<Complex>(300, 1e6), std::vector<Complex>(300, -1e6)};
  EXPECT_NEAR(std::abs(r({0, 3e9})), 1, 1e-12);
}

TEST(Rational, TustinMatchesTheSubstitution) {
  const double T = 0.1;
  for (const Rational& in_s : {Rational{3, {-1}, {0, {-1, 4}, {-1, -4}}},
                               Rational{2, {-1, -2}, {0}}, Rational{1, {2 / T}, {-3}}}) {
    const Point at = Point::at_frequency(7, T);
    EXPECT_LT(relative_error(tustin(in_s, T)(at.x), in_s(at.tustin())), 1e-14);
  }
}

}  // namespace
}  // namespace loopwright::lti
