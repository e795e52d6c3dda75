// The raw files of Berkeley SPICE 3 and its heirs: plots, each a header in text and then its
// points.

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>

#include "base/text.hpp"
#include "formats/arrays/bytes.hpp"
#include "formats/dataset.hpp"

namespace loopwright::io {
namespace {

struct Trace {
  std::string name, type;
  std::vector<double> real, imag;
};

struct Plot {
  std::map<std::string, std::string> header;  ///< The keys are in lower case.
  std::vector<Trace> traces;                  ///< The first is the axis.
  size_t points = 0;

  [[nodiscard]] std::string field(const std::string& key) const {
    return header.contains(key) ? header.at(key) : "";
  }
  [[nodiscard]] bool says(const std::string& key, std::string_view word) const {
    return lower_case(field(key)).find(word) != std::string::npos;
  }
  [[nodiscard]] bool is_complex() const { return says("flags", "complex"); }
  /// LTspice IV gives its maker's name.
  [[nodiscard]] bool is_ltspice() const {
    return says("command", "ltspice") || says("command", "linear technology");
  }
  [[nodiscard]] bool is_along(std::string_view quantity) const {
    return lower_case(traces[0].type) == quantity || lower_case(traces[0].name) == quantity;
  }
};

std::string_view next_word(std::string_view& text) {
  text = trim(text);
  const std::string_view word = text.substr(0, text.find_first_of(" \t"));
  text.remove_prefix(word.size());
  return word;
}

class RawParser {
 public:
  RawParser(std::string_view bytes, const std::string& path)
      : rest_(bytes), path_(&path), budget_(bytes.size()) {
    if (rest_.starts_with("\xFF\xFE")) rest_.remove_prefix(2);
    if (rest_.starts_with("\xEF\xBB\xBF")) rest_.remove_prefix(3);
    wide_ = rest_.size() > 1 && rest_[1] == '\0';
  }

  std::vector<Plot> plots() {
    std::vector<Plot> all;
    for (std::string line; next_line(line);) {
      // Xyce may add its sensitivities as text.
      if (!all.empty() && line.starts_with("Sensitivit")) break;
      if (!line.starts_with("Title:") && !line.starts_with("Plotname:")) {
        refuse(all.empty() ? "a SPICE raw file starts with 'Title:'"
                           : "there is more data than 'No. Points' says; did the simulation end?");
      }
      Plot& plot = all.emplace_back();
      const bool binary = read_header(line, plot);
      binary ? read_binary(plot) : read_values(plot);
    }
    if (all.empty()) refuse("the file is empty");
    return all;
  }

 private:
  [[noreturn]] void refuse(const std::string& cause) const {
    throw InputError(Source{*path_, counting_ ? line_ : 0}, cause);
  }

  /// The next line that is not blank, trimmed. LTspice writes UTF-16.
  bool next_line(std::string& line) {
    const size_t width = wide_ ? 2 : 1;
    for (line.clear(); line.empty() && rest_.size() >= width; line = std::string(trim(line))) {
      ++line_;
      for (bool ended = false; !ended && rest_.size() >= width;) {
        const char32_t low = static_cast<unsigned char>(rest_[0]);
        const char32_t code = wide_ ? low + 256 * static_cast<unsigned char>(rest_[1]) : low;
        ended = code == '\n';
        if (wide_) append_utf8(line, code >= 0xD800 && code < 0xE000 ? U'?' : code);
        if (!wide_) line += rest_[0];
        rest_.remove_prefix(width);
      }
      while (line.ends_with('\n') || line.ends_with('\r')) line.pop_back();
    }
    return !line.empty();
  }

  void require_line(std::string& line) {
    if (!next_line(line)) refuse("the SPICE raw file is cut short");
  }

  [[nodiscard]] size_t count(const Plot& plot, const std::string& key) const {
    const double number = parse_number(plot.field(key)).value_or(-1);
    if (!(number >= 0) || number != std::floor(number)) {
      refuse(fmt::format("the header has no whole number for '{}'", key));
    }
    if (number > static_cast<double>(rest_.size())) refuse("the SPICE raw file is cut short");
    return static_cast<size_t>(number);
  }

  /// Returns true if the points are binary.
  bool read_header(std::string line, Plot& plot) {
    for (;; require_line(line)) {
      const size_t colon = std::min(line.find(':'), line.size() - 1);
      const std::string key = lower_case(line.substr(0, colon));
      if (key == "binary" || key == "values") {
        if (plot.traces.empty()) refuse("the header lists no variables");
        if (plot.says("flags", "unpadded")) refuse("vectors of different lengths are not read");
        plot.points = count(plot, "no. points");
        return key == "binary";
      }
      line = trim(std::string_view(line).substr(colon + 1));
      if (key != "variables") {
        plot.header[key] += as_utf8(line);
        continue;
      }
      for (const size_t traces = count(plot, "no. variables"); plot.traces.size() < traces;
           line.clear()) {
        if (line.empty()) require_line(line);
        plot.traces.push_back(trace_in(line, plot.traces.size()));
      }
    }
  }

