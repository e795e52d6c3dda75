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
  locals += printer.inputs("p", "    {0} : " + real + ";\n", 1);
  locals += printer.each_local("    {} : " + real + ";\n");
  locals += printer.each_delay("    {0} : " + real + ";\n    {0}_k : DINT;\n");
  const auto section = [](const char* heading, const std::string& lines) {
    return lines.empty() ? "" : fmt::format("{}\n{}END_VAR\n", heading, lines);
  };
  const auto index = [](int size) { return size == 1 ? "" : "[{1}]"; };
  const int variables = printer.program().variables;
  const int references = std::max(printer.references(), 1);
  std::string text = fmt::format(
      "(*\n{0}*)\nFUNCTION_BLOCK {1}_fb\nVAR_INPUT\n    setpoint : {4}; (* r *)\n"
      "    measurement : {2}; (* y *)\n{5}"
      "    restart : BOOL; (* TRUE puts the controller at rest before this step. *)\nEND_VAR\n"
      "VAR_OUTPUT\n    control : {3}; (* u *)\nEND_VAR\n",
      printer.notes("  "), printer.name(), port(printer.program().inputs),
      port(printer.program().outputs), port(references),
      printer.with_p("    operating_point : " + port(variables) + "; (* p *)\n"));
  text += section("VAR CONSTANT", printer.constants("    {} : " + real + " := {};\n", true));
  text += section("VAR", printer.each_memory("    {} : " + real + " := 0.0;\n") +
                             printer.each_delay("    {0}_line : ARRAY [1..{2}] OF " + real +
                                                ";\n    {0}_at : DINT := 1;\n"));
  text += section("VAR_TEMP", locals) + "\n";
  if (printer.has_memory()) {
    text += "IF restart THEN\n" + printer.each_memory("    {} := 0.0;\n") +
            printer.each_delay("    FOR {0}_k := 1 TO {2} DO {0}_line[{0}_k] := 0.0; END_FOR;\n") +
            "END_IF;\n";
  }
  text += printer.inputs("r", std::string("{0} := setpoint") + index(references) + ";\n", 1);
  text += printer.inputs(
      "y", std::string("{0} := measurement") + index(printer.program().inputs) + ";\n", 1);
  text += printer.inputs("p", std::string("{0} := operating_point") + index(variables) + ";\n", 1);
  text += printer.each_delay("{0} := {0}_line[{0}_at];\n");
  text += printer.steps({"", "{}", "{} := {};", "{} := {};", "{0} := MAX({0}, {1});",
                         "{0} := MIN({0}, {1});", "(* {} *)", "", "0.0"});
  text += printer.each_delay("{0}_line[{0}_at] := {1};\n{0}_at := {0}_at MOD {2} + 1;\n");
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
