#include <fmt/format.h>

#include <algorithm>
#include <numbers>

#include "base/files.hpp"
#include "base/text.hpp"
#include "io/plants/cleanup.hpp"
#include "loopwright/data.hpp"
#include "loopwright/io.hpp"

namespace loopwright {
namespace {

/// A title that a spreadsheet shows as text, and that `read_table` takes back as it was.
std::string csv_title(const std::string& name, const char* part) {
  std::string title = fmt::format("{}_{}", io::trim(printable(name)), part);
  if (title.find_first_of("=+-@'") == 0) title.insert(0, "'");
  if (title.find_first_of(",;|\" ") == std::string::npos) return title;
  std::string quoted = "\"";
  for (const char c : title) quoted.append(c == '"' ? 2 : 1, c);
  return quoted + '"';
}

}  // namespace

void save_csv(const DataFile& data, const std::string& path) {
  if (data.channels.empty()) throw InputError(Source{path}, "there is no channel to write");
  const DataChannel& first = data.channels[0];
  const size_t rows = first.frequency_rad_s.size();
  std::string text = "freq_hz";
  for (const DataChannel& channel : data.channels) {
    if (channel.frequency_rad_s != first.frequency_rad_s) {
      throw InputError(
          Source{path},
          fmt::format("the channels {} and {} have different frequencies, so one table "
                      "cannot hold both; choose with --channels",
                      io::in_quotes(first.name), io::in_quotes(channel.name)));
    }
    for (const auto& [part, size] : {std::pair{"re", channel.response.size()},
                                     {"im", channel.response.size()},
                                     {"coh", channel.coherence.size()},
                                     {"err", channel.error_radius.size()}}) {
      if (size > 0) text += "," + csv_title(channel.name, part);
      if (size == rows || (size == 0 && !channel.response.empty())) continue;
      throw InputError(io::in_quotes(channel.name) + " needs one value for each frequency");
    }
  }
  const auto out = std::back_inserter(text);
  for (size_t k = 0; k < rows; ++k) {
    // Fifteen digits hide the rounding of the way through rad/s.
    fmt::format_to(out, "\n{:.15g}", first.frequency_rad_s[k] / (2 * std::numbers::pi));
    for (const DataChannel& channel : data.channels) {
      fmt::format_to(out, ",{},{}", channel.response[k].real(), channel.response[k].imag());
      if (!channel.coherence.empty()) fmt::format_to(out, ",{}", channel.coherence[k]);
      if (!channel.error_radius.empty()) fmt::format_to(out, ",{}", channel.error_radius[k]);
    }
  }
  text += '\n';
  io::write_text(path, text);
}

}  // namespace loopwright
