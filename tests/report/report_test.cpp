#include "loopwright/report.hpp"

#include <gmock/gmock.h>

#include <algorithm>

#include "base/document/document.hpp"
#include "loopwright/loopwright.hpp"
#include "support/designs.hpp"
#include "support/scratch.hpp"

namespace loopwright::test {
namespace {

using io::Node;
using ::testing::HasSubstr;
using ::testing::Not;
using Complex = std::complex<double>;

/// The page's data as a browser cuts it out: up to the first end tag.
Node data_of(const std::string& page) {
  const std::string opening = "id=\"data\">";
  const std::size_t from = page.find(opening) + opening.size();
  return io::parse_json(page.substr(from, page.find("</script", from) - from), "the page");
}

/// Follows a path such as "after/curves/0". Throws if it leads nowhere.
Node at(const Node& root, const std::string& path) {
  const Node* node = &root;
  std::istringstream steps(path);
  for (std::string step; std::getline(steps, step, '/');) {
    if (const auto* list = node->as<Node::List>()) {
      node = &list->at(std::stoul(step));
      continue;
    }
    const auto& members = std::get<Node::Members>(node->value);
    node = &members.at(std::ranges::find(members, step, &io::Member::key) - members.begin()).node;
  }
  return *node;
}

std::string text_at(const Node& root, const std::string& path) {
  return std::get<std::string>(at(root, path).value);
}

std::vector<double> curve_at(const Node& root, const std::string& path) {
  const Node list = at(root, path);
  std::vector<double> values;
  for (const Node& item : std::get<Node::List>(list.value)) {
    const auto* whole = item.as<std::uint64_t>();
    const auto* real = item.as<double>();
    values.push_back(whole != nullptr  ? static_cast<double>(*whole)
                     : real != nullptr ? *real
                                       : NAN);
  }
  return values;
}

double decibels(Complex gain) { return 20 * std::log10(std::abs(gain)); }

template <class Function>
void expect_curve(const Node& track, const std::string& name, Function exact, double tolerance) {
  const std::vector<double> x = curve_at(track, "x");
  const std::vector<double> y = curve_at(track, name);
  ASSERT_GE(x.size(), 10U);
  ASSERT_EQ(x.size(), y.size());
  for (std::size_t k = 0; k < x.size(); ++k)
    ASSERT_NEAR(y[k], exact(x[k]), tolerance) << name << " at " << x[k];
}

Node report_on(const Problem& problem, const ExpressionMatrix& controller) {
  return data_of(report_html(problem, check(problem, controller)));
}

TEST(Report, TheCurvesAreThoseOfTheLoopOnAModelAndOnData) {
  const auto loop = [](double w) { return lag_at(w) * Complex(1, -0.5 / w); };
  for (const Plant& plant : {plant_of(scalar("exp(-0.1*s) / (s + 1)^2")), measured_lag()}) {
    const Node data = report_on(limited_loop(plant), scalar("1 + 0.5/s"));
    const Node curves = at(data, "after/curves/0");
    const bool measured = std::holds_alternative<FrequencyData>(plant.model);
    EXPECT_EQ(text_at(data, "after/result/status"), "met");
    EXPECT_EQ(std::get<bool>(at(curves, "estimated").value), measured);
    expect_curve(
        at(curves, "G"), "db", [](double w) { return decibels(lag_at(w)); }, 0.02);
    expect_curve(
        at(curves, "L"), "db", [&](double w) { return decibels(loop(w)); }, 0.02);
    expect_curve(
        at(curves, "closed"), "S", [&](double w) { return -decibels(1.0 + loop(w)); }, 0.02);
    expect_curve(
        at(curves, "goals/0"), "y", [&](double w) { return 1 / std::abs(1.0 + loop(w)); }, 0.002);
    EXPECT_NEAR(curve_at(curves, "setpoint/0/0/y").back(), 1, 0.02);
  }
}

TEST(Report, TheStepsOfAFirstOrderLoopAreExponentials) {
  const Node curves =
      at(report_on(limited_loop(plant_of(scalar("1/s"))), scalar("2")), "after/curves/0");
  expect_curve(
      at(curves, "setpoint/0/0"), "y", [](double t) { return 1 - std::exp(-2 * t); }, 0.003);
  expect_curve(
      at(curves, "load/0/0"), "y", [](double t) { return 0.5 - 0.5 * std::exp(-2 * t); }, 0.003);
}

TEST(Report, AMatrixShowsItsSingularValuesAndEachLocus) {
  const std::string lag = "exp(-0.1*s) / (s + 1)^2";
  for (const Plant& plant :
       {plant_of({{"0", "2*" + lag}, {lag, "0"}}), measured_lag({0, 2, 1, 0})}) {
    const Node curves =
        at(report_on(limited_loop(plant), {{"0", "1"}, {"1", "0"}}), "after/curves/0");
    expect_curve(
        at(curves, "G"), "db", [](double w) { return decibels(2.0 * lag_at(w)); }, 0.02);
    expect_curve(
        at(curves, "G"), "least_db", [](double w) { return decibels(lag_at(w)); }, 0.02);
    const double first = lag_at(curve_at(curves, "loci/0/x")[0]).real();
    EXPECT_THAT((std::array{curve_at(curves, "loci/0/re")[0], curve_at(curves, "loci/1/re")[0]}),
                ::testing::UnorderedPointwise(::testing::DoubleNear(1e-3), {first, 2 * first}));
    EXPECT_NEAR(curve_at(curves, "setpoint/1/1/y").back(), 0.5, 0.02);
  }
}

TEST(Report, PlantsThatAreNotSquareSampledOrGeneralisedHaveCurves) {
  Problem wide = limited_loop(plant_of({{"3/(s + 1)", "4/(s + 1)"}}));
  const auto gain = [](double w) { return decibels(5.0 / Complex(1, w)); };
  expect_curve(at(report_on(wide, {{"0.1"}, {"0.2"}}), "after/curves/0/G"), "db", gain, 0.02);

  Problem sampled = limited_loop(plant_of(scalar("0.1/(z - 0.9)")));
  sampled.sample_time = 0.1;
  expect_curve(
      at(report_on(sampled, scalar("1")), "after/curves/0/G"), "db",
      [](double w) { return decibels(0.1 / (std::polar(1.0, 0.1 * w) - 0.9)); }, 0.02);

  Problem generalised =
      limited_loop(plant_of({{"1/(s + 1)", "1/(s + 1)"}, {"1/(s + 1)", "1/(s + 1)"}}));
  generalised.plants[0].measurements = generalised.plants[0].controls = 1;
  generalised.goals = {goal_on(Map::kTzw)};
  expect_curve(
      at(report_on(generalised, scalar("-3")), "after/curves/0/goals/0"), "y",
      [](double w) { return 1 / std::abs(Complex(4, w)); }, 0.001);
}

TEST(Report, AnUnstableControllerIsShownBesideItsSuccessorOnEveryPlant) {
  Problem problem = limited_loop(plant_of(scalar("1/(s + 1)^3")));
  problem.plants.push_back(measured_lag());
  problem.goals[0].from_rad_s = 0.5;
  const Result before = check(problem, scalar("50"));
  const Node data = data_of(report_html(problem, check(problem, scalar("1")), &before));
  EXPECT_EQ(text_at(data, "before/result/status"), "unstable");
  EXPECT_EQ(text_at(data, "after/result/status"), "met");
  expect_curve(
      at(data, "before/curves/1/K"), "db", [](double) { return decibels(50); }, 0.01);
  EXPECT_NE(text_at(data, "before/curves/0/note"), "");
  EXPECT_TRUE(std::isnan(curve_at(data, "after/curves/0/goals/0/y").front()));
}

TEST(Report, AHostileNameStaysDataAndTheFolderIsLeftOut) {
  Problem problem = limited_loop(measured_lag());
  problem.plants[0].name = problem.goals[0].name = kHostileName;
  problem.source.file = "private-folder/<b>.toml";
  const Scratch scratch;
  save_report(problem, check(problem, scalar("1")), scratch.path("report.html"));
  const std::string page = scratch.read("report.html");
  const std::string valid(kHostileName, std::string_view(kHostileName).size() - 1);
  for (const char* path : {"after/result/plants/0/name", "after/result/goals/0/name"}) {
    EXPECT_THAT(text_at(data_of(page), path), ::testing::StartsWith(valid));
  }
  EXPECT_EQ(text_at(data_of(page), "title"), "<b>.toml");
  for (const char* absent : {"private-folder", "<!-- */", "\xFF"})
    EXPECT_THAT(page, Not(HasSubstr(absent)));
}

TEST(Report, AResultOfAnotherProblemIsRefused) {
  Problem problem = limited_loop(measured_lag());
  const Result result = check(problem, scalar("1"));
  const Problem matrix = limited_loop(plant_of(coupled_plant()));
  EXPECT_THAT(refusal_of([&] { report_html(matrix, result); }).cause(), HasSubstr("1 by 1"));
  problem.plants.push_back(problem.plants[0]);
  EXPECT_THAT(refusal_of([&] { report_html(problem, result); }).cause(),
              HasSubstr("not of this problem"));
}

}  // namespace
}  // namespace loopwright::test
