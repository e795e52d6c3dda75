#pragma once

#include <Eigen/Core>
#include <optional>
#include <vector>

#include "loopwright/systems.hpp"
#include "lti/rational.hpp"
#include "numeric/cmatrix.hpp"

namespace loopwright::lti {

using Eigen::MatrixXd;
using Eigen::VectorXd;

/// C (x I - A)^-1 B + D. Sampled systems are in delta form: A = (Az - I) / T and B = Bz / T.
struct Realisation {
  MatrixXd A, B, C, D;

  [[nodiscard]] int states() const { return static_cast<int>(A.rows()); }
  [[nodiscard]] int outputs() const { return static_cast<int>(D.rows()); }
  [[nodiscard]] int inputs() const { return static_cast<int>(D.cols()); }
};

/// From and to the public form, which is in z when T > 0. The first throws `InputError` on ragged
/// rows, sizes that disagree, entries that are not finite, and sizes above the limits.
Realisation from_public(const StateSpace& system, double T, const Source& source);
StateSpace to_public(const Realisation& system, double T);

/// A proper function as a cascade of scaled first- and second-order sections, one state a pole.
Realisation realise(const Rational& rational);
/// `second` after `first`.
Realisation series(const Realisation& first, const Realisation& second);
/// The same system with its states scaled by powers of two to even out A, B and C.
Realisation balanced(Realisation system);

/// Closes u = +K y around the last K.outputs() inputs and last K.inputs() outputs of P, leaving
/// the others. States: P's, then K's. Unset if I - D22 Dk is singular.
std::optional<Realisation> close_loop(const Realisation& P, const Realisation& K);
/// The map (I + G K)^-1 G of the loop u = -K y. Unset if I + Dg Dk is singular.
std::optional<Realisation> close_negative_loop(const Realisation& G, const Realisation& K);
/// Its A alone.
std::optional<MatrixXd> negative_loop_dynamics(const Realisation& G, const Realisation& K);

/// Eigenvalues of each irreducible block of A after balancing. NaN if the iteration fails.
std::vector<Complex> eigenvalues(const MatrixXd& A);

}  // namespace loopwright::lti
