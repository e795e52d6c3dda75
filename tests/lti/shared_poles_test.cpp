#include <fmt/core.h>

#include "lti/model.hpp"
#include "support/systems.hpp"

namespace loopwright::lti {
namespace {

/// Checks the modes, given as values of s, and that the realisation has them and the response.
void expect_modes(const ExpressionMatrix& rows, std::vector<Complex> modes, double delay = 0,
                  double T = 0) {
  SCOPED_TRACE(rows[0][0].text + fmt::format(", delay {}, T {}", delay, T));
  const Model model = Model::from_expressions(rows, delay, T);
  for (Complex& mode : modes) mode = Point::at_s(mode, T).x;
  EXPECT_TRUE(same_roots(model.poles(), modes, 1e-12));

  const Realisation system = model.approximation(10);
  std::vector<Complex> values = eigenvalues(system.A);
  std::erase_if(values, [](Complex x) { return std::abs(x) > 5; });  // The delays' states.
  EXPECT_TRUE(same_roots(values, modes, 1e-12));
  const Point at = Point::at_s({0.2, 0.6}, T);
  const CMatrix actual = direct_response(system, at.x);
  const CMatrix expected = model.response(at);
  for (int k = 0; k < expected.size(); ++k) {
    EXPECT_LE(std::abs(actual[k] - expected[k]), 1e-9 * std::abs(expected[k])) << k;
  }
}

TEST(SharedPoles, CountAsTheirMcMillanDegree) {
  const Complex j(0, 1);
  for (const auto& [delay, T] : {std::pair{0.0, 0.0}, {0.3, 0.0}, {0.0, 0.1}, {0.13, 0.1}}) {
    expect_modes({{"1/s", "2/s"}, {"1/s", "3/s"}}, {0, 0}, delay, T);
    expect_modes({{"1/s", "1/s"}, {"1/s", "1/s"}}, {0}, delay, T);
    expect_modes({{"1/s^2", "1/s"}, {"1/s", "1/s"}}, {0, 0, 0}, delay, T);
    expect_modes({{"1/s^2", "1/s"}, {"1/s", "1"}}, {0, 0}, delay, T);
    expect_modes({{"1/((s-1)*(s+2))", "(s^2+s+3)/((s-1)^2*(s+3))"}}, {1, 1, -2, -3}, delay, T);
    expect_modes({{"1/((s^2+1)*s)"}, {"(s+4)/((s^2+1)^2*(s+1))"}}, {j, -j, j, -j, 0, -1}, delay, T);
    expect_modes({{"(s^2+s+1)/(s*(s+1))", "2/s"}}, {0, -1}, delay, T);
  }
}

TEST(SharedPoles, ASmallChannelIsNotALostRank) {
  expect_modes({{"1e9/s", "1/s"}, {"1/s", "2e-9/s"}}, {0, 0});
  expect_modes({{"1e9/s", "1/s"}, {"1/s", "1e-9/s"}}, {0});
  expect_modes({{"1/(s-1)", "0"}, {"0", "1e-20/(s-1)"}}, {1, 1});
  expect_modes({{"1/s", "1/s"}, {"1/s", "1.000000001/s"}}, {0, 0});
  expect_modes({{"(s+1e-14)/s^2", "1/s"}}, {0, 0});
}

TEST(SharedPoles, DelaysChangeTheRank) {
  expect_modes({{"1/(s-1)", "1/(s-1)"}, {"1/(s-1)", "exp(-0.2*s)/(s-1)"}}, {1, 1});
  expect_modes({{"1/(s-1)", "exp(-0.1*s)/(s-1)"}, {"exp(-0.1*s)/(s-1)", "exp(-0.2*s)/(s-1)"}}, {1});
  expect_modes({{"1/s^2", "1/s^2"}, {"1/s^2", "exp(-0.2*s)/s^2"}}, {0, 0, 0});
  expect_modes(scalar("(1 - exp(-s))/s"), {});
  expect_modes(scalar("(1 - exp(-s))/s^2"), {0});
  expect_modes(scalar("(1 - exp(-0.25*s))/s"), {}, 0, 0.1);
  expect_modes(scalar("(1 - exp(-0.2*s))/(z - 1)^2"), {0}, 0, 0.1);
  expect_modes(scalar("(1 - exp(-0.5*(s - 1)))/(s - 1)"), {});
}

TEST(SharedPoles, AModeHiddenInOneTermStillCounts) {
  expect_modes({{"(s-1)/((s-1)*(s+2))", "1/(s-1)", "2/(s-1)"}}, {1, 1, -2});
}

TEST(SharedPoles, HeldAndDiscreteEntriesShareAnIntegrator) {
  expect_modes({{"1/s", "0.1/(z - 1)"}, {"2/s", "0.2/(z - 1)"}}, {0}, 0, 0.1);
}

TEST(SharedPoles, TheResponseIsSmoothThroughACancelledPole) {
  const Model model = Model::from_expressions(scalar("(1 - exp(-s))^2/s^2"), 0, 0);
  for (const double s : {0.0, 1e-20, 1e-8, 0.1, 0.4}) {
    const double root = s == 0 ? 1 : std::expm1(-s) / s;
    EXPECT_LT(relative_error(model.response(Point::at_s(s, 0))[0], root * root), 1e-13);
  }
}

TEST(SharedPoles, APidMatrixHasTwoStatesAChannel) {
  Random random(1);
  for (const double T : {0.0, 0.01}) {
    std::vector<Rational> entries;
    for (int k = 0; k < 9; ++k) {
      entries.push_back(tustin({random.uniform(1, 9), random.roots(2, 1), {0, -50}}, T));
    }
    const Model model = Model::from_entries(3, 3, entries, T);
    const Complex filter = entries[0].poles[1];
    const std::vector<Complex> modes{0, 0, 0, filter, filter, filter};
    EXPECT_TRUE(same_roots(model.poles(), modes, 0));
    EXPECT_TRUE(same_roots(eigenvalues(model.realisation()->A), modes, 0));
    const Point at = Point::at_frequency(2, T);
    EXPECT_LT(relative_error(direct_response(*model.realisation(), at.x), model.response(at)),
              1e-11);
  }
}

TEST(SharedPoles, EntriesOfAStateSpaceGiveBackItsUnstableModes) {
  Random random(2);
  for (int trial = 0; trial < 200; ++trial) {
    // C (sI - A)^-1 B, where A is a Jordan block of two at p and a lone mode at p.
    const double rate = random.decades(-4, 4);
    const double p = trial % 2 * rate;
    const MatrixXd B = random.matrix(3, 4);
    const MatrixXd C = random.matrix(4, 3);
    const MatrixXd simple = C * B;
    std::vector<Rational> entries;
    for (int k = 0; k < 16; ++k) {
      const double first = simple(k / 4, k % 4);
      const double second = rate * C(k / 4, 0) * B(1, k % 4);
      const double units = std::pow(1e3, k / 4) / std::pow(1e2, k % 4);
      entries.push_back({units * first, {p - second / first}, {p, p}});
    }
    const Model model = Model::from_entries(4, 4, entries, 0);
    EXPECT_EQ(model.poles().size(), 3) << trial;
    const Point at = Point::at_frequency(rate, 0);
    EXPECT_LT(relative_error(direct_response(*model.realisation(), at.x), model.response(at)),
              1e-9);
  }
}

}  // namespace
}  // namespace loopwright::lti
