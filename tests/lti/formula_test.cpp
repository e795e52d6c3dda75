#include "lti/formula.hpp"

#include "support/systems.hpp"

namespace loopwright::lti {
namespace {

Complex value(const char* text, Complex s = 0) {
  return Formula(text, Grammar::kSystem).value({s, s});
}

std::string repeated(const std::string& text, int count) {
  std::string result;
  while (count-- > 0) result += text;
  return result;
}

TEST(Formula, FollowsTheUsualPrecedence) {
  EXPECT_EQ(value("-s^2", 3), -9.0);
  EXPECT_EQ(value("2**3^2"), 512.0);
  EXPECT_EQ(value("z^-1 * 3", 2), 1.5);
  EXPECT_EQ(value("8/4/2 - 1 \xE2\x88\x92 .5e1"), -5.0);
  EXPECT_EQ(value("max(1, 4^0.5, -3) + abs(-2) * sqrt(9) + cos(pi)"), 7.0);
  EXPECT_EQ(value(("s" + repeated("+s", 90'000)).c_str(), 1), 90'001.0);
}

TEST(Formula, ErrorsNameThePlaceAndTheCause) {
  const auto error = [](const std::string& text, Grammar grammar = Grammar::kSystem) {
    return refusal([&] { return Formula({text, {"p.toml", 7}}, grammar); });
  };
  EXPECT_TRUE(says(error("1/(2s)"), "p.toml:7: in \"1/(2s)\": column 5: an operator is missing"));
  for (const auto& [text, cause] : {std::pair{"(s+1)(s+2)", "write *"},
                                    {"s(s+1)", "write *"},
                                    {"", "empty"},
                                    {"(s+1", "')'"},
                                    {"s+", "ends"},
                                    {"s)", "')'"},
                                    {"k*s", "unknown name 'k'"},
                                    {"1/w", "weight"},
                                    {"s^0.5", "whole"},
                                    {"2^s", "whole"},
                                    {"sqrt(s)", "weight"},
                                    {"exp(z)", "delay"},
                                    {"s/0", "division by zero"},
                                    {"1e999", "range"},
                                    {"sqrt(-1)", "finite"},
                                    {".", "number"},
                                    {"min(1)", "second"},
                                    {"(s+1)^1000000000", "limit"},
                                    {"s\xFF", "special"}}) {
    EXPECT_TRUE(says(error(text), cause));
  }
  EXPECT_TRUE(says(error(repeated("(", 5000) + "s"), "nested"));
  EXPECT_TRUE(says(error(repeated("-", 5000) + "s"), "nested"));
  EXPECT_TRUE(says(error(repeated("s+", 200'000)), "longer"));
  EXPECT_TRUE(says(error("max(1, s)", Grammar::kWeight), "abs()"));
  EXPECT_TRUE(says(error("abs(k)*s", Grammar::kParametric), "smooth"));
}

TEST(Formula, DerivativesMatchDifferences) {
  const Formula formula(
      "-k*(1 + 1/(a*s))*(s^2 + 2*sqrt(a*k)*s + w^1.5)/(s + w)^3 * exp(-a*s) - a^k + "
      "log(k)*sin(a)*cos(w)*tan(a)/z^2 + (s + a)^-2",
      Grammar::kParametric);
  ASSERT_EQ(formula.parameter_names(), (std::vector<std::string>{"k", "a", "w"}));
  const Variables at{{0.1, 0.8}, {0.6, 0.8}};
  const std::vector<double> p{1.3, 0.7, 2.1};
  std::vector<Complex> derivatives(3, 99);
  EXPECT_EQ(formula.differentiate(at, p, derivatives), formula.value(at, p));
  for (int k = 0; k < 3; ++k) {
    auto up = p;
    auto down = p;
    up[k] += 1e-6;
    down[k] -= 1e-6;
    const Complex difference = (formula.value(at, up) - formula.value(at, down)) / 2e-6;
    EXPECT_LT(relative_error(derivatives[k], difference), 1e-8);
  }
}

TEST(Formula, KnowsWhereItIsAffine) {
  const Formula pid("kp + ki/s - kd*s/(tf*s + 1)", Grammar::kParametric);
  EXPECT_TRUE(pid.is_affine({true, true, true, false}));
  EXPECT_FALSE(pid.is_affine({false, false, false, true}));
  const Formula product("a*(1 + b/s)", Grammar::kParametric);
  EXPECT_TRUE(product.is_affine({false, true}));
  EXPECT_FALSE(product.is_affine({true, true}));
}

TEST(Formula, SubstitutedTextReadsBackExactly) {
  const Formula formula("k^2/(s - kk) + k", Grammar::kParametric);
  const std::vector<double> p{-1.0 / 3, 1e-7 / 7};
  EXPECT_EQ(value(formula.substitute(p).c_str(), {0, 2}), formula.value({{0, 2}}, p));
}

TEST(Formula, WeightsTakeFrequencyAndCarryInfinity) {
  const Formula weight("min(1/w, 10) + abs(s)^0.5", Grammar::kWeight);
  EXPECT_TRUE(weight.uses_w() && weight.uses_s() && !weight.uses_z());
  EXPECT_EQ(weight.value({}), 10.0);
  EXPECT_EQ(weight.value({{0, 4}, 0, 4}), 2.25);
}

TEST(Formula, FeaturesOfWeights) {
  const auto features = [](const char* text, double T = 0) {
    return Formula(text, Grammar::kWeight).features(T);
  };
  EXPECT_TRUE(same_roots(features("abs((s + 2)/(s^2 + 2*s + 5))"), {-2, {-1, 2}}));
  EXPECT_TRUE(same_roots(features("max(3, (w/50)^1.5)"), {0, -50, -50 * std::pow(3, 2 / 3.0)}));
  EXPECT_TRUE(same_roots(features("1/(z - 0.5)", 0.1), {10 * std::log(0.5)}));
  EXPECT_TRUE(same_roots(features("(s + 4)/(1 + exp(-s))"), {-4}));
}

}  // namespace
}  // namespace loopwright::lti
