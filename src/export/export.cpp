#include "loopwright/export.hpp"

#include <algorithm>
#include <array>

#include "base/files.hpp"
#include "base/require.hpp"
#include "base/text.hpp"
#include "export/diagram_code.hpp"
#include "export/forms.hpp"
#include "export/languages.hpp"
#include "export/linear.hpp"
#include "export/recheck.hpp"
#include "export/windup.hpp"
#include "loopwright/loopwright.hpp"
#include "problem/diagram/diagram.hpp"
#include "problem/given.hpp"

namespace loopwright {
namespace exporting {
namespace {

using internal::require;

constexpr std::array<const char*, 5> kFormNames{"auto", "pid", "rst", "sections", "ss"};

/// False for a file that holds nothing but a controller.
bool was_judged(const Result& result) { return !result.plants.empty() || !result.method.empty(); }

double sample_time_of(const Controller& controller, const ExportOptions& options,
                      const std::optional<Problem>& problem) {
  const double own = controller.sample_time;
  if (own != 0) {
    internal::require_positive(own, {}, "the controller's sample_time");
    require(std::abs(options.sample_time.value_or(own) - own) <= 1e-6 * own, {},
            "the controller is discrete at {} s; tune it again for another sample time", own);
    return own;
  }
  require(options.sample_time || (problem && problem->sample_time > 0), {},
          "the controller has no sample time of its own; give one with --sample-time");
  const double T = options.sample_time ? *options.sample_time : problem->sample_time;
  require(T >= 1e-15 && T <= 1e15, {}, "a sample time of {} s is out of range", T);
  return T;
}

void require_controller(const Controller& controller) {
  if (controller.R.empty()) {
    require(!controller.feedback.A.empty() || !controller.feedback.D.empty(), {},
            "no controller here; it needs A, B, C and D, or R, S and T");
    return;
  }
  require(controller.R[0] != 0 && !controller.S.empty(), {},
          "an RST controller needs S, and R must not start with 0");
  for (const auto* p : {&controller.R, &controller.S, &controller.T}) {
    require(p->size() <= limits::kExpressionOrder &&
                std::ranges::all_of(*p, [](double c) { return std::isfinite(c); }),
            {}, "R, S and T each hold at most {} finite numbers", limits::kExpressionOrder);
  }
}

bool has_positive_feedback(const Result& result, const ExportOptions& options,
                           const std::optional<Problem>& problem) {
  if (!problem) {
    return options.positive_feedback.value_or(std::ranges::any_of(
        result.goals,
        [](const GoalResult& goal) { return goal.name.find("Tzw") != std::string::npos; }));
  }
  const bool generalised =
      std::ranges::any_of(problem->plants, [](const Plant& plant) { return plant.controls > 0; });
  require(options.positive_feedback.value_or(generalised) == generalised, {},
          "the sign of the feedback contradicts the problem, whose loop is u = {}",
          generalised ? "+K y" : "K (r - y)");
  return generalised;
}

Limits limits_of(const Result& result, const ExportOptions& options, int outputs) {
  const auto spread = [&](const std::vector<double>& given, const char* name, double none) {
    require(given.size() <= 1 || std::ssize(given) == outputs, {},
            "--{} has {} values, but the controller's outputs number {}", name, given.size(),
            outputs);
    return given.size() > 1 ? given : std::vector<double>(outputs, given.empty() ? none : given[0]);
  };
  Limits limits{spread(options.min, "min", -lti::kInfinity),
                spread(options.max, "max", lti::kInfinity), options.tracking_time};
  for (int i = 0; i < outputs; ++i) {
    require(limits.min[i] < limits.max[i], {}, "--min must be below --max, but they are {} and {}",
            limits.min[i], limits.max[i]);
  }
  if (options.tracking_time) {
    internal::require_positive(*options.tracking_time, {}, "--tracking-time");
    require(!options.min.empty() || !options.max.empty() || !options.limits.empty(), {},
            "--tracking-time belongs to the anti-windup, which needs --min or --max");
  }
  for (const PlantResult& plant : result.plants) {
    const double w = plant.bandwidth_rad_s.value_or(0);
    if (w > 0) limits.crossover_rad_s = std::min(w, limits.crossover_rad_s.value_or(w));
  }
  return limits;
}

void warn_of_the_status(std::optional<Status> status, std::vector<std::string>& warnings) {
  if (status == Status::kUnmet) warnings.emplace_back("The result does not meet its hard goals.");
  if (status == Status::kUnstable) warnings.emplace_back("The result is unstable.");
  if (status == Status::kInconclusive) {
    warnings.emplace_back("The result is inconclusive: its data cannot show that it is stable.");
  }
}

void warn_of_fast_poles(const Controller& controller, double T,
                        std::vector<std::string>& warnings) {
  if (controller.sample_time > 0) return;
  double fastest = 0;
  for (const lti::Complex pole : lti::eigenvalues(lti::from_public(controller.feedback, 0, {}).A)) {
    fastest = std::max(fastest, std::abs(pole));
  }
  if (fastest <= lti::nyquist_frequency(T)) return;
  warnings.push_back(fmt::format(
      "The controller has a pole at {:.4g} rad/s, above the Nyquist frequency of {:.4g} rad/s, so "
      "its output may alternate from sample to sample.",
      fastest, lti::nyquist_frequency(T)));
}

std::string list_text(const std::vector<double>& values) {
  std::string text;
  for (const double value : values) text += fmt::format("{}{}", text.empty() ? "" : ", ", value);
  return "[" + text + "]";
}

std::string description(const Export& exported) {
  if (!exported.diagram.empty()) {
    return fmt::format("A diagram with {} state{}, in {} precision, every {} s", exported.states,
                       exported.states == 1 ? "" : "s",
                       exported.single_precision ? "single" : "double", exported.sample_time);
  }
  return fmt::format("{}, in the form {} with {} state{}, in {} precision, every {} s",
                     exported.positive_feedback          ? "u = +K (y - r)"
                     : exported.form == ExportForm::kRst ? "R u = T r - S y"
                                                         : "u = K (r - y)",
                     to_string(exported.form), exported.states, exported.states == 1 ? "" : "s",
                     exported.single_precision ? "single" : "double", exported.sample_time);
}

std::vector<std::string> notes_for(const Result& result, const Export& exported) {
  const Controller& controller = result.controller;
  std::vector<std::string> notes{fmt::format("A controller generated by Loopwright {}.", version()),
                                 description(exported) + "."};
  notes.insert(notes.end(), exported.diagram.begin(), exported.diagram.end());
  if (exported.positive_feedback) {
    notes.emplace_back("The feedback is positive, as on a generalised plant: keep r at 0.");
  }
  if (!controller.R.empty()) {
    notes.push_back(fmt::format("In powers of 1/z: R = {}, S = {}, T = {}.",
                                list_text(controller.R), list_text(controller.S),
                                list_text(controller.T.empty() ? controller.S : controller.T)));
  } else if (exported.form != ExportForm::kStateSpace) {
    for (std::size_t i = 0; i < controller.tf.size(); ++i) {
      for (std::size_t j = 0; j < controller.tf[i].size(); ++j) {
        notes.push_back(fmt::format("K({}, {}) = {}", i + 1, j + 1, controller.tf[i][j]));
      }
    }
  }
  if (controller.improper) notes.emplace_back("The ideal derivative is the backward difference.");
  if (controller.feedforward && exported.diagram.empty())
    notes.emplace_back("The reference enters with the set-point weights b and c.");
  std::vector<std::string> plants;
  for (const PlantResult& plant : result.plants) plants.push_back(plant.name);
  if (!plants.empty()) notes.push_back("Designed for: " + io::listed(plants));
  if (exported.tracking_time) {
    notes.push_back(
        fmt::format("The anti-windup's tracking time is {:.4g} s.", *exported.tracking_time));
  }
  if (exported.verified) {
    notes.push_back(fmt::format("Verified as written here, within the output limits: {}.",
                                to_string(*exported.status)));
  }
  for (const ExportedFigure& figure : exported.figures) {
    if (figure.met) continue;
    notes.push_back(fmt::format("Not met: {} is {:.7g}; its limit is {:.7g}.", figure.name,
                                figure.exported, figure.limit.value_or(lti::kInfinity)));
  }
  for (const std::string& warning : exported.warnings) notes.push_back("Warning: " + warning);
  return notes;
}

void warn_of_the_code(double rounding_error, bool settles, std::vector<std::string>& warnings) {
  if (rounding_error > 1e-3) {
    warnings.push_back(
        fmt::format("Single precision changes the frequency response by up to {:.2g} %.",
                    100 * rounding_error));
  }
  if (!settles) {
    warnings.emplace_back(
        "The anti-windup may let states grow while some outputs are at their limits; simulate that "
        "case before you rely on it.");
  }
}

bool refuses(bool was_unstable, const ExportOptions& options, Export& exported) {
  if (options.force || !(was_unstable || exported.status == Status::kUnstable)) return false;
  exported.refusal = was_unstable ? "the result is unstable" : "the exported loop is unstable";
  return true;
}

bool is_block(const BlockResult& block, const internal::DiagramMember& member) {
  const Block& wanted = member.block();
  return block.name == wanted.name && block.inputs == wanted.inputs &&
         block.outputs == wanted.outputs;
}

Export export_diagram(const Result& result, const ExportOptions& options,
                      std::optional<Problem> problem) {
  require(problem.has_value(), {},
          "a diagram needs its problem, which names the plant's signals; give it with --problem");
  require(options.form == ExportForm::kAuto && !options.positive_feedback.value_or(false), {},
          "in a diagram, each block chooses its own form and has its own signs");
  const double T = sample_time_of(result.controller, options, problem);
  problem->plants = read_plant_files(std::move(problem->plants));
  const std::shared_ptr<const internal::Diagram> diagram = internal::make_setup(*problem).diagram;
  require(diagram && std::ranges::equal(result.blocks, diagram->members(), is_block),
          problem->source, "the problem's blocks and signals are not those of the result");
  const int controls = static_cast<int>(controls_of(diagram->wiring()).size());
  const DiagramCode code =
      build_diagram(result.blocks, diagram->wiring(), {T, options.single_precision},
                    limits_of(result, options, controls), options.limits);

  Export exported{.sample_time = T,
                  .single_precision = options.single_precision,
                  .states = static_cast<int>(code.program.states.size()),
                  .status = result.status,
                  .diagram = code.notes};
  for (const DelayLine& line : code.program.delays) exported.states += line.samples;
  warn_of_the_status(result.status, exported.warnings);
  double rounding_error = 0;
  for (std::size_t b = 0; b < code.blocks.size(); ++b) {
    const Built& built = code.blocks[b].built;
    rounding_error = std::max(rounding_error, built.rounding_error);
    // The matrices of a block with delays hold Pade's poles, which the code lacks.
    if (built.program.delays.empty())
      warn_of_fast_poles(result.blocks[b].controller, T, exported.warnings);
  }
  warn_of_the_code(rounding_error, code.settles, exported.warnings);
  if (options.verify) {
    recheck(code.blocks, result.controller, *problem, exported);
  } else {
    exported.warnings.emplace_back(
        "Nothing was verified: the effects of sampling and rounding on the loop are unknown.");
  }
  if (refuses(result.status == Status::kUnstable, options, exported)) return exported;
  exported.files =
      print(code.program, {notes_for(result, exported), {}}, options.language, options.path);
  return exported;
}

std::string figure_table(const std::vector<ExportedFigure>& figures) {
  if (figures.empty()) return "";
  std::size_t width = 0;
  for (const ExportedFigure& figure : figures)
    width = std::max(width, printable(figure.name).size());
  std::string text = fmt::format("\n  {:{}}  {:>12}  {:>12}\n", "", width, "designed", "exported");
  for (const ExportedFigure& figure : figures) {
    text += fmt::format("  {:{}}  {:>12}  {:>12.7g}", printable(figure.name), width,
                        figure.designed ? fmt::format("{:.7g}", *figure.designed) : "-",
                        figure.exported);
    if (figure.limit) {
      text +=
          fmt::format("  {} {:.7g}: {}", figure.is_minimum ? "at least" : "at most", *figure.limit,
                      figure.met    ? "met"
                      : figure.lost ? "LOST"
                                    : "NOT MET");
    }
    text += "\n";
  }
  return text;
}

}  // namespace
}  // namespace exporting

ExportForm export_form_named(const std::string& name) {
  for (std::size_t k = 0; k < exporting::kFormNames.size(); ++k) {
    if (name == exporting::kFormNames[k]) return static_cast<ExportForm>(k);
  }
  throw InputError("the form must be auto, pid, rst, sections or ss, not " + io::in_quotes(name));
}

std::string to_string(ExportForm form) {
  return exporting::kFormNames.at(static_cast<std::size_t>(form));
}

Export export_controller(const Result& result, const ExportOptions& options,
                         const std::optional<Problem>& problem) {
  if (result.controller.type == "diagram")
    return exporting::export_diagram(result, options, problem);
  internal::require(options.limits.empty(), {},
                    "--limit is for the inner signals of a diagram; use --min and --max");
  Controller controller = result.controller;
  exporting::require_controller(controller);
  const double T = exporting::sample_time_of(controller, options, problem);
  // Polynomials in z^-1 are discrete even where the file gives no sample time.
  if (!controller.R.empty()) controller.sample_time = T;
  if (controller.improper) controller = internal::with_backward_difference(controller, T);
  std::optional<Problem> read = problem;
  if (read) read->plants = read_plant_files(std::move(read->plants));

  Export exported;
  exported.sample_time = T;
  exported.single_precision = options.single_precision;
  exported.positive_feedback = exporting::has_positive_feedback(result, options, read);
  auto [program, form, rounding_error] = exporting::build(
      controller, options.form, {T, options.single_precision, exported.positive_feedback});
  const exporting::AntiWindup anti_windup =
      exporting::add_outputs(program, exporting::limits_of(result, options, program.outputs));
  exported.form = form;
  exported.states = static_cast<int>(program.states.size());
  exported.tracking_time = anti_windup.tracking_time;

  std::vector<std::string>& warnings = exported.warnings;
  if (exporting::was_judged(result)) exported.status = result.status;
  exporting::warn_of_the_status(exported.status, warnings);
  exporting::warn_of_fast_poles(controller, T, warnings);
  exporting::warn_of_the_code(rounding_error, anti_windup.settles, warnings);
  const bool was_unstable = exported.status == Status::kUnstable;
  if (read) {
    exporting::recheck(program, controller.R.empty() ? result.controller : controller, *read,
                       exported);
  } else {
    warnings.emplace_back(
        "Nothing was verified: the effects of sampling and rounding on the loop are unknown, and "
        "the sign of the feedback is unchecked. Give the problem with --problem.");
  }

  if (exporting::refuses(was_unstable, options, exported)) return exported;
  const StateSpace feedback =
      lti::to_public(exporting::behaviour(program, exported.positive_feedback).K, T);
  exported.files = exporting::print(program, {exporting::notes_for(result, exported), feedback},
                                    options.language, options.path);
  return exported;
}

void save_export(const Export& exported) {
  for (const ExportedFile& file : exported.files) require_writable(file.path);
  for (const ExportedFile& file : exported.files) io::write_text(file.path, file.text);
}

std::string summary(const Export& exported) {
  std::string text;
  if (!exported.refusal.empty()) {
    text = fmt::format("Refused: {}. --force writes the code anyway.\n", exported.refusal);
  } else {
    std::vector<std::string> paths;
    for (const ExportedFile& file : exported.files) paths.push_back(file.path);
    text = fmt::format("Exported to {}\n", printable(io::listed(paths)));
  }
  text += exporting::description(exported) + "\n";
  for (const std::string& line : exported.diagram) text += printable(line) + "\n";
  if (exported.tracking_time) {
    text += fmt::format("Anti-windup with a tracking time of {:.4g} s\n", *exported.tracking_time);
  }
  if (exported.verified) {
    text += fmt::format("Verified with its rounded coefficients, as a sampled loop: {}\n",
                        to_string(*exported.status));
  }
  text += exporting::figure_table(exported.figures);
  if (!exported.warnings.empty()) text += "\n";
  for (const std::string& warning : exported.warnings)
    text += "Warning: " + printable(warning) + "\n";
  return text;
}

}  // namespace loopwright
