#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "io/data/dataset.hpp"

/// A MAT file as a flat list of variables, and what they may mean.
namespace loopwright::io::mat {

struct Variable {
  enum class Kind : char { kNumbers, kText, kObject, kOversized };

  std::string name;  ///< As MATLAB would address it: "runs(2).H".
  Kind kind = Kind::kNumbers;
  std::vector<size_t> dims;
  std::vector<double> real;  ///< Column by column.
  std::vector<double> imag;  ///< Empty unless complex.
  std::string text;          ///< The text, or the object's class if it is known.

  /// The struct that holds it, with the dot: "runs(2).". Empty at the top level.
  [[nodiscard]] std::string scope() const { return name.substr(0, name.rfind('.') + 1); }
  [[nodiscard]] std::string leaf() const { return name.substr(name.rfind('.') + 1); }
  [[nodiscard]] bool is_real_vector() const;
};

using Variables = std::vector<Variable>;

/// Safe to call from several threads.
Variables load_variables(const std::string& path);

/// Checks that a version 5 file is whole, which matio does not: it reads missing data as zeros.
/// Returns the top-level objects with their classes, which matio does not name.
Variables inspect_version_5(const std::string& path);

/// The names with their sizes, for a message.
std::string inventory(const Variables& variables);

/// Adds the complex arrays and the pairs of real ones that go with a frequency vector.
void find_responses(const Variables& variables, const Reading& reading, DataSet& data);
std::vector<NamedModel> find_models(const Variables& variables, const std::string& path);

}  // namespace loopwright::io::mat
