#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "formats/formats.hpp"
#include "io/plants/cleanup.hpp"
#include "io/plants/models.hpp"
#include "io/plants/plant_data.hpp"
#include "io/plants/plant_formats.hpp"
#include "loopwright/data.hpp"
#include "measured/measured.hpp"
#include "problem/loop_data.hpp"

namespace loopwright {
namespace io {
namespace {

/// A very long sweep loses samples from its upper end, where they are densest on a log scale.
FrequencyData thinned(const Sweep& sweep) {
  constexpr size_t kDense = 20'000;
  FrequencyData data;
  for (size_t k = 0; k < sweep.frequency_rad_s.size(); k += 1 + k / kDense) {
    data.frequency_rad_s.push_back(sweep.frequency_rad_s[k]);
    data.response.push_back(sweep.channels[0].response[k]);
  }
  return data;
}

/// Adds what tuning would make of the channel. Data that is unfit for tuning can still be
/// converted.
void examine(DataChannel& channel, const std::string& path, Notes& notes) {
  Sweep sweep{"", channel.frequency_rad_s};
  sweep.channels.push_back({channel.name, channel.response});
  try {
    put_in_order(sweep, path, notes);
    note_suspect_samples(sweep, notes);
    const internal::Measured measured(thinned(sweep), Plant{}, 0);
    channel.integrators = measured.integrators();
    channel.delay = estimate_delay(sweep.frequency_rad_s, sweep.channels[0].response);
    if (const auto narrow = measured.narrow_resonances(); !narrow.empty()) {
      notes.push_back(fmt::format("'{}' has too few points on {} resonance{}, the first near {}",
                                  channel.name, narrow.size(), narrow.size() > 1 ? "s" : "",
                                  in_hertz(narrow[0].frequency)));
    }
  } catch (const InputError& error) {
    notes.push_back("not fit for tuning: " + error.cause());
  }
}

std::vector<size_t> chosen(const std::vector<std::string>& names, const PlantFile& request,
                           const std::string& path) {
  std::vector<size_t> positions;
  for (const auto& row : request.channels) {
    for (const std::string& name : row) {
      const size_t position = select_channels(names, {{name}}, path, request.reading.source)[0][0];
      if (std::ranges::count(positions, position) == 0) positions.push_back(position);
    }
  }
  if (positions.empty()) {
    positions.resize(names.size());
    std::iota(positions.begin(), positions.end(), 0);
  }
  return positions;
}

Sweep tabulate_chosen(const DataSet& data, const PlantFile& request, const std::string& path,
                      Notes& notes) {
  std::vector<std::string> names;
  for (const NamedModel& model : data.models) names.push_back(model.name);
  std::vector<NamedModel> models;
  for (const size_t position : chosen(names, request, path)) {
    const NamedModel& model = models.emplace_back(data.models[position]);
    if (!model.sample_time) {
      notes.push_back(
          fmt::format("'{}' has no sample time, and is tabulated as continuous", model.name));
    } else if (*model.sample_time > 0) {
      notes.push_back(fmt::format("'{}' is sampled every {} s", model.name, *model.sample_time));
    }
  }
  return tabulate(models, path);
}

/// The chosen channels of a run, in as few sweeps as their frequencies allow.
std::vector<Sweep> chosen_sweeps(std::vector<Sweep> run, const PlantFile& request,
                                 const std::string& path) {
  if (request.channels.empty()) return run;
  std::vector<Sweep> sweeps;
  for (const size_t position : chosen(channel_names(run), request, path)) {
    Sweep sweep = gather(run, {position}, path);
    if (sweeps.empty() || sweeps.back().frequency_rad_s != sweep.frequency_rad_s ||
        sweeps.back().delay_s != sweep.delay_s) {
      sweeps.push_back(std::move(sweep));
    } else {
      sweeps.back().channels.push_back(std::move(sweep.channels[0]));
    }
  }
  return sweeps;
}

void add_file(PlantData read, const PlantFile& request, const Reading& reading,
              const std::string& prefix, DataFile& file) {
  DataSet& data = read.data;
  std::vector<Sweep> sweeps;
  if (!data.models.empty())
    sweeps.push_back(tabulate_chosen(data, request, reading.path, data.notes));
  auto runs = by_run(std::move(data.sweeps));
  for (std::vector<Sweep>& run : runs) {
    std::ranges::move(chosen_sweeps(std::move(run), request, reading.path),
                      std::back_inserter(sweeps));
  }
  for (Sweep& sweep : sweeps) {
    keep_wanted(sweep, reading, data.notes);
    const std::string run = prefix + (runs.size() > 1 ? sweep.name + "/" : "");
    for (Channel& channel : sweep.channels) {
      if (sweep.delay_s != 0) delay_by(sweep.delay_s, sweep.frequency_rad_s, channel);
      file.channels.push_back({run + channel.name, sweep.frequency_rad_s,
                               std::move(channel.response), std::move(channel.coherence),
                               std::move(channel.error_radius)});
      if (!read.fit) examine(file.channels.back(), reading.path, data.notes);
    }
  }
  if (read.fit) file.fits.push_back(std::move(*read.fit));
  for (const std::string& note : data.notes) {
    const std::string placed = prefix.empty() ? note : reading.path + ": " + note;
    if (std::ranges::count(file.notes, placed) == 0) file.notes.push_back(placed);
  }
  for (auto [all, own] : {std::pair{&file.format, &data.format}, {&file.units, &data.units}}) {
    if (all->find(*own) == std::string::npos) *all += (all->empty() ? "" : "; ") + *own;
  }
}

}  // namespace
}  // namespace io

DataFile read_data(const PlantFile& file) {
  const internal::SettingsReader settings = io::reading_settings(file.reading);
  DataFile result{io::files_of(file, file.reading.source)};
  const std::vector<std::string>& paths = result.paths;
  if (paths.size() == 1 || io::are_experiments(settings)) {
    io::add_file(io::read_plant_data(paths, settings), file, {paths[0], settings}, "", result);
    return result;
  }
  const std::vector<std::string> names = io::distinct_names(paths);
  for (size_t i = 0; i < paths.size(); ++i) {
    io::add_file(io::read_plant_data({paths[i]}, settings), file, {paths[i], settings},
                 names[i] + "/", result);
  }
  return result;
}

DataFile read_measured_loop(const Plant& plant, double sample_time) {
  const auto* file = std::get_if<PlantFile>(&plant.model);
  if (file == nullptr) throw InputError(plant.source, "the plant has no file");
  DataFile result{io::files_of(*file, plant.source)};
  const Settings none;
  std::vector<Plant> plants = read_plant_files({plant}, sample_time);
  for (Plant& each : plants) {
    auto* measured = std::get_if<FrequencyData>(&each.model);
    if (measured == nullptr)
      throw InputError(Source{file->path}, "measured is for data, not for a model");
    internal::Measured::validate(*measured, each.source);
    FrequencyData data = internal::as_plant_data(std::move(*measured), each, sample_time);
    io::Sweep sweep = io::as_sweep(data, "plant");
    sweep.delay_s = each.delay;
    io::add_file({{.format = "plant, from the measured " +
                             to_string(each.measured.value_or(Measurement::kPlant)),
                   .sweeps = {std::move(sweep)},
                   .notes = std::move(data.notes)},
                  std::move(data.fit)},
                 {}, {file->path, io::reading_settings(none)},
                 plants.size() > 1 ? each.name + "/" : "", result);
  }
  return result;
}

}  // namespace loopwright
