#include "methods/lp/fence.hpp"

#include <algorithm>
#include <array>
#include <map>
#include <set>

namespace loopwright::internal::lp {
namespace {

/// Peaks of different plants that lie within this ratio of frequency make nearly the same cut.
constexpr double kNeighbourhood = 0.02;
constexpr std::size_t kCutsInARound = 48;
/// Below this many samples a search costs less than starting threads.
constexpr std::size_t kSamplesForThreads = 300000;

/// The indices, from the first to one past the last, of the frequencies within a band.
std::pair<std::size_t, std::size_t> indices_in(const std::vector<double>& w, Band band) {
  return {std::ranges::lower_bound(w, band.from) - w.begin(),
          std::ranges::upper_bound(w, band.to) - w.begin()};
}

/// Finds where one curve crosses one fence.
class Patrol {
 public:
  Patrol(const Samples& samples, const Fence& fence, const Curve& curve, std::span<const double> x,
         double t)
      : samples_(&samples), fence_(&fence), curve_(&curve), x_(x) {
    limit_ = fence.offset + fence.slope * t;
  }

  /// `K` is the controller on the curve's grid. The cuts have only their frequency and excess.
  std::vector<Cut> search(const Series& K, bool between) {
    const std::vector<double>& w = curve_->grid->w;
    const auto [first, end] = indices_in(w, fence_->band);
    const Series L = curve_->G * K;
    thread_local std::vector<double> all;
    const double highest = overshoots(L, all);
    if (!between && highest <= kExcessTolerance) return {};
    const std::span<const double> over =
        std::span(all).subspan(first, std::max(first, end) - first);
    for (std::size_t i = 0; i < over.size(); ++i) {
      if (!between && over[i] <= kExcessTolerance) continue;
      const std::size_t before = i == 0 ? i : i - 1;
      const std::size_t after = std::min(i + 1, over.size() - 1);
      if (over[i] < over[before] || over[i] < over[after]) continue;
      const std::size_t k = first + i;
      if (!between) {
        note(w[k], over[i], L.entry(k, 0));
      } else if (3 * over[i] - over[before] - over[after] > 0) {
        // A peak rises above its best sample by less than the second difference.
        climb({std::max(w[k == 0 ? k : k - 1], fence_->band.from),
               std::min(w[std::min(k + 1, w.size() - 1)], fence_->band.to)});
      }
    }
    for (const double edge : {fence_->band.from, fence_->band.to}) {
      if (between && edge > w.front() && edge < w.back()) inspect(edge);
    }
    return std::move(found_);
  }

 private:
  /// The inner loop of the whole method. Returns the highest.
  double overshoots(const Series& L, std::vector<double>& over) const {
    over.resize(L.packs() * lti::kLanes);
    const Complex normal = fence_->normal;
    const double limit = limit_;
    std::array<double, lti::kLanes> highest{};
    for (std::size_t p = 0; p < L.packs(); ++p) {
      const lti::Lanes& loop = *L.pack(p);
      double* const out = &over[p * lti::kLanes];
#pragma omp simd
      for (int k = 0; k < lti::kLanes; ++k) {
        out[k] = normal.real() * loop.re[k] + normal.imag() * loop.im[k] - limit;
        highest[k] = out[k] > highest[k] ? out[k] : highest[k];
      }
    }
    for (std::size_t k = 0; k < curve_->radius.size(); ++k) {
      over[k] += curve_->radius[k] * lti::magnitude(normal * L.entry(k, 0));
      highest[0] = std::max(highest[0], over[k]);
    }
    return std::ranges::max(highest);
  }

  /// The overshoot at any frequency, and G K there.
  [[nodiscard]] std::pair<double, Complex> evaluate(double w) const {
    const Point at = samples_->task().setup.point(w);
    const PlantSample plant = curve_->sample(at);
    const Complex L = plant.G[0] * combine(samples_->phi(at).data(), x_);
    const Complex turned = std::conj(fence_->normal) * L;
    return {turned.real() + plant.radius * lti::magnitude(turned) - limit_, L};
  }

  void inspect(double w) {
    const auto [over, L] = evaluate(w);
    note(w, over, L);
  }

