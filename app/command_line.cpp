// The only file that includes CLI11, which is slow to compile.
#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <limits>

#include "base/system/numbers.hpp"
#include "commands.hpp"
#include "export_command.hpp"
#include "loopwright/data.hpp"
#include "loopwright/export.hpp"
#include "loopwright/loopwright.hpp"
#include "sweep_command.hpp"

namespace loopwright::app {
namespace {

/// The numbers that an option takes, ends included.
template <typename T>
struct Range {
  T least, most;
  std::string description;
};

constexpr double kSmallest = std::numeric_limits<double>::min();
constexpr double kLargest = std::numeric_limits<double>::max();

Range<double> positive() { return {kSmallest, kLargest, "a positive number"}; }
Range<int> count_up_to(int most) {
  return {0, most, "a whole number from 0 to " + std::to_string(most)};
}

/// Options under one heading of the help.
class Group {
 public:
  Group(CLI::App& command, std::string heading) : command_(command), heading_(std::move(heading)) {}

  CLI::Option* flag(const std::string& name, bool& target, const std::string& help) {
    return command_
        .add_flag_callback(
            name, [&target] { target = true; }, help)
        ->disable_flag_override()
        ->group(heading_);
  }

  void text(const std::string& name, const std::string& placeholder,
            std::optional<std::string>& target, const std::string& help) {
    add(name, placeholder, help, [&target](const std::string& value) { target = value; });
  }

  /// Converted here, since CLI11 would take "nan", read "010" as 8 and wrap "-1" around.
  template <typename T>
  void number(const std::string& name, const std::string& placeholder, std::optional<T>& target,
              const Range<T>& range, const std::string& help) {
    add(name, placeholder, help, [&target, name, range](const std::string& text) {
      T value{};
      const char* const last = text.data() + text.size();
      const auto [end, error] = os::from_chars(text.data(), last, value);
      if (error != std::errc() || end != last || !(value >= range.least && value <= range.most)) {
        throw InputError(name + " must be " + range.description + ", not '" + text + "'");
      }
      target = value;
    });
  }

  void add(const std::string& name, const std::string& placeholder, const std::string& help,
           const std::function<void(const std::string&)>& take) {
    command_.add_option_function<std::string>(name, take, help)
        ->type_name(placeholder)
        ->group(heading_);
  }

