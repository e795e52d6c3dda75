#pragma once

#include "numeric/cmatrix.hpp"

namespace loopwright::lti {

/// Moore and Penrose's, for a matrix of full rank; not finite for any other.
inline CMatrix pseudo_inverse(const CMatrix& a) {
  if (a.rows() == a.cols()) return inverse(a);
  const CMatrix h = a.adjoint();
  return a.rows() > a.cols() ? inverse(h * a) * h : h * inverse(a * h);
}

}  // namespace loopwright::lti
