#pragma once

#include "requirements/margins/margin_sweep.hpp"
#include "verify/batches.hpp"

namespace loopwright::internal {

/// The margins of a diagram's loop that is broken at one signal.
struct SignalMargins {
  PlantResult result;
  MarginSweep::Frequencies frequencies;
  Peaks sensitivity;  ///< Its supremum alone.
};

/// `verdict` is the result of the whole loop, with its name and stability.
SignalMargins signal_margins(const SignalLoop& loop, const ClosedLoop& closed, const Sweep& sweep,
                             Batches& batches, WantedMargins wanted, const PlantResult& verdict);

}  // namespace loopwright::internal
