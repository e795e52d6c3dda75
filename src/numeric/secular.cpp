#include "numeric/secular.hpp"

#include <algorithm>

#include "numeric/lanes.hpp"

namespace loopwright::lti {
namespace {

/// Roots leave a repeated pole, or run off under a high gain, by a constant factor a sweep.
constexpr int kMostSweeps = 150;
/// A conjugate pair that has not settled after so many may be two real roots.
constexpr int kMirroredSweeps = 10;
/// A start lies this share of its size from its pole: well inside the spacing of dense modes.
constexpr double kStartOffset = 1e-4;
/// A root under this share of the largest pole is 0 to rounding.
constexpr double kZeroRoot = 1e-15;
/// f is evaluated this share of a root's size away from it, since a pole may lie on the root.
constexpr double kOffPole = 1e-13;
/// So many distances multiply without leaving the range of a double.
constexpr std::size_t kPacksAtOnce = 8;

/// Points in whole packs. The lanes beyond the last hold `spare`.
Series packed(std::span<const Complex> points, Complex spare) {
  Series series(1, 1, (points.size() / kLanes + 1) * kLanes);
  for (std::size_t k = 0; k < series.length(); ++k) {
    series.set_entry(k, 0, k < points.size() ? points[k] : spare);
  }
  return series;
}

Complex lane_of(const Lanes& lanes, int lane) { return {lanes.re[lane], lanes.im[lane]}; }

/// prod (x - top) / (x - bottom)
Complex ratio_of_products(Complex x, const Series& top, const Series& bottom) {
  Lanes parts{};
  vectorised([&]<class W>() {
    const W at = W::all(x);
    for (int lane = 0; lane < kLanes; lane += W::kSize) {
      W ratio = W::all(1);
      for (std::size_t first = 0; first < top.packs(); first += kPacksAtOnce) {
        W above = W::all(1);
        W below = above;
        for (std::size_t p = first; p < std::min(first + kPacksAtOnce, top.packs()); ++p) {
          above = above * (at - W::load(*top.pack(p), lane));
          below = below * (at - W::load(*bottom.pack(p), lane));
        }
        ratio = ratio * (above * below.reciprocal());
      }
      ratio.store(parts, lane);
    }
  });
  Complex product = 1;
  for (int lane = 0; lane < kLanes; ++lane) product *= lane_of(parts, lane);
  return product;
}

/// sum residue / (x - node)
Complex sum_of_fractions(Complex x, const Series& residues, const Series& nodes) {
  Lanes parts{};
  vectorised([&]<class W>() {
    const W at = W::all(x);
    for (int lane = 0; lane < kLanes; lane += W::kSize) {
      W sum;
      for (std::size_t p = 0; p < nodes.packs(); ++p) {
        const W distance = at - W::load(*nodes.pack(p), lane);
        sum = sum + W::load(*residues.pack(p), lane) * distance.conj() * (1 / distance.square());
      }
      sum.store(parts, lane);
    }
  });
  Complex sum = 0;
  for (int lane = 0; lane < kLanes; ++lane) sum += lane_of(parts, lane);
  return sum;
}

double largest_size(const std::vector<Complex>& points) {
  double largest = 0;
  for (const Complex point : points) largest = std::max(largest, std::norm(point));
  return std::sqrt(largest);
}

/// Where no root is looked for.
Complex far_from(const std::vector<Complex>& poles) {
  return largest_size(poles) * Complex(3.7, 5.3);
}

/// Weierstrass's corrections of the chosen estimates: f(z) prod(z - pole) / prod(z - other root).
std::vector<Complex> corrections(const SecularEquation& equation, const Series& poles,
                                 const std::vector<Complex>& roots,
                                 const std::vector<std::size_t>& chosen) {
  std::vector<Complex> at;
  at.reserve(chosen.size());
  for (const std::size_t k : chosen) at.push_back(roots[k]);
  const Series values = equation.values(at);
  Series others = packed(roots, poles.entry(roots.size(), 0));
  for (std::size_t i = 0; i < chosen.size(); ++i) {
    const std::size_t k = chosen[i];
    const Complex pole = poles.entry(k, 0);
    others.set_entry(k, 0, pole);
    at[i] = values.entry(i, 0) * (roots[k] - pole) * ratio_of_products(roots[k], poles, others);
    others.set_entry(k, 0, roots[k]);
  }
  return at;
}

/// Each estimate starts beside its own pole. Of a conjugate pair only the first is iterated, and
/// the next is its mirror image, until it nears the real axis.
class RootIteration {
 public:
  explicit RootIteration(const SecularEquation& equation)
      : equation_(&equation),
        far_(far_from(equation.poles)),
        zero_(kZeroRoot * largest_size(equation.poles)) {
    double slowest = kInfinity;
    for (const Complex pole : equation.poles) {
      if (magnitude(pole) > zero_) slowest = std::min(slowest, magnitude(pole));
    }
    std::vector<Complex> poles;
    Complex direction(0.6, 0.8);
    for (const Complex pole : equation.poles) {
      if (pole.imag() < 0) continue;
      // By an irrational angle, so that the starts at a repeated pole differ.
      direction *= Complex(-0.8, 0.6);
      const double size = magnitude(pole);
      const Complex start = pole + (size > zero_ ? kStartOffset * size : 0.3 * slowest) * direction;
      moving_.push_back(roots_.size());
      poles.push_back(pole);
      roots_.push_back(start);
      is_mirrored_.push_back(pole.imag() > 0);
      if (pole.imag() == 0) continue;
      poles.push_back(std::conj(pole));
      roots_.push_back(std::conj(start));
      is_mirrored_.push_back(false);
    }
    poles_ = packed(poles, far_);
  }

