#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "io/data/cells.hpp"
#include "io/data/formats.hpp"
#include "io/data/titles.hpp"
#include "io/files.hpp"
#include "io/text.hpp"

namespace loopwright::io {
namespace {

constexpr size_t kMostPorts = 99;

std::string_view without_comment(std::string_view line) {
  return trim_cell(line.substr(0, line.find('!')));
}

/// The option line, with the standard's defaults.
struct OptionLine {
  Unit unit = *unit_named("GHz");
  char parameter = 'S';
  std::string form = "ma";
  double resistance = 50;
};

std::optional<OptionLine> parse_options(std::string_view line) {
  Cells words;
  split_cells(line.substr(1), ' ', words);
  OptionLine options;
  for (size_t i = 0; i < words.size(); ++i) {
    const std::string word = lower_case(words[i]);
    if (word == "hz" || word == "khz" || word == "mhz" || word == "ghz") {
      options.unit = *unit_named(word == "mhz" ? "MHz" : word);
    } else if (word.size() == 1 && word.find_first_of("syzgh") == 0) {
      options.parameter = static_cast<char>(word[0] - 'a' + 'A');
    } else if (word == "ma" || word == "db" || word == "ri") {
      options.form = word;
    } else if (word == "r" && i + 1 < words.size()) {
      options.resistance = parse_number(words[++i]).value_or(0);
      if (!(options.resistance > 0) || std::isinf(options.resistance)) return std::nullopt;
    } else {
      return std::nullopt;
    }
  }
  return options;
}

/// N of ".sNp", or 0.
size_t ports_in_name(const std::string& path) {
  const std::string extension = extension_of(path);
  if (extension.size() < 4 || extension.size() > 5 || !extension.ends_with('p') ||
      extension.find_first_of("syzgh") != 1 ||
      extension.find_first_not_of("0123456789", 2) != extension.size() - 1) {
    return 0;
  }
  return std::min<size_t>(std::stoul(extension.substr(2)), kMostPorts);
}

class Parser {
 public:
  Parser(std::string_view text, const std::string& path)
      : lines_(text), path_(path), ports_(ports_in_name(path)) {}

  DataSet read() {
    data_.format = "Touchstone 1";
    data_.sweeps.emplace_back();
    while (lines_.next()) {
      const std::string_view line = without_comment(lines_.text());
      if (line.empty()) continue;
      if (line[0] == '[') refuse("this is Touchstone 2; export version 1, or a table");
      if (line[0] == '#') {
        read_options(line);
      } else if (!read_numbers(line)) {
        data_.notes.push_back(
            fmt::format("the noise parameters from line {} on are not read", lines_.number()));
        break;
      }
    }
    if (!values_.empty()) refuse("the file ends in the middle of a frequency's values");
    if (data_.sweeps[0].frequency_rad_s.empty()) refuse("there are no rows of data");
    return std::move(data_);
  }

 private:
  [[noreturn]] void refuse(const std::string& cause) const {
    throw InputError(Source{path_, lines_.number()}, cause);
  }

  /// By the standard, only the first option line counts.
  void read_options(std::string_view line) {
    if (options_) return;
    options_ = parse_options(line);
    if (!options_) refuse(in_quotes(line) + " is not an option line such as '# Hz S RI R 50'");
    const std::string& form = options_->form;
    const char* polar = form == "db" ? "dB, degrees" : "linear, degrees";
    data_.units =
        fmt::format("{}, {}", options_->unit.name, form == "ri" ? "real and imaginary" : polar);
    if (options_->parameter != 'S' && options_->resistance != 1) {
      data_.notes.push_back(
          fmt::format("the {} parameters are scaled back from their reference of {} ohm",
                      options_->parameter, options_->resistance));
    }
  }

