#include "lti/model.hpp"

#include "support/systems.hpp"

namespace loopwright::lti {
namespace {

Model siso(const char* text, double delay = 0, double T = 0) {
  return Model::from_expressions(scalar(text), delay, T);
}

/// Two masses and a spring, in positions and velocities: a rigid body inside one irreducible block.
Realisation two_masses() {
  return from_public(
      {{{0, 1, 0, 0}, {-30.7, -0.11, 30.7, 0.11}, {0, 0, 0, 1}, {9.3, 0.03, -9.3, -0.03}},
       {{0}, {1}, {0}, {0}},
       {{1, 0, 0, 0}},
       {}},
      0, {});
}

TEST(Model, StateSpaceResponseMatchesTheDefinition) {
  Random random(1);
  for (const int states : {0, 1, 2, 7, 40}) {
    for (const bool cascade : {false, true}) {
      Realisation system = random.system(states, 3, 4);
      if (cascade) system = series(random.system(states, 4, 4), system);
      const Model model = Model::from_realisation(system, 0, 0.3);
      const Point at = Point::at_s({0.2, 1.7}, 0);
      const CMatrix expected = std::exp(-0.3 * at.s) * direct_response(system, at.x);
      EXPECT_LT(relative_error(model.response(at), expected), 1e-11) << states;
      const Model block = model.block(0, 1, 3, 3, -1).block(1, 1, 2, 1, 2);
      EXPECT_LT(relative_error(block.response(at), -2.0 * expected.block(1, 2, 2, 1)), 1e-11);
      EXPECT_TRUE(same_roots(block.poles(), eigenvalues(system.A), 1e-10));
      EXPECT_LT(relative_error(direct_response(block.approximation(8), at.x), block.response(at)),
                1e-10);
      EXPECT_EQ(model.realisation(), nullptr);
    }
  }
}

TEST(Model, ARigidBodyKeepsExactIntegrators) {
  for (const double T : {0.0, 1e-5, 0.1}) {
    const Model model = Model::with_hold(two_masses(), T, 0);
    EXPECT_EQ(std::ranges::count(model.poles(), 0.0), 2);
    const Point at = Point::at_frequency(1e-12, T);
    EXPECT_LT(relative_error(model.response(at)[0] * at.s * at.s, 9.3 / 40), 1e-3) << T;
  }
}

TEST(Model, FeaturesIncludeAnAntiresonance) {
  const auto features = Model::from_realisation(two_masses(), 0).features();
  EXPECT_TRUE(std::ranges::any_of(features, [](Complex s) {
    return std::abs(s - Complex(-0.015, std::sqrt(9.3 - 0.015 * 0.015))) < 1e-8;
  }));
  EXPECT_TRUE(same_roots(siso("(s + 3)/(s^2 + 2*s + 5)").features(), {-3, {-1, 2}}));
}

TEST(Model, ALongCascadeKeepsItsRollOff) {
  Rational r{1, {}, {}};
  for (int k = 0; k < 20; ++k) r.poles.emplace_back(-std::pow(3.0, k - 10));
  const Point at = Point::at_frequency(1e8, 0);
  EXPECT_LT(relative_error(Model::from_realisation(realise(r), 0).response(at)[0], r(at.x)), 1e-12);
}

TEST(Model, DelayedPartsHaveAnEnvelopeAndFeedthrough) {
  const Model model = siso("2 - 3*exp(-s)*s/(s + 1)", 0.5);
  const Point at = Point::at_frequency(1, 0);
  EXPECT_NEAR(model.envelope(at)[0].real(), 2 + 3 / std::sqrt(2), 1e-14);
  const auto direct = model.feedthrough();
  ASSERT_EQ(direct.size(), 2);
  EXPECT_EQ(direct[0].delay, 0.5);
  EXPECT_EQ(direct[0].D[0], 2.0);
  EXPECT_EQ(direct[1].D[0], -3.0);
  EXPECT_EQ(model.longest_delay(), 1.5);
  EXPECT_LT(relative_error(direct_response(model.approximation(8), at.x), model.response(at)),
            1e-12);
}

TEST(Hold, FirstOrderLagWithAnyDelay) {
  const double T = 0.1;
  for (const double delay : {0.0, 0.03, 0.3, 0.37, 20.01}) {
    const double samples = std::ceil(delay / T - 1e-9);
    const double early = std::exp(-2 * (samples * T - delay));
    const double a = std::exp(-2 * T);
    const Point at = Point::at_frequency(11, T);
    const Complex expected =
        std::pow(at.z(), -samples) * (1 - early + early * (1 - a) / (at.z() - a));
    for (const Model& model :
         {siso("2/(s + 2)", delay, T), Model::with_hold(realise({2, {}, {-2}}), T, delay)}) {
      EXPECT_LT(relative_error(model.response(at)[0], expected), 1e-12) << delay;
      ASSERT_EQ(model.realisation() == nullptr, samples > 64);
      if (samples > 64) continue;
      EXPECT_EQ(model.realisation()->states(), 1 + samples);
      EXPECT_LT(relative_error(direct_response(*model.realisation(), at.x)[0], expected), 1e-12);
    }
  }
}

/// The held response as the sum of its aliases, which converges quickly at a high relative degree.
Complex aliased(const Rational& in_s, const Point& at) {
  Complex sum = 0;
  for (int k = -300; k <= 300; ++k) {
    const Complex s = at.s + Complex(0, 2 * kPi * k / at.sample_time);
    sum += in_s(s) / s;
  }
  return sum * at.x / at.z();
}

TEST(Hold, KeepsRelativeAccuracyAtHighRelativeDegreeAndAnyGain) {
  for (const char* text : {"1e-12/(s + 1)^8", "1e15*(s + 3)/(s^2*(s^2 + 0.01*s + 4)^2*(s + 50))",
                           "1/(s^3*(s - 2)*(s + 0.001)^12)"}) {
    const Rational in_s = Formula(text, Grammar::kSystem).terms(0)[0].rational;
    for (const double T : {1e-6, 1e-2, 0.5}) {
      const Model model = siso(text, 0, T);
      EXPECT_EQ(std::ranges::count(model.poles(), 0.0), std::ranges::count(in_s.poles, 0.0));
      for (const double w : {1e-7, 0.7, 0.1 / T, 3 / T}) {
        const Point at = Point::at_frequency(w, T);
        EXPECT_LT(relative_error(model.response(at)[0], aliased(in_s, at)), 1e-9)
            << text << ' ' << T << ' ' << w;
      }
    }
  }
}

TEST(Model, RefusesWhatCannotBeBuilt) {
  EXPECT_TRUE(says(refusal([] { siso("s^2/(s + 1)"); }), "improper"));
  EXPECT_TRUE(says(refusal([] { siso("z", 0, 1); }), "not causal"));
  EXPECT_TRUE(says(refusal([] { siso("exp(-0.5*s)/z", 0, 1); }), "whole samples"));
  EXPECT_TRUE(says(refusal([] { siso("1/s", -1); }), "negative"));
  EXPECT_TRUE(says(refusal([] { siso("1/(s - 1e4)", 0, 1); }), "too fast"));
  EXPECT_TRUE(says(refusal([] { Model::from_expressions({{"1", "2"}, {"3"}}, 0, 0); }), "row 2"));
  EXPECT_TRUE(says(refusal([] { Model::from_realisation(two_masses(), 1, 0.5); }), "whole"));
}

}  // namespace
}  // namespace loopwright::lti
