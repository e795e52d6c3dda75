#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "formats/dataset.hpp"

/// From files of any format to what they hold.
namespace loopwright::io {

bool is_ltspice(std::string_view text);
bool is_touchstone(std::string_view text, const std::string& path);

/// The keys of `PlantFile::reading`.
std::vector<std::string> reading_keys();
internal::SettingsReader reading_settings(const Settings& reading);

/// What one file holds. Refuses keys that mean nothing for its format.
DataSet read_any(const Reading& reading);
/// Refuses any of these keys, as not applying to a file that is `what`.
void refuse_keys(const Reading& reading, std::initializer_list<const char*> keys,
                 const std::string& what);

}  // namespace loopwright::io
