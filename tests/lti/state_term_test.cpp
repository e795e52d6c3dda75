#include <fmt/format.h>

#include <fmt/ranges.h>
#include "lti/formula.hpp"
#include "numeric/dense.hpp"
#include "support/systems.hpp"

namespace loopwright::lti {
namespace {

/// A system in x, written in s, or in z if T > 0.
std::string text_of(const Realisation& system, double T) {
  const StateSpace written = to_public(system, T);
  std::vector<std::string> rows;
  std::vector<double> B;
  for (const auto& row : written.A) rows.push_back(fmt::format("[{}]", fmt::join(row, ", ")));
  for (const auto& row : written.B) B.push_back(row[0]);
  return fmt::format("ss({}, [{}], [{}], [{}], {})", T > 0 ? "z" : "s", fmt::join(rows, ", "),
                     fmt::join(B, ", "), fmt::join(written.C[0], ", "), written.D[0][0]);
}

Rational rational_of(const std::string& text, double T = 0) {
  return Formula(text, Grammar::kSystem).terms(T).at(0).rational;
}

TEST(StateTerm, KeepsItsResponseAndRootsAtAnySampleTime) {
  Random random(1);
  for (int trial = 0; trial < 90; ++trial) {
    const double T = std::array{0.0, 1e-2, 1e-5}[trial % 3];
    const int order = 1 + random.below(7);
    const Rational exact{random.decades(-3, 3), random.roots(random.below(order + 1), 1),
                         random.roots(order, 1)};
    const std::string text = text_of(realise(exact), T);
    const Rational found = rational_of(text, T);
    EXPECT_EQ(found.zeros.size(), exact.zeros.size()) << text;
    EXPECT_TRUE(same_roots(found.poles, exact.poles, 1e-7));
    for (const double w : {0.0, 0.03, 1.0, 30.0}) {
      const Point at = Point::at_frequency(w, T);
      const Complex value = Formula(text, Grammar::kWeight).value({at.s, at.z(), w});
      EXPECT_LT(relative_error(value, exact(at.x)), 1e-6) << text;
      EXPECT_LT(relative_error(found(at.x), exact(at.x)), 1e-6) << text;
    }
  }
}

TEST(StateTerm, RoundingInOtherStatesMakesNoZeros) {
  Random random(2);
  for (int order = 1; order <= 5; ++order) {
    const Rational exact{3, {}, random.roots(order, 0.5)};
    const Realisation plain = realise(exact);
    const MatrixXd V = random.matrix(order, order) + 2 * MatrixXd::Identity(order, order);
    const Rational found = rational_of(text_of(
        {solve(V, plain.A.lazyProduct(V)), solve(V, plain.B), plain.C.lazyProduct(V), plain.D}, 0));
    EXPECT_TRUE(found.zeros.empty());
    EXPECT_NEAR(found.gain, 3, 1e-9);
  }
}

TEST(StateTerm, IntegratorsAndHiddenModesStay) {
  EXPECT_TRUE(
      same_roots(rational_of("ss(z, [[2, -1], [1, 0]], [1, 0], [0, 1], 0)", 0.1).poles, {0, 0}));
  const Rational hidden = rational_of("ss(s, [[-1, 0], [0, 2]], [1, 0], [1, 1], 0)");
  EXPECT_TRUE(same_roots(hidden.poles, {-1, 2}));
  EXPECT_TRUE(same_roots(hidden.zeros, {2}));
  EXPECT_TRUE(same_roots(rational_of("ss(s, [[-3]], [3], [-1], 1)").zeros, {0}));
  EXPECT_EQ(rational_of("ss(s, [[-3]], [0], [1], 0)").gain, 0);
}

TEST(StateTerm, IsAnOperandLikeAnyOther) {
  const std::string lag = "ss(s, [[-2*pi]], [1/2], [4], 0)";
  const Formula formula("ss * " + lag + "^2 + 1/s", Grammar::kParametric);
  const Complex s(0, 3);
  const Complex square = std::pow(2.0 / (s + 2 * kPi), 2);
  const std::vector<double> gain{5};
  std::vector<Complex> derivative(1);
  EXPECT_LT(relative_error(formula.differentiate({s}, gain, derivative), 5.0 * square + 1.0 / s),
            1e-14);
  EXPECT_LT(relative_error(derivative[0], square), 1e-14);
  EXPECT_TRUE(formula.is_affine({true}));
  EXPECT_LT(relative_error(rational_of(formula.substitute(gain))(s), 5.0 * square + 1.0 / s),
            1e-13);
  EXPECT_TRUE(same_roots(Formula("abs(" + lag + ")", Grammar::kWeight).features(0), {-2 * kPi}));
}

TEST(StateTerm, MistakesAreNamed) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"ss([[1]], [1], [1], 0)", "column 4: expected s or z"},
      {"ss(s, [1], [1], [1], 0)", "column 8: expected '['"},
      {"ss(s, [[1, 2]], [1], [1], 0)", "A is 1 by 2"},
      {"ss(s, [[1, 2], [3]], [1, 1], [1, 1], 0)", "row 2 of A"},
      {"ss(s, [[1]], [1, 2], [1], 0)", "B is 2 by 1"},
      {"ss(s, [[1]], [1], [1, 2], 0)", "C is 1 by 2"},
      {"ss(s, [[1]], [1], [1])", "',' and D"},
      {"ss(s, [[s]], [1], [1], 0)", "column 9: the entries of ss() must be numbers"},
      {"ss(s, [[1 2]], [1], [1], 0)", "expected ',' or ']'"},
      {"ss(z, [[1]], [1], [1], 0)", "z needs a sample_time"},
      {"exp(ss(s, [[1]], [1], [1], 0))", "only a delay"}};
  for (const auto& each : cases) {
    EXPECT_TRUE(says(refusal([&] { rational_of(each.first); }), each.second));
  }
}

}  // namespace
}  // namespace loopwright::lti
