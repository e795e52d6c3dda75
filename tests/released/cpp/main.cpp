// A user's program for version 0.1.0. It runs in files/. Aggregates are filled both by position and
// by name, so a member may be added only at the end.

#include <cmath>
#include <cstdio>
#include <loopwright/comparison.hpp>
#include <loopwright/data.hpp>
#include <loopwright/export.hpp>
#include <loopwright/json.hpp>
#include <loopwright/loopwright.hpp>
#include <loopwright/norm.hpp>
#include <loopwright/report.hpp>
#include <loopwright/response.hpp>
#include <loopwright/steps.hpp>
#include <loopwright/sweep.hpp>

namespace lw = loopwright;

namespace {

int failures = 0;

void expect(bool holds, int line = __builtin_LINE()) {
  if (holds) return;
  std::fprintf(stderr, "line %d does not hold\n", line);
  ++failures;
}

bool near(double a, double b, double share = 1e-5) {
  return std::abs(a - b) <= share * std::abs(b);
}

lw::Problem by_position() {
  const lw::Source source{"", 0, {}};
  const lw::Plant plant{"lag", lw::scalar("1 / (s + 1)^3"), 5.0,   false, {}, {}, 0,
                        0,     lw::Expression("0.01"),      false, source};
  const lw::Parameter kp{0.3, 0.0, 9.0, false, source};
  const lw::ControllerStructure pid{lw::ControllerType::kPid,
                                    lw::Expression("2"),
                                    {{1}},
                                    false,
                                    "pid",
                                    0.1,
                                    0.0,
                                    {},
                                    {},
                                    {},
                                    {},
                                    {},
                                    0,
                                    0,
                                    {},
                                    {{"kp", kp}},
                                    source};
  const lw::GoalTerm term{lw::Map::kS, lw::scalar("0.5"), source};
  const lw::Goal goal{"peak", {term}, false, 0.0, 100.0, 1.0, source};
  const lw::Margins margins{3.0, 30.0, 0.4, 0.3, 0.01, source};
  const lw::Options options{"auto", 1,  2,  1,  600.0, 9.0, lw::Grid{0.01, 10.0, 200, true},
                            false,  {}, {}, {}, source};
  return {0.0, {plant}, pid, {goal}, margins, lw::Maximize::kIntegralGain, options, source};
}

lw::Problem by_name() {
  return {
      .sample_time = 0,
      .plants = {{.name = "lag",
                  .model = lw::scalar("1 / (s + 1)^3"),
                  .delay = 5,
                  .continuous = false,
                  .integrators = {},
                  .unstable_poles = {},
                  .measurements = 0,
                  .controls = 0,
                  .uncertainty = "0.01",
                  .measured_uncertainty = false}},
      .controller =
          lw::ControllerStructure{
              .type = lw::ControllerType::kPid,
              .factor = "2",
              .pattern = {{1}},
              .diagonal = false,
              .terms = "pid",
              .filter = 0.1,
              .leak = 0,
              .order = {},
              .integrators = {},
              .functions = {},
              .laguerre = {},
              .r = {},
              .s_terms = 0,
              .t_terms = 0,
              .tf = {},
              .parameters = {{"kp", {.start = 0.3, .min = 0, .max = 9, .fixed = false}}}},
      .goals = {{.name = "peak",
                 .terms = {{.on = lw::Map::kS, .weight = lw::scalar("0.5")}},
                 .sum = false,
                 .from_rad_s = 0,
                 .to_rad_s = 100,
                 .max = 1}},
      .margins =
          {.gain_db = 3, .phase_deg = 30, .modulus = 0.4, .disk = 0.3, .crossover_rad_s = 0.01},
      .maximize = lw::Maximize::kIntegralGain,
      .options = {
          .method = "auto",
          .seed = 1,
          .starts = 2,
          .threads = 1,
          .time_limit_s = 600,
          .target = 9,
          .grid = lw::Grid{.from_rad_s = 0.01, .to_rad_s = 10, .points = 200, .logarithmic = true},
          .prove = false,
          .methods = {}}};
}

void tune_and_save() {
  const lw::Problem problem = by_name();
  expect(lw::to_json(problem) == lw::to_json(by_position()));
  lw::Options options = problem.options;
  options.progress = [](const lw::Progress& now) { expect(now.starts_done >= 0); };
  options.interrupted = [] { return false; };
  const lw::Result result = lw::tune(problem, options);
  expect(result.status == lw::Status::kMet && lw::to_string(result.status) == "met");
  expect(result.maximized == lw::Maximize::kIntegralGain && result.maximized_value > 0.13);
  expect(near(2 * result.controller.parameter("ki"), result.maximized_value.value_or(0)));
  expect(result.goals.at(0).value <= 1 + lw::kGoalTolerance && result.margins.at(0).met);

  lw::require_writable("result.json");
  lw::save_problem(problem, "problem.toml");
  lw::save_result(result, "bare.json");
  lw::save_result(result, "result.json", problem);
  expect(lw::to_json(lw::load_problem("problem.toml")) == lw::to_json(problem));
  expect(lw::to_json(lw::parse_problem(lw::to_json(problem))) == lw::to_json(problem));
  expect(lw::load_result("bare.json").controller.feedback.A == result.controller.feedback.A);
  expect(lw::parse_result(lw::to_json(result)).seed == 1);
  expect(lw::load_result_problem("result.json").has_value());

  const lw::Result before = lw::check(problem, lw::parse_expressions("0.1/s", "here"));
  lw::save_report(problem, result, "report.html", &before);
  expect(lw::report_html(problem, result).starts_with("<!DOCTYPE html>"));
  expect(!lw::summary(result).empty() && !lw::comparison(before, result).empty());

  const lw::TradeOff trade_off = lw::sweep_limit(problem, 0, {0.8, 1});
  expect(trade_off.points.at(0).result.maximized_value <
         trade_off.points.at(1).result.maximized_value);
  expect(!lw::summary(trade_off).empty() && !lw::to_json(trade_off).empty() &&
         !lw::to_svg(trade_off).empty());
  lw::save_trade_off(trade_off, "trade-off.svg");
}

/// K = 4 has a gain margin of 2 on 1 / (s + 1)^3.
void check_and_export() {
  lw::Problem problem;
  problem.plants.emplace_back().model =
      lw::StateSpace{{{-1, 1, 0}, {0, -1, 1}, {0, 0, -1}}, {{0}, {0}, {1}}, {{1, 0, 0}}, {{0}}};
  const lw::Controller four{"", {}, 0.0, {.D = {{4}}}, {}, {}, {}, {{"4"}}, ""};
  const lw::Result result = lw::check(problem, four);
  const lw::PlantResult& loop = result.plants.at(0);
  expect(loop.stable && near(loop.gain_margin_up.value_or(0), 2));
  expect(near(loop.phase_crossovers.at(0).frequency_rad_s, std::sqrt(3.0)));
  expect(loop.setpoint_step && near(loop.setpoint_step->peak, 1.232, 0.01));
  expect(near(lw::loop_responses(problem, four).at(0).K.response.at(0).real(), 4));
  expect(
      near(lw::step_responses(problem, four).at(0).setpoint.values.at(0).at(0).back(), 0.8, 0.02));
  const auto [peak, frequency] = lw::hinf_norm({{{-0.5}}, {{1}}, {{1}}, {}}, 0.1);
  expect(near(peak, 2) && near(frequency, 31.4159));

  const lw::ExportOptions options{
      lw::Language::kC, "ctl", lw::ExportForm::kAuto, 0.01, true, {-1}, {1}, {}, false, false};
  const lw::Export code = lw::export_controller(result, options, problem);
  expect(code.verified && code.status == lw::Status::kMet && code.files.at(1).path == "ctl.c");
  expect(code.refusal.empty() && !lw::summary(code).empty());
  lw::save_export(code);
  const lw::Export block = lw::export_controller(result, {.language = lw::language_named("st"),
                                                          .path = "block",
                                                          .form = lw::export_form_named("ss"),
                                                          .sample_time = 0.01,
                                                          .single_precision = false,
                                                          .force = true});
  expect(block.files.at(0).path == "block.st" && lw::to_string(block.form) == "ss");
}

void read_files() {
  lw::PlantFile file{"table.csv", {{"g"}}, {}};
  file.reading["min_coherence"] = 0.5;
  file.reading["band"] = lw::Setting::List{0, "20 Hz"};
  const lw::DataFile data = lw::read_data(file);
  const lw::DataChannel& g = data.channels.at(0);
  expect(g.name == "g" && g.response.size() == 60 && near(g.frequency_rad_s.at(0), 0.01));
  expect(lw::is_plant_file(file.path) && !lw::summary(data).empty());
  expect(!lw::reading_options().at(0).flag.empty());
  lw::save_csv(data, "copy.csv");

  lw::Problem problem;
  problem.plants = lw::read_plant_files(lw::read_plant_files({{.model = file}}), 0);
  problem.plants.push_back({.model = lw::FrequencyData{
                                1, 1, g.frequency_rad_s, g.response, g.coherence, {}, {"a copy"}}});
  const lw::Result result = lw::check(problem, lw::scalar("1"));
  expect(result.status == lw::Status::kMet &&
         near(result.plants.at(0).peak_s, result.plants.at(1).peak_s));

  lw::Problem orders = lw::load_problem("inline.json");
  orders.controller->laguerre = lw::Laguerre{2, 0.1};
  expect(lw::sweep_order(orders, {1}).points.at(0).result.gamma < 2);
  expect(lw::tune(lw::load_problem("gain.json")).lower_bound > 0);
}

void refuse() {
  try {
    lw::load_problem("missing.toml");
    expect(false);
  } catch (const lw::InputError& error) {
    expect(error.file() == "missing.toml" && error.line() == 0 && !error.cause().empty());
  }
  expect(lw::map_named("Tzw") == lw::Map::kTzw && lw::to_string(lw::Map::kKS) == "KS");
  expect(lw::to_string(lw::Maximize::kCrossover) == "crossover");
  expect(lw::printable("text") == "text" && !lw::version().empty());
  static_assert(lw::limits::kStates >= 2000 && lw::limits::kControllerOrder >= 60);
}

}  // namespace

int main() {
  tune_and_save();
  check_and_export();
  read_files();
  refuse();
  return failures == 0 ? 0 : 1;
}
