#include "short_form.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/paths.hpp"
#include "cascade.hpp"
#include "loopwright/data.hpp"
#include "loopwright/loopwright.hpp"

namespace loopwright::app {
namespace {

/// The middle of the usual range of 1.2 to 2: a gain margin of 2.7 and a phase margin of 36 deg.
constexpr double kDefaultMs = 1.6;
constexpr double kDefaultN = 10;  ///< Td / filter in most industrial controllers.

Source command_line() { return {"command line"}; }

/// A separator in brackets belongs to a name, as in "V(a,b)".
std::vector<std::string> split(const std::string& text, char separator) {
  std::vector<std::string> parts(1);
  int depth = 0;
  for (const char c : text) {
    if (c == '(') ++depth;
    if (c == ')') --depth;
    if (c == separator && depth <= 0) {
      parts.emplace_back();
    } else {
      parts.back() += c;
    }
  }
  for (std::string& part : parts) {
    part.erase(part.find_last_not_of(' ') + 1);
    part.erase(0, part.find_first_not_of(' '));
  }
  return parts;
}

Goal goal_on(Map map, std::optional<double> limit, const std::string& measure = "peak") {
  Goal goal;
  goal.terms.push_back({map, {}, command_line()});
  goal.measure = measure;
  goal.max = limit;
  goal.source = command_line();
  return goal;
}

/// False for a problem file.
bool gives_a_plant(const std::string& input, const ShortForm& form) {
  if (input.empty() && !form.plant) throw InputError("FILE is required, or a model with --plant");
  if (!form.plant) return is_plant_file(input);
  if (!input.empty()) throw InputError("give either FILE or --plant, not both");
  if (form.data != DataArguments{})
    throw InputError("--plant is a model, so options for reading a data file do not apply");
  return true;
}

ControllerStructure pid_of(const ShortForm& form) {
  if (form.pi && !form.cascade && (form.filter || form.n)) {
    throw InputError(std::string(form.filter ? "--filter" : "--n") +
                     " belongs to a derivative, which --pi lacks");
  }
  if (form.filter && form.n) throw InputError("--filter and --n both set the filter; give one");
  ControllerStructure pid;
  pid.source = command_line();
  pid.terms = form.pi ? "pi" : "pid";
  pid.filter = form.filter;
  pid.n = form.n;
  pid.setpoint_weights = form.setpoint_weights;
  pid.notches = form.notches.value_or(0);
  return pid;
}

Problem load_unchanged(const std::string& input, const ShortForm& form) {
  if (form != ShortForm{}) {
    throw InputError(Source{input},
                     "this is a problem file, so its plant, controller and goals belong in it; "
                     "options such as --pid, --ms and --delay go with a data file");
  }
  return load_problem(input);
}

Problem from_options(const std::string& input, const ShortForm& form) {
  Problem problem;
  problem.source = command_line();
  problem.sample_time = form.sample_time.value_or(0);
  problem.plants = {plant_of(input, form)};
  if (form.ms) problem.goals.push_back(goal_on(Map::kS, *form.ms));
  if (form.mt) problem.goals.push_back(goal_on(Map::kT, *form.mt));
  if (form.noise_gain) problem.goals.push_back(goal_on(Map::kKS, *form.noise_gain));
  if (form.overshoot) problem.goals.push_back(goal_on(Map::kTyr, *form.overshoot, "overshoot"));
  problem.margins.phase_deg = form.pm;
  problem.margins.gain_db = form.gm;
  problem.margins.source = command_line();
  return problem;
}

/// Controls and measurements of a plant whose file has been read.
std::pair<size_t, size_t> size_of(const Plant& plant) {
  if (plant.controls > 0 && plant.measurements > 0) return {plant.controls, plant.measurements};
  if (const auto* data = std::get_if<FrequencyData>(&plant.model))
    return {data->inputs, data->outputs};
  if (const auto* rows = std::get_if<ExpressionMatrix>(&plant.model))
    return {rows->empty() ? 0 : rows->front().size(), rows->size()};
  const auto& model = std::get<StateSpace>(plant.model);
  return {model.B.empty() ? 0 : model.B[0].size(), model.C.size()};
}

/// Data says so through `unstable_poles` or its old loop. A model is checked under a controller of
/// zero.
bool is_unstable(const Plant& plant, double sample_time) {
  const bool is_data = std::holds_alternative<FrequencyData>(plant.model);
  if (is_data && !plant.measured_with.empty()) {
    const Problem old_loop{.sample_time = sample_time, .plants = {plant}};
    return check(old_loop, plant.measured_with).plants[0].unstable_poles > 0;
  }
  if (is_data) return plant.unstable_poles.value_or(0) > 0;
  const auto [controls, measurements] = size_of(plant);
  if (controls * measurements == 0) return false;
  Problem open_loop;
  open_loop.sample_time = sample_time;
  open_loop.plants = {plant};
  const ExpressionMatrix zero(controls, std::vector<Expression>(measurements, "0"));
  return check(open_loop, zero).status == Status::kUnstable;
}

/// States what is optimised, and returns that in words.
std::string add_aim(const std::string& aim, bool is_mimo, Problem& problem) {
  if (aim == "integral") {
    // For MIMO the library chooses the loop's integral gain, unless the method cannot take that.
    if (!is_mimo) problem.maximize = Maximize::kIntegralGain;
    return "the largest integral gain, which rejects a load step best; --aim has others";
  }
  if (aim == "crossover") {
    problem.maximize = Maximize::kCrossover;
    return "the highest crossover";
  }
  if (aim == "load") {
    problem.goals.push_back(goal_on(Map::kGS, {}, "iae"));
    return "the least IAE after a load step";
  }
  if (aim == "setpoint") {
    problem.goals.push_back(goal_on(Map::kTer, {}, "iae"));
    return "the least IAE after a set-point step";
  }
  if (aim == "settling") {
    problem.goals.push_back(goal_on(Map::kTyr, {}, "settling_time"));
    return "the shortest settling time after a set-point step";
  }
  throw InputError("--aim must be integral, load, setpoint, settling or crossover, not '" + aim +
                   "'");
}

/// Under Ms alone, the largest integral gain tends to come with a loop that rings, which a limit
/// on T prevents. An unstable plant forces a peak of T, so the same limit may be out of reach.
void add_default_mt(double ms, StatedProblem& stated) {
  Problem& problem = stated.problem;
  const auto unstable = [&](const Plant& plant) { return is_unstable(plant, problem.sample_time); };
  if (std::ranges::any_of(stated.plants, unstable)) {
    stated.assumptions.emplace_back(
        "The peak of T has no limit, since the plant is not stable; set one with --mt.");
  } else {
    problem.goals.push_back(goal_on(Map::kT, ms));
    stated.assumptions.push_back(
        fmt::format("The peak of T is at most {}, like that of S; set it with --mt.", ms));
  }
}

}  // namespace

bool names_a_file(const std::string& text) {
  if (text.ends_with(".json") || text.ends_with(".toml")) return true;
  // Text such as "2" or "1/s" is an expression even if a file of that name exists.
  return text.find_first_not_of("0123456789.e+-*/^()sz ") != std::string::npos &&
         io::path_exists(text);
}

ExpressionMatrix controller_expressions(const std::string& given, const std::string& option) {
  if (!names_a_file(given)) return parse_expressions(given, option);
  ExpressionMatrix rows;
  for (const auto& texts : load_result(given).controller.tf) {
    std::vector<Expression>& row = rows.emplace_back();
    for (const std::string& text : texts) row.emplace_back(text, Source{given});
  }
  if (rows.empty()) {
    throw InputError(Source{given},
                     "the controller here has no tf; give " + option + " an expression");
  }
  return rows;
}

Problem StatedProblem::with_data() const {
  Problem read = problem;
  read.plants = plants.empty() ? read_plant_files(problem.plants, problem.sample_time) : plants;
  return read;
}

PlantFile plant_file(const std::string& path, const DataArguments& arguments) {
  PlantFile file{path, {}, {{}, command_line()}};
  if (arguments.channels) {
    for (const auto& row : split(*arguments.channels, ';'))
      file.channels.push_back(split(row, ','));
  }
  for (const ReadingOption& option : reading_options()) {
    const auto given = arguments.reading.find(option.key);
    if (given != arguments.reading.end()) file.reading[option.key] = option.parse(given->second);
  }
  return file;
}

Plant plant_of(const std::string& input, const ShortForm& form) {
  Plant plant;
  plant.source = command_line();
  if (form.plant) {
    plant.model = parse_expressions(*form.plant, "--plant");
  } else {
    plant.model = plant_file(input, form.data);
  }
  plant.measured_uncertainty = form.uncertainty == "measured";
  if (form.uncertainty && !plant.measured_uncertainty) {
    plant.uncertainty.emplace(*form.uncertainty, Source{"--uncertainty"});
  }
  if (form.measured) {
    plant.measured = measurement_named(*form.measured);
    if (!plant.measured) {
      throw InputError("--measured must be plant, loop, closed_loop, sensitivity or load, not '" +
                       *form.measured + "'");
    }
  }
  if (form.measured_with)
    plant.measured_with = controller_expressions(*form.measured_with, "--measured-with");
  plant.delay = form.delay.value_or(0);
  plant.integrators = form.integrators;
  plant.unstable_poles = form.unstable_poles;
  return plant;
}

Problem problem_to_check(const std::string& input, const ShortForm& form) {
  return gives_a_plant(input, form) ? from_options(input, form) : load_unchanged(input, form);
}

StatedProblem problem_to_tune(const std::string& input, const ShortForm& form) {
  if (!gives_a_plant(input, form)) return {load_unchanged(input, form), {}};
  ShortForm filled = form;
  filled.ms = form.ms.value_or(kDefaultMs);
  StatedProblem stated{from_options(input, filled), {}};
  stated.problem.controller = pid_of(form);
  stated.plants = read_plant_files(stated.problem.plants, stated.problem.sample_time);
  const auto [controls, measurements] = size_of(stated.plants.front());
  const bool is_mimo = controls * measurements > 1;

  std::vector<std::string>& notes = stated.assumptions;
  if (!form.pid && !form.pi && !form.cascade)
    notes.emplace_back("The controller is a PID; --pi gives a PI.");
  if (!form.ms) {
    notes.push_back(fmt::format("The peak of S is at most {}; set it with --ms.", kDefaultMs));
  }
  if (!form.mt) add_default_mt(*filled.ms, stated);
  if (is_mimo) {
    stated.problem.goals.push_back(goal_on(Map::kSi, *filled.ms));
    notes.emplace_back("The peak of S has the same limit at the plant's input, as Si.");
  }
  notes.insert(
      notes.begin(),
      "The aim is " + add_aim(form.aim.value_or("integral"), is_mimo, stated.problem) + ".");
  if (form.cascade && is_mimo)
    throw InputError(
        "--cascade takes one input and one measurement; write other cascades as blocks");
  if (form.cascade) make_cascade(form, *filled.ms, stated);
  if (form.cascade || form.pi || form.filter || form.n) return stated;
  // The library ties the filter only where a figure is maximised.
  const bool needs_n = !form.noise_gain && !stated.problem.goals.back().max;
  if (needs_n) stated.problem.controller->n = kDefaultN;
  notes.push_back(fmt::format("The derivative's filter is {}; set it with --n or --filter.",
                              needs_n ? fmt::format("Td / {}", kDefaultN) : "chosen too"));
  return stated;
}

}  // namespace loopwright::app
