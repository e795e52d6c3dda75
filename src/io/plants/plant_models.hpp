#pragma once

#include <string>
#include <vector>

#include "formats/dataset.hpp"
#include "loopwright/problem.hpp"

/// Puts a model from a file in the place of the plant's `PlantFile`.
namespace loopwright::io {

void load_json_model(const std::string& path, const PlantFile& request, Plant& plant);
/// `sample_time` is the problem's, or 0.
void load_model(const std::vector<NamedModel>& models, const std::string& path,
                const PlantFile& request, double sample_time, Plant& plant);

}  // namespace loopwright::io
