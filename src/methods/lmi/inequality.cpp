#include "methods/lmi/inequality.hpp"

#include <algorithm>

namespace loopwright::internal::lmi {
namespace {

constexpr double kRankTolerance = 1e-9;
constexpr double kZeroEigenvalue = 1e-12;  ///< Of P, once its parts are scaled to 1.
constexpr double kKeptReturn = 0.2;  ///< The share of the return difference that a step keeps.

/// Eigenvalues of a Hermitian matrix, falling, with their vectors as `v`.
std::vector<lti::SingularTriple> eigenpairs(CMatrix H) {
  const double shift = 2 * std::sqrt(H.squared_norm());
  std::vector<lti::SingularTriple> pairs = lti::singular_triples(H.add_identity(shift), H.rows());
  for (lti::SingularTriple& pair : pairs) pair.value -= shift;
  return pairs;
}

CMatrix with_adjoint(const CMatrix& a) { return a + a.adjoint(); }
CMatrix gram(const CMatrix& a) { return a.adjoint() * a; }

CMatrix stacked(const std::vector<CMatrix>& rows, int cols) {
  CMatrix all(static_cast<int>(rows.size()), cols);
  for (int i = 0; i < all.rows(); ++i) all.set_block(i, 0, rows[i]);
  return all;
}

/// (14) as R + L^H X + X^H L + X^H P X >= 0, for X = change * right.
struct Quadratic {
  CMatrix R, L, P, right, margin;
  std::vector<double> sizes;  ///< Of each row of X, in its effect on the loop.
};

/// Lemma 5 from samples. When B has full row rank, every input w of the map is V (y + E X y) + N n
/// for some y and n, where N spans the inputs that the controller cannot see. The output is then
/// affine in X too, and |w|^2 - |z / level|^2 at the worst n is the quadratic.
std::optional<Quadratic> quadratic_of(const Fraction& map, double level) {
  const int p = map.B.rows();
  const int m = map.A.cols();
  const int inputs = map.B.cols();
  if (inputs < p) return std::nullopt;
  const std::vector<lti::SingularTriple> seen = lti::singular_triples(map.B, p);
  if (!(seen.back().value > kRankTolerance * seen.front().value)) return std::nullopt;

  Quadratic form;
  form.right = CMatrix(p, p);
  CMatrix V(inputs, p);
  CMatrix E(p, m);
  for (int k = 0; k < p; ++k) {
    form.right.set_block(0, k, seen[k].value * seen[k].u);
    V.set_block(0, k, seen[k].v);
    E.set_block(k, 0, (1 / seen[k].value) * (seen[k].u.adjoint() * map.C));
  }
  CMatrix w(inputs, p + m);
  w.set_block(0, 0, V);
  w.set_block(0, p, V * E);
  const CMatrix T = (1 / level) * map.T;
  CMatrix z(T.rows(), p + m);
  z.set_block(0, p, (1 / level) * map.A);
  z += T * w;
  if (inputs > p) {
    const CMatrix unseen = T - T * V * V.adjoint();
    // No controller gets under the gain from the unseen inputs.
    const double floor = (1 + 1e-6) * lti::norm(unseen);
    if (floor > 1 + 1e-7) return quadratic_of(map, level * floor);
    const CMatrix worst = inverse((-1.0 * gram(unseen)).add_identity()) * (unseen.adjoint() * z);
    w += worst;
    z += unseen * worst;
  }

  const CMatrix ww = gram(w);
  const CMatrix zz = gram(z);
  const CMatrix Q = ww - zz;
  if (!std::isfinite(Q.squared_norm())) return std::nullopt;
  form.R = Q.block(0, 0, p, p);
  form.L = Q.block(p, 0, m, p);
  form.P = Q.block(p, p, m, m);
  form.margin = ww.block(0, 0, p, p);
  for (int j = p; j < p + m; ++j) {
    const double size = std::sqrt((ww(j, j) + zz(j, j)).real());
    form.sizes.push_back(size > 0 ? size : 1);
  }
  return form;
}

/// (38) as P = convex^H convex - concave^H concave, so that (23) is Z = convex X.
struct Split {
  CMatrix convex, concave;
  CMatrix centre;  ///< (24)
};

Split split(const Quadratic& form) {
  // Scaled first, or the split would depend on the units of the controls.
  const int m = form.P.rows();
  CMatrix up(m, m);
  CMatrix down(m, m);
  for (int j = 0; j < m; ++j) {
    up(j, j) = form.sizes[j];
    down(j, j) = 1 / form.sizes[j];
  }
  std::vector<CMatrix> convex, concave, centre;
  for (const lti::SingularTriple& pair : eigenpairs(down * form.P * down)) {
    if (std::abs(pair.value) <= kZeroEigenvalue) continue;
    const double root = std::sqrt(std::abs(pair.value));
    const CMatrix row = pair.v.adjoint();
    (pair.value > 0 ? convex : concave).push_back(root * (row * up));
    if (pair.value > 0) centre.push_back((-1 / root) * (row * down * form.L));
  }
  return {stacked(convex, m), stacked(concave, m), stacked(centre, form.R.rows())};
}

/// The q of (30). Here Za = 0, so Lemma 6 has A = centre^H centre and A - B = R, and its infimum
/// is 1 - 1 / |centre R^-1/2|^2, which holds for a singular A too. 1 where Za has no room.
double tangent_fraction(const CMatrix& centre, const CMatrix& R) {
  CMatrix whitened(R.rows(), R.cols());
  int column = 0;
  for (const lti::SingularTriple& pair : eigenpairs(R)) {
    if (!(pair.value > 0)) return 1;
    whitened.set_block(0, column++, (1 / std::sqrt(pair.value)) * pair.v);
  }
  const double reach = lti::norm(centre * whitened);
  return reach > 1 ? std::sqrt(1 - 1 / (reach * reach)) : 0;
}

CMatrix argument(const Inequality& inequality, const CMatrix& change) {
  return (inequality.transposed ? change.transpose() : change) * inequality.right;
}

/// `corner` at the top left of a matrix that has room for the Schur complement.
CMatrix bordered(const CMatrix& corner, int border) {
  CMatrix whole(corner.rows() + border, corner.cols() + border);
  whole.set_block(0, 0, corner);
  return whole;
}

}  // namespace

double Inequality::slack(const CMatrix& change, double t) const {
  const CMatrix X = argument(*this, change);
  CMatrix excess = t * margin - constant - with_adjoint(linear.adjoint() * X);
  if (concave.rows() > 0) excess += gram(concave * X);
  const double shift = std::sqrt(excess.squared_norm());
  return shift - lti::norm(excess.add_identity(shift));
}

CMatrix Inequality::fixed_part() const {
  CMatrix whole = bordered(constant, concave.rows());
  for (int i = constant.rows(); i < whole.rows(); ++i) whole(i, i) = 1;
  return whole;
}

CMatrix Inequality::change_part(const CMatrix& change) const {
  const CMatrix X = argument(*this, change);
  CMatrix half = bordered(linear.adjoint() * X, concave.rows());
  if (concave.rows() > 0) half.set_block(constant.rows(), 0, concave * X);
  return with_adjoint(half);
}

CMatrix Inequality::margin_part() const { return bordered(-1.0 * margin, concave.rows()); }

std::optional<Inequality> goal_inequality(const Fraction& map, double level, double aim) {
  std::optional<Quadratic> form = quadratic_of(map, level);
  const bool transposed = !form;
  if (transposed) form = quadratic_of(map.transposed(), level);
  if (!form) return std::nullopt;

  const Split parts = split(*form);
  Inequality result{form->R, form->L, form->right, form->margin, parts.concave};
  result.transposed = transposed;
  result.linearised = parts.convex.rows() > 0;
  if (!result.linearised) return result;  // Case 1, (20).

  // Cases 2 and 3, (28) and (41): Z^H Z >= Zq^H Z + Z^H Zq - Zq^H Zq for any Zq.
  const double q = tangent_fraction(parts.centre, form->R - aim * form->margin);
  const CMatrix Zq = (1 - q) * parts.centre;
  result.constant -= gram(Zq);
  result.linear += parts.convex.adjoint() * Zq;
  return result;
}

Inequality stability_inequality(const CMatrix& C) {
  const int p = C.rows();
  return {(1 - kKeptReturn) * CMatrix::identity(p), 0.5 * C.adjoint(), CMatrix::identity(p),
          CMatrix(p, p), CMatrix(0, C.cols())};
}

}  // namespace loopwright::internal::lmi
