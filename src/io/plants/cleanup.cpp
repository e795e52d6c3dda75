#include "io/plants/cleanup.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>
#include <numeric>
#include <span>

#include "base/text.hpp"
#include "formats/table/layout.hpp"

namespace loopwright::io {
namespace {

template <typename T>
void pick(std::vector<T>& values, const std::vector<size_t>& rows) {
  if (values.empty()) return;
  std::vector<T> picked;
  picked.reserve(rows.size());
  for (const size_t row : rows) picked.push_back(values[row]);
  values = std::move(picked);
}

void pick_rows(Sweep& sweep, const std::vector<size_t>& rows) {
  pick(sweep.frequency_rad_s, rows);
  for (Channel& channel : sweep.channels) {
    pick(channel.response, rows);
    pick(channel.coherence, rows);
    pick(channel.error_radius, rows);
  }
}

/// Returns how many rows went.
template <typename Test>
size_t keep_rows(Sweep& sweep, Test wanted) {
  std::vector<size_t> rows;
  for (size_t k = 0; k < sweep.frequency_rad_s.size(); ++k) {
    if (wanted(k)) rows.push_back(k);
  }
  const size_t dropped = sweep.frequency_rad_s.size() - rows.size();
  if (dropped > 0) pick_rows(sweep, rows);
  return dropped;
}

/// A number in rad/s, or text with a unit. Text without one could mean either unit.
std::optional<double> band_end(const Setting& end) {
  if (const auto* number = std::get_if<double>(&end.value)) return *number;
  const auto* text = std::get_if<std::string>(&end.value);
  if (text == nullptr) return std::nullopt;
  if (*text == "0" || *text == "inf") return parse_number(*text);
  const size_t cut = std::min(text->find_first_not_of("0123456789.eE+-"), text->size());
  const auto number = parse_number(text->substr(0, cut));
  const auto unit = unit_named(trim(std::string_view(*text).substr(cut)));
  if (!number || !unit || unit->role != Role::kFrequency) return std::nullopt;
  return *number * unit->scale;
}

void keep_band(Sweep& sweep, const Reading& reading, Notes& notes) {
  const Setting* band = reading.settings.find("band");
  if (band == nullptr) return;
  const auto* ends = std::get_if<Setting::List>(&band->value);
  const bool pair = ends != nullptr && ends->size() == 2;
  const double from = pair ? band_end(ends->front()).value_or(-1) : -1;
  const double to = pair ? band_end(ends->back()).value_or(-1) : -1;
  if (!(from >= 0 && from < to)) {
    reading.settings.refuse("band",
                            "must be two rising frequencies with units, like 2 Hz and 1 kHz");
  }
  // An end given in another unit than the file's must still include its own sample.
  constexpr double kRounding = 1e-12;
  const size_t dropped = keep_rows(sweep, [&](size_t k) {
    const double w = sweep.frequency_rad_s[k];
    return w >= from * (1 - kRounding) && w <= to * (1 + kRounding);
  });
  const std::string range = fmt::format("{} to {}", in_hertz(from), in_hertz(to));
  if (sweep.frequency_rad_s.empty()) {
    reading.settings.refuse("band",
                            fmt::format("of {} holds no sample of {}", range, reading.path));
  }
  if (dropped > 0)
    notes.push_back(fmt::format("{} samples outside {} are left out", dropped, range));
}

void keep_coherent(Sweep& sweep, const Reading& reading, Notes& notes) {
  const auto least = reading.settings.number("min_coherence", 0, 1);
  if (!least) return;
  for (const Channel& channel : sweep.channels) {
    if (!channel.coherence.empty()) continue;
    reading.settings.refuse("min_coherence", fmt::format("needs a coherence, which {} of {} lacks",
                                                         in_quotes(channel.name), reading.path));
  }
  double lowest = HUGE_VAL;
  double highest = 0;
  const size_t dropped = keep_rows(sweep, [&](size_t k) {
    const auto sound = [&](const Channel& channel) { return channel.coherence[k] >= *least; };
    if (std::ranges::all_of(sweep.channels, sound)) return true;
    lowest = std::min(lowest, sweep.frequency_rad_s[k]);
    highest = std::max(highest, sweep.frequency_rad_s[k]);
    return false;
  });
  if (sweep.frequency_rad_s.empty()) {
    reading.settings.refuse("min_coherence", "leaves no sample of " + reading.path);
  }
  if (dropped == 0) return;
  notes.push_back(
      fmt::format("{} samples with a coherence under {} are left out, between {} and {}", dropped,
                  *least, in_hertz(lowest), in_hertz(highest)));
}

void apply_scale(Sweep& sweep, const Reading& reading, Notes& notes) {
  constexpr double kLargestScale = 1e30;
  const auto scale = reading.settings.number("scale", -kLargestScale, kLargestScale);
  if (!scale) return;
  if (*scale == 0) reading.settings.refuse("scale", "must not be 0");
  for (Channel& channel : sweep.channels) {
    for (std::complex<double>& value : channel.response) value *= *scale;
    for (double& radius : channel.error_radius) radius *= std::abs(*scale);
  }
  notes.push_back(fmt::format("the response is multiplied by {:g}", *scale));
}

/// Puts the mean of rows [first, last) into the first. Returns their largest distance from it,
/// relative to the largest of them.
double average(Channel& channel, size_t first, size_t last) {
  const auto rows = std::span(channel.response).subspan(first, last - first);
  const auto mean = std::accumulate(rows.begin(), rows.end(), std::complex<double>()) /
                    static_cast<double>(rows.size());
  double distance = 0;
  double size = 0;
  double radius = 0;
  for (size_t k = first; k < last; ++k) {
    const double away = std::abs(channel.response[k] - mean);
    distance = std::max(distance, away);
    size = std::max(size, std::abs(channel.response[k]));
    if (!channel.error_radius.empty()) radius = std::max(radius, channel.error_radius[k] + away);
    if (!channel.coherence.empty()) {
      channel.coherence[first] = std::min(channel.coherence[first], channel.coherence[k]);
    }
  }
  channel.response[first] = mean;
  if (!channel.error_radius.empty()) channel.error_radius[first] = radius;
  return size > 0 ? distance / size : 0;
}

void merge_repeats(Sweep& sweep, const std::string& path, Notes& notes) {
  constexpr double kDisagreement = 0.2;
  const std::vector<double>& w = sweep.frequency_rad_s;
  size_t repeated = 0;
  size_t disagreeing = 0;
  double worst = 0;
  double worst_at = 0;
  for (size_t first = 0, last = 0; first < w.size(); first = last) {
    while (last < w.size() && w[last] == w[first]) ++last;
    if (last == first + 1) continue;
    double spread = 0;
    for (Channel& channel : sweep.channels)
      spread = std::max(spread, average(channel, first, last));
    ++repeated;
    if (spread > kDisagreement) ++disagreeing;
    if (spread < worst) continue;
    worst = spread;
    worst_at = w[first];
  }
  if (repeated == 0) return;
  if (disagreeing >= 3 && 2 * disagreeing > repeated) {
    throw InputError(Source{path},
                     fmt::format("{} frequencies are repeated with different responses, as at {}; "
                                 "put each sweep in a file of its own",
                                 disagreeing, in_hertz(worst_at)));
  }
  notes.push_back(
      fmt::format("{} repeated frequencies are averaged; the values lie up to {:.2g} % "
                  "from their mean, at {}",
                  repeated, 100 * worst, in_hertz(worst_at)));
  keep_rows(sweep, [&](size_t k) { return k == 0 || w[k] != w[k - 1]; });
}

/// Frequency by frequency, if every channel has the values.
template <typename T>
std::vector<T> interleaved(const Sweep& sweep, std::vector<T> Channel::*values) {
  const auto lacks = [&](const Channel& channel) { return (channel.*values).empty(); };
  std::vector<T> all;
  if (std::ranges::any_of(sweep.channels, lacks)) return all;
  all.reserve(sweep.frequency_rad_s.size() * sweep.channels.size());
  for (size_t k = 0; k < sweep.frequency_rad_s.size(); ++k) {
    for (const Channel& channel : sweep.channels) all.push_back((channel.*values)[k]);
  }
  return all;
}

}  // namespace

std::string in_hertz(double rad_s) {
  return fmt::format("{:.6g} Hz", rad_s / (2 * std::numbers::pi));
}

std::vector<std::vector<Sweep>> by_run(std::vector<Sweep> sweeps) {
  std::vector<std::vector<Sweep>> runs;
  std::map<std::string, size_t> positions;
  for (Sweep& sweep : sweeps) {
    const auto [entry, is_new] = positions.try_emplace(sweep.name, runs.size());
    if (is_new) runs.emplace_back();
    runs[entry->second].push_back(std::move(sweep));
  }
  return runs;
}

std::vector<std::string> channel_names(const std::vector<Sweep>& run) {
  std::vector<std::string> names;
  for (const Sweep& sweep : run) {
    for (const Channel& channel : sweep.channels) names.push_back(channel.name);
  }
  return names;
}

void delay_by(double seconds, const std::vector<double>& frequency_rad_s, Channel& channel) {
  for (size_t k = 0; k < frequency_rad_s.size(); ++k) {
    channel.response[k] *= std::polar(1.0, -seconds * frequency_rad_s[k]);
  }
}

Sweep gather(const std::vector<Sweep>& run, const std::vector<size_t>& positions,
             const std::string& path) {
  Sweep chosen{run[0].name};
  const Sweep* axis = nullptr;
  std::vector<double> delays;
  for (size_t position : positions) {
    const Sweep* sweep = run.data();
    for (; position >= sweep->channels.size(); ++sweep) position -= sweep->channels.size();
    chosen.channels.push_back(sweep->channels[position]);
    if (axis == nullptr) axis = sweep;
    delays.push_back(sweep->delay_s);
    if (axis == sweep || axis->frequency_rad_s == sweep->frequency_rad_s) continue;
    throw InputError(Source{path}, fmt::format("the channels {} and {} have different frequencies",
                                               in_quotes(chosen.channels[0].name),
                                               in_quotes(chosen.channels.back().name)));
  }
  if (axis == nullptr) return chosen;
  chosen.frequency_rad_s = axis->frequency_rad_s;
  // What all share stays apart, so that it stays exact between the samples.
  chosen.delay_s = std::ranges::min(delays);
  for (size_t k = 0; k < delays.size(); ++k) {
    if (delays[k] > chosen.delay_s)
      delay_by(delays[k] - chosen.delay_s, chosen.frequency_rad_s, chosen.channels[k]);
  }
  return chosen;
}

void keep_wanted(Sweep& sweep, const Reading& reading, Notes& notes) {
  keep_band(sweep, reading, notes);
  keep_coherent(sweep, reading, notes);
  apply_scale(sweep, reading, notes);
}

void put_in_order(Sweep& sweep, const std::string& path, Notes& notes) {
  const std::vector<double>& w = sweep.frequency_rad_s;
  if (!std::ranges::all_of(w, [](double value) { return value >= 0 && std::isfinite(value); })) {
    throw InputError(Source{path}, "a frequency is negative or not finite");
  }
  if (keep_rows(sweep, [&](size_t k) { return w[k] > 0; }) > 0) {
    notes.emplace_back("the sample at 0 Hz is not used for tuning");
  }
  if (!std::ranges::is_sorted(w)) {
    std::vector<size_t> rows(w.size());
    std::iota(rows.begin(), rows.end(), 0);
    if (std::is_sorted(w.rbegin(), w.rend())) {
      std::ranges::reverse(rows);
    } else {
      std::ranges::stable_sort(rows, {}, [&](size_t k) { return w[k]; });
      notes.emplace_back("the frequencies are not in order, and are sorted");
    }
    pick_rows(sweep, rows);
  }
  merge_repeats(sweep, path, notes);
}

FrequencyData as_matrix(Sweep sweep, int outputs, Notes notes) {
  FrequencyData data{outputs, static_cast<int>(sweep.channels.size()) / outputs};
  data.response = interleaved(sweep, &Channel::response);
  data.coherence = interleaved(sweep, &Channel::coherence);
  data.error_radius = interleaved(sweep, &Channel::error_radius);
  const auto coherent = [](const Channel& channel) { return !channel.coherence.empty(); };
  if (data.coherence.empty() && std::ranges::any_of(sweep.channels, coherent)) {
    notes.emplace_back("the coherence is not used, since only some channels have it");
  }
  data.frequency_rad_s = std::move(sweep.frequency_rad_s);
  data.notes = std::move(notes);
  return data;
}

Sweep as_sweep(const FrequencyData& data, const std::string& name) {
  Sweep sweep{.frequency_rad_s = data.frequency_rad_s};
  const int entries = data.outputs * data.inputs;
  for (int k = 0; k < entries; ++k) {
    sweep.channels.push_back(
        {entries == 1 ? name : fmt::format("g{}{}", k / data.inputs + 1, k % data.inputs + 1)});
  }
  for (size_t k = 0; k < data.response.size(); ++k) {
    Channel& channel = sweep.channels[k % entries];
    channel.response.push_back(data.response[k]);
    if (!data.coherence.empty()) channel.coherence.push_back(data.coherence[k]);
    if (!data.error_radius.empty()) channel.error_radius.push_back(data.error_radius[k]);
  }
  return sweep;
}

void put_in_order(FrequencyData& data, const std::string& path) {
  const std::vector<double>& w = data.frequency_rad_s;
  if (w.empty() || data.outputs < 1 || data.inputs < 1) return;
  const bool in_order = w[0] > 0 && std::ranges::adjacent_find(w, std::greater_equal()) == w.end();
  const size_t entries = static_cast<size_t>(data.outputs) * data.inputs;
  const size_t values = data.response.size();
  const auto fits = [&](const auto& extra) { return extra.empty() || extra.size() == values; };
  if (in_order || values != entries * w.size() || !fits(data.coherence) ||
      !fits(data.error_radius)) {
    return;
  }
  Sweep sweep = as_sweep(data, "");
  put_in_order(sweep, path, data.notes);
  data = as_matrix(std::move(sweep), data.outputs, data.notes);
}

}  // namespace loopwright::io
