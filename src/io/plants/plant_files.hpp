#pragma once

#include <vector>

#include "loopwright/problem.hpp"

namespace loopwright::io {

/// `read_plant_files` on so many threads, or with 0 on all. The plants, and which error is thrown,
/// do not depend on the number.
std::vector<Plant> read_plants(std::vector<Plant> plants, double sample_time, int threads);

}  // namespace loopwright::io
