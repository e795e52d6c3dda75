#include <gmock/gmock.h>

#include <cmath>
#include <numbers>

#include "loopwright/io.hpp"
#include "loopwright/json.hpp"
#include "support/scratch.hpp"

namespace loopwright {
namespace {

using test::refusal_of;
using test::Scratch;
using ::testing::ElementsAre;
using ::testing::HasSubstr;

constexpr const char* kEveryKey = R"toml(format = 1
sample_time = 0.001
[[plant]]
name = "a \"quoted\" name"
tf = [["1/(s + 1)", 0.5]]
delay = 0.002
[[plant]]
A = [[0, 1], [-2, -3]]
B = [[0], [1]]
C = [[1, 0]]
D = 0
continuous = true
measurements = 1
controls = 2
[[plant]]
file = "data/run*.csv"
channels = [["x", "y"]]
integrators = 2
unstable_poles = 0
[[plant]]
data = { freq_hz = [1, 2], re = [0.1, 0.2], im = [-1, -2], coherence = [1, 0.5], notes = ["n"] }
[controller]
type = "pid"
terms = "pi"
leak = "1 Hz"
factor = "1/(s + 9)"
pattern = "diagonal"
[controller.parameters]
kp = { start = 1, min = -2, max = inf }
ki = { fixed = 3 }
[[goal]]
name = "both"
sum = [
  { on = "S", weight = 2 },
  { on = "KS" },
]
band = ["3 kHz", inf]
max = 1.5
[margins]
gain_db = 6
phase_deg = 45
modulus = 0.5
disk = 0.4
crossover = "10 rad/s"
[solve]
method = "minimax"
seed = "18446744073709551615"
starts = 3
threads = 2
time_limit = 1.5
target = 40
maximize = "crossover"
grid = { from = 0.1, to = "1 Hz", points = 50, spacing = "linear" }
)toml";

void expect_every_plant_key(const Problem& problem, const Scratch& scratch) {
  ASSERT_EQ(problem.plants.size(), 4);
  EXPECT_EQ(problem.plants[0].name, "a \"quoted\" name");
  EXPECT_EQ(problem.plants[0].delay, 0.002);
  EXPECT_EQ(std::get<ExpressionMatrix>(problem.plants[0].model)[0][1].text, "0.5");

  const Plant& model = problem.plants[1];
  EXPECT_EQ(std::get<StateSpace>(model.model).A, (Matrix{{0, 1}, {-2, -3}}));
  EXPECT_EQ(std::get<StateSpace>(model.model).D, (Matrix{{0}}));
  EXPECT_TRUE(model.continuous);
  EXPECT_EQ(model.measurements, 1);
  EXPECT_EQ(model.controls, 2);

  const auto& file = std::get<PlantFile>(problem.plants[2].model);
  EXPECT_EQ(os::to_path(file.path).lexically_normal(), scratch.file("data/run*.csv"));
  EXPECT_THAT(file.channels, ElementsAre(ElementsAre("x", "y")));
  EXPECT_EQ(problem.plants[2].integrators, 2);
  EXPECT_EQ(problem.plants[2].unstable_poles, 0);

  const auto& data = std::get<FrequencyData>(problem.plants[3].model);
  EXPECT_EQ(data.frequency_rad_s[1], 4 * std::numbers::pi);
  EXPECT_EQ(data.response[1], std::complex(0.2, -2.0));
  EXPECT_THAT(data.coherence, ElementsAre(1, 0.5));
  EXPECT_THAT(data.notes, ElementsAre("n"));
}

void expect_every_key(const Problem& problem, const Scratch& scratch) {
  expect_every_plant_key(problem, scratch);
  EXPECT_EQ(problem.sample_time, 0.001);
  const ControllerStructure& controller = problem.controller.value();
  EXPECT_EQ(controller.terms, "pi");
  EXPECT_EQ(controller.leak, 2 * std::numbers::pi);
  EXPECT_EQ(controller.factor.value().text, "1/(s + 9)");
  EXPECT_TRUE(controller.diagonal);
  EXPECT_EQ(controller.parameters.at("kp").min, -2);
  EXPECT_FALSE(controller.parameters.at("kp").max);
  EXPECT_EQ(controller.parameters.at("ki").start, 3);
  EXPECT_TRUE(controller.parameters.at("ki").fixed);

  const Goal& goal = problem.goals.at(0);
  EXPECT_EQ(goal.name, "both");
  EXPECT_TRUE(goal.sum);
  EXPECT_EQ(goal.terms.at(0).weight[0][0].text, "2");
  EXPECT_EQ(goal.terms.at(1).on, Map::kKS);
  EXPECT_DOUBLE_EQ(goal.from_rad_s, 6000 * std::numbers::pi);
  EXPECT_TRUE(std::isinf(goal.to_rad_s));
  EXPECT_EQ(goal.max, 1.5);

  const Margins& m = problem.margins;
  EXPECT_THAT((std::vector{m.gain_db, m.phase_deg, m.modulus, m.disk, m.crossover_rad_s}),
              ElementsAre(6, 45, 0.5, 0.4, 10));
  EXPECT_EQ(problem.maximize, Maximize::kCrossover);
  EXPECT_EQ(problem.options.method, "minimax");
  EXPECT_EQ(problem.options.seed, UINT64_MAX);
  EXPECT_EQ(problem.options.starts, 3);
  EXPECT_EQ(problem.options.threads, 2);
  EXPECT_EQ(problem.options.time_limit_s, 1.5);
  EXPECT_EQ(problem.options.target, 40);
  EXPECT_EQ(problem.options.grid.value().points, 50);
  EXPECT_FALSE(problem.options.grid.value().logarithmic);
}

TEST(ProblemFile, EveryKeySurvivesSavingToAnotherFolderInBothFormats) {
  Scratch scratch;
  const Problem problem = load_problem(scratch.write("p.toml", kEveryKey));
  expect_every_key(problem, scratch);
  for (const char* name : {"out/p.toml", "out/p.json"}) {
    save_problem(problem, scratch.write(name, ""));
    EXPECT_THAT(scratch.read(name), HasSubstr("\"../data/run*.csv\""));
    expect_every_key(load_problem(scratch.path(name)), scratch);
  }
}

TEST(ProblemFile, TakesAWindowsCodePageAndChoicesInAnyLetterCase) {
  Scratch scratch;
  const Problem problem = load_problem(
      scratch.write("p.toml",
                    "# 45\xB0\n[[plant]]\nname = 'T\xFCr'\ntf = 1\n[controller]\ntype = 'PID'\n"
                    "terms = 'PI'\n[[goal]]\non = 'ks'\n[solve]\nmethod = 'LP'\n"));
  EXPECT_EQ(problem.plants[0].name, "T\u00FCr");
  EXPECT_EQ(problem.controller.value().terms, "pi");
  EXPECT_EQ(problem.goals[0].terms[0].on, Map::kKS);
  EXPECT_EQ(problem.options.method, "lp");
}

TEST(ProblemFile, EveryControllerTypeIsSavedAsItWasWritten) {
  Scratch scratch;
  for (const std::string keys : {
           "type = \"gain\"\npattern = [[1, 0]]\n",
           "type = \"ss\"\norder = 2\n",
           "type = \"tf\"\norder = [[3, 2]]\nintegrators = 1\n",
           "type = \"basis\"\nfunctions = [\"1\", \"1/s\"]\n",
           "type = \"basis\"\nlaguerre = { order = 4, pole = 0.5 }\n",
           "type = \"rst\"\nr = [1.0, -1.0]\ns_terms = 3\nt_terms = 2\n",
           "type = \"expression\"\ntf = \"k/s\"\n",
       }) {
    save_problem(load_problem(scratch.write("a.toml", "[controller]\n" + keys)),
                 scratch.path("b.toml"));
    EXPECT_THAT(scratch.read("b.toml"), HasSubstr(keys));
  }
}

TEST(ProblemFile, SourcesHoldTheLinesOfKeysAndExpressions) {
  Scratch scratch;
  const std::string path = scratch.write("p.toml", kEveryKey);
  const Problem problem = load_problem(path);
  EXPECT_EQ(problem.plants[0].source.file, path);
  EXPECT_EQ(problem.plants[0].source.line, 3);
  EXPECT_EQ(problem.plants[0].source.at("delay").line, 6);
  EXPECT_EQ(problem.goals[0].terms[0].weight[0][0].source.line, 34);
  EXPECT_EQ(problem.options.source.at("maximize").line, 52);
}

TEST(ProblemFile, ReadsMarksUtf16AndWindowsLineEnds) {
  const std::u16string text = u"[[plant]]\r\nname = \"\u00b5 \U0001F527\"\r\ntf = \"1/s\"\r\n";
  std::string little;
  std::string big;
  for (const char16_t unit : text) {
    little += {static_cast<char>(unit), static_cast<char>(unit >> 8)};
    big += {static_cast<char>(unit >> 8), static_cast<char>(unit)};
  }
  const std::string marked = "\xEF\xBB\xBF[[plant]]\rname = \"\u00b5 \U0001F527\"\rtf = \"1/s\"";
  Scratch scratch;
  for (const std::string& bytes : {"\xFF\xFE" + little, "\xFE\xFF" + big, little, big, marked}) {
    const Plant plant = load_problem(scratch.write("p.toml", bytes)).plants.at(0);
    EXPECT_EQ(plant.name, "\u00b5 \U0001F527");
    EXPECT_EQ(plant.source.at("tf").line, 3);
  }
}

TEST(ProblemFile, BadInputNamesTheLineAndTheCause) {
  std::string dotted;
  for (int i = 0; i < 100'000; ++i) dotted += "a.";
  const std::vector<std::tuple<std::string, int, std::string>> cases = {
      {"[[plant]]\ntf = '1'\ndealy = 1", 3, "nearest known key is 'delay'"},
      {"[margins]\nphase = 1", 2, "nearest known key is 'phase_deg'"},
      {"\nformat = 2\nnew_key = 1", 2, "only format 1"},
      {"\nsample_time = ", 2, "invalid TOML"},
      {"sample_time = nan", 1, "finite"},
      {"sample_time = '1'", 1, "must be a number"},
      {"sample_time = 2020-01-01", 1, "date"},
      {"\n[[plant]]\nname = 'x'", 2, "needs one of the keys"},
      {"[[plant]]\ntf = '1'\nA = 1", 3, "together with 'tf'"},
      {"[[plant]]\nA = [\n[1, 2],\n[3]]", 4, "row 2 of 'A'"},
      {"[[plant]]\nB = [1, 2]", 2, "list of rows"},
      {"[[plant]]\ntf = '1'\nchannels = 'y'", 3, "needs the key 'file'"},
      {"[controller]\ntype = 'pdi'", 2, "one of pid, gain"},
      {"[controller]\ntype = 'pid'\norder = 2", 3, "not of type \"pid\""},
      {"[controller]\ntype = 'ss'\norder = 2.5", 3, "whole number"},
      {"[controller]\ntype = 'ss'\norder = 4294967297", 3, "too large"},
      {"[[goal]]\non = 'S'\nband = ['1', 2]", 3, "600 Hz"},
      {"[[goal]]\non = 'S'\nband = ['1 mhz', 2]", 3, "600 Hz"},
      {"[[goal]]\nstack = [{ on = 'S' }]\nweight = 2", 3, "inside each entry"},
      {"[solve]\nseed = -1", 2, "whole number from 0"},
      {"\nname = \u201cx\u201d", 2, "U+201C"},
      {"\n[=", 2, "name of a table"},
      {"a = " + std::string(100'000, '['), 1, "limit of 32"},
      {dotted + "a = 1", 1, "limit of 32"},
      {"{\n\"sample_time\": 1\n,\n\"plants\": []}", 4, "nearest known key is 'plant'"},
      {"{\"plant\": [{\"A\": [[1,\ntrue\n]]}]}", 2, "must be a number"},
      {"{\"format\": 1,\n\"format\": 1}", 2, "repeated"},
      {"{\n\"sample_time\": NaN}", 2, "invalid JSON"},
      {"{\n\"sample_time\": 1e999}", 2, "overflow"},
      {"{\"a\": " + std::string(100'000, '['), 1, "limit of 32"},
      {" \n", 0, "empty"},
      {std::string("PK\3\4\0\0\0\0", 8), 0, "not a text file"},
  };
  Scratch scratch;
  for (const auto& [text, line, cause] : cases) {
    SCOPED_TRACE(text.substr(0, 80));
    const std::string path = scratch.write("p", text);
    const InputError error = refusal_of([&] { load_problem(path); });
    EXPECT_EQ(error.file(), path);
    EXPECT_EQ(error.line(), line);
    EXPECT_THAT(error.cause(), HasSubstr(cause));
  }
}

TEST(ProblemFile, ADamagedFileIsReadOrRefused) {
  Scratch scratch;
  const std::string whole = kEveryKey;
  const std::string damage = "[]{}=,.\"'#\n\\-+_:e0 ";
  int refused = 0;
  for (size_t at = 0; at < whole.size(); ++at) {
    std::string changed = whole;
    changed[at] = damage[at % damage.size()];
    for (const std::string& text : {whole.substr(0, at), changed}) {
      try {
        load_problem(scratch.write("p.toml", text));
      } catch (const InputError& error) {
        EXPECT_EQ(error.file(), scratch.path("p.toml"));
        ++refused;
      }
    }
  }
  EXPECT_GT(refused, whole.size());
}

TEST(ParseExpressions, TakesOneExpressionOrRows) {
  EXPECT_EQ(parse_expressions("1 + 1/s", "k")[0][0].text, "1 + 1/s");
  const ExpressionMatrix rows = parse_expressions(R"([["1/s", 0], [-2.5, 's']])", "k");
  EXPECT_EQ(rows.at(1).at(0).text, "-2.5");
  EXPECT_EQ(rows.at(1).at(1).source.file, "k");
  EXPECT_THROW(parse_expressions("[[1/s]]", "k"), InputError);
}

TEST(ProblemFile, ListsMayLieBesideTheText) {
  const std::vector<double> hertz{1, 2};
  const std::vector<double> parts{0.25, -3};
  const std::string text = R"({"plant": [{"data": {"freq_hz": {"float64": 0},
      "re": {"float64": 1}, "im": {"float64": "3ff0000000000000c000000000000000"}}}]})";
  const Problem problem = parse_problem_with_lists(text, {hertz, parts});
  EXPECT_THAT(std::get<FrequencyData>(problem.plants.at(0).model).response,
              ElementsAre(std::complex(0.25, 1.0), std::complex(-3.0, -2.0)));
  EXPECT_THROW(parse_problem_with_lists(text, {hertz}), InputError);
}

}  // namespace
}  // namespace loopwright