  /// "1<tab>V(out)<tab>voltage". Only with tabs between them can a name have blanks.
  [[nodiscard]] Trace trace_in(std::string_view line, size_t index) const {
    if (parse_number(next_word(line)) != static_cast<double>(index)) {
      refuse(fmt::format("expected variable {} here", index));
    }
    line = trim(line);
    const size_t end = line.find(line.find('\t') == std::string_view::npos ? ' ' : '\t');
    if (end == std::string_view::npos) refuse("a variable needs a name and a type");
    std::string_view rest = line.substr(end);
    return {as_utf8(std::string(trim(line.substr(0, end)))), std::string(next_word(rest))};
  }

  void read_values(Plot& plot) {
    const bool complex = plot.is_complex();
    std::string line;
    for (size_t point = 0; point < plot.points; ++point) {
      require_line(line);
      std::string_view text = line;
      if (parse_number(next_word(text)) != static_cast<double>(point)) {
        refuse(fmt::format("expected point {} here", point));
      }
      for (Trace& trace : plot.traces) {
        if (trim(text).empty()) {
          require_line(line);
          text = line;
        }
        const size_t comma = text.find(',');
        const auto real = parse_number(trim(text.substr(0, comma)));
        const bool paired = comma != std::string_view::npos;
        const auto imag = paired ? parse_number(trim(text.substr(comma + 1))) : 0.0;
        // QSPICE writes the frequency as a real number.
        if (!real || !imag || (paired != complex && &trace != plot.traces.data())) {
          refuse(fmt::format("{} is not a {} number", in_quotes(trim(text)),
                             complex ? "complex" : "real"));
        }
        trace.real.push_back(*real);
        trace.imag.push_back(*imag);
        text = {};
      }
    }
  }

  /// LTspice has real traces in single precision, and QSPICE a real frequency.
  void read_binary(Plot& plot) {
    counting_ = false;
    const bool single = (plot.is_ltspice() || wide_) && !plot.says("flags", "double");
    const size_t size = plot.is_complex() ? 16 : single ? 4 : 8;
    const size_t axis_size = plot.is_complex() && !plot.says("command", "qspice") ? 16 : 8;
    const size_t row = axis_size + (plot.traces.size() - 1) * size;
    if (plot.points > rest_.size() / row) refuse("the SPICE raw file is cut short");
    const bool by_trace = plot.says("flags", "fastaccess");
    size_t offset = 0;
    for (Trace& trace : plot.traces) {
      const size_t own = offset == 0 ? axis_size : size;
      const arrays::Items items =
          by_trace ? arrays::Items{rest_.substr(offset * plot.points), plot.points, own}
                   : arrays::Items{rest_, plot.points, row, offset};
      const arrays::NumberType type{arrays::NumberType::kFloat, std::min<size_t>(own, 8)};
      trace.real = numbers_in(items, type, budget_);
      if (own == 16) trace.imag = numbers_in(items.shifted(8), type, budget_);
      offset += own;
    }
    rest_.remove_prefix(plot.points * row);
  }