  /// False where a two-port's noise parameters begin.
  bool read_numbers(std::string_view line) {
    if (!options_) refuse("an option line such as '# Hz S RI R 50' must come before the data");
    split_cells(line, ' ', cells_);
    const bool fresh = values_.empty();
    for (const std::string_view cell : cells_) {
      const auto value = parse_real(cell, {});
      if (!value || !std::isfinite(*value)) refuse(in_quotes(cell) + " is not a finite number");
      values_.push_back(*value);
    }
    if (ports_ == 0) {
      if (values_.size() != 3 && values_.size() != 9) {
        refuse("the number of ports is not known; name the file like 'data.s3p'");
      }
      ports_ = values_.size() == 3 ? 1 : 2;
    }
    const std::vector<double>& w = data_.sweeps[0].frequency_rad_s;
    if (ports_ == 2 && fresh && values_.size() == 5 && !w.empty() &&
        values_[0] * options_->unit.scale <= w.back()) {
      values_.clear();
      return false;
    }
    // Only a frequency's first line has an odd count, and only large matrices take several lines.
    const size_t due = 1 + 2 * ports_ * ports_;
    if (values_.size() % 2 == 0 || values_.size() > due || (ports_ <= 2 && values_.size() < due)) {
      refuse(fmt::format("a frequency of a {}-port has {} numbers, but this one has {}", ports_,
                         due, values_.size()));
    }
    if (values_.size() == due) add_frequency();
    return true;
  }

  /// Version 1 divides impedances by the reference resistance, and multiplies admittances by it.
  [[nodiscard]] double scale(size_t row, size_t column) const {
    const double R = options_->resistance;
    const char parameter = options_->parameter;
    if (parameter == 'Z') return R;
    if (parameter == 'Y') return 1 / R;
    if (parameter == 'S' || row != column) return 1;
    return (parameter == 'H') == (row == 0) ? R : 1 / R;
  }

  void add_frequency() {
    Sweep& sweep = data_.sweeps[0];
    const double w = values_[0] * options_->unit.scale;
    if (w < 0 || std::isinf(w)) refuse("the frequency must be finite and not negative");
    sweep.frequency_rad_s.push_back(w);
    for (size_t i = 0; i < ports_ * ports_; ++i) {
      // A two-port alone is listed column by column.
      const size_t row = ports_ == 2 ? i % 2 : i / ports_;
      const size_t column = ports_ == 2 ? i / 2 : i % ports_;
      if (sweep.channels.size() == i) {
        sweep.channels.push_back({fmt::format("{}{}{}{}", options_->parameter, row + 1,
                                              ports_ > 9 ? "_" : "", column + 1)});
      }
      std::complex<double> value(values_[1 + 2 * i], values_[2 + 2 * i]);
      if (options_->form != "ri") {
        const double size = options_->form == "db" ? std::pow(10, value.real() / 20) : value.real();
        if (size < 0 || std::isinf(size)) refuse(fmt::format("{} is no magnitude", value.real()));
        value = std::polar(size, value.imag() * (std::numbers::pi / 180));
      }
      sweep.channels[i].response.push_back(value * scale(row, column));
    }
    values_.clear();
  }

  Lines lines_;
  const std::string& path_;
  size_t ports_;
  std::optional<OptionLine> options_;
  Cells cells_;
  std::vector<double> values_;
  DataSet data_;
};

}  // namespace

bool is_touchstone(std::string_view text, const std::string& path) {
  if (ports_in_name(path) > 0) return true;
  for (Lines lines(text); lines.next();) {
    const std::string_view line = without_comment(lines.text());
    if (line.empty()) continue;
    // A comment such as "# Hz dB" over a table would pass for an option line too.
    const std::string lower = lower_case(line.substr(0, 100));
    return lower.starts_with("[version]") ||
           (line[0] == '#' && lower.find(" r ") != std::string::npos && parse_options(line));
  }
  return false;
}

DataSet read_touchstone(std::string_view text, const Reading& reading) {
  return Parser(text, reading.path).read();
}

}  // namespace loopwright::io
