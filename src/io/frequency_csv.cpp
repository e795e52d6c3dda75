#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>

#include "io/files.hpp"
#include "io/plant_formats.hpp"
#include "io/text.hpp"
#include "loopwright/limits.hpp"

namespace loopwright::io {
namespace {

constexpr std::string_view kLayout =
    "the first row must name comma-separated columns: freq_hz or freq_rad_s, then NAME_re, NAME_im "
    "and optionally NAME_coh for each channel";

/// Walks through the rows of a file, past empty ones and comments.
class Rows {
 public:
  Rows(std::string_view text, std::string path) : rest_(text), path_(std::move(path)) {}

  bool next() {
    while (!rest_.empty()) {
      const size_t end = std::min(rest_.find('\n'), rest_.size());
      const std::string_view row = trim(rest_.substr(0, end));
      rest_.remove_prefix(std::min(end + 1, rest_.size()));
      ++line_;
      split(row);
      if (row.starts_with('#') && !starts_with_spreadsheet_error()) continue;
      if (!cells_.empty()) return true;
    }
    return false;
  }

  /// Without the empty cells at the end of the row.
  [[nodiscard]] const std::vector<std::string_view>& cells() const { return cells_; }

  [[noreturn]] void refuse(const std::string& cause) const {
    throw InputError(Source{path_, line_}, cause);
  }

 private:
  /// "#N/A,0.5,0.1" is a damaged row of data, not a comment.
  [[nodiscard]] bool starts_with_spreadsheet_error() const {
    if (cells_.size() < 2 || cells_[0].find(' ') != std::string_view::npos) return false;
    const bool commented_out_data = parse_number(cells_[0].substr(1)).has_value();
    return !commented_out_data && (parse_number(cells_[1]) || cells_[1].starts_with('#'));
  }

  void split(std::string_view row) {
    cells_.clear();
    for (size_t start = 0; start <= row.size();) {
      const size_t end = std::min(row.find(',', start), row.size());
      std::string_view cell = trim(row.substr(start, end - start));
      if (cell.size() >= 2 && cell.front() == '"' && cell.back() == '"') {
        cell = trim(cell.substr(1, cell.size() - 2));
      }
      cells_.push_back(cell);
      start = end + 1;
    }
    while (!cells_.empty() && cells_.back().empty()) cells_.pop_back();
  }

