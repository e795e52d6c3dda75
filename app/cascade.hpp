#pragma once

#include "short_form.hpp"

namespace loopwright::app {

/// Puts a position gain round a speed PI in the place of the stated PID, and holds each of the two
/// loops to the peak of S `ms`. The speed is the filtered derivative of the one measurement.
void make_cascade(const ShortForm& form, double ms, StatedProblem& stated);

}  // namespace loopwright::app
