#include "verify/known_loop.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace loopwright::internal::testing {
namespace {

constexpr Real kTurn = 2 * std::numbers::pi_v<Real>;
constexpr Real kBoundary = 1e-7L;

struct Product {
  Root value = 1, derivative = 0;

  Product(const std::vector<Root>& roots, Root x) {
    for (const Root root : roots) {
      derivative = derivative * (x - root) + value;
      value *= x - root;
    }
  }
};

/// The roots of prod(x - poles) + gain prod(x - zeros) by Aberth's iteration, which never expands
/// the products. Unset if it does not settle.
std::optional<std::vector<Root>> return_roots(const Factored& L) {
  std::vector<Root> roots;
  for (const Root pole : L.poles) {
    const auto k = static_cast<Real>(roots.size());
    roots.push_back(std::polar((std::abs(pole) + 0.1L) * (1.1L + 0.01L * k), 0.4L + 2.4L * k));
  }
  for (int sweep = 0; sweep < 500; ++sweep) {
    bool settled = true;
    for (Root& x : roots) {
      const Product d(L.poles, x);
      const Product n(L.zeros, x);
      const Root newton = (d.value + L.gain * n.value) / (d.derivative + L.gain * n.derivative);
      Root repulsion = 0;
      for (const Root& other : roots) {
        if (&other != &x) repulsion += std::conj(x - other) / std::norm(x - other);
      }
      const Root step = newton / (1.0L - newton * repulsion);
      x -= step;
      settled = settled && std::norm(step) <= 1e-30L * std::norm(x);
    }
    if (settled) return roots;
  }
  return {};
}

/// 1 - L(s) L(-s) as 1 + this: its roots on the axis are the gain crossovers.
Factored crossover_function(const Factored& L) {
  Factored mirrored = L;
  mirrored.gain = L.gain * L.gain * ((L.poles.size() - L.zeros.size()) % 2 == 0 ? -1 : 1);
  for (const Root zero : L.zeros) mirrored.zeros.push_back(-zero);
  for (const Root pole : L.poles) mirrored.poles.push_back(-pole);
  return mirrored;
}

/// The change in the number of unstable roots as the delay grows from 0.
std::optional<Real> roots_crossed(const Factored& L, Real delay) {
  const auto crossovers = return_roots(crossover_function(L));
  if (!crossovers) return {};
  Real crossed = 0;
  for (const Root s : *crossovers) {
    const Real w = s.imag();
    if (w <= 0 || std::abs(s.real()) > kBoundary * w) continue;
    if (std::abs(s.real()) > 1e-13L * w) return {};
    const Real turns = (w * delay - std::fmod(std::arg(-L({0, w})) + kTurn, kTurn)) / kTurn;
    if (std::abs(turns - std::round(turns)) < kBoundary * (1 + turns)) return {};
    const bool falling = std::abs(L({0, w * (1 + 1e-10L)})) < std::abs(L({0, w * (1 - 1e-10L)}));
    crossed += (falling ? 2 : -2) * (std::floor(turns) + 1);
  }
  return crossed;
}

}  // namespace

Root Factored::operator()(Root x) const {
  return gain * Product(zeros, x).value / Product(poles, x).value;
}

Root KnownLoop::x_at(Root s) const { return T == 0 ? s : (std::exp(s * T) - 1.0L) / T; }
Root KnownLoop::s_at(Root x) const { return T == 0 ? x : std::log(1.0L + x * T) / T; }
Root KnownLoop::plant_at(Real w) const { return plant(x_at({0, w})); }

Root KnownLoop::loop_at(Real w) const {
  const Root x = x_at({0, w});
  return plant(x) * controller(x) * std::polar(1.0L, -w * delay);
}

std::optional<bool> KnownLoop::is_stable() const {
  Factored L = plant;
  L.gain *= controller.gain;
  L.zeros.insert(L.zeros.end(), controller.zeros.begin(), controller.zeros.end());
  L.poles.insert(L.poles.end(), controller.poles.begin(), controller.poles.end());
  for (long k = T > 0 ? std::lround(delay / T) : 0; k > 0; --k) {
    L.poles.emplace_back(-1 / T);
    L.gain /= T;
  }
  const bool delayed = T == 0 && delay > 0;
  if (delayed && L.zeros.size() == L.poles.size() && std::abs(L.gain) > 1 - kBoundary) {
    return std::abs(L.gain) > 1 + kBoundary ? std::optional(false) : std::nullopt;
  }
  const auto roots = return_roots(L);
  if (!roots) return {};
  Real unstable = 0;
  for (const Root x : *roots) {
    const Root s = s_at(x);
    if (std::abs(s.real()) < kBoundary * (std::abs(s.imag()) + 1e-2L)) return {};
    unstable += s.real() > 0 ? 1 : 0;
  }
  if (!delayed) return unstable == 0;
  const std::optional<Real> crossed = roots_crossed(L, delay);
  if (!crossed) return {};
  return unstable + *crossed == 0;
}

}  // namespace loopwright::internal::testing
