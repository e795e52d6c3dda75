#pragma once

#include <complex>
#include <optional>
#include <string>
#include <vector>

#include "loopwright/problem.hpp"

/// Data files, apart from any problem. See docs/data-files.md. Errors are `InputError`s.
namespace loopwright {

/// One response, with every point as it was read: in any order, perhaps with repeats or 0 Hz.
struct DataChannel {
  std::string name;  ///< "run/name" if there are several runs or files.
  std::vector<double> frequency_rad_s;
  std::vector<std::complex<double>> response;
  std::vector<double> coherence;     ///< As long as `response`, or empty.
  std::vector<double> error_radius;  ///< The same.
  std::optional<int> integrators;    ///< Estimated, where the data allows.
  std::optional<double> delay;       ///< In seconds, likewise. Right-half-plane zeros add to it.
};

struct DataFile {
  std::vector<std::string> paths;  ///< Several for a glob.
  std::string format;
  std::string units;  ///< Those of the file; the channels are in rad/s and complex.
  std::vector<DataChannel> channels;
  std::vector<std::string> notes;  ///< What was assumed or left out, and what looks doubtful.
  std::vector<RecordFit> fits;     ///< One for each time record that a model was fitted to.
};

/// Signals of one experiment, in memory.
struct TimeRecord {
  struct Signal {
    std::string name;
    std::vector<double> samples;  ///< A sample that is missing is NaN.
  };
  std::vector<double> time_s;  ///< Never falling. Empty if `sample_rate_hz` is among the settings.
  std::vector<Signal> inputs, outputs;
  std::vector<Signal> references;  ///< For a record under feedback, the injected signals, if known.
};

/// The plant behind a record, with its error. `settings` are the keys of docs/time-records.md that
/// do not name signals or files, and `integrators` and `unstable_poles`.
FrequencyData identify(const TimeRecord& record, const Settings& settings = {});
/// A fitted model with its intervals and the quality of the fit, as text for a terminal.
std::string summary(const RecordFit& fit);

/// All channels, unless `file.channels` names some. A time record gives its estimated response, and
/// a model is tabulated.
DataFile read_data(const PlantFile& file);
/// The plant behind the file of a `Plant` whose `measured` is set, as tuning would compute it.
DataFile read_measured_loop(const Plant& plant, double sample_time);
/// As text for a terminal.
std::string summary(const DataFile& data);
/// Writes freq_hz,NAME_re,NAME_im[,NAME_coh][,NAME_err],... The channels must share their
/// frequencies. "-" is standard output.
void save_csv(const DataFile& data, const std::string& path);

/// `read_plant_files` for a problem with this sample time, or 0, which a sampled model must match.
std::vector<Plant> read_plant_files(std::vector<Plant> plants, double sample_time);

/// A key of `PlantFile::reading`, and its form on a command line.
struct ReadingOption {
  std::string key, flag, placeholder, help;

  /// The setting that the flag's argument stands for.
  [[nodiscard]] Setting parse(const std::string& text) const;
};
const std::vector<ReadingOption>& reading_options();

}  // namespace loopwright
