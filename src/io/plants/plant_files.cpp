#include "io/plants/plant_files.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <exception>
#include <set>

#include "base/document/document.hpp"
#include "base/files.hpp"
#include "base/thread_pool.hpp"
#include "formats/formats.hpp"
#include "io/plants/cleanup.hpp"
#include "io/plants/loop_names.hpp"
#include "io/plants/plant_data.hpp"
#include "io/plants/plant_formats.hpp"
#include "io/plants/plant_models.hpp"
#include "loopwright/data.hpp"
#include "loopwright/io.hpp"
#include "loopwright/limits.hpp"

namespace loopwright {
namespace io {
namespace {

bool is_glob(const std::string& path) { return path.find_first_of("*?[") != std::string::npos; }

/// Once a plant is read, errors about it name its own file. So the keys that came from the problem
/// file are checked first, while their lines are still known.
void check_keys(const Plant& plant) {
  if (plant.delay < 0) throw InputError(plant.source.at("delay"), "'delay' must not be negative");
  for (const auto& [key, count] : {std::pair{"integrators", plant.integrators},
                                   std::pair{"unstable_poles", plant.unstable_poles}}) {
    if (count && (*count < 0 || *count > limits::kStates)) {
      throw InputError(plant.source.at(key),
                       fmt::format("'{}' must be from 0 to {}", key, limits::kStates));
    }
  }
}

void load_run(std::vector<Sweep> run, Notes notes, const PlantFile& request, const Reading& reading,
              Plant& plant) {
  const auto rows = select_channels(channel_names(run), request.channels, reading.path,
                                    plant.source.at("channels"));
  std::vector<size_t> positions;
  for (const auto& row : rows) positions.insert(positions.end(), row.begin(), row.end());
  Sweep sweep = gather(run, positions, reading.path);
  run.clear();
  if (!plant.measured && reading.signal_names().empty()) refuse_loop_names(sweep, reading.path);
  if (plant.measured.value_or(Measurement::kPlant) == Measurement::kPlant) {
    plant.delay += sweep.delay_s;
  } else {
    for (Channel& channel : sweep.channels) delay_by(sweep.delay_s, sweep.frequency_rad_s, channel);
  }
  keep_wanted(sweep, reading, notes);
  put_in_order(sweep, reading.path, notes);
  // A record's estimate has discs, which say the same more exactly.
  if (reading.signal_names().empty()) note_suspect_samples(sweep, notes);
  plant.model = as_matrix(std::move(sweep), static_cast<int>(rows.size()), std::move(notes));
  // Errors in the data name its file; those in what was said of a loop keep their line.
  if (plant.measured_with.empty() && !plant.measured) plant.source = Source{reading.path};
}

/// Adds the plants of one file, or the one plant of several experiments.
void append_file(const Plant& entry, const std::vector<std::string>& files, double sample_time,
                 std::vector<Plant>& plants) {
  const auto& request = std::get<PlantFile>(entry.model);
  const internal::SettingsReader settings = reading_settings(request.reading);
  const std::string& path = files[0];
  if (extension_of(path) == ".json") {
    load_json_model(path, request, plants.emplace_back(entry));
    return;
  }
  auto [data, fit] = read_plant_data(files, settings, entry);
  if (!data.models.empty()) {
    load_model(data.models, path, request, sample_time, plants.emplace_back(entry));
    return;
  }
  auto runs = by_run(std::move(data.sweeps));
  for (std::vector<Sweep>& run : runs) {
    Plant& plant = plants.emplace_back(entry);
    if (runs.size() > 1) plant.name += "/" + run[0].name;
    load_run(std::move(run), data.notes, request, {path, settings}, plant);
    // A part of the response is used as a table.
    if (request.channels.empty() && settings.find("band") == nullptr &&
        settings.find("min_coherence") == nullptr) {
      std::get<FrequencyData>(plant.model).fit = fit;
    }
  }
}

/// What one thread reads at a time: a file, the experiments on one plant, or a plant in memory.
struct ReadingJob {
  Plant entry;
  std::vector<std::string> files;
  size_t following = 0;  ///< The files of the same entry that are still to come.
  std::vector<Plant> plants;
  std::exception_ptr failure;