  std::string_view rest_;
  const std::string* path_;
  arrays::Budget budget_;
  bool wide_ = false;
  bool counting_ = true;  ///< Lines mean nothing after binary data.
  int line_ = 0;
};

/// Where each run of a stepped simulation starts, and where the last ends.
std::vector<size_t> run_bounds(const Plot& plot, const std::vector<double>& axis) {
  const bool stepped = plot.says("flags", "stepped");
  std::vector<size_t> bounds{0};
  for (size_t k = 1; k < axis.size(); ++k) {
    if ((axis[k] == axis[0] && axis[k] != axis[k - 1]) || (stepped && axis[k] < axis[k - 1]))
      bounds.push_back(k);
  }
  bounds.push_back(axis.size());
  return bounds;
}

void add_sweeps(const Plot& plot, DataSet& data) {
  const std::vector<double>& hz = plot.traces[0].real;
  const std::vector<size_t> bounds = run_bounds(plot, hz);
  for (size_t run = 0; run + 1 < bounds.size(); ++run) {
    Sweep& sweep = data.sweeps.emplace_back();
    for (size_t k = bounds[run]; k < bounds[run + 1]; ++k) {
      sweep.frequency_rad_s.push_back(2 * std::numbers::pi * hz[k]);
    }
    for (const Trace& trace : std::span(plot.traces).subspan(1)) {
      Channel& channel = sweep.channels.emplace_back(Channel{trace.name});
      for (size_t k = bounds[run]; k < bounds[run + 1]; ++k) {
        channel.response.emplace_back(trace.real[k], trace.imag[k]);
      }
    }
  }
}

/// A source's node has the same voltage at every frequency. If there is one that is not at 1 V, and
/// none that is, the other traces are offered over it too.
void add_ratios(DataSet& data) {
  const auto is_steady = [](const Channel& channel) {
    const std::vector<std::complex<double>>& values = channel.response;
    return lower_case(channel.name).starts_with("v(") && values.size() > 1 && values[0] != 0.0 &&
           std::ranges::count(values, values[0]) == std::ssize(values);
  };
  const auto is_unit = [&](const Channel& each) {
    return is_steady(each) && each.response[0] == 1.0;
  };
  for (Sweep& sweep : data.sweeps) {
    const auto found = std::ranges::find_if(sweep.channels, is_steady);
    if (found == sweep.channels.end() || std::ranges::any_of(sweep.channels, is_unit)) continue;
    const Channel source = *found;
    for (Channel ratio : std::vector(sweep.channels)) {
      if (ratio.name == source.name) continue;
      ratio.name += "/" + source.name;
      for (std::complex<double>& value : ratio.response) value /= source.response[0];
      sweep.channels.push_back(std::move(ratio));
    }
    const std::string note = fmt::format(
        "{0} is {1:g} V at every frequency; if it is the source, choose a channel that ends in "
        "/{0}",
        source.name, std::abs(source.response[0]));
    if (std::ranges::count(data.notes, note) == 0) data.notes.push_back(note);
  }
}

Record record_of(const Plot& plot, const Reading& reading) {
  const Source file{reading.path};
  std::vector<double> times = plot.traces[0].real;
  // LTspice marks some points by the sign of their time, and counts from the first one saved.
  const auto offset = plot.header.contains("offset") ? parse_number(plot.field("offset")) : 0.0;
  if (!offset) throw InputError(file, "the header's 'Offset' is not a number");
  const bool marked = plot.is_ltspice();
  for (double& time : times) time = *offset + (marked ? std::abs(time) : time);
  if (!std::ranges::all_of(times, [](double time) { return std::isfinite(time); }) ||
      !std::ranges::is_sorted(times)) {
    throw InputError(file, run_bounds(plot, times).size() > 2
                               ? "the transient analysis is stepped; a record must be one run"
                               : "the times must be finite and never fall");
  }
  std::vector<std::string> names;
  for (const Trace& trace : plot.traces) names.push_back(trace.name);
  Record record;
  for (const std::string& name : reading.signal_names()) {
    if (std::ranges::count(record.signals, name, &Signal::name) > 0) continue;
    // SPICE knows no letter case, and a node stands for its voltage.
    auto found = std::ranges::find(names, name);
    for (const std::string& spelling : {lower_case(name), "v(" + lower_case(name) + ")"}) {
      if (found != names.end()) break;
      found =
          std::ranges::find_if(names, [&](auto& other) { return lower_case(other) == spelling; });
    }
    if (found == names.end()) {
      throw InputError(file, fmt::format("no trace is called {}; the traces are {}",
                                         in_quotes(name), listed(names)));
    }
    record.signals.push_back({name, plot.traces[found - names.begin()].real, times});
  }
  return record;
}

}  // namespace

bool is_spice_raw(std::string_view head) {
  std::string text(head);
  std::erase(text, '\0');
  return text.find("Title:") <= 3 && text.find("\nPlotname:") != std::string::npos;
}

DataSet read_spice_raw(std::string_view bytes, const Reading& reading) {
  const std::vector<Plot> plots = RawParser(bytes, reading.path).plots();
  const bool in_time = !reading.signal_names().empty();
  std::vector<const Plot*> wanted;
  std::vector<std::string> others;
  for (const Plot& plot : plots) {
    // A spectrum has the same layout as an AC analysis.
    const bool fits = in_time ? plot.is_along("time") && !plot.is_complex()
                              : plot.is_along("frequency") && plot.is_complex() &&
                                    (plot.says("plotname", "ac analysis") ||
                                     plot.says("plotname", "frequency response"));
    if (fits && plot.points > 0 && plot.traces.size() > 1) {
      wanted.push_back(&plot);
    } else {
      others.push_back(in_quotes(plot.field("plotname")));
    }
  }
  const Source file{reading.path};
  if (wanted.empty()) {
    throw InputError(file, fmt::format("this SPICE raw file has only {}. An AC analysis is read "
                                       "without input and output (--input, --output), and a "
                                       "transient analysis with them",
                                       listed(others)));
  }
  DataSet data{in_time ? "SPICE transient analysis" : "SPICE AC analysis"};
  if (!others.empty()) data.notes.push_back("left out the plots " + listed(others));
  if (in_time) {
    if (wanted.size() > 1)
      throw InputError(file, "a record must be one transient analysis, not several");
    data.record = record_of(*wanted[0], reading);
    return data;
  }
  data.units = "Hz, real and imaginary";
  data.notes.emplace_back("a trace is the response only if the circuit has one source, of AC 1");
  for (const Plot* plot : wanted) add_sweeps(*plot, data);
  add_ratios(data);
  for (size_t run = 0; data.sweeps.size() > 1 && run < data.sweeps.size(); ++run) {
    data.sweeps[run].name = fmt::format("step {}", run + 1);
  }
  return data;
}

}  // namespace loopwright::io
