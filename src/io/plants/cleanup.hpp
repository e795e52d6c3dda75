#pragma once

#include <optional>
#include <string>
#include <vector>

#include "formats/dataset.hpp"

/// From sweeps as they were read to data that can be tuned on. Whatever is left out gets a note.
namespace loopwright::io {

using Notes = std::vector<std::string>;

/// "12.5 Hz".
std::string in_hertz(double rad_s);

/// The sweeps of each plant, in the file's order.
std::vector<std::vector<Sweep>> by_run(std::vector<Sweep> sweeps);
std::vector<std::string> channel_names(const std::vector<Sweep>& run);
void delay_by(double seconds, const std::vector<double>& frequency_rad_s, Channel& channel);
/// The channels at these positions of `channel_names`, which must share their frequencies.
Sweep gather(const std::vector<Sweep>& run, const std::vector<size_t>& positions,
             const std::string& path);

/// Applies the keys `band`, `min_coherence` and `scale`.
void keep_wanted(Sweep& sweep, const Reading& reading, Notes& notes);
/// Makes the frequencies positive and strictly rising.
void put_in_order(Sweep& sweep, const std::string& path, Notes& notes);
/// The channels of an ordered sweep are the entries of a matrix, row by row.
FrequencyData as_matrix(Sweep sweep, int outputs, Notes notes);
/// The reverse, with the channels g11, g12, ...; a single one has this name.
Sweep as_sweep(const FrequencyData& data, const std::string& name);

/// `put_in_order` for data that the problem holds itself. Malformed data is left for its
/// validation.
void put_in_order(FrequencyData& data, const std::string& path);

/// Warns of outliers and of a tail that is only noise, in an ordered sweep.
void note_suspect_samples(const Sweep& sweep, Notes& notes);
/// The delay that explains the phase beyond what the magnitude implies, if one does.
std::optional<double> estimate_delay(const std::vector<double>& frequency_rad_s,
                                     const std::vector<std::complex<double>>& response);

}  // namespace loopwright::io