  bool converge(double tolerance) {
    if (roots_.size() != equation_->poles.size()) return false;
    for (int sweep = 0; sweep < kMostSweeps && !moving_.empty(); ++sweep) {
      if (!advance(tolerance, sweep >= kMirroredSweeps)) return false;
    }
    return moving_.empty();
  }

  /// Each root that went its own way is made real, or the image of the nearest to its image.
  [[nodiscard]] std::vector<Complex> symmetric_roots() const {
    std::vector<Complex> roots;
    std::vector<Complex> loose;
    for (std::size_t k = 0; k < roots_.size(); ++k) {
      if (is_mirrored_[k]) {
        roots.insert(roots.end(), {roots_[k], roots_[k + 1]});
        ++k;
      } else {
        loose.push_back(roots_[k]);
      }
    }
    while (!loose.empty()) {
      const Complex image = std::conj(loose.back());
      const auto nearest =
          std::ranges::min_element(loose, {}, [&](Complex z) { return std::norm(z - image); });
      if (nearest + 1 == loose.end()) {
        roots.emplace_back(image.real());
      } else {
        const Complex mean = 0.5 * (*nearest + image);
        roots.insert(roots.end(), {mean, std::conj(mean)});
        loose.erase(nearest);
      }
      loose.pop_back();
    }
    return roots;
  }

 private:
  bool advance(double tolerance, bool part_pairs) {
    const std::vector<Complex> own = corrections(*equation_, poles_, roots_, moving_);
    const std::vector<Complex> steps = steps_from(own);
    std::vector<std::size_t> unsettled;
    for (std::size_t i = 0; i < moving_.size(); ++i) {
      const std::size_t k = moving_[i];
      Complex& root = roots_[k];
      root -= steps[i];
      if (!std::isfinite(std::norm(root))) return false;
      if (is_mirrored_[k]) roots_[k + 1] = std::conj(root);
      const double step = magnitude(steps[i]);
      if (std::max(step, magnitude(own[i])) <= tolerance * magnitude(root) + zero_) continue;
      unsettled.push_back(k);
      if (is_mirrored_[k] && (part_pairs || std::abs(root.imag()) < step)) {
        is_mirrored_[k] = false;
        roots_[k + 1] += 0.1 * steps[i];
        unsettled.push_back(k + 1);
      }
      // A hidden mode is hit exactly, and f has no value there.
      if (root == poles_.entry(k, 0)) root += kOffPole * magnitude(root) + 0.1 * zero_;
    }
    moving_ = std::move(unsettled);
    return true;
  }

  /// Each correction over 1 + sum other correction / (z - other root).
  [[nodiscard]] std::vector<Complex> steps_from(const std::vector<Complex>& own) const {
    std::vector<Complex> at;
    std::vector<Complex> all = own;
    for (const std::size_t k : moving_) at.push_back(roots_[k]);
    for (std::size_t i = 0; i < moving_.size(); ++i) {
      if (!is_mirrored_[moving_[i]]) continue;
      at.push_back(std::conj(at[i]));
      all.push_back(std::conj(own[i]));
    }
    Series nodes = packed(at, far_);
    Series residues = packed(all, 0);
    std::vector<Complex> steps(own.size());
    for (std::size_t i = 0; i < own.size(); ++i) {
      nodes.set_entry(i, 0, far_);
      residues.set_entry(i, 0, 0);
      steps[i] = own[i] / (1.0 + sum_of_fractions(at[i], residues, nodes));
      nodes.set_entry(i, 0, at[i]);
      residues.set_entry(i, 0, own[i]);
    }
    return steps;
  }

  const SecularEquation* equation_;
  Complex far_;
  double zero_;
  Series poles_;
  std::vector<Complex> roots_;
  std::vector<bool> is_mirrored_;  ///< The next root is this one's image.
  std::vector<std::size_t> moving_;
};

}  // namespace

std::optional<std::vector<Complex>> secular_roots(const SecularEquation& equation,
                                                  double tolerance) {
  RootIteration iteration(equation);
  if (!iteration.converge(tolerance)) return std::nullopt;
  return iteration.symmetric_roots();
}

// The roots are the eigenvalues of diag(z) - W 1', for any distinct z with corrections W.
double inclusion_radius(const SecularEquation& equation, const std::vector<Complex>& roots) {
  if (roots.size() != equation.poles.size()) return kInfinity;
  const auto n = static_cast<double>(roots.size());
  const double offset = kOffPole * largest_size(roots);
  std::vector<Complex> beside;
  std::vector<std::size_t> all;
  for (const Complex root : roots) {
    beside.push_back(root + std::polar(offset, 1.0 + static_cast<double>(all.size())));
    all.push_back(all.size());
  }
  // In the same order, most roots face a pole nearby, which keeps the products in range.
  std::vector<Complex> poles = equation.poles;
  for (std::vector<Complex>* list : {&poles, &beside}) {
    std::ranges::sort(*list, {}, [](Complex z) { return std::pair(z.imag(), z.real()); });
  }
  double radius = 0;
  for (const Complex each : corrections(equation, packed(poles, far_from(poles)), beside, all)) {
    if (!std::isfinite(std::norm(each))) return kInfinity;
    radius = std::max(radius, n * magnitude(each));
  }
  return radius + offset;
}

}  // namespace loopwright::lti
