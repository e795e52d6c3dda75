#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>
#include <numbers>
#include <set>

#include "base/files.hpp"
#include "base/text.hpp"
#include "formats/formats.hpp"
#include "formats/table/cells.hpp"
#include "formats/table/titles.hpp"
#include "loopwright/limits.hpp"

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
  std::vector<double> resistances{50};  ///< One for all ports, or one for each.

  bool operator==(const OptionLine&) const = default;
};

std::optional<double> parse_resistance(std::string_view word) {
  const auto ohms = parse_number(word);
  return ohms && *ohms > 0 && std::isfinite(*ohms) ? ohms : std::nullopt;
}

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
    } else if (word == "r") {
      options.resistances.clear();
      for (; i + 1 < words.size(); ++i) {
        const auto ohms = parse_resistance(words[i + 1]);
        if (!ohms) break;
        options.resistances.push_back(*ohms);
      }
      if (options.resistances.empty()) return std::nullopt;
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

/// "number of ports" for "[Number_of Ports] 2".
std::string keyword_of(std::string_view line) {
  std::string keyword = lower_case(trim(line.substr(1, line.find(']') - 1)));
  std::ranges::replace(keyword, '_', ' ');
  return keyword;
}

struct Entry {
  size_t row = 0;
  size_t column = 0;
};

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
      if (section_ == Section::kInformation) {
        if (line[0] == '[' && keyword_of(line) == "end information") section_ = Section::kHeader;
      } else if (section_ == Section::kEnd) {
        refuse("there is more after [End]; a file holds one network");
      } else if (line[0] == '[') {
        read_keyword(line);
      } else if (line[0] == '#') {
        read_options(line);
      } else if (section_ == Section::kReference) {
        read_references(line);
      } else {
        read_numbers(line);
      }
    }
    if (!values_.empty()) refuse("the file ends in the middle of a frequency's values");
    const size_t points = data_.sweeps[0].frequency_rad_s.size();
    if (points == 0) refuse("there are no rows of data");
    if (stated_points_.value_or(points) != points) {
      refuse(fmt::format("[Number of Frequencies] is {}, but the file has {}",
                         stated_points_.value_or(0), points));
    }
    return std::move(data_);
  }

 private:
  enum class Section : std::uint8_t { kHeader, kReference, kInformation, kNetwork, kNoise, kEnd };

  [[noreturn]] void refuse(const std::string& cause) const {
    throw InputError(Source{path_, lines_.number()}, cause);
  }

  /// By the standard only the first option line counts, but the writer of another meant it.
  void read_options(std::string_view line) {
    const auto options = parse_options(line);
    if (has_options_) {
      if (!options || *options == options_) return;
      refuse("this option line differs from the first; delete the one that is wrong");
    }
    if (!options) refuse(in_quotes(line) + " is not an option line such as '# Hz S RI R 50'");
    options_ = *options;
    has_options_ = true;
    const char* polar = options_.form == "db" ? "dB, degrees" : "linear, degrees";
    data_.units = fmt::format("{}, {}", options_.unit.name,
                              options_.form == "ri" ? "real and imaginary" : polar);
  }

  void read_keyword(std::string_view line) {
    const size_t close = line.find(']');
    if (close == line.npos) refuse(in_quotes(line) + " is not a keyword in brackets");
    const std::string shown = in_quotes(line.substr(0, close + 1));
    const std::string keyword = keyword_of(line);
    const std::string value = lower_case(trim_cell(line.substr(close + 1)));
    if (!values_.empty()) refuse(shown + " comes in the middle of a frequency's values");
    if (section_ == Section::kReference) refuse("[Reference] must give a resistance for each port");
    if (keyword != "version" && !is_version_2()) refuse(shown + " needs a [Version] line above it");
    if (!keywords_.insert(keyword).second) refuse(shown + " comes twice");
    if (keyword == "end") {
      section_ = Section::kEnd;
    } else if (keyword == "noise data" && section_ == Section::kNetwork) {
      begin_noise();
    } else if (section_ != Section::kHeader) {
      refuse(shown + " must come before the data");
    } else if (!read_header_keyword(keyword, value)) {
      refuse(in_quotes(line) + " is not a keyword of Touchstone 2.0 or 2.1 with one of its values");
    }
  }

  bool read_header_keyword(const std::string& keyword, const std::string& value) {
    if (keyword == "version") {
      data_.format = "Touchstone 2";
      ports_ = 0;
      return value == "2.0" || value == "2.1" || value == "2";
    }
    if (keyword == "two-port data order") {
      by_columns_ = value == "21_12";
      return by_columns_ || value == "12_21";
    }
    if (keyword == "matrix format") {
      matrix_ = value;
      return value == "full" || value == "lower" || value == "upper";
    }
    if (keyword == "mixed-mode order") {
      refuse("mixed-mode parameters are not read; export single-ended ones, or a table");
    }
    if (keyword == "number of ports") {
      ports_ = count_in(value, kMostPorts);
    } else if (keyword == "number of frequencies") {
      stated_points_ = count_in(value, limits::kSamples);
    } else if (keyword == "reference") {
      if (ports_ == 0) refuse("[Number of Ports] must come before [Reference]");
      read_references(value);
    } else if (keyword == "begin information") {
      section_ = Section::kInformation;
    } else if (keyword == "network data") {
      begin_network();
      return value.empty();
    } else {
      return keyword == "number of noise frequencies";
    }
    return true;
  }

  [[nodiscard]] bool is_version_2() const { return keywords_.contains("version"); }

  [[nodiscard]] size_t count_in(std::string_view text, size_t most) const {
    const double count = parse_number(text).value_or(0);
    if (!(count >= 1 && count <= static_cast<double>(most)) || count != std::floor(count)) {
      refuse(fmt::format("{} is not a whole number from 1 to {}", in_quotes(text), most));
    }
    return static_cast<size_t>(count);
  }

  /// They may run over several lines.
  void read_references(std::string_view line) {
    split_cells(line, ' ', cells_);
    for (const std::string_view cell : cells_) {
      const auto ohms = parse_resistance(cell);
      if (!ohms) refuse(in_quotes(cell) + " is not a resistance");
      references_.push_back(*ohms);
    }
    section_ = references_.size() < ports_ ? Section::kReference : Section::kHeader;
  }

  void begin_network() {
    if (!has_options_) refuse("an option line such as '# Hz S RI R 50' must come before the data");
    if (ports_ == 0) refuse("[Number of Ports] must come before the data");
    if (is_version_2() && ports_ == 2 && matrix_ == "full" &&
        !keywords_.contains("two-port data order")) {
      refuse("a two-port needs [Two-Port Data Order], 12_21 or 21_12, before its data");
    }
    if (ports_ != 2 && (options_.parameter == 'G' || options_.parameter == 'H')) {
      refuse(fmt::format("only a two-port has {} parameters", options_.parameter));
    }
    settle_references();
    const bool transposed = ports_ == 2 && by_columns_ && matrix_ == "full";
    for (size_t i = 0; i < ports_; ++i) {
      for (size_t j = 0; j < ports_; ++j) {
        if ((matrix_ == "lower" && j > i) || (matrix_ == "upper" && j < i)) continue;
        entries_.push_back(transposed ? Entry{j, i} : Entry{i, j});
      }
    }
    for (const Entry& entry : entries_) {
      add_channel(entry.row, entry.column);
      if (is_mirrored(entry)) add_channel(entry.column, entry.row);
    }
    section_ = Section::kNetwork;
  }

  void settle_references() {
    if (references_.empty()) references_ = options_.resistances;
    if (references_.size() != 1 && references_.size() != ports_) {
      refuse(fmt::format("there are {} reference resistances for {} ports", references_.size(),
                         ports_));
    }
    const std::string ohms = fmt::format("{} ohm", fmt::join(references_, ", "));
    references_.resize(ports_, double{references_[0]});
    const auto all_are = [&](double R) {
      return std::ranges::count(references_, R) == std::ssize(references_);
    };
    if (options_.parameter == 'S' && !all_are(references_[0])) {
      data_.notes.push_back(fmt::format(
          "the ports have references of {}, so S between two is not their ratio of voltages",
          ohms));
    }
    if (options_.parameter != 'S' && !is_version_2() && !all_are(1)) {
      data_.notes.push_back(
          fmt::format("the {} parameters are scaled back from their reference of {}",
                      options_.parameter, ohms));
    }
  }

  /// Half a matrix stands for a symmetric one.
  [[nodiscard]] bool is_mirrored(const Entry& entry) const {
    return matrix_ != "full" && entry.row != entry.column;
  }

  void add_channel(size_t row, size_t column) {
    data_.sweeps[0].channels.push_back(
        {fmt::format("{}{}{}{}", options_.parameter, row + 1, ports_ > 9 ? "_" : "", column + 1)});
  }

  void begin_noise() {
    data_.notes.push_back(
        fmt::format("the noise parameters from line {} on are not read", lines_.number()));
    section_ = Section::kNoise;
  }

  void read_numbers(std::string_view line) {
    constexpr size_t kNoiseNumbers = 5;
    split_cells(line, ' ', cells_);
    if (section_ == Section::kHeader) {
      if (is_version_2()) refuse("[Network Data] must come before the data");
      if (ports_ == 0 && has_options_) {
        if (cells_.size() != 3 && cells_.size() != 9) {
          refuse("the number of ports is not known; name the file like 'data.s3p'");
        }
        ports_ = cells_.size() == 3 ? 1 : 2;
      }
      begin_network();
    }
    for (const std::string_view cell : cells_) values_.push_back(number_in(cell));
    // In version 1, only a frequency that falls marks the start of a two-port's noise parameters.
    const std::vector<double>& w = data_.sweeps[0].frequency_rad_s;
    if (section_ == Section::kNetwork && !is_version_2() && ports_ == 2 &&
        values_.size() == kNoiseNumbers && !w.empty() &&
        values_[0] * options_.unit.scale <= w.back()) {
      begin_noise();
    }
    if (section_ == Section::kNoise) {
      if (values_.size() != kNoiseNumbers) {
        refuse(fmt::format("a row of noise parameters has {} numbers, but this one has {}",
                           kNoiseNumbers, values_.size()));
      }
      values_.clear();
      return;
    }
    // Each frequency starts a line. Version 1 breaks only large matrices, and only between pairs.
    const size_t due = 1 + 2 * entries_.size();
    const bool may_go_on = is_version_2() || (ports_ > 2 && values_.size() % 2 == 1);
    if (values_.size() > due || (values_.size() < due && !may_go_on)) {
      refuse(fmt::format("a frequency of a {}-port has {} numbers, but this one has {}", ports_,
                         due, values_.size()));
    }
    if (values_.size() == due) add_frequency();
  }

  /// The next of `values_`.
  [[nodiscard]] double number_in(std::string_view cell) const {
    if (options_.form == "db" && values_.size() % 2 == 1 && is_minus_infinity(cell)) {
      return -std::numeric_limits<double>::infinity();
    }
    const auto value = parse_real(cell, {});
    if (!value || !std::isfinite(*value)) refuse(in_quotes(cell) + " is not a finite number");
    return *value;
  }

  /// Version 1 divides a port's voltage by the root of its resistance, and multiplies its current.
  [[nodiscard]] double scale(const Entry& entry) const {
    const char parameter = options_.parameter;
    if (parameter == 'S' || is_version_2()) return 1;
    const auto factor = [&](size_t port) {
      const bool impedance =
          parameter == 'Z' || (parameter == 'H' && port == 0) || (parameter == 'G' && port == 1);
      return impedance ? references_[port] : 1 / references_[port];
    };
    return std::sqrt(factor(entry.row) * factor(entry.column));
  }

  void add_frequency() {
    Sweep& sweep = data_.sweeps[0];
    const double w = values_[0] * options_.unit.scale;
    if (w < 0 || std::isinf(w)) refuse("the frequency must be finite and not negative");
    sweep.frequency_rad_s.push_back(w);
    auto channel = sweep.channels.begin();
    for (size_t i = 0; i < entries_.size(); ++i) {
      std::complex<double> value(values_[1 + 2 * i], values_[2 + 2 * i]);
      if (options_.form != "ri") {
        const double size = options_.form == "db" ? std::pow(10, value.real() / 20) : value.real();
        if (size < 0 || std::isinf(size)) refuse(fmt::format("{} is no magnitude", value.real()));
        value = std::polar(size, value.imag() * (std::numbers::pi / 180));
      }
      value *= scale(entries_[i]);
      channel++->response.push_back(value);
      if (is_mirrored(entries_[i])) channel++->response.push_back(value);
    }
    values_.clear();
  }

  Lines lines_;
  const std::string& path_;
  size_t ports_;
  Section section_ = Section::kHeader;
  OptionLine options_;
  bool has_options_ = false;
  std::set<std::string> keywords_;
  std::optional<size_t> stated_points_;
  std::vector<double> references_;
  std::string matrix_ = "full";
  bool by_columns_ = true;      ///< Of a two-port.
  std::vector<Entry> entries_;  ///< In the order of the file.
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
