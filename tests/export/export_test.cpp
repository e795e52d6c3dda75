#include "loopwright/export.hpp"

#include <gmock/gmock.h>

#include <algorithm>
#include <map>
#include <numbers>

#include "loopwright/loopwright.hpp"
#include "support/designs.hpp"
#include "support/problems.hpp"
#include "support/scratch.hpp"

namespace loopwright::test {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::Not;

constexpr double kSampleTime = 0.01;
constexpr std::array kLanguages{Language::kC, Language::kMatlab, Language::kPython,
                                Language::kStructuredText};

/// Runs the arithmetic in printed code, without its limits. In every language a statement is then
/// `name = sum of products`.
class Interpreter {
 public:
  explicit Interpreter(const Export& code) {
    for (const ExportedFile& file : code.files) {
      std::istringstream lines(without_punctuation(file.text));
      for (std::string line; std::getline(lines, line);) read(line);
    }
  }

  /// The output u1 at each sample after a unit step of one input, such as "r1".
  std::vector<double> step_response(const std::string& input, int samples) {
    std::map<std::string, double> values{{input, 1}};
    std::vector<double> response;
    for (int k = 0; k < samples; ++k) {
      for (const auto& [target, words] : statements_) values[target] = sum(words, values);
      response.push_back(values.at("u1"));
    }
    return response;
  }

 private:
  using Words = std::vector<std::string>;

  static std::string without_punctuation(std::string text) {
    const std::vector<std::pair<std::string, std::string>> changes{
        {"state->", ""},       {"state.", ""},    {"self.", ""},
        {" : LREAL", ""},      {":=", "="},       {";", ""},
        {" \\\n", ""},         {" ...\n", ""},    {"\n        +", " +"},
        {"\n        -", " -"}, {"\n    +", " +"}, {"\n    -", " -"},
        {"= -", "= 0 - "}};
    for (const auto& [from, to] : changes) {
      for (auto at = text.find(from); at != std::string::npos; at = text.find(from, at)) {
        text.replace(at, from.size(), to);
      }
    }
    return text;
  }

  /// Keeps neither comments, nor what reads the ports, nor what resets the states.
  void read(const std::string& line) {
    std::istringstream stream(line);
    Words words{std::istream_iterator<std::string>(stream), {}};
    const auto equals = std::ranges::find(words, "=");
    if (equals == words.end() || equals == words.begin() ||
        line.find_first_of("[(#%,") != std::string::npos || line.starts_with(" *")) {
      return;
    }
    const Words right(equals + 1, words.end());
    const std::string& first = right.at(0);
    if (first == "setpoint" || first == "measurement") return;
    if (right.size() == 1 && (first == "0" || first == "0.0")) return;
    statements_.emplace_back(*(equals - 1), right);
  }

  static double sum(const Words& words, std::map<std::string, double>& values) {
    double total = 0;
    double product = 1;
    for (const std::string& word : words) {
      if (word == "+" || word == "-") {
        total += std::exchange(product, word == "+" ? 1 : -1);
      } else if (word != "*") {
        product *= word[0] <= '9' ? std::stod(word) : values[word];
      }
    }
    return total + product;
  }