 private:
  CLI::App& command_;
  std::string heading_;
};

void add_input(CLI::App& command, std::string& input) {
  command
      .add_option("FILE", input, "A problem file; or frequency data or a model, or a glob of them")
      ->type_name("");
}

void add_output(CLI::App& command, OutputArguments& output) {
  Group group(command, "Output");
  group.text("--json", "FILE", output.json, "Write the result; - is standard output");
  group.text("--report", "FILE", output.report, "Write an HTML report with plots");
  group.text("--before", "K", output.before, "The controller in use now, to compare with");
  group.text("--save-problem", "FILE", output.save_problem, "Write the problem as TOML or JSON");
  group.flag("-q,--quiet", output.quiet, "Print no summary and no progress");
}

void add_data(CLI::App& command, DataArguments& data) {
  Group group(command, "Reading a data file");
  group.text("--channels", "NAMES", data.channels, "A channel, or rows of them: 'a,b;c,d'");
  for (const ReadingOption& option : reading_options()) {
    group.add(option.flag, option.placeholder, option.help,
              [&data, &option](const std::string& text) { data.reading[option.key] = text; });
  }
}

void add_measured(Group& plant, ShortForm& form) {
  plant.text("--measured", "WHAT", form.measured,
             "The data is of the plant (default), loop, closed_loop, sensitivity or load");
  plant.text("--measured-with", "K", form.measured_with, "The controller that was in place then");
}

void add_plant_and_goals(CLI::App& command, ShortForm& form) {
  Group plant(command, "The plant, without a problem file");
  plant.text("--plant", "TEXT", form.plant, "A model in place of FILE: 'exp(-s)/(s + 1)'");
  plant.text("--uncertainty", "WEIGHT", form.uncertainty,
             "Multiplicative, or 'measured' for the data's error discs");
  add_measured(plant, form);
  plant.number("--delay", "SECONDS", form.delay, {0, kLargest, "a time in seconds from 0 up"},
               "A delay that the file does not include");
  plant.number("--integrators", "N", form.integrators, count_up_to(limits::kStates),
               "Poles at zero frequency (default: estimated)");
  plant.number("--unstable-poles", "N", form.unstable_poles, count_up_to(limits::kStates),
               "Unstable poles (default: 0)");
  plant.number("--sample-time", "SECONDS", form.sample_time, positive(),
               "Makes the controller discrete");

  Group goals(command, "Hard goals, without a problem file");
  goals.number("--ms", "RATIO", form.ms, positive(), "The largest peak of S");
  goals.number("--mt", "RATIO", form.mt, positive(), "The largest peak of T");
  goals.number("--pm", "DEGREES", form.pm, positive(), "The smallest phase margin");
  goals.number("--gm", "DB", form.gm, positive(), "The smallest gain margin, up and down");
  goals.number("--overshoot", "PERCENT", form.overshoot, {0, kLargest, "a number from 0 up"},
               "The largest overshoot of a set-point step");
  goals.number("--noise-gain", "GAIN", form.noise_gain, positive(),
               "The largest gain from noise to the control: the peak of KS");
  add_data(command, form.data);
}

void add_search(CLI::App& command, TuneArguments& arguments) {
  Group search(command, "The search");
  search.text("--method", "NAME", arguments.method, "How to tune (default: auto)");
  search.number("--seed", "N", arguments.seed, {0, UINT64_MAX, "a whole number from 0 up"},
                "The same seed gives the same controller");
  search.number("--starts", "N", arguments.starts, count_up_to(limits::kStarts),
                "Starting points (default: until the best agree)");
  search.number("--threads", "N", arguments.threads, count_up_to(limits::kThreads),
                "Threads (default: all cores)");
  search.number("--time-limit", "SECONDS", arguments.time_limit_s, positive(),
                "Then return the best controller so far");
  search.number("--target", "X", arguments.target, positive(),
                "Stop once gamma is this low, or the maximised figure this high");
  search.flag("--prove", arguments.prove, "Also bound what any such controller can reach");

  ShortForm& form = arguments.short_form;
  Group controller(command, "The controller, without a problem file");
  CLI::Option* pid = controller.flag("--pid", form.pid, "A PID (the default)");
  controller.flag("--pi", form.pi, "A PI")->excludes(pid);
  controller.flag("--cascade", form.cascade, "A position gain round a speed PI")->excludes(pid);
  controller.text("--aim", "AIM", form.aim,
                  "integral (gain; the default), load, setpoint, settling or crossover");
  controller.number("--filter", "SECONDS", form.filter,
                    {0, kLargest, "a time in seconds from 0 up"},
                    "The derivative's filter time constant; 0 is none");
  controller.number("--n", "N", form.n, positive(), "Or make that filter Td / N (default: 10)");
  controller.flag("--setpoint-weights", form.setpoint_weights,
                  "Also tune the set-point weights b and c");
  controller.number("--notch", "N", form.notches, count_up_to(limits::kControllerOrder / 2),
                    "Notches in series, placed and tuned too");
  add_plant_and_goals(command, form);
}

CLI::App* add_tune(CLI::App& app, TuneArguments& arguments) {
  CLI::App& command = *app.add_subcommand("tune", "Tune a controller, and verify it");
  command.footer(
      "Without a problem file, the integral gain is maximised; --ms is 1.6 unless given, and --mt "
      "is the\nsame unless the plant is unstable. Ctrl-C returns the best controller so far.");
  add_input(command, arguments.input);
  add_output(command, arguments.output);
  add_search(command, arguments);
  return &command;
}

CLI::App* add_sweep(CLI::App& app, SweepArguments& arguments) {
  CLI::App& command =
      *app.add_subcommand("sweep", "Tune for a range of one limit, or of the order");
  add_input(command, arguments.tune.input);
  Group range(command, "What to vary, as a,b,c or from:to:step");
  range.text("--limits", "VALUES", arguments.limits, "The max of one goal");
  range.text("--goal", "GOAL", arguments.goal, "That goal: its number from 1, its name or its map");
  range.text("--orders", "VALUES", arguments.orders, "The controller's order");
  Group output(command, "Output");
  output.text("--json", "FILE", arguments.tune.output.json,
              "Write every result; - is standard output");
  output.text("--plot", "FILE", arguments.plot, "Draw the trade-off as SVG");
  output.flag("-q,--quiet", arguments.tune.output.quiet, "Print no table and no progress");
  add_search(command, arguments.tune);
  return &command;
}

void add_check(CLI::App& app, CheckArguments& arguments) {
  CLI::App& command = *app.add_subcommand("check", "Verify a controller that you already have");
  add_input(command, arguments.input);
  command
      .add_option(
          "--controller", arguments.controller,
          "A result file, an expression, or rows of expressions (default: a diagram's starts)")
      ->type_name("K");
  add_output(command, arguments.output);
  add_plant_and_goals(command, arguments.short_form);
}

CLI::App* add_frf(CLI::App& app, FrfArguments& arguments) {
  CLI::App& command = *app.add_subcommand("frf", "Say what a data file holds, and convert it");
  command
      .add_option("FILE", arguments.input, "Frequency data, a time record or a model, or a glob")
      ->type_name("")
      ->required();
  Group output(command, "Output");
  output.text("--csv", "FILE", arguments.csv, "Write the response; - is standard output");
  output.flag("-q,--quiet", arguments.quiet, "Print no summary");
  ShortForm& form = arguments.short_form;
  Group loop(command, "To convert the data of a running loop to its plant");
  add_measured(loop, form);
  loop.number("--sample-time", "SECONDS", form.sample_time, positive(),
              "Of that controller, if it is discrete");
  add_data(command, form.data);
  return &command;
}

CLI::App* add_export(CLI::App& app, ExportArguments& arguments) {
  CLI::App& command = *app.add_subcommand("export", "Write a controller as code, and verify that");
  command.add_option("RESULT", arguments.result, "A result file")->type_name("")->required();
  Group output(command, "Output");
  output.text("--to", "LANGUAGE", arguments.language, language_names());
  output.text("-o,--output", "PATH", arguments.output, "For C, ctl gives ctl.h and ctl.c");
  output.flag("--force", arguments.force, "Write the code even if the loop is unstable");
  output.flag("-q,--quiet", arguments.quiet, "Print no summary");

  Group code(command, "The code");
  code.number("--sample-time", "SECONDS", arguments.sample_time, positive(),
              "For a continuous controller, by Tustin's rule");
  code.text("--form", "NAME", arguments.form,
            "pid, rst, sections or ss (default: the first to fit)");
  code.flag("--float", arguments.single_precision, "Single precision");
  code.text("--min", "VALUES", arguments.min, "Lower output limit, or one for each output: -1,-5");
  code.text("--max", "VALUES", arguments.max, "Upper output limit, likewise");
  code.text("--limit", "RANGES", arguments.limits,
            "Limits on a diagram's inner signals: a=-1:1,b=0:inf");
  code.number("--tracking-time", "SECONDS", arguments.tracking_time, positive(),
              "Of the anti-windup (default: the integral time)");

  Group verification(command, "Verification");
  verification.text("--problem", "FILE", arguments.problem,
                    "Verify on this problem (default: the result's own)");
  verification.flag("--no-verify", arguments.no_verify, "Do without a problem");
  verification.flag("--positive-feedback", arguments.positive_feedback,
                    "Without a problem: u = +K y, for a generalised plant");
  return &command;
}

}  // namespace

int run_command_line(const std::vector<std::string>& arguments) {
  CLI::App app("Tunes and verifies controllers on models and measured frequency responses.",
               "loopwright");
  app.footer("Exit status: 0 stable with every hard goal met; 1 not so; 2 bad input.");
  app.set_version_flag("--version", "loopwright " + version());
  app.require_subcommand(0, 1);
  app.allow_windows_style_options(false);  // There, /data/run.csv would be an option.
  TuneArguments tune_arguments;
  CheckArguments check_arguments;
  const CLI::App* tune_command = add_tune(app, tune_arguments);
  add_check(app, check_arguments);
  SweepArguments sweep_arguments;
  const CLI::App* sweep_command = add_sweep(app, sweep_arguments);
  ExportArguments export_arguments;
  const CLI::App* export_command = add_export(app, export_arguments);
  FrfArguments frf_arguments;
  const CLI::App* frf_command = add_frf(app, frf_arguments);

  try {
    // CLI11 takes them last first.
    app.parse(std::vector(arguments.rbegin(), arguments.rend() - (arguments.empty() ? 0 : 1)));
  } catch (const CLI::Success& request) {
    return app.exit(request);
  } catch (const CLI::ParseError& error) {
    throw InputError(std::string(error.what()) + "; see --help");
  }
  if (sweep_command->parsed()) return run_sweep(sweep_arguments);
  if (export_command->parsed()) return run_export(export_arguments);
  if (app.get_subcommands().empty())
    throw InputError("give a command: tune, check, sweep, frf or export; see --help");
  if (frf_command->parsed()) return run_frf(frf_arguments);
  return tune_command->parsed() ? run_tune(tune_arguments) : run_check(check_arguments);
}

}  // namespace loopwright::app
