#include <gmock/gmock.h>

#include "lti/realisation.hpp"
#include "support/diagrams.hpp"

namespace loopwright::internal {
namespace {

using test::diagram_of;
using test::pi_block;
using test::tf_block;
using ::testing::HasSubstr;
using ::testing::ThrowsMessage;

void expect_close(Complex found, Complex expected, double tolerance = 1e-12) {
  EXPECT_LE(std::abs(found - expected), tolerance * std::abs(expected)) << found << " " << expected;
}

struct CascadeDiagram : ::testing::Test {
  std::shared_ptr<const Diagram> diagram =
      diagram_of({pi_block("outer", "r - y1", "r2"), pi_block("inner", "r2 - y2", "u")}, 2);
  const Wiring& wiring = diagram->wiring();
  lti::Model G = lti::Model::from_expressions({{"1/(s*(s + 2))"}, {"3/(s + 2)"}}, 0, 0);
  Values theta{0.7, 0.1, 2, 3};

  [[nodiscard]] Complex value(const Route& route, const Point& at) const {
    return route.value(G.response(at), diagram->response(theta, at).blocks)[0];
  }
};

TEST_F(CascadeDiagram, RoutesHaveTheirClosedFormsEvenWhereTheyAreTiny) {
  for (const double w : {1e-9, 0.3, 1e7}) {
    const Point at = Point::at_frequency(w, 0);
    const Complex G1 = G.response(at)[0];
    const Complex outer = 0.7 + 0.1 / at.s;
    const Complex inner = 2.0 + 3.0 / at.s;
    const Complex L2 = inner * G.response(at)[1];
    const Complex L1 = outer * inner * G1 / (1.0 + L2);
    expect_close(value(Route::at(wiring, Map::kL, {"y1"}, {}), at), L1);
    expect_close(value(Route::at(wiring, Map::kS, {"y1"}, {}), at), 1.0 / (1.0 + L1));
    expect_close(value(Route::at(wiring, Map::kT, {"y1"}, {}), at), L1 / (1.0 + L1));
    expect_close(value(Route::between(wiring, {"r"}, {"r - y1"}, {}), at), 1.0 / (1.0 + L1));
    expect_close(value(Route::between(wiring, {"u"}, {"y1"}, {}), at),
                 G1 / ((1.0 + L1) * (1.0 + L2)));
    const Wiring opened = wiring.opened({"y1"}, {});
    expect_close(value(Route::at(opened, Map::kS, {"y2"}, {}), at), 1.0 / (1.0 + L2));
    expect_close(value(Route::between(opened, {"r"}, {"y1"}, {}), at), L1);
    expect_close(diagram->response(theta, at).K[0], outer * inner);
  }
}

TEST_F(CascadeDiagram, ASeriesAndARealisationGiveTheSameValues) {
  const Route route = Route::between(wiring, {"r", "u"}, {"r - y1", "u"}, {});
  const Points points(lti::log_spaced({0.01, 100}, 11), 0);
  const Candidate candidate = diagram->realise(theta);
  const Series values = route.value(G.response(points), candidate.sample(points).blocks);
  const lti::Model model = route.model(G, candidate.blocks);
  EXPECT_EQ(model.realisation()->states(), std::ssize(G.poles()) + 2);
  for (std::size_t k = 0; k < points.size(); ++k) {
    for (int i = 0; i < 4; ++i) {
      expect_close(values.entry(k, i), model.response(points.each[k])[i], 1e-9);
    }
  }
}

TEST_F(CascadeDiagram, ARouteWithOtherEndsGivesThePerturbedPlant) {
  const Point at = Point::at_frequency(0.8, 0);
  const CMatrix blocks = diagram->response(theta, at).blocks;
  const CMatrix nominal = G.response(at);
  const std::array<Complex, 4> entries{Complex(0.1, 0.2), 0.3, -0.2, Complex(0, 0.4)};
  const CMatrix D(2, 2, entries.data());
  using enum Route::End;
  for (const Route& route : {Route::at(wiring, Map::kT, {"y1"}, {}),
                             Route::between(wiring.opened({"y1"}, {}), {"r"}, {"y1"}, {})}) {
    const auto part = [&](Route::End from, Route::End to) {
      return route.with(from, to).value(nominal, blocks);
    };
    const CMatrix change = part(kPlantOutputs, kSame) * D *
                           inverse(-1.0 * (part(kPlantOutputs, kPlantOutputs) * D), 1) *
                           part(kSame, kPlantOutputs);
    expect_close(route.value(nominal, blocks)[0] + change[0],
                 route.value(nominal + D * nominal, blocks)[0]);
  }
}

TEST_F(CascadeDiagram, AnOpenedLoopLendsNoModes) {
  EXPECT_EQ(diagram->realise(theta).K.poles().size(), 2U);
  EXPECT_EQ(diagram->opened({"y1"}, {})->realise(theta).K.poles().size(), 1U);
  EXPECT_THAT(wiring.loop_signals(), ::testing::ElementsAre("u", "y1", "y2"));
}

TEST(Diagram, DerivativesAgreeWithDifferences) {
  Block model = tf_block("model", "pi_1.kp / (tau*s + 1)", "u", "estimate");
  Block filter = tf_block("filter", "1 / (lag*s + 1)", "y - estimate", "load");
  filter.same_as["lag"] = "model.tau";
  const auto diagram = diagram_of(
      {pi_block("pi_1", "r - y", "v"), model, filter, tf_block("sum", "1", "v - load", "u")});
  ASSERT_EQ(diagram->size(), 3U);
  const Route route = Route::between(diagram->wiring(), {"u"}, {"r - y"}, {});
  const Point at = Point::at_frequency(0.9, 0);
  const CMatrix G(Complex(0.4, -1.1));
  const CMatrix a(Complex(0.3, 0.5));
  const CMatrix b(Complex(-1, 0.2));
  const auto figure = [&](const Values& theta) {
    const ControllerSample sample = diagram->response(theta, at);
    return (a.adjoint() * route.value(G, sample.blocks) * b)[0] + 2.0 * sample.K[0] - sample.F[0];
  };
  const Values theta{0.8, 0.3, 1.7};
  std::vector<Complex> found(3);
  diagram->pull_back(
      theta, at,
      {CMatrix(2.0), CMatrix(-1.0), route.derivative(G, diagram->response(theta, at).blocks, a, b)},
      found);
  for (std::size_t k = 0; k < 3; ++k) {
    Values up = theta;
    Values down = theta;
    up[k] += 1e-6;
    down[k] -= 1e-6;
    expect_close(found[k], (figure(up) - figure(down)) / 2e-6, 1e-7);
  }
}

TEST(Diagram, AReferencePathSharesTheIntegrator) {
  Block rst{"rst", {"r - y"}, {"u"}};
  rst.structure = {.type = ControllerType::kRst, .r = {1, -1}, .s_terms = 2, .t_terms = 2};
  const auto diagram = diagram_of({rst}, 1, 1, 0.1);
  EXPECT_TRUE(diagram->wiring().is_single_loop());
  const Candidate candidate = diagram->realise(Values{2, -1, 0.4, 0.6});
  EXPECT_EQ(std::ranges::count(candidate.K.poles(), 0.0), 1);
  const Point at = Point::at_frequency(3, 0.1);
  expect_close(candidate.K.response(at)[0], (2.0 * at.z() - 1.0) / (at.z() - 1.0));
  expect_close(candidate.F->response(at)[0], (0.4 * at.z() + 0.6) / (at.z() - 1.0));
}

TEST(Diagram, TheEnvelopeOfASmithPredictorHoldsItsRipple) {
  const auto diagram = diagram_of({pi_block("pi", "r - y - c", "u"),
                                   tf_block("model", "(1 - exp(-10*s))/(2*s + 1)", "u", "c")});
  const lti::Model K = diagram->realise(Values{1.4, 0.3}).K;
  EXPECT_EQ(K.longest_delay(), 10);
  EXPECT_EQ(K.feedthrough().front().D[0], 1.4);
  for (const double w : lti::log_spaced({0.01, 1e3}, 300)) {
    const Point at = Point::at_frequency(w, 0);
    const Complex C = 1.4 + 0.3 / at.s;
    const Complex inner = C * (1.0 - std::exp(-10.0 * at.s)) / (2.0 * at.s + 1.0);
    expect_close(K.response(at)[0], C / (1.0 + inner));
    expect_close(K.inner_loop()->gains(at)[0], inner);
    EXPECT_GE(K.envelope(at)[0].real(), std::abs(C / (1.0 + inner)));
    EXPECT_GE(K.inner_loop()->bound(at), std::abs(inner));
  }
}

void expect_refused(std::vector<Block> blocks, int line, const std::string& cause,
                    int outputs = 1) {
  for (std::size_t k = 0; k < blocks.size(); ++k) {
    blocks[k].source = {"p.toml", static_cast<int>(k) + 1, {}};
  }
  EXPECT_THAT([&] { diagram_of(blocks, outputs); },
              ThrowsMessage<InputError>(::testing::AllOf(
                  HasSubstr("p.toml:" + std::to_string(line) + ": "), HasSubstr(cause))));
}

TEST(Diagram, AMistakeNamesItsBlockAndLine) {
  const Block pi = pi_block("a", "r - y", "u");
  expect_refused({pi, pi_block("b", "r", "u")}, 2, "'b' drives 'u', which block 'a' drives");
  expect_refused({pi, pi_block("b", "r", "y")}, 2, "which the plant drives");
  expect_refused({pi, pi}, 2, "two blocks named 'a'");
  expect_refused({pi_block("a", "r - yy", "u")}, 1, "did you mean 'y'");
  expect_refused({pi_block("a", "r - y", "uu")}, 1, "nothing reads; did you mean 'u'");
  expect_refused({pi_block("a", "r - y", "demand"), pi_block("b", "demnad - y", "u")}, 2,
                 "did you mean 'demand'");
  expect_refused({pi_block("a", "r - 2*y", "u")}, 1, "joined by + and -");
  expect_refused({pi_block("a", "r - y -", "u")}, 1, "joined by + and -");
  Block wide = tf_block("a", "k", "r - y1", "u");
  wide.inputs.emplace_back("y2");
  expect_refused({wide}, 1, "block 'a': tf must have 1 row of 2", 2);
  expect_refused({tf_block("a", "2", "r - y + c", "u"), tf_block("b", "0.5", "u", "c")}, 2,
                 "blocks 'a', 'b': an algebraic loop has no solution");
  expect_refused({pi_block("a", "r - y - c", "u"), tf_block("b", "exp(-s)", "u", "c")}, 2,
                 "must roll off");
  expect_refused({tf_block("a", "k*exp(-s)", "r - y", "u")}, 1, "'k' is free");
  expect_refused({pi_block("a", "r - y", "v"), tf_block("b", "a.kq", "v", "u")}, 2,
                 "did you mean 'a.k");
}

TEST(Diagram, ABlockThatNoGoalSeesIsRefused) {
  const auto diagram = diagram_of({pi_block("a", "r - y", "v"), tf_block("ahead", "k", "r", "f"),
                                   tf_block("sum", "1", "v + f", "u")});
  const Route S = Route::at(diagram->wiring(), Map::kS, {"y"}, {});
  EXPECT_THAT([&] { diagram->require_seen({S}, false); },
              ThrowsMessage<InputError>(HasSubstr("no goal can see block 'ahead'")));
  EXPECT_NO_THROW(
      diagram->require_seen({Route::between(diagram->wiring(), {"r"}, {"y"}, {})}, false));
}

}  // namespace
}  // namespace loopwright::internal
