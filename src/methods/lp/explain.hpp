#pragma once

#include "methods/lp/design.hpp"

namespace loopwright::internal::lp {

/// Adds the design's figures to the details of its verified proposal, and warnings about whatever
/// the program could not meet or did not impose.
void explain(const Samples& samples, const Design& design, Proposal& proposal);

}  // namespace loopwright::internal::lp
