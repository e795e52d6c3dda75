#pragma once

#include <string>

#include "base/document/field.hpp"

namespace loopwright::io {

struct ModelFile {
  StateSpace model;
  int measurements = 0;  ///< Positive, like `controls`, if the file holds a generalised plant.
  int controls = 0;
  Source source;
};

/// JSON with A, B, C, D, or with the blocks A, B1, B2, C1, C2, D11, D12, D21, D22.
ModelFile read_model_json(const std::string& path);

/// The keys A, B, C and D of a table.
StateSpace read_state_space(const Table& table);

}  // namespace loopwright::io
