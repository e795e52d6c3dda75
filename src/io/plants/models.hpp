#pragma once

#include <string>
#include <vector>

#include "formats/dataset.hpp"

/// The models of a file, as a plant or as a table.
namespace loopwright::io {

/// The delay that all entries of a model share. Unset if they differ.
std::optional<double> common_delay(const NamedModel& model);

/// One model, or several of one input and output as the entries of a matrix.
NamedModel join_models(const std::vector<NamedModel>& models,
                       const std::vector<std::vector<size_t>>& positions, const std::string& path);

/// The responses on a grid in whole decades of Hz that covers the poles, and 1 to 10 Hz where the
/// Nyquist frequency allows. A MIMO model gives the channels g11, g12, ...
Sweep tabulate(const std::vector<NamedModel>& models, const std::string& path);

}  // namespace loopwright::io
