#pragma once

#include <complex>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/settings.hpp"
#include "loopwright/systems.hpp"

/// What a plant file holds, whatever its format, and one reader for each format. Readers take the
/// file's bytes where they can, and throw `InputError` with the file, line and cause.
namespace loopwright::io {

struct Channel {
  std::string name;
  std::vector<std::complex<double>> response;
  std::vector<double> coherence;     ///< As long as `response`, or empty.
  std::vector<double> error_radius;  ///< The same.
};

/// Channels on one frequency axis, as the file has them: in any order, perhaps with repeats or 0.
struct Sweep {
  std::string name;  ///< Of the run, such as an LTspice step; empty if the file has one run.
  std::vector<double> frequency_rad_s;
  std::vector<Channel> channels;
  double delay_s = 0;  ///< Of all channels, stated by the file beside them and not yet in them.
};

struct Signal {
  std::string name;
  std::vector<double> samples;
  /// When each sample was taken, never falling but perhaps uneven or repeated. Empty if the file
  /// has no column of times.
  std::vector<double> times_s;
};

/// Signals of one experiment. Those without times were sampled together and evenly.
struct Record {
  std::vector<Signal> signals;
  std::optional<double> sample_rate_hz;  ///< If the file states it.
  /// The times are dates, counted from 1970, or clock times, counted from the first midnight.
  bool wall_clock = false;
};

struct NamedModel {
  std::string name;
  StateSpace model;
  std::optional<double> sample_time;  ///< If the file tells it; 0 is continuous.
  Matrix delay_s;                     ///< Outputs by inputs, not yet in `model`. Empty for none.
  ExpressionMatrix entries;  ///< In place of `model`, for a transfer function with its delays.
  /// Why the model cannot be used. It is raised only if the model is chosen.
  std::string defect;
  /// The question, if the file leaves open whether the model is sampled. Then `sample_time` is the
  /// one that a problem may confirm.
  std::string doubt;
};

/// One of `sweeps`, `record` and `models` is filled.
struct DataSet {
  std::string format;  ///< For the user: "Touchstone 1".
  std::string units;   ///< As read: "kHz, dB and degrees".
  /// Sweeps of different names are different plants; those of one name hold channels of one plant.
  std::vector<Sweep> sweeps;
  Record record;
  std::vector<NamedModel> models;
  std::vector<std::string> notes;  ///< What was assumed or left out.
};

/// A file, and what the user has said about it. See docs/data-files.md for the keys.
struct Reading {
  const std::string& path;
  const internal::SettingsReader& settings;

  /// The signals that `input`, `output` and `reference` name: a time record is wanted if there are
  /// any.
  [[nodiscard]] std::vector<std::string> signal_names() const;
};

/// `text` is UTF-8 with "\n" line ends.
DataSet read_table(std::string_view text, const Reading& reading);
DataSet read_ltspice(std::string_view text, const Reading& reading);
DataSet read_touchstone(std::string_view text, const Reading& reading);
DataSet read_uff(std::string_view bytes, const Reading& reading);
DataSet read_xlsx(std::string_view bytes, const Reading& reading);
DataSet read_mat(std::string_view bytes, const Reading& reading);
DataSet read_hdf5(std::string_view bytes, const Reading& reading);
DataSet read_numpy(std::string_view bytes, const Reading& reading);
DataSet read_spice_raw(std::string_view bytes, const Reading& reading);

/// By the first bytes of a file.
bool is_hdf5(std::string_view head);
bool is_spice_raw(std::string_view head);

}  // namespace loopwright::io
