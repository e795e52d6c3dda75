#pragma once

#include "base/document/builder.hpp"
#include "base/document/field.hpp"
#include "loopwright/problem.hpp"

/// The keys of plants that vary, and of schedules, in problems and results.
namespace loopwright::io {

/// [uncertain] or [operating].
std::vector<Range> read_ranges(const Field& field);
TableBuilder ranges_table(const std::vector<Range>& ranges);

NamedValues read_named_values(const Field& field);
Node named_values_node(const NamedValues& values);

/// A, B, C and D, whose entries are numbers or formulas.
void read_varying_matrices(const Table& table, Plant& plant);
Node varying_matrix_node(char name, const Matrix& numbers, const Plant& plant);

Schedule read_schedule(const Field& field);
Node schedule_node(const Schedule& schedule);

GainSchedule read_gain_schedule(const Field& field);
Node gain_schedule_node(const GainSchedule& schedule);

}  // namespace loopwright::io