  std::string_view rest_;
  std::string path_;
  std::vector<std::string_view> cells_;
  int line_ = 0;
};

struct ChannelColumns {
  std::optional<size_t> re, im, coherence;
};

struct Header {
  std::vector<std::string_view> titles;
  std::optional<size_t> frequency;
  double rad_s_per_unit = 1;
  std::vector<std::string> names;  ///< Of the channels, in the file's order.
  std::map<std::string, ChannelColumns> channels;
};

/// Where the header keeps the position of the column with this title.
std::optional<size_t>& slot_for(std::string_view title, Header& header, const Rows& rows) {
  const std::string lower = lower_case(title);
  if (lower == "freq_hz" || lower == "freq_rad_s") {
    header.rad_s_per_unit = lower == "freq_hz" ? 2 * std::numbers::pi : 1;
    return header.frequency;
  }
  const size_t split = title.rfind('_');
  const bool named = split != std::string_view::npos && split > 0 &&
                     title.find_first_of(";\t") == std::string_view::npos;
  const std::string part = named ? lower.substr(split + 1) : "";
  if (part != "re" && part != "im" && part != "coh") {
    rows.refuse(fmt::format("unknown column {}; {}", in_quotes(title), kLayout));
  }
  const auto [entry, is_new] = header.channels.try_emplace(std::string(title.substr(0, split)));
  if (is_new) header.names.push_back(entry->first);
  if (part == "coh") return entry->second.coherence;
  return part == "re" ? entry->second.re : entry->second.im;
}

Header read_header(const Rows& rows) {
  Header header;
  header.titles = rows.cells();
  for (size_t column = 0; column < header.titles.size(); ++column) {
    std::optional<size_t>& slot = slot_for(header.titles[column], header, rows);
    if (slot) {
      rows.refuse(fmt::format("column {} repeats column {}, {}", column + 1, *slot + 1,
                              in_quotes(header.titles[*slot])));
    }
    slot = column;
  }
  if (!header.frequency) rows.refuse(fmt::format("no frequency column; {}", kLayout));
  if (header.names.empty()) rows.refuse(fmt::format("no response columns; {}", kLayout));
  for (const auto& [name, columns] : header.channels) {
    if (!columns.re || !columns.im) {
      rows.refuse("the column " + in_quotes(name + (columns.re ? "_im" : "_re")) + " is missing");
    }
  }
  return header;
}

double read_cell(const Rows& rows, const Header& header, size_t column) {
  const std::string_view cell = rows.cells()[column];
  const auto value = parse_number(cell);
  if (!value || !std::isfinite(*value)) {
    rows.refuse(fmt::format("column {} must hold a finite number, not {}",
                            in_quotes(header.titles[column]),
                            cell.empty() ? "an empty cell" : in_quotes(cell)));
  }
  return *value;
}

/// The row's frequency in rad/s, which must lie above the earlier ones.
double read_frequency(const Rows& rows, const Header& header, const std::vector<double>& earlier) {
  const double written = read_cell(rows, header, *header.frequency);
  const double frequency = written * header.rad_s_per_unit;
  if (frequency <= 0 || std::isinf(frequency)) {
    rows.refuse(fmt::format("the frequency must be positive and finite, not {}", written));
  }
  if (!earlier.empty() && frequency <= earlier.back()) {
    rows.refuse(fmt::format("the frequency {} {} the one before; frequencies must rise", written,
                            frequency == earlier.back() ? "is a duplicate of" : "is below"));
  }
  return frequency;
}

double read_coherence(const Rows& rows, const Header& header, size_t column) {
  // An estimate in single precision can exceed 1 by its rounding.
  constexpr double kRounding = 1e-5;
  const double coherence = read_cell(rows, header, column);
  if (coherence < 0 || coherence > 1 + kRounding) {
    rows.refuse(fmt::format("the coherence in column {} must be from 0 to 1, not {}",
                            in_quotes(header.titles[column]), coherence));
  }
  return std::min(coherence, 1.0);
}

void read_samples(Rows& rows, const Header& header, const std::vector<ChannelColumns>& used,
                  FrequencyData& data) {
  const auto has_coherence = [](const ChannelColumns& c) { return c.coherence.has_value(); };
  const bool coherent = std::ranges::all_of(used, has_coherence);
  if (!coherent && std::ranges::any_of(used, has_coherence)) {
    data.notes.emplace_back("the coherence is not used, since only some channels have it");
  }
  while (rows.next()) {
    if (rows.cells().size() != header.titles.size()) {
      rows.refuse(fmt::format("this row ends at column {}, but the header at column {}",
                              rows.cells().size(), header.titles.size()));
    }
    if (data.frequency_rad_s.size() == limits::kSamples) {
      rows.refuse(fmt::format("more than the limit of {} frequencies", limits::kSamples));
    }
    data.frequency_rad_s.push_back(read_frequency(rows, header, data.frequency_rad_s));
    for (const ChannelColumns& channel : used) {
      const double re = read_cell(rows, header, *channel.re);
      data.response.emplace_back(re, read_cell(rows, header, *channel.im));
      if (coherent) data.coherence.push_back(read_coherence(rows, header, *channel.coherence));
    }
  }
  if (data.frequency_rad_s.empty()) rows.refuse("there are no rows of data below the header");
}

}  // namespace

FrequencyData read_frequency_csv(const std::string& path, const ChannelNames& channels,
                                 const Source& request) {
  const std::string text = read_text(path);
  Rows rows(text, path);
  if (!rows.next()) throw InputError(Source{path}, "the file is empty");
  const Header header = read_header(rows);

  const auto selected = select_channels(header.names, channels, path, request);
  std::vector<ChannelColumns> used;
  for (const auto& row : selected) {
    for (const size_t channel : row) used.push_back(header.channels.at(header.names[channel]));
  }
  FrequencyData data;
  data.outputs = static_cast<int>(selected.size());
  data.inputs = static_cast<int>(selected[0].size());
  read_samples(rows, header, used, data);
  return data;
}

}  // namespace loopwright::io
