#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

/// One tree for TOML and JSON, so that each file format is read and written once for both.
namespace loopwright::io {

/// Lists and tables inside one another.
inline constexpr int kDeepestNesting = 32;

struct Member;

struct Node {
  using List = std::vector<Node>;
  using Members = std::vector<Member>;  ///< In the file's order.

  /// Whole numbers from 0 up are kept exactly, since a seed has more digits than a double.
  std::variant<std::monostate, bool, std::uint64_t, double, std::string, List, Members> value;
  int line = 0;  ///< From 1. For a member of a table, the line of its key.

  template <typename T>
  [[nodiscard]] const T* as() const {
    return std::get_if<T>(&value);
  }
  [[nodiscard]] bool is_null() const { return value.index() == 0; }
};

struct Member {
  std::string key;
  Node node;
};

/// Both throw `InputError` naming `file` and the line.
Node parse_toml(std::string_view text, const std::string& file);
Node parse_json(std::string_view text, const std::string& file);

/// Reads JSON if the name ends in ".json" or the text starts with a brace, else TOML.
Node load_document(const std::string& path);

/// Either way, a number reads back exactly.
enum class Digits : std::uint8_t { kFewest, kSeventeen };

/// JSON has no numbers for them, so infinities and NaN become "inf", "-inf" and "nan".
std::string json_text(const Node& root, Digits digits);
/// `root` must be a table, with no null in it.
std::string toml_text(const Node& root);

}  // namespace loopwright::io
