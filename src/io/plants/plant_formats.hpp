#pragma once

#include <string>
#include <vector>

#include "loopwright/problem.hpp"

/// What the readers of plant files share.
namespace loopwright::io {

/// Outputs by inputs.
using ChannelNames = std::vector<std::vector<std::string>>;

/// The files that the path or glob names. Blames `request` if there is none.
std::vector<std::string> files_of(const PlantFile& file, const Source& request);
/// The files' stems, with as many folders before them as it takes to tell them apart.
std::vector<std::string> distinct_names(const std::vector<std::string>& files);

/// The channels to use, as positions in `available`: those asked for, or else the only one, or else
/// g11, g12, ... as a matrix. `request` is where they were asked for.
std::vector<std::vector<size_t>> select_channels(const std::vector<std::string>& available,
                                                 const ChannelNames& wanted,
                                                 const std::string& path, const Source& request);

}  // namespace loopwright::io