  std::vector<std::pair<std::string, Words>> statements_;
};

/// kp + ki/s + kd s/(filter s + 1) under Tustin's rule, k samples after a unit step.
double pid_step(double kp, double ki, double kd, double filter, int k) {
  const double sum = 2 * filter + kSampleTime;
  return kp + ki * kSampleTime * (k + 0.5) +
         2 * kd / sum * std::pow((2 * filter - kSampleTime) / sum, k);
}

Result checked_pid(const Problem& problem) {
  Result result = check(problem, scalar("1.5 + 0.8/s + 0.3*s/(0.1*s + 1)"));
  result.controller.type = "pid";
  result.controller.parameters = {{"kp", 1.5}, {"ki", 0.8}, {"kd", 0.3}, {"filter", 0.1}};
  return result;
}

Problem modelled() { return limited_loop(plant_of(scalar("exp(-0.1*s) / (s + 1)^2"))); }

std::vector<std::string> paths_of(const Export& code) {
  std::vector<std::string> paths;
  for (const ExportedFile& file : code.files) paths.push_back(file.path);
  return paths;
}

TEST(Export, EveryLanguageAndFormComputesThePid) {
  const Result result = checked_pid(modelled());
  for (const Language language : kLanguages) {
    for (const char* form : {"auto", "pid", "sections", "ss"}) {
      const Export code =
          export_controller(result, {language, "ctl", export_form_named(form), kSampleTime});
      EXPECT_EQ(code.states, 2);
      for (const double sign : {1, -1}) {
        const std::vector<double> u = Interpreter(code).step_response(sign > 0 ? "r1" : "y1", 30);
        for (int k = 0; k < 30; ++k) {
          ASSERT_NEAR(sign * u[k], pid_step(1.5, 0.8, 0.3, 0.1, k), 1e-10)
              << code.files.back().text;
        }
      }
    }
  }
}

TEST(Export, EveryLanguageComputesAnRstWithItsFeedforward) {
  Result result;
  result.controller = {.sample_time = kSampleTime, .R = {1, -1}, .S = {2, -1.5}, .T = {0.5}};
  for (const Language language : kLanguages) {
    const Export code = export_controller(result, {language});
    EXPECT_EQ(code.form, ExportForm::kRst);
    EXPECT_THAT(Interpreter(code).step_response("r1", 3),
                ::testing::Pointwise(::testing::DoubleNear(1e-12), {0.5, 1.0, 1.5}));
    EXPECT_THAT(Interpreter(code).step_response("y1", 3),
                ::testing::Pointwise(::testing::DoubleNear(1e-12), {-2.0, -2.5, -3.0}));
  }
  const ExportOptions sections{.form = ExportForm::kSections};
  EXPECT_THAT(refusal_of([&] { export_controller(result, sections); }).cause(),
              HasSubstr("T differs"));
}

TEST(Export, AMatrixKeepsItsChannelsApartOnModelsAndData) {
  for (const Plant& plant : {plant_of(coupled_plant()), measured_lag({1, 0.2, -0.1, 1})}) {
    const Problem problem = limited_loop(plant);
    const Result result =
        check(problem, ExpressionMatrix{{"0.5 + 0.2/s", "-0.1"}, {"0", "0.3 + 0.1/s"}});
    for (const Language language : kLanguages) {
      const ExportForm form =
          language == Language::kC ? ExportForm::kStateSpace : ExportForm::kSections;
      const Export code = export_controller(result, {language, "ctl", form, kSampleTime}, problem);
      EXPECT_EQ(code.status, Status::kMet);
      EXPECT_NEAR(Interpreter(code).step_response("r1", 9)[8], pid_step(0.5, 0.2, 0, 1, 8), 1e-12);
      EXPECT_NEAR(Interpreter(code).step_response("r2", 9)[8], -0.1, 1e-12);
    }
    const Export limited =
        export_controller(result, {.sample_time = kSampleTime, .min = {-1}, .max = {2, HUGE_VAL}});
    EXPECT_TRUE(limited.tracking_time);
    EXPECT_THAT(limited.files[1].text,
                ::testing::AllOf(HasSubstr("if (u1 > "), HasSubstr("if (u2 < "),
                                 Not(HasSubstr("if (u2 > "))));
  }
}

TEST(Export, SamplingCostsHalfASampleOfPhaseOnModelsAndData) {
  for (const Problem& problem : {modelled(), limited_loop(measured_lag())}) {
    const Result result = checked_pid(problem);
    const Export code =
        export_controller(result, {.sample_time = kSampleTime, .single_precision = true}, problem);
    ASSERT_TRUE(code.verified);
    const auto phase = std::ranges::find(code.figures, "phase margin, deg", &ExportedFigure::name);
    ASSERT_NE(phase, code.figures.end());
    const double lag_rad = 0.5 * kSampleTime * result.plants[0].crossover_rad_s.value();
    EXPECT_NEAR(phase->designed.value() - phase->exported, lag_rad * 180 / std::numbers::pi, 0.005);
    EXPECT_THAT(summary(code), HasSubstr("ctl.c"));
  }
}

TEST(Export, ALoopThatSamplingMakesUnstableGetsCodeOnlyByForce) {
  const Problem problem = limited_loop(plant_of(scalar("1/s")));
  const Result result = check(problem, scalar("10"));
  EXPECT_EQ(export_controller(result, {.sample_time = 0.15}, problem).status, Status::kUnmet);
  const Export refused = export_controller(result, {.sample_time = 0.21}, problem);
  EXPECT_TRUE(refused.files.empty());
  EXPECT_THAT(summary(refused), HasSubstr("unstable"));
  EXPECT_EQ(export_controller(result, {.sample_time = 0.21, .force = true}, problem).files.size(),
            2U);
}

TEST(Export, EveryLanguageHasLimitsAndSinglePrecision) {
  const Result result = checked_pid(modelled());
  const std::array<std::array<const char*, 2>, 4> marks{{{"if (u1 > ", "= 2.5f;"},
                                                         {"if u1 > ", "= single(2.5);"},
                                                         {"u1 = min(u1, ", "= 0.008000000379979"},
                                                         {"u1 := MIN(u1, ", ": REAL := 2.5;"}}};
  for (std::size_t k = 0; k < kLanguages.size(); ++k) {
    const Export code = export_controller(
        result, {kLanguages[k], "ctl", ExportForm::kPid, kSampleTime, true, {-1}, {2.5}, 0.5});
    EXPECT_EQ(code.tracking_time, 0.5);
    for (const char* mark : marks[k]) EXPECT_THAT(code.files.back().text, HasSubstr(mark));
  }
}

TEST(Export, AHostileNameStaysInsideTheComment) {
  Problem problem = modelled();
  problem.plants[0].name = problem.goals[0].name = kHostileName;
  problem.goals[0].max = 1.01;
  const Result result = checked_pid(problem);
  for (const Language language : kLanguages) {
    const Export code =
        export_controller(result, {.language = language, .sample_time = kSampleTime}, problem);
    const std::string& text = code.files[0].text;
    const std::size_t last = text.rfind("INJECTED");
    ASSERT_NE(last, std::string::npos);
    for (const char* ending : {"*/", "*)", "?\?/", "\\", "{", "\nINJECTED"}) {
      EXPECT_GT(text.find(ending), last) << ending << " in " << text;
    }
    EXPECT_TRUE(
        std::ranges::all_of(text, [](char c) { return c == '\n' || (c >= ' ' && c <= '~'); }));
    EXPECT_THAT(summary(code), Not(HasSubstr("\xFF")));
  }
}

TEST(Export, FilesAreNamedAfterThePath) {
  Result gain;
  gain.controller = {.sample_time = kSampleTime, .feedback = {.D = {{2}}}};
  const auto code = [&](const char* language, const std::string& path) {
    return export_controller(gain, {language_named(language), path});
  };
  EXPECT_THAT(paths_of(code("c", "a/my axis.H")), ElementsAre("a/my axis.h", "a/my axis.c"));
  EXPECT_THAT(paths_of(code("c", "v1.2")), ElementsAre("v1.2.h", "v1.2.c"));
  EXPECT_THAT(paths_of(code("octave", "a/2 -x.m")),
              ElementsAre("a/2 -x.m", "a/ctl_2_x_reset.m", "a/ctl_2_x_step.m"));
  EXPECT_THAT(paths_of(code("python", "ctl")), ElementsAre("ctl.py"));
  EXPECT_THAT(paths_of(code("st", "ctl.txt")), ElementsAre("ctl.txt"));
  EXPECT_THAT(code("st", "-").files.at(0).text, HasSubstr("FUNCTION_BLOCK ctl_fb"));
  EXPECT_THAT(code("st", "\xC3\xA9__a{0}").files.at(0).text, HasSubstr("FUNCTION_BLOCK a_0_fb"));
  EXPECT_THAT(refusal_of([&] { code("c", "a\"b"); }).cause(), HasSubstr("cannot include"));
  EXPECT_THAT(refusal_of([&] { code("matlab", "-"); }).cause(), HasSubstr("several files"));
  EXPECT_THAT(refusal_of([&] { code("python", "a/"); }).cause(), HasSubstr("needs a file name"));
  EXPECT_THAT(refusal_of([&] { code("cobol", "a"); }).cause(), HasSubstr("c, matlab, python"));

  const Scratch scratch;
  const Export saved = code("c", scratch.path("ctl"));
  save_export(saved);
  EXPECT_EQ(scratch.read("ctl.c"), saved.files.at(1).text);
}

TEST(Export, AScheduleIsCodedInEveryLanguageAndADamagedOneIsRefused) {
  Problem problem =
      problem_of(scalar("(1 + p) / (s + 1)^3"), of_type(ControllerType::kLead),
                 {goal_on(Map::kS, "(0.5*s + 0.3)/(s + 0.1)"), goal_on(Map::kKS, "0.2")});
  problem.operating = {{"p", 0, 1}};
  problem.controller->schedule = {{"p"}, 1};
  const Result result = tune(problem);
  const auto code = [&](const Result& of, Language language) {
    return export_controller(of, {.language = language, .sample_time = kSampleTime}, problem);
  };
  // The interpreter leaves p at 0.
  Result frozen{.controller = controller_at(problem, result.controller, {{"p", 0}})};
  const std::vector<double> wanted =
      Interpreter(export_controller(frozen, {.sample_time = kSampleTime})).step_response("r1", 30);
  for (const Language language : kLanguages) {
    const std::vector<double> u = Interpreter(code(result, language)).step_response("r1", 30);
    EXPECT_THAT(u, testing::Pointwise(testing::DoubleNear(1e-5), wanted));
  }

  const std::vector<void (*)(GainSchedule&)> damages{
      [](GainSchedule& s) { s.laws[0].coefficients.pop_back(); },
      [](GainSchedule& s) { s.laws[0].coefficients[0] = NAN; },
      [](GainSchedule& s) { s.laws[0].axes[0].degree = 1'000'000; },
      [](GainSchedule& s) {
        s.laws[0].axes[0].breakpoints = {1, 0};
      },
      [](GainSchedule& s) { s.laws[0].axes[0].max = NAN; },
      [](GainSchedule& s) { s.laws[0].parameter = "other"; },
      [](GainSchedule& s) { s.laws.clear(); },
      [](GainSchedule& s) { s.on = {"q"}; },
      [](GainSchedule& s) { s.on.clear(); }};
  for (const auto damage : damages) {
    Result damaged = result;
    damage(*damaged.controller.schedule);
    EXPECT_THROW(code(damaged, Language::kC), InputError);
  }
}

TEST(Export, AControllerThatCannotBeCodeIsRefused) {
  const std::vector<std::pair<Controller, std::string>> cases{
      {{}, "no controller"},
      {{.feedback = {{{1, 2}}, {{1}}, {{1}}, {}}}, "A is 1 by 2"},
      {{.feedback = {.D = {{NAN}}}}, "not finite"},
      {{.feedback = {.D = {{1e300}}}}, "out of range"},
      {{.R = {0, 1}, .S = {1}}, "must not start with 0"},
      {{.sample_time = 1, .feedback = {.D = {{1}}}}, "discrete at 1 s"}};
  for (const auto& [controller, cause] : cases) {
    const Result result{.controller = controller};
    const ExportOptions options{.sample_time = kSampleTime, .single_precision = true};
    EXPECT_THAT(refusal_of([&] { export_controller(result, options); }).cause(), HasSubstr(cause));
  }
}

}  // namespace
}  // namespace loopwright::test
