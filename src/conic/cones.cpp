#include "conic/cones.hpp"

#include "conic/factor.hpp"
#include "numeric/dense.hpp"

namespace loopwright::conic {
namespace {

/// v0^2 - |v1|^2 without cancelling.
double determinant(const Eigen::Ref<const VectorXd>& v) {
  const double rest = v.tail(v.size() - 1).norm();
  return (v[0] - rest) * (v[0] + rest);
}

/// Applies the hyperbolic rotation that takes the unit point w to (1, 0), times `scale`, to `count`
/// columns stored by rows.
void rotate(const double* w, Index rows, double scale, double* block, Index count) {
  const double share = 1 / (1 + w[0]);
  for (double* v = block; v < block + count; ++v) {
    double dot = 0;
    for (Index i = 1; i < rows; ++i) dot += w[i] * v[i * count];
    const double along = share * dot - v[0];
    v[0] = scale * (w[0] * v[0] - dot);
    for (Index i = 1; i < rows; ++i) v[i * count] = scale * (v[i * count] + along * w[i]);
  }
}

}  // namespace

double least_eigenvalue(const Part& part, const VectorXd& v) {
  const auto own = v.segment(part.first, part.rows);
  if (part.cone == Cone::kLinear) return own.minCoeff();
  if (part.cone == Cone::kSecondOrder) return own[0] - own.tail(part.rows - 1).norm();
  return lti::symmetric_eigen(unpack(own), false).values[0];
}

double least_eigenvalue(const Parts& parts, const VectorXd& v) {
  double least = std::numeric_limits<double>::infinity();
  for (const Part& part : parts) least = std::min(least, least_eigenvalue(part, v));
  return least;
}

VectorXd identity(const Parts& parts, Index rows) {
  VectorXd e = VectorXd::Ones(rows);
  for (const auto& [cone, first, size] : parts) {
    if (cone == Cone::kSecondOrder) e.segment(first + 1, size - 1).setZero();
    if (cone == Cone::kSemidefinite) {
      scale_entries(e.segment(first, size), [](Index i, Index j) { return i == j ? 1 : 0; });
    }
  }
  return e;
}

VectorXd jordan_product(const Parts& parts, const VectorXd& u, const VectorXd& v) {
  VectorXd result = u.cwiseProduct(v);
  for (const auto& [cone, first, rows] : parts) {
    const auto a = u.segment(first, rows);
    const auto b = v.segment(first, rows);
    if (cone == Cone::kSecondOrder) {
      result.segment(first, rows) = a[0] * b + b[0] * a;
      result[first] = a.dot(b);
    } else if (cone == Cone::kSemidefinite) {
      result.segment(first, rows) = pack(product(unpack(a), unpack(b)));
    }
  }
  return result;
}

bool Scaling::update_second_order(const Part& part, const VectorXd& s, const VectorXd& z) {
  const auto own_s = s.segment(part.first, part.rows);
  const auto own_z = z.segment(part.first, part.rows);
  const double size_s = std::sqrt(determinant(own_s));
  const double size_z = std::sqrt(determinant(own_z));
  if (!(size_s > 0 && size_z > 0)) return false;
  const double gamma = std::sqrt(0.5 + 0.5 * own_s.dot(own_z) / (size_s * size_z));
  const double s0 = own_s[0] / size_s;
  const double z0 = own_z[0] / size_z;
  auto w = w_.segment(part.first, part.rows);
  w = (own_s / size_s - own_z / size_z) / (2 * gamma);
  w[0] = (s0 + z0) / (2 * gamma);
  eta_[part.first] = std::sqrt(size_z / size_s);
  const double size = std::sqrt(size_s * size_z);
  lambda_.segment(part.first, part.rows) =
      ((gamma + z0) / size_s * own_s + (gamma + s0) / size_z * own_z) *
      (size / (s0 + z0 + 2 * gamma));
  lambda_[part.first] = size * gamma;
  return true;
}

/// With Z = L L' and L' S L = V Lambda^2 V', F = Lambda^-1/2 V' L'.
bool Scaling::update_semidefinite(const Part& part, const VectorXd& s, const VectorXd& z) {
  MatrixXd root_s = unpack(s.segment(part.first, part.rows));
  MatrixXd root_z = unpack(z.segment(part.first, part.rows));
  if (!cholesky(root_s) || !cholesky(root_z)) return false;
  const MatrixXd half = product(root_z.transpose(), root_s);
  MatrixXd V = product(half, half.transpose());
  auto eigen = lti::symmetric_eigen(V);
  V = std::move(eigen.vectors);
  const VectorXd spectrum = eigen.values.cwiseSqrt();
  if (!(spectrum.array() > 0).all()) return false;
  factors_.emplace_back(spectrum.cwiseSqrt().cwiseInverse().asDiagonal() *
                        product(root_z, V).transpose());
  lambda_.segment(part.first, part.rows) = pack(spectrum.asDiagonal());
  spectra_.push_back(spectrum);
  return true;
}

bool Scaling::update(const VectorXd& s, const VectorXd& z) {
  for (VectorXd* v : {&lambda_, &w_, &eta_}) v->resize(s.size());
  factors_.clear();
  spectra_.clear();
  for (const Part& part : *parts_) {
    if (part.cone == Cone::kLinear) {
      const auto own_s = s.segment(part.first, part.rows).array();
      w_.segment(part.first, part.rows) = (z.segment(part.first, part.rows).array() / own_s).sqrt();
      lambda_.segment(part.first, part.rows) = w_.segment(part.first, part.rows).array() * own_s;
    } else if (!(part.cone == Cone::kSecondOrder ? update_second_order(part, s, z)
                                                 : update_semidefinite(part, s, z))) {
      return false;
    }
  }
  return lambda_.allFinite();
}

void Scaling::scale_primal(RowMatrix& columns) const {
  auto factor = factors_.begin();
  for (const auto& [cone, first, rows] : *parts_) {
    auto block = columns.middleRows(first, rows);
    if (cone == Cone::kLinear) {
      block.array().colwise() *= w_.segment(first, rows).array();
    } else if (cone == Cone::kSecondOrder) {
      rotate(&w_[first], rows, eta_[first], block.data(), columns.cols());
    } else {
      congruence(*factor++, block.data(), columns.cols());
    }
  }
}

VectorXd Scaling::unscale_dual(VectorXd v) const {
  auto factor = factors_.begin();
  for (const auto& [cone, first, rows] : *parts_) {
    auto own = v.segment(first, rows);
    if (cone == Cone::kLinear) {
      own.array() *= w_.segment(first, rows).array();
    } else if (cone == Cone::kSecondOrder) {
      rotate(&w_[first], rows, eta_[first], own.data(), 1);
    } else {
      congruence((factor++)->transpose(), own.data(), 1);
    }
  }
  return v;
}

VectorXd Scaling::divide(VectorXd v) const {
  auto spectrum = spectra_.begin();
  for (const auto& [cone, first, rows] : *parts_) {
    auto own = v.segment(first, rows);
    const auto l = lambda_.segment(first, rows);
    if (cone == Cone::kLinear) {
      own.array() /= l.array();
    } else if (cone == Cone::kSecondOrder) {
      const double head =
          (l[0] * own[0] - l.tail(rows - 1).dot(own.tail(rows - 1))) / determinant(l);
      own = (own - head * l) / l[0];
      own[0] = head;
    } else {
      const VectorXd& d = *spectrum++;
      scale_entries(own, [&](Index i, Index j) { return 2 / (d[i] + d[j]); });
    }
  }
  return v;
}

double Scaling::inverse_step(VectorXd direction, double least) const {
  // In the frame where lambda is the identity, the step ends at -1 / the least eigenvalue.
  auto spectrum = spectra_.begin();
  VectorXd unit;
  for (const Part& part : *parts_) {
    const auto& [cone, first, rows] = part;
    auto own = direction.segment(first, rows);
    const auto l = lambda_.segment(first, rows);
    if (cone == Cone::kLinear) {
      own.array() /= l.array();
    } else if (cone == Cone::kSecondOrder) {
      const double scale = 1 / std::sqrt(determinant(l));
      unit = scale * l;
      rotate(unit.data(), rows, scale, own.data(), 1);
    } else {
      unit = (spectrum++)->cwiseSqrt().cwiseInverse();
      scale_entries(own, [&](Index i, Index j) { return unit[i] * unit[j]; });
      if (is_definite(own, least)) continue;
    }
    least = std::max(least, -least_eigenvalue(part, direction));
  }
  return least;
}

}  // namespace loopwright::conic
