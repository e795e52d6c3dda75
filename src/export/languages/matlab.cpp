// MATLAB and Octave: a script with the matrices, and two functions.

#include "export/languages.hpp"

namespace loopwright::exporting {
namespace {

std::string typed(const Printer& printer, const std::string& value) {
  return printer.program().single_precision ? "single(" + value + ")" : value;
}

std::string matlab_script(const Printer& printer) {
  return fmt::format(
      "{0}%\n{4}"
      "% To run the controller: state = {1}_reset(); [u, state] = {1}_step(state, r, y{5});\n\n"
      "Ts = {2};\n{3}",
      printer.notes("%"), printer.name(), digits(printer.program().sample_time),
      printer.matrices("{} = [\n{}];\n", "{} = zeros({}, {});\n", "    {};\n"),
      printer.has_matrices()
          ? "% This script gives the feedback part in z, without the limits: ss(A, B, C, D, Ts).\n"
          : "",
      printer.with_p(", p"));
}

std::string matlab_reset(const Printer& printer) {
  return fmt::format(
      "function state = {}_reset()\n% The controller at rest.\n{}end\n", printer.name(),
      printer.each_memory("    state.{} = " + typed(printer, "0") + ";\n", "unused") +
          printer.each_delay("    state.{0}_line = " + typed(printer, "zeros({2}, 1)") +
                             ";\n    state.{0}_at = 1;\n"));
}

std::string matlab_step(const Printer& printer) {
  return fmt::format(
      "function [u, state] = {}_step(state, r, y{})\n"
      "% One sample of {} s: the column u for the reference r and the measurement y.\n"
      "{}\n{}{}{}\n    u = {};\n{}end\n",
      printer.name(), printer.with_p(", p"), digits(printer.program().sample_time),
      printer.constants("    {} = " + typed(printer, "{}") + ";\n", false),
      printer.inputs("r", "    {} = " + typed(printer, "r({})") + ";\n", 1),
      printer.inputs("y", "    {} = " + typed(printer, "y({})") + ";\n", 1) +
          printer.inputs("p", "    {} = " + typed(printer, "p({})") + ";\n", 1) +
          printer.each_delay("    {0} = state.{0}_line(state.{0}_at);\n"),
      printer.steps({"    ", "state.{}", "{} = {};", "{} = {};", "if {0} < {1}, {0} = {1}; end",
                     "if {0} > {1}, {0} = {1}; end", "% {}", " ...", typed(printer, "0")}) +
          printer.each_delay("    state.{0}_line(state.{0}_at) = {1};\n"
                             "    state.{0}_at = mod(state.{0}_at, {2}) + 1;\n"),
      typed(printer, fmt::format("zeros({}, 1)", printer.program().outputs)),
      printer.outputs("    u({1}) = {0};\n", 1));
}

}  // namespace

std::vector<ExportedFile> matlab_files(const Printer& printer, const Destination& destination) {
  return {{destination.one_of_several(destination.stem() + ".m"), matlab_script(printer)},
          {destination.one_of_several(printer.name() + "_reset.m"), matlab_reset(printer)},
          {destination.one_of_several(printer.name() + "_step.m"), matlab_step(printer)}};
}

}  // namespace loopwright::exporting
