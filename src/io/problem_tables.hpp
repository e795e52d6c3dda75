#pragma once

#include <string>

#include "formats/model_json.hpp"
#include "loopwright/problem.hpp"

/// Readers of the larger tables of a problem file. They check syntax, types and keys; what the
/// values mean together is checked when the problem is tuned.
namespace loopwright::io {

/// A `file` in the table is relative to `folder`.
Plant read_plant(const Field& field, const std::string& folder);
ControllerStructure read_structure(const Field& field);
Node structure_node(const ControllerStructure& structure);

/// A controller with its numbers, as a result holds it.
Controller read_controller(const Field& field);
Node controller_node(const Controller& controller);

/// Text stays text: a sample rate of "2500 Hz" must not turn into rad/s.
Setting setting_as_written(const Field& field);
/// The value, up to `last`, that `to_string` gives this name.
template <typename Enum>
Enum read_named(const Field& field, Enum last) {
  std::vector<std::string> names;
  for (int i = 0; i <= static_cast<int>(last); ++i)
    names.push_back(to_string(static_cast<Enum>(i)));
  return static_cast<Enum>(field.choice(names));
}

/// One of the names that `to_string` gives a figure.
Maximize read_maximize(const Field& field);

}  // namespace loopwright::io
