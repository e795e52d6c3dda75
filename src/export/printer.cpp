#include "export/printer.hpp"

#include "base/text.hpp"

namespace loopwright::exporting {
namespace {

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

template <typename... Args>
std::string filled(const std::string& pattern, const Args&... args) {
  return fmt::format(fmt::runtime(pattern), args...);
}

}  // namespace

Printer::Printer(const Program& program, const Document& document, std::string name)
    : program_(program), document_(document), listing_(listing(program)), name_(std::move(name)) {
  memory_.insert(listing_.memory.begin(), listing_.memory.end());
  for (const Assignment& step : listing_.steps) {
    for (const Term& term : step.sum) read_.insert(term.signal);
  }
  for (const DelayLine& line : program.delays) read_.insert(line.input);
}

std::string Printer::notes(const std::string& lead) const {
  std::string block;
  for (const std::string& paragraph : document_.notes) {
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

std::string Printer::constants(const std::string& line, bool narrow) const {
  std::string text;
  for (const auto& [name, value] : program_.constants) {
    text += filled(
        line, name,
        narrow && program_.single_precision ? digits(static_cast<float>(value)) : digits(value));
  }
  return text;
}

std::string Printer::each_memory(const std::string& line, const std::string& placeholder) const {
  std::string text;
  for (const std::string& name : listing_.memory) text += filled(line, name);
  return text.empty() && !placeholder.empty() ? filled(line, placeholder) : text;
}

std::string Printer::each_delay(const std::string& line) const {
  std::string text;
  for (const DelayLine& each : program_.delays)
    text += filled(line, each.name, each.input, each.samples);
  return text;
}

std::string Printer::each_local(const std::string& line) const {
  std::string text;
  for (const Assignment& step : listing_.steps) {
    if (!memory_.contains(step.target)) text += filled(line, step.target);
  }
  return text;
}

std::string Printer::inputs(const char* port, const std::string& line, int first) const {
  std::string text;
  for (int j = 0; j < std::max({program_.inputs, references(), program_.variables}); ++j) {
    if (read_.contains(numbered(port, j))) text += filled(line, numbered(port, j), j + first);
  }
  return text;
}

std::string Printer::outputs(const std::string& line, int first) const {
  std::string text;
  for (int i = 0; i < program_.outputs; ++i) text += filled(line, numbered("u", i), i + first);
  return text;
}

std::string Printer::steps(const Syntax& syntax) const {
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

std::string Printer::matrices(const std::string& whole, const std::string& empty,
                              const std::string& line) const {
  std::string text;
  if (!has_matrices()) return text;
  const auto add = [&](const char* name, const Matrix& rows, std::size_t columns) {
    std::string lines;
    for (const std::vector<double>& row : rows) {
      std::string entries;
      for (const double value : row) entries += (entries.empty() ? "" : ", ") + digits(value);
      if (!row.empty()) lines += filled(line, entries);
    }
    text += lines.empty() ? filled(empty, name, rows.size(), columns) : filled(whole, name, lines);
  };
  const StateSpace& K = document_.feedback;
  add("A", K.A, K.A.size());
  add("B", K.B, program_.inputs);
  add("C", K.C, K.A.size());
  add("D", K.D, program_.inputs);
  return text;
}

}  // namespace loopwright::exporting
