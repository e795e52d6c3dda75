#pragma once

#include "formats/dataset.hpp"

namespace loopwright::io {

/// Asks for `measured` if a channel's name says that it is of a loop, and not of a bare plant.
void refuse_loop_names(const Sweep& sweep, const std::string& path);

}  // namespace loopwright::io
