#pragma once

#include "base/document/field.hpp"

/// The key `data` of a plant: frequency data in a problem file, with any model fitted to it.
namespace loopwright::io {

FrequencyData read_inline_data(const Field& field);
Node data_node(const FrequencyData& data);
Node fit_node(const RecordFit& fit);

}  // namespace loopwright::io
