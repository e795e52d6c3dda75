#include "export/languages.hpp"

#include <algorithm>
#include <filesystem>
#include <set>

#include "io/files.hpp"
#include "io/text.hpp"
#include "problem/require.hpp"

namespace loopwright::exporting {
namespace {

using internal::require;

constexpr std::size_t kWidth = 96;

/// Printable ASCII that opens or closes no comment or pragma, continues no line and holds no
/// trigraph, in any of the languages.
std::string harmless(std::string_view text) {
  std::string result;
  while (!text.empty()) {
    const io::CodePoint point = io::first_code_point(text);
    text.remove_prefix(point.bytes);
    const char c = static_cast<char>(point.value);
    if (!point.valid || point.value < ' ' || point.value > '~' || c == '\\' || c == '{' ||
        c == '}') {
      result += fmt::format("<U+{:04X}>", point.valid ? std::uint32_t{point.value} : 0xFFFDU);
      continue;
    }
    const std::string pair{result.empty() ? ' ' : result.back(), c};
    if (pair == "*/" || pair == "/*" || pair == "(*" || pair == "*)" || pair == "??") result += ' ';
    result += c;
  }
  return result;
}

std::string comment_block(const std::vector<std::string>& paragraphs, const std::string& lead) {
  std::string block;
  for (const std::string& paragraph : paragraphs) {
    const std::string text = harmless(paragraph);
    if (!block.empty()) block += lead + "\n";
    for (std::size_t at = 0; at < text.size();) {
      std::size_t end = std::min(text.size(), at + kWidth - 4);
      const std::size_t space = text.rfind(' ', end);
      if (end < text.size() && space != std::string::npos && space > at) end = space;
      block += fmt::format("{} {}\n", lead, text.substr(at, end - at));
      at = end < text.size() && text[end] == ' ' ? end + 1 : end;
    }
  }
  return block;
}

/// Valid in every language: Structured Text forbids doubled underscores, MATLAB long names.
std::string identifier(const std::string& stem) {
  std::string name;
  for (const char c : stem.substr(0, 48)) {
    if ((c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9')) {
      name += c;
    } else if (!name.empty() && name.back() != '_') {
      name += '_';
    }
  }
  if (name.ends_with('_')) name.pop_back();
  return name.empty() ? "ctl" : name[0] <= '9' ? "ctl_" + name : name;
}

/// The shortest digits that read back exactly, with the point that Structured Text demands.
template <typename Real>
std::string digits(Real value) {
  std::string text = fmt::format("{}", value);
  if (text.find('.') == std::string::npos) text.insert(std::min(text.find('e'), text.size()), ".0");
  return text;
}

/// The parts that differ between languages, as format strings.
struct Syntax {
  std::string indent;
  std::string memory;        ///< name
  std::string local;         ///< name, value
  std::string store;         ///< name, value
  std::string raise, lower;  ///< name, limit
  std::string comment;       ///< text
  std::string continuation;
  std::string zero;
};

template <typename... Args>
std::string filled(const std::string& pattern, const Args&... args) {
  return fmt::format(fmt::runtime(pattern), args...);
}

class Printer {
 public:
  Printer(const Program& program, const Document& document, std::string name)
      : program_(program), document_(document), listing_(listing(program)), name_(std::move(name)) {
    memory_.insert(listing_.memory.begin(), listing_.memory.end());
    for (const Assignment& step : listing_.steps) {
      for (const Term& term : step.sum) read_.insert(term.signal);
    }
  }

  [[nodiscard]] std::string c_header() const {
    return fmt::format(
        R"(/*
{notes} */
#ifndef {0}_H_INCLUDED
#define {0}_H_INCLUDED

#ifdef __cplusplus
extern "C" {{
#endif

#define {0}_SAMPLE_TIME {time} /* seconds */
#define {0}_INPUTS {inputs} /* the length of r and of y */
#define {0}_OUTPUTS {outputs} /* the length of u */

typedef {real} {0}_real;

typedef struct {{
{members}}} {0}_state;

/* Puts the controller at rest. Call it before the first step. */
void {0}_reset({0}_state *state);

/* Call once a sample with the reference r and the measurement y, and apply u at once. */
void {0}_step({0}_state *state, const {0}_real *r, const {0}_real *y, {0}_real *u);

#ifdef __cplusplus
}}
#endif

#endif
)",
        name_, fmt::arg("notes", comment_block(document_.notes, " *")),
        fmt::arg("time", digits(program_.sample_time)), fmt::arg("inputs", program_.inputs),
        fmt::arg("outputs", program_.outputs),
        fmt::arg("real", program_.single_precision ? "float" : "double"),
        fmt::arg("members", each_memory("    " + name_ + "_real {};\n", "unused")));
  }

  [[nodiscard]] std::string c_source(const std::string& header) const {
    const std::string real = name_ + "_real";
    const std::string suffix = program_.single_precision ? "f" : "";
    std::string body = memory_.empty() ? "    (void)state;\n" : "";
    for (const char* port : {"r", "y"}) {
      const std::string loads = inputs(port, "    const " + real + " {} = " + port + "[{}];\n", 0);
      body += loads.empty() ? fmt::format("    (void){};\n", port) : loads;
    }
    body += steps({"    ", "state->{}", real + " {} = {};", "{} = {};",
                   "if ({0} < {1}) {{ {0} = {1}; }}", "if ({0} > {1}) {{ {0} = {1}; }}", "/* {} */",
                   "", "0"});
    return fmt::format(
        R"(/* Generated by Loopwright; the header describes it. */
#include "{1}"

{2}
void {0}_reset({0}_state *state)
{{
{3}}}

void {0}_step({0}_state *state, const {0}_real *r, const {0}_real *y, {0}_real *u)
{{
{4}
{5}}}
)",
        name_, header, constants("static const " + real + " {} = {}" + suffix + ";\n", true),
        each_memory("    state->{} = 0;\n", "unused"), body, outputs("    u[{1}] = {0};\n", 0));
  }