  /// Golden-section search for the peak within a bracket.
  void climb(Band bracket) {
    constexpr double kGolden = 0.381966011250105;
    double far = bracket.to;
    double near = bracket.from;
    double best = near + kGolden * (far - near);
    double highest = evaluate(best).first;
    for (int step = 0; step < 16; ++step) {
      const double trial = best + kGolden * (far - best);
      const double value = evaluate(trial).first;
      if (value > highest) {
        near = std::exchange(best, trial);
        highest = value;
      } else {
        far = std::exchange(near, trial);
      }
    }
    inspect(best);
  }

  void note(double w, double over, Complex L) {
    const double excess = over / std::max(1.0, lti::magnitude(fence_->normal * L));
    if (excess > kExcessTolerance) found_.push_back({0, 0, w, excess});
  }

  const Samples* samples_;
  const Fence* fence_;
  const Curve* curve_;
  std::span<const double> x_;
  double limit_ = 0;
  std::vector<Cut> found_;
};

Series controller_on(const BasisGrid& grid, std::span<const double> x) {
  Series K(1, 1, grid.w.size());
  for (std::size_t k = 0; k < K.length(); ++k) {
    K.set_entry(k, 0, combine(&grid.phi[k * (x.size() + 1)], x));
  }
  return K;
}

std::vector<Cut> worst_of_each_neighbourhood(const std::vector<std::vector<Cut>>& found) {
  std::vector<Cut> all;
  for (const std::vector<Cut>& some : found) all.insert(all.end(), some.begin(), some.end());
  std::ranges::stable_sort(all, std::greater(), &Cut::excess);
  std::vector<Cut> kept;
  std::set<std::pair<std::size_t, long>> taken;
  for (const Cut& cut : all) {
    if (kept.size() == kCutsInARound) break;
    if (taken.emplace(cut.fence, std::lround(std::log(cut.w) / kNeighbourhood)).second) {
      kept.push_back(cut);
    }
  }
  return kept;
}

}  // namespace

std::vector<Cut> first_cuts(const Samples& samples, const std::vector<Fence>& fences) {
  std::vector<Cut> cuts;
  for (std::size_t f = 0; f < fences.size(); ++f) {
    const std::vector<double>& w = fences[f].curves->front().grid->w;
    const auto [first, end] = indices_in(w, fences[f].band);
    if (first >= end) continue;
    const int count = fences[f].curves == samples.plants() ? 2 * samples.basis().size() + 10 : 2;
    std::size_t next = first;
    for (const double target : lti::log_spaced({w[first], w[end - 1]}, count)) {
      const std::size_t k = indices_in(w, {target, target}).first;
      if (k < next || k >= end) continue;
      cuts.push_back({f, 0, w[k], 0});
      next = k + 1;
    }
  }
  return cuts;
}

std::vector<Cut> violated_cuts(const Samples& samples, const std::vector<Fence>& fences,
                               std::span<const double> x, double t) {
  std::map<const BasisGrid*, Series> K;
  std::vector<std::pair<std::size_t, std::size_t>> jobs;
  std::size_t work = 0;
  for (std::size_t f = 0; f < fences.size(); ++f) {
    for (std::size_t c = 0; c < fences[f].curves->size(); ++c) {
      const BasisGrid& grid = *(*fences[f].curves)[c].grid;
      if (!K.contains(&grid)) K[&grid] = controller_on(grid, x);
      jobs.emplace_back(f, c);
      work += grid.w.size();
    }
  }

  const auto search_all = [&](bool between) {
    std::vector<std::vector<Cut>> found(jobs.size());
    const auto search = [&](std::size_t job) {
      const auto [f, c] = jobs[job];
      const Curve& curve = (*fences[f].curves)[c];
      found[job] = Patrol(samples, fences[f], curve, x, t).search(K.at(curve.grid.get()), between);
      for (Cut& cut : found[job]) cut = {f, c, cut.w, cut.excess};
    };
    if (work >= kSamplesForThreads) {
      samples.task().session.for_each(jobs.size(), search);
    } else {
      for (std::size_t job = 0; job < jobs.size(); ++job) search(job);
    }
    return worst_of_each_neighbourhood(found);
  };
  std::vector<Cut> cuts = search_all(false);
  if (cuts.empty() && samples.is_continuous()) cuts = search_all(true);
  return cuts;
}

}  // namespace loopwright::internal::lp
