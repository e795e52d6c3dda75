#include "requirements/margins/disk_margin.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace loopwright::internal {
namespace {

constexpr int kScalingSteps = 60;
constexpr int kBalancingSweeps = 4;

void scale_channel(CMatrix& M, int i, double factor) {
  for (int j = 0; j < M.rows(); ++j) {
    M(i, j) *= factor;
    M(j, i) /= factor;
  }
}

/// Osborne's iteration. For 2 by 2 it also minimises the largest singular value.
void balance(CMatrix& M) {
  const int n = M.rows();
  for (int sweep = 0; sweep < 30; ++sweep) {
    // A triangular matrix would be scaled without end.
    const double floor = 1e-20 * M.squared_norm() + 1e-300;
    bool settled = true;
    for (int i = 0; i < n; ++i) {
      double row = floor;
      double column = floor;
      for (int j = 0; j < n; ++j) {
        if (j == i) continue;
        row += std::norm(M(i, j));
        column += std::norm(M(j, i));
      }
      const double factor = std::sqrt(std::sqrt(column / row));
      scale_channel(M, i, factor);
      settled = settled && std::abs(factor - 1) < 1e-3;
    }
    if (settled) return;
  }
}

double disk_gain(const Loop& loop) {
  double gain = 0;
  for (const Map side : {Map::kS, Map::kSi}) {
    gain = std::max(gain, scaled_norm(loop.map(side).add_identity(-0.5), kScalingSteps));
  }
  return gain;
}

}  // namespace

// The gradient of log(norm) by log(d_i) is |u_i|^2 - |v_i|^2.
double scaled_norm(CMatrix M, int steps) {
  if (!std::isfinite(M.squared_norm())) return lti::kInfinity;
  balance(M);
  if (M.rows() <= 2) return lti::norm(M);
  lti::SingularTriple best = lti::singular_triples(M, 1).front();
  double length = 1;
  for (int step = 0; step < steps && length > 1e-4; ++step) {
    CMatrix trial = M;
    double slope = 0;
    for (int i = 0; i < M.rows(); ++i) {
      const double gradient = std::norm(best.u[i]) - std::norm(best.v[i]);
      slope += gradient * gradient;
      scale_channel(trial, i, std::exp(-length * gradient));
    }
    if (slope < 1e-12) break;
    lti::SingularTriple next = lti::singular_triples(trial, 1).front();
    if (next.value < best.value * (1 - 0.2 * length * slope)) {
      M = std::move(trial);
      best = std::move(next);
      length = std::min(1.5 * length, 30.0);
    } else {
      length *= 0.4;
    }
  }
  return best.value;
}

void append_disk_bounds(const LoopSeries& loop, std::vector<double>& bounds) {
  const std::size_t first = bounds.size();
  std::vector<double> side_bounds(loop.G().length());
  bounds.resize(first + side_bounds.size());
  for (const Map side : {Map::kS, Map::kSi}) {
    Series M = loop.map(side);
    lti::balance(M.add_identity(-0.5), kBalancingSweeps);
    lti::norms(M, side_bounds);
    for (std::size_t k = 0; k < side_bounds.size(); ++k) {
      bounds[first + k] =
          std::isnan(side_bounds[k]) ? lti::kInfinity : std::max(bounds[first + k], side_bounds[k]);
    }
  }
}

Peaks multiloop_disk_peak(const ClosedLoop& loop, const Sweep& sweep, std::vector<double> bounds) {
  const auto tight = [&](double w) {
    return loop.at(w, false, [](const Point&, const Loop& l) { return disk_gain(l); });
  };
  // Tighten only the frequencies that could hold the peak, highest first.
  std::vector<std::size_t> order(bounds.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(), [&](std::size_t k) { return bounds[k]; });
  double peak = 0;
  for (const std::size_t k : order) {
    if (bounds[k] <= (sweep.is_data() ? 1 : 0.95) * peak) break;
    bounds[k] = tight(sweep.w[k]);
    if (!sweep.is_data() || sweep.judged[k]) peak = std::max(peak, bounds[k]);
  }
  return find_peaks(
      sweep, bounds,
      {.gain = tight, .noise_floor = [](double) { return 0.0; }, .refined_share = 0.95});
}

}  // namespace loopwright::internal