  [[nodiscard]] std::string python() const {
    std::string returned = outputs("{0}, ", 0);
    returned.resize(returned.size() - 2);
    return fmt::format(
        R"({0}
SAMPLE_TIME = {1}  # seconds
INPUTS = {2}  # the length of r and of y
OUTPUTS = {3}  # the length of u

# The feedback part in z, without the limits, for analysis.
{4}
{5}

def _signal(values):
    values = list(values) if hasattr(values, "__len__") else [values]
    if len(values) != INPUTS:
        raise ValueError(f"r and y must each have {{INPUTS}} values, not {{len(values)}}")
    return [float(value) for value in values]


class Controller:
    def __init__(self):
        self.reset()

    def reset(self):
        """Puts the controller at rest."""
{6}
    def step(self, r, y):
        """One sample: returns the list u for the reference r and the measurement y."""
        r, y = _signal(r), _signal(y)
{7}{8}{9}
        return [{10}]
)",
        comment_block(document_.notes, "#"), digits(program_.sample_time), program_.inputs,
        program_.outputs, matrices("{} = [\n{}]\n", "{} = []\n", "    [{}],\n"),
        constants("{} = {}\n", false), each_memory("        self.{} = 0.0\n"),
        inputs("r", "        {} = r[{}]\n", 0), inputs("y", "        {} = y[{}]\n", 0),
        steps({"        ", "self.{}", "{} = {}", "{} = {}", "{0} = max({0}, {1})",
               "{0} = min({0}, {1})", "# {}", " \\", "0.0"}),
        returned);
  }

  [[nodiscard]] std::string matlab_script() const {
    return fmt::format(
        "{0}%\n% This script gives the feedback part in z, without the limits: ss(A, B, C, D, "
        "Ts).\n"
        "% To run the controller: state = {1}_reset(); [u, state] = {1}_step(state, r, y);\n\n"
        "Ts = {2};\n{3}",
        comment_block(document_.notes, "%"), name_, digits(program_.sample_time),
        matrices("{} = [\n{}];\n", "{} = zeros({}, {});\n", "    {};\n"));
  }

  [[nodiscard]] std::string matlab_reset() const {
    return fmt::format("function state = {}_reset()\n% The controller at rest.\n{}end\n", name_,
                       each_memory("    state.{} = " + matlab_real("0") + ";\n", "unused"));
  }

