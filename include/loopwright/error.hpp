#pragma once

#include <map>
#include <stdexcept>
#include <string>

namespace loopwright {

/// Where a piece of input came from. Empty for input built in code.
struct Source {
  std::string file;
  int line = 0;                          ///< From 1; 0 when unknown.
  std::map<std::string, int> key_lines;  ///< For a table, the line of each key.

  /// The place of one key of this table, or of the table when that key was not written.
  [[nodiscard]] Source at(const std::string& key) const {
    const auto found = key_lines.find(key);
    return {file, found == key_lines.end() ? line : found->second, {}};
  }
};

/// Bad input. `what()` reads "file:line: cause". Infeasible goals are a `Status`, never an error.
class InputError : public std::runtime_error {
 public:
  InputError(const Source& source, const std::string& cause)
      : std::runtime_error(prefix(source) + cause),
        file_(source.file),
        line_(source.line),
        cause_(cause) {}
  explicit InputError(const std::string& cause) : InputError(Source{}, cause) {}

  [[nodiscard]] const std::string& file() const { return file_; }
  [[nodiscard]] int line() const { return line_; }
  [[nodiscard]] const std::string& cause() const { return cause_; }

 private:
  static std::string prefix(const Source& source) {
    if (source.file.empty()) return "";
    return source.file + (source.line > 0 ? ":" + std::to_string(source.line) : "") + ": ";
  }

  std::string file_;
  int line_;
  std::string cause_;
};

}  // namespace loopwright
