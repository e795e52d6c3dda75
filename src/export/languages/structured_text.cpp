// IEC 61131-3 Structured Text: one function block.

#include "export/languages.hpp"

namespace loopwright::exporting {
namespace {

/// R and S are reserved in Structured Text, so the ports have longer names.
std::string function_block(const Printer& printer) {
  const std::string real = printer.program().single_precision ? "REAL" : "LREAL";
  const auto port = [&](int size) {
    return size == 1 ? real : fmt::format("ARRAY [1..{}] OF {}", size, real);
  };
  std::string locals = printer.inputs("r", "    {0} : " + real + ";\n", 1);
  locals += printer.inputs("y", "    {0} : " + real + ";\n", 1);
  locals += printer.each_local("    {} : " + real + ";\n");
  const auto section = [](const char* heading, const std::string& lines) {
    return lines.empty() ? "" : fmt::format("{}\n{}END_VAR\n", heading, lines);
  };
  const std::string index = printer.program().inputs == 1 ? "" : "[{1}]";
  std::string text = fmt::format(
      "(*\n{0}*)\nFUNCTION_BLOCK {1}_fb\nVAR_INPUT\n    setpoint : {2}; (* r *)\n"
      "    measurement : {2}; (* y *)\n"
      "    restart : BOOL; (* TRUE puts the controller at rest before this step. *)\nEND_VAR\n"
      "VAR_OUTPUT\n    control : {3}; (* u *)\nEND_VAR\n",
      printer.notes("  "), printer.name(), port(printer.program().inputs),
      port(printer.program().outputs));
  text += section("VAR CONSTANT", printer.constants("    {} : " + real + " := {};\n", true));
  text += section("VAR", printer.each_memory("    {} : " + real + " := 0.0;\n"));
  text += section("VAR_TEMP", locals) + "\n";
  if (printer.has_memory())
    text += "IF restart THEN\n" + printer.each_memory("    {} := 0.0;\n") + "END_IF;\n";
  text += printer.inputs("r", "{0} := setpoint" + index + ";\n", 1);
  text += printer.inputs("y", "{0} := measurement" + index + ";\n", 1);
  text += printer.steps({"", "{}", "{} := {};", "{} := {};", "{0} := MAX({0}, {1});",
                         "{0} := MIN({0}, {1});", "(* {} *)", "", "0.0"});
  text += printer.outputs(
      printer.program().outputs == 1 ? "control := {0};\n" : "control[{1}] := {0};\n", 1);
  return text + "END_FUNCTION_BLOCK\n";
}

}  // namespace

std::vector<ExportedFile> structured_text_files(const Printer& printer,
                                                const Destination& destination) {
  return {{destination.only_file(".st"), function_block(printer)}};
}

}  // namespace loopwright::exporting
