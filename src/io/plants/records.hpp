#pragma once

#include "base/settings.hpp"
#include "identify/identify.hpp"
#include "loopwright/problem.hpp"

namespace loopwright::io {

/// The plant behind the time records in these files, which are experiments on it.
identification::Identified identify_files(const std::vector<std::string>& files,
                                          const internal::SettingsReader& settings,
                                          const Plant& plant);

}  // namespace loopwright::io
