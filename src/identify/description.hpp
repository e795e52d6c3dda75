#pragma once

#include "identify/output_fit.hpp"
#include "loopwright/systems.hpp"

/// A fit in the user's units and words.
namespace loopwright::identification {

/// An expression in s, with time constants in seconds, `extra_delay` samples later than the term.
std::string formula_of(const Fraction& term, double sample_time, double extra_delay);

/// Each term's gain, time constants, resonances, zeros and delay, with their intervals.
std::vector<FitParameter> parameters_of(const OutputFit& fit, double confidence);

FitSignal trace_of(const Record& record, const Input& input);
/// The output beside the model's, and how well they agree.
FitSignal trace_of(const OutputFit& fit);

}  // namespace loopwright::identification
