#include <fmt/format.h>

#include <algorithm>

#include "base/text.hpp"
#include "formats/formats.hpp"
#include "formats/table/cells.hpp"
#include "loopwright/data.hpp"

namespace loopwright {

const std::vector<ReadingOption>& reading_options() {
  static const std::vector<ReadingOption> options = {
      {"columns", "--columns", "NAMES", "In place of a header: 'freq_hz,skip,mag_db,phase_deg'"},
      {"freq_unit", "--freq-unit", "UNIT", "Hz, kHz, MHz or rad/s, if the file does not say"},
      {"magnitude_unit", "--magnitude-unit", "UNIT", "dB or linear, likewise"},
      {"phase_unit", "--phase-unit", "UNIT", "deg or rad, likewise"},
      {"decimal", "--decimal", "MARK", "point or comma, if the numbers leave it open"},
      {"sheet", "--sheet", "NAME", "The sheet of a workbook"},
      {"frequency", "--frequency", "NAME", "The variable that holds the frequencies"},
      {"ignore", "--ignore", "NAMES", "Variables that are about something else: 'dt,delay'"},
      {"band", "--band", "FROM,TO", "Use only these frequencies: '2Hz,1.5kHz'"},
      {"min_coherence", "--min-coherence", "NUMBER", "Leave out frequencies of lower coherence"},
      {"scale", "--scale", "NUMBER", "Multiplies the response: -1 for minus the loop gain"},
      {"input", "--input", "NAMES", "Of a time record: the plant's inputs"},
      {"output", "--output", "NAMES", "Its outputs"},
      {"reference", "--reference", "NAMES", "The injected signals, if the loop was closed"},
      {"sample_rate_hz", "--sample-rate", "NUMBER", "In Hz (default: from the file)"},
      {"time", "--time", "NAME", "The column or variable of times, if its name does not tell"},
      {"time_unit", "--time-unit", "UNIT", "s, ms, us, min, h or d, if the file does not say"},
      {"date_order", "--date-order", "ORDER", "dmy, mdy or ymd, if the dates leave it open"},
      {"window", "--window", "FROM,TO",
       "Use only these times, in seconds or by the clock: '120,900'"},
      {"input_file", "--input-file", "FILE", "The log of the inputs, if it is another file"},
      {"input_before", "--input-before", "VALUES", "The inputs' values before the first row"},
      {"period", "--period", "NUMBER", "Samples in a period of the excitation"},
      {"skip", "--skip", "NUMBER", "Periods, or else samples, to leave out at the start"},
      {"segment", "--segment", "NUMBER", "Samples in a segment of Welch's method"},
      {"confidence", "--confidence", "NUMBER", "Of the error discs (default: 0.95)"},
  };
  return options;
}

Setting ReadingOption::parse(const std::string& text) const {
  if (placeholder == "NUMBER") {
    if (const auto number = io::parse_number(text)) return *number;
    throw InputError(fmt::format("{} must be a number, not {}", flag, io::in_quotes(text)));
  }
  if (placeholder != "NAMES" && placeholder != "VALUES" && placeholder != "FROM,TO") return text;
  io::Cells cells;
  io::split_cells(text, ',', cells);
  if (cells.empty()) throw InputError(flag + " must not be empty");
  // The comma in "data(:,2)" or "V(a,b)" is part of the name.
  std::vector<std::string> names;
  const auto brackets = [](std::string_view name, std::string_view kinds) {
    return std::ranges::count_if(name, [&](char c) { return kinds.find(c) != kinds.npos; });
  };
  for (const std::string_view cell : cells) {
    if (!names.empty() && brackets(names.back(), "([") > brackets(names.back(), ")]")) {
      names.back() += "," + std::string(cell);
    } else {
      names.emplace_back(cell);
    }
  }
  const Setting::List items(names.begin(), names.end());
  return items.size() == 1 ? items[0] : Setting(items);
}

std::vector<std::string> io::reading_keys() {
  std::vector<std::string> keys;
  for (const ReadingOption& option : reading_options()) keys.push_back(option.key);
  return keys;
}

internal::SettingsReader io::reading_settings(const Settings& reading) {
  return {reading, "plant", reading_keys()};
}

}  // namespace loopwright