  [[nodiscard]] std::string matlab_step() const {
    return fmt::format(
        "function [u, state] = {}_step(state, r, y)\n"
        "% One sample of {} s: the column u for the reference r and the measurement y.\n"
        "{}\n{}{}{}\n    u = {};\n{}end\n",
        name_, digits(program_.sample_time),
        constants("    {} = " + matlab_real("{}") + ";\n", false),
        inputs("r", "    {} = " + matlab_real("r({})") + ";\n", 1),
        inputs("y", "    {} = " + matlab_real("y({})") + ";\n", 1),
        steps({"    ", "state.{}", "{} = {};", "{} = {};", "if {0} < {1}, {0} = {1}; end",
               "if {0} > {1}, {0} = {1}; end", "% {}", " ...", matlab_real("0")}),
        matlab_real(fmt::format("zeros({}, 1)", program_.outputs)),
        outputs("    u({1}) = {0};\n", 1));
  }

  /// R and S are reserved in Structured Text, so the ports have longer names.
  [[nodiscard]] std::string structured_text() const {
    const std::string real = program_.single_precision ? "REAL" : "LREAL";
    const auto port = [&](int size) {
      return size == 1 ? real : fmt::format("ARRAY [1..{}] OF {}", size, real);
    };
    std::string locals = inputs("r", "    {0} : " + real + ";\n", 1);
    locals += inputs("y", "    {0} : " + real + ";\n", 1);
    for (const Assignment& step : listing_.steps) {
      if (!memory_.contains(step.target))
        locals += fmt::format("    {} : {};\n", step.target, real);
    }
    const auto section = [](const char* heading, const std::string& lines) {
      return lines.empty() ? "" : fmt::format("{}\n{}END_VAR\n", heading, lines);
    };
    const std::string index = program_.inputs == 1 ? "" : "[{1}]";
    std::string text = fmt::format(
        "(*\n{0}*)\nFUNCTION_BLOCK {1}_fb\nVAR_INPUT\n    setpoint : {2}; (* r *)\n"
        "    measurement : {2}; (* y *)\n"
        "    restart : BOOL; (* TRUE puts the controller at rest before this step. *)\nEND_VAR\n"
        "VAR_OUTPUT\n    control : {3}; (* u *)\nEND_VAR\n",
        comment_block(document_.notes, "  "), name_, port(program_.inputs), port(program_.outputs));
    text += section("VAR CONSTANT", constants("    {} : " + real + " := {};\n", true));
    text += section("VAR", each_memory("    {} : " + real + " := 0.0;\n"));
    text += section("VAR_TEMP", locals) + "\n";
    if (!memory_.empty())
      text += "IF restart THEN\n" + each_memory("    {} := 0.0;\n") + "END_IF;\n";
    text += inputs("r", "{0} := setpoint" + index + ";\n", 1);
    text += inputs("y", "{0} := measurement" + index + ";\n", 1);
    text += steps({"", "{}", "{} := {};", "{} := {};", "{0} := MAX({0}, {1});",
                   "{0} := MIN({0}, {1});", "(* {} *)", "", "0.0"});
    text += outputs(program_.outputs == 1 ? "control := {0};\n" : "control[{1}] := {0};\n", 1);
    return text + "END_FUNCTION_BLOCK\n";
  }

 private:
  [[nodiscard]] std::string matlab_real(const std::string& value) const {
    return program_.single_precision ? "single(" + value + ")" : value;
  }

  /// With `narrow`, a single-precision constant gets only the digits that its own type needs.
  [[nodiscard]] std::string constants(const std::string& line, bool narrow) const {
    std::string text;
    for (const auto& [name, value] : program_.constants) {
      text += filled(
          line, name,
          narrow && program_.single_precision ? digits(static_cast<float>(value)) : digits(value));
    }
    return text;
  }

  /// `placeholder` stands in where a language has no empty record.
  [[nodiscard]] std::string each_memory(const std::string& line,
                                        const std::string& placeholder = "") const {
    std::string text;
    for (const std::string& name : listing_.memory) text += filled(line, name);
    return text.empty() && !placeholder.empty() ? filled(line, placeholder) : text;
  }

  [[nodiscard]] std::string inputs(const char* port, const std::string& line, int first) const {
    std::string text;
    for (int j = 0; j < program_.inputs; ++j) {
      if (read_.contains(numbered(port, j))) text += filled(line, numbered(port, j), j + first);
    }
    return text;
  }

