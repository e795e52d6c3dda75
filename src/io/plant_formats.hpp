#pragma once

#include <string>
#include <vector>

#include "loopwright/problem.hpp"

/// One reader for each format of plant file.
namespace loopwright::io {

/// Outputs by inputs.
using ChannelNames = std::vector<std::vector<std::string>>;

/// Columns freq_hz or freq_rad_s, then NAME_re, NAME_im and optionally NAME_coh for each channel.
/// `request` is where `channels` was written, and is blamed for a channel that the file lacks.
FrequencyData read_frequency_csv(const std::string& path, const ChannelNames& channels,
                                 const Source& request);

/// The channels to use, as positions in `available`: those asked for, or else the only one, or else
/// g11, g12, ... as a matrix.
std::vector<std::vector<size_t>> select_channels(const std::vector<std::string>& available,
                                                 const ChannelNames& wanted,
                                                 const std::string& path, const Source& request);

struct ModelFile {
  StateSpace model;
  int measurements = 0;  ///< Positive, like `controls`, if the file holds a generalised plant.
  int controls = 0;
  Source source;
};

/// JSON with A, B, C, D, or with the blocks A, B1, B2, C1, C2, D11, D12, D21, D22.
ModelFile read_model_json(const std::string& path);

}  // namespace loopwright::io
