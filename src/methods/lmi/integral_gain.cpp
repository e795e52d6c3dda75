#include "methods/lmi/integral_gain.hpp"

#include <algorithm>

namespace loopwright::internal::lmi {
namespace {

constexpr double kKeptGain = 0.1;  ///< The share of the integral gain that a step keeps.

CMatrix real_part(CMatrix a) {
  for (int k = 0; k < a.size(); ++k) a[k] = a[k].real();
  return a;
}

/// The triples whose values are not negligible.
std::vector<lti::SingularTriple> range_of(const CMatrix& a) {
  std::vector<lti::SingularTriple> triples = lti::singular_triples(a, a.size());
  const double least = 1e-12 * triples.front().value;
  std::erase_if(triples, [&](const lti::SingularTriple& one) { return !(one.value > least); });
  return triples;
}

}  // namespace

IntegralGain::IntegralGain(const Task& task, const convex::LinearBasis& basis) {
  const IntegralAction action = integral_action(*task.structure, task.setup);
  if (action.order == 0) return;
  const Point further = Point::at_x({action.at.x.real(), 2 * action.at.x.imag()},  //
                                    task.setup.sample_time);
  const std::vector<ControllerSample> near = basis.at(action.at);
  const std::vector<ControllerSample> far = basis.at(further);
  for (std::size_t k = 0; k < near.size(); ++k) {
    // A part without the pole must count as exactly 0, however large its gain is.
    const bool has_pole =
        lti::norm(near[k].K) > std::exp2(action.order - 0.5) * lti::norm(far[k].K);
    parts_.push_back(real_part((has_pole ? action.scale : 0.0) * near[k].K));
  }
  Random random(0);
  Values generic;
  for (int k = 0; k < basis.size(); ++k) generic.push_back(random.normal());
  rank_ = static_cast<int>(range_of(at(generic)).size());
}

CMatrix IntegralGain::at(ValuesView x) const {
  CMatrix sum = parts_.back();
  for (std::size_t k = 0; k < x.size(); ++k) sum += x[k] * parts_[k];
  return sum;
}

bool IntegralGain::has_full_rank(ValuesView x) const {
  return rank_ == 0 || std::cmp_greater_equal(range_of(at(x)).size(), rank_);
}

Values IntegralGain::nudged(Values x, const CMatrix& GS, double speed) const {
  CMatrix target(GS.cols(), GS.rows());
  for (const lti::SingularTriple& triple : range_of(real_part(GS))) {
    target += (speed / triple.value) * (triple.v * triple.u.adjoint());
  }
  for (std::size_t k = 0; k < x.size(); ++k) {
    const double size = parts_[k].squared_norm();
    for (int j = 0; size > 0 && j < target.size(); ++j) {
      x[k] += (parts_[k][j] * target[j]).real() / size;
    }
  }
  return x;
}

void IntegralGain::keep_rank(ValuesView x, ValuesView scale,
                             conic::Constraints& constraints) const {
  bound(x, scale, false, constraints);
}

void IntegralGain::grow(ValuesView x, ValuesView scale, conic::Constraints& constraints) const {
  bound(x, scale, true, constraints);
}

void IntegralGain::bound(ValuesView x, ValuesView scale, bool growing,
                         conic::Constraints& constraints) const {
  if (rank_ == 0) return;
  const std::vector<lti::SingularTriple> axes = range_of(at(x));
  const int r = static_cast<int>(axes.size());
  if (r == 0) return;
  const std::size_t n = x.size();
  double* row = constraints.add(conic::Cone::kSemidefinite, r * (r + 1) / 2, -1).data();
  for (int j = 0; j < r; ++j) {
    for (int i = j; i < r; ++i, row += n + 2) {
      const double unit = 2 * std::sqrt(axes[i].value * axes[j].value);
      for (std::size_t k = 0; k < n; ++k) {
        const CMatrix both = axes[i].u.adjoint() * parts_[k] * axes[j].v +
                             axes[j].u.adjoint() * parts_[k] * axes[i].v;
        row[k] = scale[k] * both[0].real() / unit;
      }
      if (i != j) continue;
      const double least = axes.back().value / axes[i].value;
      row[n] = growing ? -least : 0;
      row[n + 1] = 1 - (growing ? least : kKeptGain);
    }
  }
}

}  // namespace loopwright::internal::lmi