  void run(double sample_time) {
    if (!files.empty()) return append_file(entry, files, sample_time, plants);
    if (auto* data = std::get_if<FrequencyData>(&entry.model))
      put_in_order(*data, entry.source.file);
    plants.push_back(std::move(entry));
  }
};

void add_jobs(const Plant& entry, const PlantFile& request, std::vector<ReadingJob>& jobs) {
  check_keys(entry);
  const std::vector<std::string> files = files_of(request, entry.source.at("file"));
  const bool together = are_experiments(reading_settings(request.reading));
  const size_t count = together ? 1 : files.size();
  const std::vector<std::string> names = distinct_names(files);
  for (size_t i = 0; i < count; ++i) {
    Plant named = entry;
    if (entry.name.empty()) {
      named.name = names[i];
    } else if (count > 1) {
      named.name += "/" + names[i];
    }
    jobs.push_back({std::move(named), together ? files : std::vector{files[i]}, count - i - 1});
  }
}

/// An entry that is refused ends the list, with a job that has failed.
std::vector<ReadingJob> plan_reading(std::vector<Plant> plants) {
  std::vector<ReadingJob> jobs;
  try {
    for (Plant& plant : plants) {
      if (const auto* request = std::get_if<PlantFile>(&plant.model)) {
        add_jobs(plant, *request, jobs);
      } else {
        jobs.push_back({std::move(plant)});
      }
    }
  } catch (const InputError&) {
    jobs.push_back({.failure = std::current_exception()});
  }
  return jobs;
}

void require_room(const ReadingJob& job, size_t plants_so_far) {
  if (job.files.empty() || plants_so_far + job.following <= limits::kPlants) return;
  throw InputError(job.entry.source.at("file"),
                   fmt::format("more than the limit of {} plants", limits::kPlants));
}

/// Jobs are taken in order, so all those before a failure get done.
void run_jobs(std::vector<ReadingJob>& jobs, double sample_time, size_t threads) {
  std::atomic<size_t> next = 0;
  const auto work = [&] {
    for (size_t k = next++; k < jobs.size() && !jobs[k].failure; k = next++) {
      try {
        jobs[k].run(sample_time);
        require_room(jobs[k], k + jobs[k].plants.size());
      } catch (...) {
        jobs[k].failure = std::current_exception();
        next = jobs.size();
      }
    }
  };
  size_t files = 0;
  for (const ReadingJob& job : jobs) {
    files += job.files.empty() ? 0 : 1;
    // Two entries may read one pipe, and then their order decides what each gets.
    if (std::ranges::any_of(job.files, is_stream)) threads = 1;
  }
  internal::ThreadPool().run(std::clamp<size_t>(files, 1, threads) - 1, work, [] {});
}

}  // namespace

std::vector<Plant> read_plants(std::vector<Plant> plants, double sample_time, int threads) {
  std::vector<ReadingJob> jobs = plan_reading(std::move(plants));
  run_jobs(jobs, sample_time,
           threads > 0 ? threads : std::max(1U, std::thread::hardware_concurrency()));
  std::vector<Plant> loaded;
  loaded.reserve(jobs.size());
  for (ReadingJob& job : jobs) {
    if (job.failure) std::rethrow_exception(job.failure);
    std::ranges::move(job.plants, std::back_inserter(loaded));
    require_room(job, loaded.size());
  }
  return loaded;
}

std::vector<std::string> files_of(const PlantFile& file, const Source& request) {
  std::vector<std::string> files = matching_files(file.path);
  if (!files.empty()) return files;
  throw InputError(request,
                   (is_glob(file.path) ? "no file matches " : "no such file: ") + file.path);
}

std::vector<std::string> distinct_names(const std::vector<std::string>& files) {
  std::vector<std::string> names;
  std::vector<std::string> folders;
  for (const std::string& path : files) {
    names.push_back(stem_of(path));
    folders.push_back(parent_of(path));
  }
  while (std::set(names.begin(), names.end()).size() < names.size()) {
    if (file_name_of(folders[0]).empty()) return files;
    for (size_t i = 0; i < names.size(); ++i) {
      names[i] = in_folder(file_name_of(folders[i]), names[i]);
      folders[i] = parent_of(folders[i]);
    }
  }
  return names;
}

}  // namespace io

std::vector<Plant> read_plant_files(std::vector<Plant> plants, double sample_time) {
  return io::read_plants(std::move(plants), sample_time, 0);
}

std::vector<Plant> read_plant_files(std::vector<Plant> plants) {
  return read_plant_files(std::move(plants), 0);
}

bool is_plant_file(const std::string& path) {
  const std::string extension = io::extension_of(path);
  if (extension != ".json") return !extension.empty() && extension != ".toml";
  const std::vector<std::string> files = io::matching_files(path);
  if (files.empty() || io::is_stream(files[0])) return false;
  const io::Node document = io::load_document(files[0]);
  const auto* members = document.as<io::Node::Members>();
  return members != nullptr && std::ranges::any_of(*members, [](const auto& member) {
           return member.key == "A" || member.key == "D";
         });
}

}  // namespace loopwright
