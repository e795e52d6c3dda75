#include "formats/arrays/names.hpp"

#include <array>

#include "base/text.hpp"

namespace loopwright::io::arrays {
namespace {

Quantity quantity_of(std::string_view word) {
  static constexpr std::array<std::pair<Quantity, std::string_view>, 6> kWords{
      {{Quantity::kFrequency, " f fr freq freqs frequency frequencies w wout omega "},
       {Quantity::kMagnitude, " mag magnitude gain amp amplitude abs "},
       {Quantity::kPhase, " phase ph pha phi angle arg "},
       {Quantity::kReal, " re real "},
       {Quantity::kImaginary, " im imag imaginary "},
       {Quantity::kCoherence, " coh coherence "}}};
  for (const auto& [quantity, words] : kWords) {
    if (is_among(word, words)) return quantity;
  }
  return Quantity::kNone;
}

}  // namespace

std::vector<std::string> words_of(std::string_view name) {
  std::vector<std::string> words(1);
  const auto is_lower = [](char c) { return c >= 'a' && c <= 'z'; };
  for (size_t i = 0; i < name.size(); ++i) {
    const std::string_view rest = name.substr(i);
    const bool gap = std::string_view("_ ()[]/").find(rest[0]) != std::string_view::npos;
    const bool capital = i > 0 && is_lower(name[i - 1]) && rest[0] >= 'A' && rest[0] <= 'Z';
    const bool inside_unit =
        (capital && rest.starts_with("Hz") && (name[i - 1] == 'k' || name[i - 1] == 'm')) ||
        (capital && rest[0] == 'B' && name[i - 1] == 'd');
    const bool unit = rest.starts_with("dB") || rest.starts_with("kHz");
    if (gap || unit || (capital && !inside_unit)) words.emplace_back();
    if (!gap) words.back() += rest[0];
  }
  std::erase(words, "");
  return words;
}

std::optional<double> seconds_in(std::string_view unit) {
  static constexpr std::array<std::pair<std::string_view, double>, 8> kUnits{
      {{" s sec secs second seconds ", 1},
       {" ms msec millisecond milliseconds ", 1e-3},
       {" us µs μs usec microsecond microseconds ", 1e-6},
       {" ns nsec nanosecond nanoseconds ", 1e-9},
       {" min mins minute minutes ", 60},
       {" h hr hrs hour hours ", 3600},
       {" d day days ", 86'400},
       {" week weeks ", 604'800}}};
  for (const auto& [words, seconds] : kUnits) {
    if (is_among(lower_case(trim(unit)), words)) return seconds;
  }
  return std::nullopt;
}

Key::Key(std::string_view name) {
  const std::vector<std::string> words = words_of(name.substr(0, name.find('{')));
  for (const std::string& word : words) whole += lower_case(word);
  if (words.size() > 1 && (seconds_in(words.back()) || axis_unit(words.back()) ||
                           lower_case(words.back()) == "samples")) {
    unit = words.back();
  }
  stem = whole.substr(0, whole.size() - unit.size());
}

Meaning meaning_of(std::string_view name) {
  Meaning meaning;
  for (const std::string& word : words_of(name)) {
    const std::string lower = lower_case(word);
    const Quantity quantity = quantity_of(lower);
    if (quantity != Quantity::kNone && meaning.quantity == Quantity::kNone) {
      meaning.quantity = quantity;
    } else if (const auto unit = axis_unit(word)) {
      meaning.axis = unit;
    } else if (is_among(lower, " db deg degree degrees rad radian radians ")) {
      meaning.unit = lower.substr(0, 3);
    } else if (lower == "lin" || lower == "linear") {
      meaning.unit = "linear";
    } else if (lower == "rads" || lower == "radps" ||
               (meaning.unit == "rad" && (lower == "s" || lower == "sec"))) {
      meaning.axis = axis_unit("rad/s");
    } else if (lower != "per") {
      meaning.stem += (meaning.stem.empty() ? "" : "_") + word;
    }
  }
  if (meaning.quantity == Quantity::kNone && meaning.axis) meaning.quantity = Quantity::kFrequency;
  return meaning;
}

}  // namespace loopwright::io::arrays
