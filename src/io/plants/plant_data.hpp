#pragma once

#include <string>
#include <vector>

#include "formats/dataset.hpp"
#include "loopwright/problem.hpp"

/// From the files of one plant to its responses or models.
namespace loopwright::io {

/// True if the files of a glob are experiments on one plant, and not a plant each.
bool are_experiments(const internal::SettingsReader& settings);

struct PlantData {
  DataSet data;
  std::optional<RecordFit> fit;  ///< Of a time record, whose response is then the one sweep.
};

/// Sweeps or models, from one file or from the experiments on one plant. A time record becomes its
/// response, with the channels g11, g12, ..., outputs by inputs; a single one has the output's
/// name. `plant` has what the user declared. Refuses keys that mean nothing for the format.
PlantData read_plant_data(const std::vector<std::string>& files,
                          const internal::SettingsReader& settings, const Plant& plant = {});

}  // namespace loopwright::io
