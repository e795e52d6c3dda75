#pragma once

#include <string>

#include "io/field.hpp"
#include "loopwright/problem.hpp"

/// Readers of the larger tables of a problem file. They check syntax, types and keys; what the
/// values mean together is checked when the problem is tuned.
namespace loopwright::io {

/// A `file` in the table is relative to `folder`.
Plant read_plant(const Field& field, const std::string& folder);
ControllerStructure read_structure(const Field& field);

/// Text stays text: a sample rate of "2500 Hz" must not turn into rad/s.
Setting setting_as_written(const Field& field);
/// The keys A, B, C and D of a table.
StateSpace read_state_space(const Table& table);
/// One of the names that `to_string` gives a figure.
Maximize read_maximize(const Field& field);

}  // namespace loopwright::io
