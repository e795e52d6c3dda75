#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "formats/axis_unit.hpp"
#include "formats/table/titles.hpp"

/// What the name of a variable says about it.
namespace loopwright::io::arrays {

/// "motorMag_dB" has three, and so has "Frequency (rad/s)".
std::vector<std::string> words_of(std::string_view name);

/// The seconds in "ms", "min", "hours", ...
std::optional<double> seconds_in(std::string_view unit);

/// A name such as "Input_Delay_ms", apart from how it is spelt.
struct Key {
  std::string whole;  ///< "inputdelayms".
  std::string stem;   ///< "inputdelay": without a last word that is a unit.
  std::string unit;   ///< "ms": of time, of frequency, or "samples". Or empty.

  explicit Key(std::string_view name);
};

enum class Quantity : char { kNone, kFrequency, kMagnitude, kPhase, kReal, kImaginary, kCoherence };

/// The part that a variable may have in a frequency response.
struct Meaning {
  Quantity quantity = Quantity::kNone;
  std::string stem;  ///< The words that are left: "motor".
  std::string unit;  ///< Of a magnitude or phase: "db", "linear", "deg" or "rad".
  std::optional<AxisUnit> axis;
};

Meaning meaning_of(std::string_view name);

}  // namespace loopwright::io::arrays
