#pragma once

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "export/program.hpp"
#include "loopwright/systems.hpp"

namespace loopwright::exporting {

/// What goes into the files beside the program.
struct Document {
  std::vector<std::string> notes;  ///< Paragraphs for the opening comment; any text is safe.
  StateSpace feedback;             ///< K in z, for the languages in which people analyse it.
};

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

/// The parts of a program as text, for any language. Each `line` is a format string that is filled
/// once for each item. The program and the document must outlive the printer.
class Printer {
 public:
  Printer(const Program& program, const Document& document, std::string name);

  [[nodiscard]] const Program& program() const { return program_; }
  /// The identifier that the code's own names start with.
  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] bool has_memory() const { return !memory_.empty() || !program_.delays.empty(); }

  /// The opening comment, with `lead` before each line.
  [[nodiscard]] std::string notes(const std::string& lead) const;
  /// Name and value. With `narrow`, a single-precision constant gets only the digits that its own
  /// type needs.
  [[nodiscard]] std::string constants(const std::string& line, bool narrow) const;
  /// The name of all that lasts between samples. `placeholder` stands in where a language has no
  /// empty record.
  [[nodiscard]] std::string each_memory(const std::string& line,
                                        const std::string& placeholder = "") const;
  /// Name, input and length of each ring buffer. `_line` after its name is the array, and `_at` the
  /// index of the oldest entry, which is read before the steps and replaced after them.
  [[nodiscard]] std::string each_delay(const std::string& line) const;
  [[nodiscard]] int references() const { return program_.references.value_or(program_.inputs); }
  /// `text` if the program takes the operating point p, else nothing.
  [[nodiscard]] std::string with_p(const std::string& text) const {
    return program_.variables > 0 ? text : "";
  }
  /// False for a schedule, and for a diagram, whose blocks are analysed one by one.
  [[nodiscard]] bool has_matrices() const { return !document_.feedback.D.empty(); }
  /// The name of all else that the steps assign.
  [[nodiscard]] std::string each_local(const std::string& line) const;
  /// Name and index, counted from `first`, of each entry of the port "r", "y" or "p" that is read.
  [[nodiscard]] std::string inputs(const char* port, const std::string& line, int first) const;
  /// The same for each entry of u.
  [[nodiscard]] std::string outputs(const std::string& line, int first) const;
  /// The statements of one sample.
  [[nodiscard]] std::string steps(const Syntax& syntax) const;
  /// A, B, C and D: `whole` gets a name and its lines, `empty` a name, rows and columns, and `line`
  /// a row's entries.
  [[nodiscard]] std::string matrices(const std::string& whole, const std::string& empty,
                                     const std::string& line) const;

 private:
  const Program& program_;
  const Document& document_;
  Listing listing_;
  std::string name_;
  std::set<std::string> memory_, read_;
};

}  // namespace loopwright::exporting
