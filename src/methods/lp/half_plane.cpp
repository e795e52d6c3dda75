#include "methods/lp/half_plane.hpp"

#include <algorithm>
#include <map>
#include <set>

#include "numeric/scalar_search.hpp"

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

struct ControllerOnGrid {
  Series values;
  std::vector<double> ceilings;
};

/// Finds where one curve crosses one half-plane.
class ViolationSearch {
 public:
  ViolationSearch(const Samples& samples, const HalfPlane& half_plane, const Curve& curve,
                  std::span<const double> x, double t)
      : samples_(&samples), half_plane_(&half_plane), curve_(&curve), x_(x) {
    limit_ = half_plane.offset + half_plane.slope * t;
  }

  /// The cuts have only their frequency and excess.
  std::vector<Cut> search(const ControllerOnGrid& K, bool between) {
    const std::vector<double>& w = curve_->grid->w;
    const auto [first, end] = indices_in(w, half_plane_->band);
    const std::vector<double> over =
        overshoots(K.values, first, between ? end : std::min(end, reach(K)));
    for (std::size_t i = 0; i < over.size(); ++i) {
      if (!between && over[i] <= kExcessTolerance) continue;
      const std::size_t before = i == 0 ? i : i - 1;
      const std::size_t after = std::min(i + 1, over.size() - 1);
      if (over[i] < over[before] || over[i] < over[after]) continue;
      const std::size_t k = first + i;
      if (!between) {
        note(w[k], over[i], curve_->G.entry(k, 0) * K.values.entry(k, 0));
      } else if (3 * over[i] - over[before] - over[after] > 0) {
        // A peak rises above its best sample by less than the second difference.
        const double from = std::max(w[k == 0 ? k : k - 1], half_plane_->band.from);
        const double to = std::min(w[std::min(k + 1, w.size() - 1)], half_plane_->band.to);
        const auto overshoot = [this](double at) { return evaluate(at).first; };
        inspect(maximise(overshoot, from, {w[k], over[i]}, to).w);
      }
    }
    for (const double edge : {half_plane_->band.from, half_plane_->band.to}) {
      if (between && edge > w.front() && edge < w.back()) inspect(edge);
    }
    return std::move(found_);
  }

 private:
  /// From this sample on, the loop has rolled off too far to touch the half-plane.
  [[nodiscard]] std::size_t reach(const ControllerOnGrid& K) const {
    const double distance = limit_ / lti::magnitude(half_plane_->normal);
    std::size_t spans = K.ceilings.size();
    while (spans > 0 && curve_->ceilings[spans - 1] * K.ceilings[spans - 1] < distance) --spans;
    return spans * kCeilingSpan;
  }

  [[nodiscard]] std::vector<double> overshoots(const Series& K, std::size_t first,
                                               std::size_t end) const {
    std::vector<double> over(std::max(first, end) - first);
    const Complex turn = std::conj(half_plane_->normal);
    for (std::size_t k = first; k < end; ++k) {
      const Complex turned = turn * (curve_->G.entry(k, 0) * K.entry(k, 0));
      over[k - first] = turned.real() - limit_;
      if (!curve_->radius.empty()) over[k - first] += curve_->radius[k] * lti::magnitude(turned);
    }
    return over;
  }

  /// The overshoot at any frequency, and G K there.
  [[nodiscard]] std::pair<double, Complex> evaluate(double w) const {
    const Point at = samples_->task().setup.point(w);
    const PlantSample plant = curve_->sample(at);
    const Complex L = plant.G[0] * combine(samples_->phi(at).data(), x_);
    const Complex turned = std::conj(half_plane_->normal) * L;
    return {turned.real() + plant.radius * lti::magnitude(turned) - limit_, L};
  }

  void inspect(double w) {
    const auto [over, L] = evaluate(w);
    note(w, over, L);
  }

  void note(double w, double over, Complex L) {
    const double excess = over / std::max(1.0, lti::magnitude(half_plane_->normal * L));
    if (excess > kExcessTolerance) found_.push_back({0, 0, w, excess});
  }

  const Samples* samples_;
  const HalfPlane* half_plane_;
  const Curve* curve_;
  std::span<const double> x_;
  double limit_ = 0;
  std::vector<Cut> found_;
};

ControllerOnGrid controller_on(const BasisGrid& grid, std::span<const double> x) {
  Series K(1, 1, grid.w.size());
  for (std::size_t k = 0; k < K.length(); ++k) {
    K.set_entry(k, 0, combine(&grid.phi[k * (x.size() + 1)], x));
  }
  std::vector<double> ceilings = ceilings_of(K);
  return {std::move(K), std::move(ceilings)};
}

std::vector<Cut> worst_of_each_neighbourhood(const std::vector<std::vector<Cut>>& found) {
  std::vector<Cut> all;
  for (const std::vector<Cut>& some : found) all.insert(all.end(), some.begin(), some.end());
  std::ranges::stable_sort(all, std::greater(), &Cut::excess);
  std::vector<Cut> kept;
  std::set<std::pair<std::size_t, long>> taken;
  for (const Cut& cut : all) {
    if (kept.size() == kCutsInARound) break;
    if (taken.emplace(cut.half_plane, std::lround(std::log(cut.w) / kNeighbourhood)).second) {
      kept.push_back(cut);
    }
  }
  return kept;
}

}  // namespace

std::vector<Cut> first_cuts(const Samples& samples, const std::vector<HalfPlane>& half_planes) {
  std::vector<Cut> cuts;
  for (std::size_t f = 0; f < half_planes.size(); ++f) {
    const std::vector<double>& w = half_planes[f].curves->front().grid->w;
    const auto [first, end] = indices_in(w, half_planes[f].band);
    if (first >= end) continue;
    const int count =
        half_planes[f].curves == samples.plants() ? 2 * samples.basis().size() + 10 : 2;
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

std::vector<Cut> violated_cuts(const Samples& samples, const std::vector<HalfPlane>& half_planes,
                               std::span<const double> x, double t) {
  std::map<const BasisGrid*, ControllerOnGrid> K;
  std::vector<std::pair<std::size_t, std::size_t>> jobs;
  std::size_t work = 0;
  for (std::size_t f = 0; f < half_planes.size(); ++f) {
    for (std::size_t c = 0; c < half_planes[f].curves->size(); ++c) {
      const BasisGrid& grid = *(*half_planes[f].curves)[c].grid;
      if (!K.contains(&grid)) K[&grid] = controller_on(grid, x);
      jobs.emplace_back(f, c);
      work += grid.w.size();
    }
  }

  const auto search_all = [&](bool between) {
    std::vector<std::vector<Cut>> found(jobs.size());
    const auto search = [&](std::size_t job) {
      const auto [f, c] = jobs[job];
      const Curve& curve = (*half_planes[f].curves)[c];
      found[job] = ViolationSearch(samples, half_planes[f], curve, x, t)
                       .search(K.at(curve.grid.get()), between);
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
