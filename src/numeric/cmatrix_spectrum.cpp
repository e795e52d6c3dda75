// Singular values and eigenvalues of a `CMatrix`.

#include <array>

#include "numeric/cmatrix.hpp"
#include "numeric/dense.hpp"
#include "numeric/gram.hpp"

namespace loopwright::lti {
namespace {

constexpr int kJacobiSize = 5;  ///< Up to here all singular values are found to their own accuracy.

double square(Complex value) { return value.real() * value.real() + value.imag() * value.imag(); }

/// A power of two that brings `a` to where sixth powers of its entries stay in range: 1 if it is
/// there already, and NaN if an entry is not finite.
double safe_scale(const CMatrix& a) {
  const double size = a.squared_norm();
  if (size > 1e-80 && size < 1e80) return 1;
  double largest = 0;
  for (int k = 0; k < a.size(); ++k) {
    if (!std::isfinite(std::abs(a[k]))) return std::numeric_limits<double>::quiet_NaN();
    largest = std::max(largest, std::abs(a[k]));
  }
  return std::isnormal(largest) ? std::ldexp(1.0, -std::ilogb(largest)) : 1;
}

/// `a` or its adjoint, whichever has no more columns than rows.
MatrixXcd tall_matrix(const CMatrix& a) {
  const Eigen::Map<const MatrixXcd> transposed(a.data(), a.cols(), a.rows());
  if (a.rows() >= a.cols()) return transposed.transpose();
  return transposed.conjugate();
}

/// The lower triangle of A^H A.
MatrixXcd gram_matrix(const MatrixXcd& A) {
  MatrixXcd gram = MatrixXcd::Zero(A.cols(), A.cols());
  for (Eigen::Index j = 0; j < A.cols(); ++j) {
    for (Eigen::Index i = j; i < A.cols(); ++i) gram(i, j) = A.col(i).dot(A.col(j));
  }
  return gram;
}

double column_square(const CMatrix& a, int j) {
  double sum = 0;
  for (int i = 0; i < a.rows(); ++i) sum += square(a(i, j));
  return sum;
}

void rotate_columns(CMatrix& a, int p, int q, double cosine, Complex sine) {
  for (int i = 0; i < a.rows(); ++i) {
    const Complex first = a(i, p);
    a(i, p) = cosine * first - std::conj(sine) * a(i, q);
    a(i, q) = sine * first + cosine * a(i, q);
  }
}

/// One-sided Jacobi: makes the columns of `tall` orthogonal, and applies each rotation to `V` too.
void orthogonalise(CMatrix& tall, CMatrix& V) {
  constexpr int kSweeps = 40;
  bool rotated = true;
  for (int sweep = 0; rotated && sweep < kSweeps; ++sweep) {
    rotated = false;
    for (int p = 0; p < tall.cols(); ++p) {
      for (int q = p + 1; q < tall.cols(); ++q) {
        const double first = column_square(tall, p);
        const double second = column_square(tall, q);
        const Complex cross = gram_entry(tall, p, q);
        if (!(square(cross) > 1e-30 * first * second + 1e-300)) continue;
        const double half = 0.5 * (second - first);
        const double divisor = half + std::copysign(std::sqrt(half * half + square(cross)), half);
        const Complex tangent = cross / divisor;
        const double cosine = 1 / std::sqrt(1 + square(tangent));
        rotate_columns(tall, p, q, cosine, cosine * tangent);
        rotate_columns(V, p, q, cosine, cosine * tangent);
        rotated = true;
      }
    }
  }
}

CMatrix orthogonal_columns(const CMatrix& a) {
  CMatrix tall = a.rows() >= a.cols() ? a : a.adjoint();
  CMatrix unused;
  orthogonalise(tall, unused);
  return tall;
}

double squared_norm_of_two(const CMatrix& a) {
  const double first = gram_entry(a, 0, 0).real();
  const double second = gram_entry(a, 1, 1).real();
  const double half = 0.5 * (first - second);
  return 0.5 * (first + second) + std::sqrt(half * half + square(gram_entry(a, 0, 1)));
}

/// The trigonometric root of the Gram matrix's cubic, which loses half its digits where the two
/// largest meet; rotations take over there.
double squared_norm_of_three(const CMatrix& a) {
  std::array<double, 3> d{};
  for (int i = 0; i < 3; ++i) d[i] = gram_entry(a, i, i).real();
  const double mean = (d[0] + d[1] + d[2]) / 3;
  for (double& entry : d) entry -= mean;
  const Complex x = gram_entry(a, 0, 1);
  const Complex y = gram_entry(a, 1, 2);
  const Complex z = gram_entry(a, 2, 0);
  const double off_diagonal = square(x) + square(y) + square(z);
  const double spread = std::sqrt((d[0] * d[0] + d[1] * d[1] + d[2] * d[2] + 2 * off_diagonal) / 6);
  if (spread <= 1e-15 * mean) return mean;
  const double determinant = d[0] * d[1] * d[2] + 2 * (x * y * z).real() - d[0] * square(y) -
                             d[1] * square(z) - d[2] * square(x);
  const double cosine = determinant / (2 * spread * spread * spread);
  if (cosine > -0.999) return mean + 2 * spread * std::cos(std::acos(std::min(cosine, 1.0)) / 3);
  const CMatrix columns = orthogonal_columns(a);
  return std::max(
      {column_square(columns, 0), column_square(columns, 1), column_square(columns, 2)});
}

/// Lanczos on A^H A with full reorthogonalisation, until the top Ritz pair's residual vanishes.
double squared_norm_by_lanczos(const MatrixXcd& A) {
  constexpr int kStepsPerTest = 6;
  const Eigen::Index n = A.cols();
  MatrixXcd basis(n, n);
  MatrixXd tridiagonal = MatrixXd::Zero(n, n);
  VectorXcd next(n);
  for (int i = 0; i < n; ++i) next(i) = std::polar(1.5 + std::sin(i + 1.0), 2.4 * i * i);
  next.normalize();
  for (Eigen::Index k = 0;; ++k) {
    basis.col(k) = next;
    const VectorXcd image = A * next;
    for (Eigen::Index j = 0; j < n; ++j) next(j) = A.col(j).dot(image);
    tridiagonal(k, k) = image.squaredNorm();
    for (int pass = 0; pass < 2; ++pass) {
      for (Eigen::Index j = k; j >= 0; --j) next -= basis.col(j).dot(next) * basis.col(j);
    }
    const double length = next.norm();
    const bool exhausted = k + 1 == n || length <= 1e-14 * tridiagonal.diagonal().maxCoeff();
    if (exhausted || (k + 1) % kStepsPerTest == 0) {
      const auto ritz = symmetric_eigen(tridiagonal.topLeftCorner(k + 1, k + 1));
      const double residual = length * std::abs(ritz.vectors(k, k));
      if (exhausted || residual <= 1e-11 * ritz.values(k)) return ritz.values(k);
    }
    tridiagonal(k + 1, k) = length;
    next /= length;
  }
}

/// Makes `u` a unit column orthogonal to the earlier triples', replacing it if nothing is left.
void complete_basis(CMatrix& u, const std::vector<SingularTriple>& earlier) {
  for (int unit = 0; unit <= u.rows(); ++unit) {
    const double before = u.squared_norm();
    for (const SingularTriple& triple : earlier) {
      Complex overlap = 0;
      for (int i = 0; i < u.rows(); ++i) overlap += std::conj(triple.u[i]) * u[i];
      for (int i = 0; i < u.rows(); ++i) u[i] -= overlap * triple.u[i];
    }
    const double after = u.squared_norm();
    if (after > 1e-290 && after * u.rows() > 0.5 * before) {
      u *= 1 / std::sqrt(after);
      return;
    }
    u = CMatrix(u.rows(), 1);
    u[unit % u.rows()] = 1;
  }
}

/// The triples of a matrix with no more columns than rows. With a `least` value, only large ones
/// are wanted.
std::vector<SingularTriple> tall_triples(CMatrix a, int count, std::optional<double> least) {
  const int n = a.cols();
  std::vector<SingularTriple> triples;
  triples.reserve(count);
  const auto append = [&](CMatrix image, CMatrix v) {
    const double value = std::sqrt(image.squared_norm());
    complete_basis(image, triples);
    triples.push_back({value, std::move(image), std::move(v)});
  };
  if (n > (least ? 2 : kJacobiSize) && n <= Gram::kMostRows) {
    for (const CMatrix& v : Gram(a).leading_vectors(count, least ? *least * *least : 0))
      append(a * v, v);
    return triples;
  }
  if (n > kJacobiSize) {
    const MatrixXcd vectors = hermitian_eigen(gram_matrix(tall_matrix(a)), true).vectors;
    for (int k = 0; k < count; ++k) {
      const CMatrix v(n, 1, vectors.col(n - 1 - k).data());
      CMatrix image = a * v;
      if (k > 0 && norm(image) < least) break;
      append(std::move(image), v);
    }
    return triples;
  }
  CMatrix V = CMatrix::identity(n);
  orthogonalise(a, V);
  std::array<double, kJacobiSize> sizes{};
  for (int j = 0; j < n; ++j) sizes[j] = column_square(a, j);
  for (int k = 0; k < count; ++k) {
    const int j = static_cast<int>(std::max_element(sizes.begin(), sizes.begin() + n) - &sizes[0]);
    if (k > 0 && std::sqrt(sizes[j]) < least) break;
    sizes[j] = -1;
    append(a.block(0, j, a.rows(), 1), V.block(0, j, n, 1));
  }
  return triples;
}

std::vector<SingularTriple> any_triples(const CMatrix& a, int count, std::optional<double> least) {
  count = std::min({count, a.rows(), a.cols()});
  if (count <= 0) return {};
  const double scale = safe_scale(a);
  if (std::isnan(scale)) {
    return std::vector<SingularTriple>(
        count, {a.squared_norm(), CMatrix(a.rows(), 1), CMatrix(a.cols(), 1)});
  }
  if (least) *least *= scale;
  const bool wide = a.rows() < a.cols();
  std::vector<SingularTriple> triples =
      tall_triples(scale * (wide ? a.adjoint() : a), count, least);
  for (SingularTriple& triple : triples) {
    triple.value /= scale;
    if (wide) std::swap(triple.u, triple.v);
  }
  return triples;
}

}  // namespace

double matrix_norm(const CMatrix& a) {
  const int n = std::min(a.rows(), a.cols());
  if (n == 0) return 0;
  const double scale = safe_scale(a);
  if (std::isnan(scale)) return a.squared_norm();
  if (scale != 1) return matrix_norm(scale * a) / scale;
  if (n == 2) return std::sqrt(squared_norm_of_two(a));
  if (n == 3) return std::sqrt(squared_norm_of_three(a));
  if (n > Gram::kMostRows) return std::sqrt(squared_norm_by_lanczos(tall_matrix(a)));
  return std::sqrt(Gram(a).largest_eigenvalue());
}

double smallest_singular_value(const CMatrix& a) {
  if (a.size() == 0) return 0;
  const double scale = safe_scale(a);
  if (std::isnan(scale)) return a.squared_norm();
  if (scale != 1) return smallest_singular_value(scale * a) / scale;
  if (a.rows() == 1 || a.cols() == 1) return norm(a);
  if (a.rows() == 2 && a.cols() == 2) {
    const double largest = matrix_norm(a);
    return largest == 0 ? 0 : magnitude(matrix_determinant(a)) / largest;
  }
  const CMatrix columns = orthogonal_columns(a);
  double least = kInfinity;
  for (int j = 0; j < columns.cols(); ++j) least = std::min(least, column_square(columns, j));
  return std::sqrt(least);
}

std::vector<SingularTriple> singular_triples(const CMatrix& a, int count) {
  return any_triples(a, count, count == 1 ? std::optional(0.0) : std::nullopt);
}

std::vector<SingularTriple> leading_triples(const CMatrix& a, int count, double least) {
  return any_triples(a, count, least);
}

std::vector<Complex> eigenvalues(const CMatrix& a) {
  const int n = a.rows();
  if (n == 1) return {a[0]};
  if (n == 2) {
    const Complex mean = 0.5 * (a[0] + a[3]);
    const Complex half = 0.5 * (a[0] - a[3]);
    const Complex offset = std::sqrt(half * half + a[1] * a[2]);
    const Complex larger = (std::conj(mean) * offset).real() >= 0 ? mean + offset : mean - offset;
    const Complex smaller = 2.0 * mean - larger;
    // The difference cancels when the two are far apart; the determinant does when both are tiny.
    if (square(smaller) >= 0.01 * square(larger)) return {larger, smaller};
    return {larger, matrix_determinant(a) / larger};
  }
  MatrixXcd A = tall_matrix(a);
  MatrixXd sizes = A.cwiseAbs();
  const VectorXd scale = balance(sizes, n);
  for (int j = 0; j < n; ++j) {
    for (int i = 0; i < n; ++i) A(i, j) *= scale(j) / scale(i);
  }
  return complex_eigenvalues(A);
}

}  // namespace loopwright::lti
