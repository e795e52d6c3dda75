#include "loopwright/export.hpp"

#include <algorithm>
#include <array>

#include "api/result.hpp"
#include "base/files.hpp"
#include "base/require.hpp"
#include "base/text.hpp"
#include "export/diagram_code.hpp"
#include "export/forms.hpp"
#include "export/languages.hpp"
#include "export/linear.hpp"
#include "export/recheck.hpp"
#include "export/scheduled_code.hpp"
#include "export/wording.hpp"
#include "loopwright/data.hpp"
#include "loopwright/loopwright.hpp"
#include "problem/box/scheduled.hpp"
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

void require_whole(const GainSchedule& schedule) {
  NamedValues point;
  for (const std::string& name : schedule.on) point.emplace_back(name, 0);
  for (const ScheduleLaw& law : schedule.laws) std::ignore = law.value(point);
  require(!schedule.laws.empty() && !point.empty(), {}, "the schedule has no laws");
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

std::optional<double> slowest_crossover(const Result& result) {
  std::optional<double> slowest;
  for (const PlantResult& plant : result.plants) {
    const double w = plant.bandwidth_rad_s.value_or(0);
    if (w > 0) slowest = std::min(w, slowest.value_or(w));
  }
  return slowest;
}

Limits limits_of(const Result& result, const ExportOptions& options, int outputs) {
  const auto spread = [&](const std::vector<double>& given, const char* name, double none) {
    require(given.size() <= 1 || std::ssize(given) == outputs, {},
            "--{} has {} values, but the controller's outputs number {}", name, given.size(),
            outputs);
    return given.size() > 1 ? given : std::vector<double>(outputs, given.empty() ? none : given[0]);
  };
  Limits limits{spread(options.min, "min", -lti::kInfinity),
                spread(options.max, "max", lti::kInfinity), options.tracking_time,
                slowest_crossover(result)};
  for (int i = 0; i < outputs; ++i) {
    require(limits.min[i] < limits.max[i], {}, "--min must be below --max, but they are {} and {}",
            limits.min[i], limits.max[i]);
  }
  if (options.tracking_time) {
    internal::require_positive(*options.tracking_time, {}, "--tracking-time");
    require(!options.min.empty() || !options.max.empty() || !options.limits.empty(), {},
            "--tracking-time belongs to the anti-windup, which needs --min or --max");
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

double fastest_pole(const Controller& controller) {
  double fastest = 0;
  if (controller.sample_time > 0) return fastest;
  for (const lti::Complex pole : lti::eigenvalues(lti::from_public(controller.feedback, 0, {}).A))
    fastest = std::max(fastest, std::abs(pole));
  return fastest;
}

void warn_of_fast_poles(double fastest, double T, std::vector<std::string>& warnings) {
  if (fastest <= lti::nyquist_frequency(T)) return;
  warnings.push_back(fmt::format(
      "The controller has a pole at {:.4g} rad/s, above the Nyquist frequency of {:.4g} rad/s, so "
      "its output may alternate from sample to sample.",
      fastest, lti::nyquist_frequency(T)));
}

void warn_of_the_code(double rounding_error, double fit_error, bool settles,
                      std::vector<std::string>& warnings) {
  if (rounding_error > 1e-3) {
    warnings.push_back(
        fmt::format("Single precision changes the frequency response by up to {:.2g} %.",
                    100 * rounding_error));
  }
  if (fit_error > 1e-3) {
    warnings.push_back(fmt::format(
        "Between its points, the code misses the schedule's frequency response by up to {:.2g} %.",
        100 * fit_error));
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

/// A single controller, or the blocks of a diagram, on the way to code.
class Job {
 public:
  /// The problem's plant files must have been read. The arguments must outlive this.
  Job(const Result& result, const ExportOptions& options, const std::optional<Problem>& problem)
      : result_(&result), options_(&options), controller_(result.controller) {
    const bool is_diagram = controller_.type == "diagram";
    if (!is_diagram) require_controller(controller_);
    check_choices(is_diagram, problem.has_value());
    const double T = sample_time_of(controller_, options, problem);
    arithmetic_ = {T, options.single_precision,
                   !is_diagram && has_positive_feedback(result, options, problem)};
    // Polynomials in z^-1 are discrete even where the file gives no sample time.
    if (!controller_.R.empty()) controller_.sample_time = T;
    if (!is_diagram && !controller_.schedule) return;
    setup_ = internal::prepare(*problem);
    if (controller_.schedule) require_whole(*controller_.schedule);
    require(!is_diagram || (setup_.diagram &&
                            std::ranges::equal(result.blocks, setup_.diagram->members(), is_block)),
            problem->source, "the problem's blocks and signals are not those of the result");
    require(is_diagram || !setup_.diagram, problem->source,
            "the problem has a diagram, but the result has a single controller");
  }

  [[nodiscard]] const Arithmetic& arithmetic() const { return arithmetic_; }
  [[nodiscard]] const Controller& controller() const { return controller_; }

  [[nodiscard]] ScheduledCode write() const {
    const auto join = [this](std::vector<BlockCode> parts) { return joined(std::move(parts)); };
    if (controller_.schedule) {
      const double fastest = 0.2 / arithmetic_.sample_time;
      return follow_schedule(
          *controller_.schedule, [this](const NamedValues& at) { return blocks_at(at); }, join,
          arithmetic_, std::min(slowest_crossover(*result_).value_or(0.1 * fastest), fastest));
    }
    std::vector<BlockCode> parts;
    if (setup_.diagram) {
      for (const BlockResult& block : result_->blocks)
        parts.push_back(build_block(block, arithmetic_));
    } else {
      parts.push_back(block_code(build(proper(controller_), options_->form, arithmetic_),
                                 arithmetic_.positive_feedback));
    }
    return {join(parts), [parts](const NamedValues& /*point*/) { return parts; }};
  }

  /// In rad/s, of the continuous blocks; under a schedule, in its middle and at its two ends.
  [[nodiscard]] double fastest_pole(const Code& code) const {
    std::vector<std::vector<BlockResult>> frozen{
        setup_.diagram ? result_->blocks : std::vector<BlockResult>{{.controller = controller_}}};
    if (const auto& schedule = controller_.schedule; schedule && !schedule->points.empty()) {
      frozen.push_back(blocks_at(schedule->points.front().at));
      frozen.push_back(blocks_at(schedule->points.back().at));
    }
    double fastest = 0;
    for (std::size_t b = 0; b < code.parts.size(); ++b) {
      // The matrices of a block with delays hold Pade's poles, which the code lacks.
      if (!code.parts[b].built.program.delays.empty()) continue;
      for (const std::vector<BlockResult>& blocks : frozen)
        fastest = std::max(fastest, exporting::fastest_pole(proper(blocks[b].controller)));
    }
    return fastest;
  }

 private:
  void check_choices(bool is_diagram, bool has_problem) const {
    const ExportOptions& options = *options_;
    if (is_diagram) {
      require(
          has_problem, {},
          "a diagram needs its problem, which names the plant's signals; give it with --problem");
      require(options.form == ExportForm::kAuto && !options.positive_feedback.value_or(false), {},
              "in a diagram, each block chooses its own form and has its own signs");
      return;
    }
    require(options.limits.empty(), {},
            "--limit is for the inner signals of a diagram; use --min and --max");
    if (!controller_.schedule) return;
    require(has_problem, {},
            "a schedule needs its problem, which holds the controller's structure; give it with "
            "--problem");
    require(options.form == ExportForm::kAuto, {},
            "a schedule has a form of its own, in which the coefficients can change");
  }

  [[nodiscard]] Controller proper(const Controller& controller) const {
    return controller.improper
               ? internal::with_backward_difference(controller, arithmetic_.sample_time)
               : controller;
  }

  [[nodiscard]] std::vector<BlockResult> blocks_at(const NamedValues& point) const {
    const internal::Values theta = internal::scheduled_values(setup_, controller_, point);
    if (setup_.diagram) return setup_.diagram->describe_blocks(theta);
    return {{.controller = setup_.scheduled->describe(theta)}};
  }

  [[nodiscard]] Code joined(std::vector<BlockCode> parts) const {
    if (setup_.diagram) {
      const internal::Wiring& wiring = setup_.diagram->wiring();
      const int controls = static_cast<int>(controls_of(wiring).size());
      return build_diagram(result_->blocks, std::move(parts), wiring, arithmetic_,
                           limits_of(*result_, *options_, controls), options_->limits);
    }
    Program program = parts.front().built.program;
    const AntiWindup windup = add_outputs(program, limits_of(*result_, *options_, program.outputs));
    return {std::move(program), std::move(parts), windup.tracking_time, {}, windup.settles};
  }

  const Result* result_;
  const ExportOptions* options_;
  Controller controller_;
  Arithmetic arithmetic_;
  internal::Setup setup_;  ///< Only for a diagram or a schedule.
};

Export described(const Result& result, const Job& job, const ScheduledCode& written) {
  const Code& code = written.code;
  Export exported{.form = code.notes.empty() ? code.parts.front().built.form : ExportForm::kAuto,
                  .sample_time = job.arithmetic().sample_time,
                  .single_precision = job.arithmetic().single_precision,
                  .positive_feedback = job.arithmetic().positive_feedback,
                  .states = static_cast<int>(code.program.states.size()),
                  .tracking_time = code.tracking_time,
                  .diagram = code.notes};
  if (result.controller.schedule) exported.schedule = schedule_notes(*result.controller.schedule);
  for (const DelayLine& line : code.program.delays) exported.states += line.samples;
  if (was_judged(result)) exported.status = result.status;
  warn_of_the_status(exported.status, exported.warnings);
  warn_of_fast_poles(job.fastest_pole(code), exported.sample_time, exported.warnings);
  double rounding_error = 0;
  for (const BlockCode& part : code.parts)
    rounding_error = std::max(rounding_error, part.built.rounding_error);
  warn_of_the_code(rounding_error, written.error, code.settles, exported.warnings);
  return exported;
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
  std::optional<Problem> read = problem;
  if (read) read->plants = read_plant_files(std::move(read->plants), read->sample_time);
  const exporting::Job job(result, options, read);
  const exporting::ScheduledCode written = job.write();
  Export exported = exporting::described(result, job, written);
  const bool was_unstable = exported.status == Status::kUnstable;
  if (read && options.verify) {
    exporting::recheck(written.parts_at, job.controller(), *read, exported);
  } else {
    exported.warnings.push_back(fmt::format(
        "Nothing was verified: the effects of sampling and rounding on the loop are unknown{}.",
        read ? ""
             : ", and the sign of the feedback is unchecked. Give the problem with --problem"));
  }
  if (exporting::refuses(was_unstable, options, exported)) return exported;

  const exporting::Program& program = written.code.program;
  exporting::Document document{exporting::notes_for(result, exported), {}};
  if (exported.diagram.empty() && exported.schedule.empty()) {
    document.feedback = lti::to_public(exporting::behaviour(program, exported.positive_feedback).K,
                                       exported.sample_time);
  }
  exported.files = exporting::print(program, document, options.language, options.path);
  return exported;
}

void save_export(const Export& exported) {
  for (const ExportedFile& file : exported.files) require_writable(file.path);
  for (const ExportedFile& file : exported.files) io::write_text(file.path, file.text);
}

}  // namespace loopwright
