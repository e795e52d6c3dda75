#pragma once

#include "methods/lmi/integral_gain.hpp"

namespace loopwright::internal::lmi {

/// The controllers to choose from, in the paper the class K_PID.
struct Design {
  const Task& task;
  const convex::LinearBasis& basis;
  IntegralGain integral;
  conic::Constraints constraints;  ///< The user's, with the parameters' bounds.
};

inline bool is_stable(const Proposal& proposal) {
  return proposal.met() || proposal.verification.status == Status::kUnmet;
}

}  // namespace loopwright::internal::lmi
