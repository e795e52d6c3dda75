// Python: one module that imports nothing.

#include "export/languages.hpp"

namespace loopwright::exporting {
namespace {

std::string python_module(const Printer& printer) {
  std::string returned = printer.outputs("{0}, ", 0);
  returned.resize(returned.size() - 2);
  return fmt::format(
      R"({0}
SAMPLE_TIME = {1}  # seconds
INPUTS = {2}  # the length of y
REFERENCES = {11}  # the length of r
OUTPUTS = {3}  # the length of u
{13}
{12}{4}
{5}

def _signal(name, values, length):
    values = list(values) if hasattr(values, "__len__") else [values]
    if len(values) != length:
        raise ValueError(f"{{name}} must have {{length}} values, not {{len(values)}}")
    return [float(value) for value in values]


class Controller:
    def __init__(self):
        self.reset()

    def reset(self):
        """Puts the controller at rest."""
{6}
    def step(self, r, y{14}):
        """One sample: returns the list u for the reference r and the measurement y."""
        r, y = _signal("r", r, REFERENCES), _signal("y", y, INPUTS)
{7}{8}{9}
        return [{10}]
)",
      printer.notes("#"), digits(printer.program().sample_time), printer.program().inputs,
      printer.program().outputs, printer.matrices("{} = [\n{}]\n", "{} = []\n", "    [{}],\n"),
      printer.constants("{} = {}\n", false),
      printer.each_memory("        self.{} = 0.0\n") +
          printer.each_delay("        self.{0}_line = [0.0] * {2}\n        self.{0}_at = 0\n"),
      printer.with_p("        p = _signal(\"p\", p, VARIABLES)\n") +
          printer.inputs("p", "        {} = p[{}]\n", 0) +
          printer.inputs("r", "        {} = r[{}]\n", 0),
      printer.inputs("y", "        {} = y[{}]\n", 0) +
          printer.each_delay("        {0} = self.{0}_line[self.{0}_at]\n"),
      printer.steps({"        ", "self.{}", "{} = {}", "{} = {}", "{0} = max({0}, {1})",
                     "{0} = min({0}, {1})", "# {}", " \\", "0.0"}) +
          printer.each_delay("        self.{0}_line[self.{0}_at] = {1}\n"
                             "        self.{0}_at = (self.{0}_at + 1) % {2}\n"),
      returned, printer.references(),
      printer.has_matrices() ? "# The feedback part in z, without the limits, for analysis.\n" : "",
      printer.with_p(fmt::format("VARIABLES = {}  # the length of p, the operating point\n",
                                 printer.program().variables)),
      printer.with_p(", p"));
}

}  // namespace

std::vector<ExportedFile> python_files(const Printer& printer, const Destination& destination) {
  return {{destination.only_file(".py"), python_module(printer)}};
}

}  // namespace loopwright::exporting
