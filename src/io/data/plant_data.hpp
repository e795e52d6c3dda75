#pragma once

#include <string>
#include <vector>

#include "io/data/dataset.hpp"

/// From the files of one plant to its responses or models.
namespace loopwright::io {

/// True if the files of a glob are experiments on one plant, and not a plant each.
bool are_experiments(const internal::SettingsReader& settings);

/// Sweeps or models, from one file or from the experiments on one plant; a time record is turned
/// into its response. Refuses keys that mean nothing for the format.
DataSet read_data_set(const std::vector<std::string>& files,
                      const internal::SettingsReader& settings);

/// The frequency response of one or more experiments on one plant, as one sweep with coherence and
/// error discs. Its channels are g11, g12, ..., outputs by inputs; a single one has the output's
/// name.
DataSet estimate_response(const std::vector<Record>& experiments, const Reading& reading);

}  // namespace loopwright::io
