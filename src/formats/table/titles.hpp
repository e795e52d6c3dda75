#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

/// What the title of a column says about it.
namespace loopwright::io {

/// A title that names several roles has the first of them: "Gain (real)" is a real part.
enum class Role : std::uint8_t {
  kReal,
  kImaginary,
  kCoherence,
  kPhase,
  kMagnitude,
  kComplex,
  kError,
  kFrequency,
  kTime,
  kIndex,
  kUnknown
};

struct Unit {
  std::string_view name;
  Role role = Role::kUnknown;
  double scale = 1;  ///< To rad/s, radians or seconds.

  bool operator==(const Unit&) const = default;
};

/// "kHz", "dB", "deg", ... in any letter case, except that mHz and MHz must be written so.
std::optional<Unit> unit_named(std::string_view word);

/// "s", "ms", "min", "h", "d", ... Letters such as H and D name too much else for `unit_named`.
std::optional<Unit> time_unit_named(std::string_view word);
/// The unit in the title of a column that is known to hold times.
std::optional<Unit> time_unit_in(std::string_view title);

struct Title {
  std::string text;
  Role role = Role::kUnknown;
  std::optional<Unit> unit;
  std::string channel;  ///< What is left of the title without its role and unit.
};

Title parse_title(std::string_view text);
/// "Real (x1e-3)" or "Phase (rad/pi)": the numbers are not in the unit that the title names.
bool states_factor(const Title& title);
/// A cell of a row of units under the titles: "Hz", "[m/s]", "-", or nothing.
bool is_unit_cell(std::string_view cell);
/// True if `name` is the title, with or without its unit, in any letter case.
bool is_called(const Title& title, std::string_view name);

/// `list` has a space on both sides of each word.
bool is_among(std::string_view word, std::string_view list);

}  // namespace loopwright::io
