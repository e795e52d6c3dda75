#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <set>
#include <utility>

#include "base/text.hpp"
#include "formats/formats.hpp"
#include "formats/table/cells.hpp"

namespace loopwright::io {
namespace {

constexpr size_t kNone = std::string_view::npos;
constexpr std::string_view kStep = "Step Information:";

/// "(-3.0e+00dB,4.5e+01°)" or "1.0e+00,2.0e+00".
std::optional<std::complex<double>> parse_value(std::string_view cell) {
  const bool polar = cell.starts_with('(') && cell.ends_with(')');
  if (polar) cell = cell.substr(1, cell.size() - 2);
  const size_t comma = cell.find(',');
  if (comma == kNone) return std::nullopt;
  std::string_view first = trim(cell.substr(0, comma));
  std::string_view second = trim(cell.substr(comma + 1));
  if (polar) {
    if (!lower_case(first).ends_with("db")) return std::nullopt;
    first.remove_suffix(2);
    if (is_minus_infinity(first)) return 0;
    // The degree sign depends on the code page.
    while (!second.empty() && (second.back() == '?' || (second.back() & 0x80) != 0)) {
      second.remove_suffix(1);
    }
  }
  const auto a = parse_number(first);
  const auto b = parse_number(second);
  if (!a || !b || !std::isfinite(*a) || !std::isfinite(*b)) return std::nullopt;
  if (!polar) return std::complex(*a, *b);
  const double size = std::pow(10, *a / 20);
  if (std::isinf(size)) return std::nullopt;
  return std::polar(size, *b * (std::numbers::pi / 180));
}

/// Moves to the line of titles, and splits it. False if there is none near the top.
bool find_titles(Lines& lines, Cells& titles) {
  constexpr int kLongestPreamble = 20;
  while (lines.next() && lines.number() <= kLongestPreamble) {
    split_cells(lines.text(), '\t', titles);
    if (titles.size() >= 2 && lower_case(titles[0]) == "freq.") return true;
  }
  return false;
}

/// "R=1K" from "Step Information: R=1K  (Step: 3/3)".
std::string step_name(std::string_view line) {
  line.remove_prefix(kStep.size());
  return std::string(trim(line.substr(0, line.rfind('('))));
}

}  // namespace

bool is_ltspice(std::string_view text) {
  Lines lines(text);
  Cells cells;
  if (!find_titles(lines, cells)) return false;
  while (lines.next()) {
    if (lines.text().starts_with(kStep)) return true;
    split_cells(lines.text(), '\t', cells);
    if (cells.empty()) continue;
    // "0,5" is a decimal comma, not a pair.
    return cells.size() >= 2 && !is_numeric(cells[1]) && parse_value(cells[1]);
  }
  return false;
}

DataSet read_ltspice(std::string_view text, const Reading& reading) {
  Lines lines(text);
  const auto refusal = [&](const std::string& cause) {
    return InputError(Source{reading.path, lines.number()}, cause);
  };
  Cells titles;
  if (!find_titles(lines, titles)) throw refusal("an LTspice AC export starts with 'Freq.'");
  DataSet data{"LTspice AC analysis"};
  std::set<std::string> names;
  std::string step;
  bool starts_run = true;
  for (Cells cells; lines.next();) {
    split_cells(lines.text(), '\t', cells);
    if (cells.empty()) continue;
    if (cells[0].starts_with(kStep)) {
      step = step_name(cells[0]);
      starts_run = true;
      continue;
    }
    if (cells.size() != titles.size()) {
      throw refusal(fmt::format("this row ends at column {}, but the header at column {}",
                                cells.size(), titles.size()));
    }
    if (std::exchange(starts_run, false)) {
      while (!names.insert(step).second) step += fmt::format(" ({})", data.sweeps.size() + 1);
      Sweep& run = data.sweeps.emplace_back(Sweep{step});
      for (size_t i = 1; i < titles.size(); ++i) run.channels.push_back({std::string(titles[i])});
      data.units = cells[1].starts_with('(') ? "Hz, dB, degrees" : "Hz, real and imaginary";
    }
    const double w = 2 * std::numbers::pi * parse_number(cells[0]).value_or(-1);
    if (!(w >= 0) || std::isinf(w)) throw refusal(in_quotes(cells[0]) + " is not a frequency");
    Sweep& run = data.sweeps.back();
    run.frequency_rad_s.push_back(w);
    for (size_t i = 1; i < cells.size(); ++i) {
      const auto value = parse_value(cells[i]);
      if (!value) throw refusal(in_quotes(cells[i]) + " is neither (dB,degrees) nor re,im");
      run.channels[i - 1].response.push_back(*value);
    }
  }
  if (data.sweeps.empty()) throw refusal("there are no rows of data");
  return data;
}

}  // namespace loopwright::io
