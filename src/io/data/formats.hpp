#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "io/data/dataset.hpp"

/// From files of any format to what they hold.
namespace loopwright::io {

bool is_ltspice(std::string_view text);
bool is_touchstone(std::string_view text, const std::string& path);

/// The keys of `PlantFile::reading`.
std::vector<std::string> reading_keys();
internal::SettingsReader reading_settings(const Settings& reading);

/// True if the files of a glob are experiments on one plant, and not a plant each.
bool are_experiments(const internal::SettingsReader& settings);

/// Sweeps or models, from one file or from the experiments on one plant; a time record is turned
/// into its response. Refuses keys that mean nothing for the format.
DataSet read_data_set(const std::vector<std::string>& files,
                      const internal::SettingsReader& settings);

}  // namespace loopwright::io