  [[nodiscard]] std::string outputs(const std::string& line, int first) const {
    std::string text;
    for (int i = 0; i < program_.outputs; ++i) text += filled(line, numbered("u", i), i + first);
    return text;
  }

  [[nodiscard]] std::string steps(const Syntax& syntax) const {
    const auto place = [&](const std::string& name) {
      return memory_.contains(name) ? filled(syntax.memory, name) : name;
    };
    std::string text;
    const auto line = [&](const std::string& code) { text += syntax.indent + code + "\n"; };
    for (const Assignment& step : listing_.steps) {
      if (!step.comment.empty()) {
        text += "\n";
        line(filled(syntax.comment, step.comment));
      }
      std::string sum;
      std::size_t column = syntax.indent.size() + syntax.local.size() + step.target.size();
      for (const Term& term : step.sum) {
        std::string part = term.negative ? (sum.empty() ? "-" : " - ") : (sum.empty() ? "" : " + ");
        part += (term.constant.empty() ? "" : term.constant + " * ") + place(term.signal);
        if (!sum.empty() && column + part.size() > kWidth) {
          sum += syntax.continuation + "\n" + syntax.indent + "   ";
          column = syntax.indent.size() + 3;
        }
        sum += part;
        column += part.size();
      }
      line(filled(memory_.contains(step.target) ? syntax.store : syntax.local, place(step.target),
                  sum.empty() ? syntax.zero : sum));
      if (!step.low.empty()) line(filled(syntax.raise, step.target, step.low));
      if (!step.high.empty()) line(filled(syntax.lower, step.target, step.high));
    }
    return text;
  }

  [[nodiscard]] std::string matrices(const std::string& whole, const std::string& empty,
                                     const std::string& line) const {
    std::string text;
    const auto add = [&](const char* name, const Matrix& rows, std::size_t columns) {
      std::string lines;
      for (const std::vector<double>& row : rows) {
        std::string entries;
        for (const double value : row) entries += (entries.empty() ? "" : ", ") + digits(value);
        if (!row.empty()) lines += filled(line, entries);
      }
      text +=
          lines.empty() ? filled(empty, name, rows.size(), columns) : filled(whole, name, lines);
    };
    const StateSpace& K = document_.feedback;
    add("A", K.A, K.A.size());
    add("B", K.B, program_.inputs);
    add("C", K.C, K.A.size());
    add("D", K.D, program_.inputs);
    return text;
  }

  const Program& program_;
  const Document& document_;
  Listing listing_;
  std::string name_;
  std::set<std::string> memory_, read_;
};

}  // namespace

std::vector<ExportedFile> print(const Program& program, const Document& document, Language language,
                                const std::string& path) {
  const bool is_stream = io::is_stream(path);
  const std::string extension = io::extension_of(path);
  const bool has_extension = language == Language::kC ? extension == ".c" || extension == ".h"
                             : language == Language::kMatlab ? extension == ".m"
                                                             : !extension.empty();
  const std::filesystem::path base =
      path.substr(0, path.size() - (has_extension ? extension.size() : 0));
  const std::string stem = base.filename().string();
  require(!stem.empty() && stem != "." && stem != "..", {},
          "the output {} needs a file name, such as ctl", io::in_quotes(path));
  const std::string name = is_stream ? "ctl" : identifier(stem);
  const Printer printer(program, document, name);
  const auto single = [&](const char* usual) {
    return is_stream || has_extension ? path : path + usual;
  };
  if (language == Language::kPython) return {{single(".py"), printer.python()}};
  if (language == Language::kStructuredText) return {{single(".st"), printer.structured_text()}};

  require(!is_stream, {}, "this language takes several files, so the output cannot be a stream");
  if (language == Language::kMatlab) {
    const std::string functions = (base.parent_path() / name).string();
    return {{base.string() + ".m", printer.matlab_script()},
            {functions + "_reset.m", printer.matlab_reset()},
            {functions + "_step.m", printer.matlab_step()}};
  }
  require(std::ranges::none_of(stem,
                               [](unsigned char c) { return c < ' ' || c == '"' || c == '\\'; }) &&
              stem.find("??") == std::string::npos,
          {}, "C cannot include a header named {}", io::in_quotes(stem + ".h"));
  return {{base.string() + ".h", printer.c_header()},
          {base.string() + ".c", printer.c_source(stem + ".h")}};
}

}  // namespace loopwright::exporting
