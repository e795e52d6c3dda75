#include <fmt/core.h>

#include "lti/formula.hpp"
#include "numeric/grid.hpp"
#include "support/systems.hpp"

namespace loopwright::lti {
namespace {

std::vector<DelayedRational> terms(const std::string& text, double T = 0) {
  return Formula(text, Grammar::kSystem).terms(T);
}

Rational only_term(const std::string& text, double T = 0) {
  const auto all = terms(text, T);
  EXPECT_EQ(all.size(), 1) << text;
  return all[0].rational;
}

/// The worst relative difference between the terms and the expression evaluated as written.
double worst_error(const std::string& text, Band band, double T = 0) {
  const Formula formula(text, Grammar::kSystem);
  const auto all = formula.terms(T);
  double worst = 0;
  for (const double w : log_spaced(band, 200)) {
    const Point at = Point::at_frequency(w, T);
    Complex sum = 0;
    for (const auto& term : all) sum += term.rational(at.x) * std::exp(-term.delay * at.s);
    const double error = relative_error(sum, formula.value({at.s, at.z()}));
    if (!(error <= worst)) worst = error;
  }
  return worst;
}

TEST(Terms, TheAlgebraInventsNoModes) {
  EXPECT_TRUE(same_roots(only_term("1/s + 2/s^2").poles, {0, 0}));
  EXPECT_TRUE(same_roots(only_term("1/(s+1) + 1/(s^2+3*s+2)").poles, {-1, -2}));
  EXPECT_TRUE(same_roots(only_term("1/(s-0.1) + 1/(s^2-0.2*s+0.01)").poles, {0.1, 0.1}));
  EXPECT_TRUE(same_roots(only_term("(1 + 1/s)/(2 + 3/s)").poles, {-1.5}));
  EXPECT_TRUE(same_roots(only_term("1/(1 + 1/s)").poles, {-1}));
  EXPECT_TRUE(same_roots(only_term("(3/(s-1))/(1 + 3/(s-1))").poles, {-2}));
  EXPECT_TRUE(same_roots(only_term("(s+1)/s - 1/s").poles, {}));
  EXPECT_TRUE(same_roots(only_term("2 + 0/s").poles, {}));
  EXPECT_TRUE(same_roots(only_term("(1 - 0.5*z^-1)/(1 - z^-1)", 0.1).poles, {0}));
  EXPECT_TRUE(same_roots(only_term("z^-1*(1/(1 - 1.3*z^-1 + 0.3*z^-2))", 1).poles, {0, -0.7}));
}

TEST(Terms, HiddenModesStay) {
  EXPECT_TRUE(same_roots(only_term("(s-1)/((s-1)*(s+2))").poles, {1, -2}));
  EXPECT_TRUE(same_roots(only_term("s * (1/s)").poles, {0}));
  EXPECT_TRUE(same_roots(only_term("(s-1)/(s-1) + 2").poles, {1}));
  EXPECT_TRUE(same_roots(only_term("1 + 1e-14/(s-1) + 1e-14/(s-1)").poles, {1}));
}

TEST(Terms, WhatCancelsToRoundingIsZero) {
  EXPECT_TRUE(same_roots(only_term("1/((s + 0.1)*3 - 0.3)").poles, {0}));
  EXPECT_TRUE(same_roots(only_term("1/(0.1*s^2*3 - 0.3*s^2 + s + 2)").poles, {-2}));
  EXPECT_EQ(only_term("1/s - 1/s").gain, 0);
  EXPECT_EQ(std::ranges::count(only_term("1/((z - 1)^4 + 1e-20)", 1).poles, 0.0), 0);
}

TEST(Terms, OneForEachDelay) {
  const std::string text = "(1 - exp(-0.1*s))^3/(s + 1) + exp(-0.3*(s + 2)) + 1/(s + 3)";
  const auto all = terms(text);
  ASSERT_EQ(all.size(), 4);
  for (int k = 0; k < 4; ++k) EXPECT_NEAR(all[k].delay, 0.1 * k, 1e-15);
  EXPECT_LT(worst_error(text, {0.1, 100}), 1e-13);
  EXPECT_LT(worst_error("exp(-0.2*s)*(z + 1)/(z^2 - 0.5)", {0.1, 30}, 0.1), 1e-13);
  EXPECT_LT(worst_error("z^-200/(z - 0.5)", {1, 1e4}, 1e-4), 1e-12);
}

TEST(Terms, ParametersAreSubstituted) {
  const Formula formula("k*(s + sqrt(a))/(s + a)", Grammar::kParametric);
  const Rational r = formula.terms(0, std::vector<double>{3, 4})[0].rational;
  EXPECT_EQ(r.gain, 3);
  EXPECT_TRUE(same_roots(r.zeros, {-2}));
  EXPECT_THROW((void)formula.terms(0, std::vector<double>{3, -4}), InputError);
}

TEST(Terms, ASumOfManyLightModesStaysAccurate) {
  Random random(1);
  for (const int modes : {5, 20, 60}) {
    std::string in_s = "1/s^2";
    std::string in_z = "1e-3/(z - 1)";
    for (int k = 1; k <= modes; ++k) {
      const double w = 10 * k + random.uniform(0, 5);
      in_s += fmt::format(" + {}/(s^2 + {}*s + {})", random.uniform(-1, 1), 0.01 * w, w * w);
      in_z +=
          fmt::format(" + {}/(z^2 - {}*z + 0.999)", random.uniform(-1, 1), 1.998 * cos(w / 500));
    }
    EXPECT_LT(worst_error(in_s, {1, 1000}), 1e-9) << modes;
    EXPECT_LT(worst_error(in_z, {1e-3, 3}, 1), 1e-8) << modes;
  }
}

std::string random_expression(Random& random, int depth, const char* variable) {
  if (depth == 0) {
    return random.below(2) == 0 ? variable : fmt::format("{:.2g}", random.decades(-1, 1));
  }
  const std::string a = random_expression(random, depth - 1, variable);
  const std::string b = random_expression(random, random.below(depth), variable);
  const int op = random.below(6);
  return op == 5 ? fmt::format("({})^2", a) : fmt::format("({} {} {})", a, "++*//"[op], b);
}

TEST(Terms, RandomExpressionsKeepTheirValue) {
  Random random(2);
  for (int trial = 0; trial < 1000; ++trial) {
    const bool sampled = trial % 2 == 1;
    const std::string text = random_expression(random, 6, sampled ? "z" : "s");
    EXPECT_LT(worst_error(text, {0.011, 2.9}, sampled ? 1 : 0), 1e-7) << text;
  }
}

TEST(Terms, RefusesWhatIsNoSystem) {
  for (const auto& [text, cause] :
       {std::pair{"exp(s)", "causal"},
        {"1/(1 + exp(-s))", "denominator"},
        {"s/z", "mixed"},
        {"exp(-s^2)", "delay"},
        {"1/(s - s)", "division by zero"},
        {"((s+1)^400)^400", "limit"},
        {"1/(s+1)^300 + 1/(s+2)^300", "limit"},
        {"(1e200*s)^2", "range"},
        {"(1 + exp(-s) + exp(-pi*s) + exp(-sqrt(2)*s))^400", "delays"}}) {
    EXPECT_TRUE(says(refusal([text = text] { terms(text, 1); }), cause));
  }
  EXPECT_TRUE(says(refusal([] { terms("1/z"); }), "sample_time"));
}

}  // namespace
}  // namespace loopwright::lti
