#include "lti/loop_poles.hpp"

#include <algorithm>

#include "lti/realisation.hpp"
#include "numeric/secular.hpp"

namespace loopwright::lti {
namespace {

/// Following the roots is quicker from about half of this; the rest allows for slow convergence.
constexpr std::size_t kLargeModel = 64;
/// The last step of a root, against its size. The error that it leaves is mostly far smaller,
/// but tens of times as large while its neighbours still move.
constexpr double kSearchStep = 1e-6;
constexpr double kEnclosedStep = 1e-9;
/// Nearer to singular than this, I + G K at infinity is left to `negative_loop_dynamics`.
constexpr double kWellPosed = 1e-6;

using LoopPoles = std::optional<std::vector<Complex>>;

LoopPoles loop_eigenvalues(const Model& G, const Model& K) {
  const auto A = negative_loop_dynamics(*G.realisation(), *K.realisation());
  if (!A) return {};
  std::vector<Complex> poles = eigenvalues(*A);
  for (const Complex pole : poles) {
    if (!std::isfinite(std::norm(pole))) return {};
  }
  return poles;
}

/// det(I + G K) over its value at infinity. Unset if the eigenvalues are the better way.
std::optional<SecularEquation> characteristic_equation(const Model& G, const Model& K) {
  if (!is_large(G) || G.inner_loop() != nullptr || K.inner_loop() != nullptr) return {};
  const MatrixXd direct = G.realisation()->D * K.realisation()->D;
  CMatrix far(G.outputs(), G.outputs());
  for (int k = 0; k < far.size(); ++k) far[k] = direct(k / far.cols(), k % far.cols());
  const double at_infinity = determinant(far.add_identity()).real();
  if (!(std::abs(at_infinity) > kWellPosed)) return {};

  const double T = G.sample_time();
  std::vector<Complex> poles = G.poles();
  poles.insert(poles.end(), K.poles().begin(), K.poles().end());
  // The states that are not listed are samples of delay.
  const int states = G.realisation()->states() + K.realisation()->states();
  if (T > 0 && std::ssize(poles) < states) poles.resize(states, -1 / T);
  if (std::ssize(poles) != states) return {};
  const auto values = [&G, &K, T, at_infinity](std::span<const Complex> x) {
    std::vector<Point> each;
    each.reserve(x.size());
    for (const Complex point : x) each.push_back(Point::at_x(point, T));
    const Points at(std::move(each));
    const Series plant = G.response(at);
    const Series controller = K.response(at);
    Series result =
        determinant(G.outputs() <= G.inputs() ? plant * controller : controller * plant, 1);
    result *= 1 / at_infinity;
    return result;
  };
  return SecularEquation{std::move(poles), values};
}

}  // namespace

bool is_large(const Model& G) { return G.poles().size() >= kLargeModel; }

LoopPoles loop_poles(const Model& G, const Model& K) {
  if (G.realisation() == nullptr || K.realisation() == nullptr) return {};
  if (const auto equation = characteristic_equation(G, K)) {
    if (LoopPoles roots = secular_roots(*equation, kSearchStep)) return roots;
  }
  return loop_eigenvalues(G, K);
}

LoopPoles enclosed_loop_poles(const Model& G, const Model& K) {
  if (G.realisation() == nullptr || K.realisation() == nullptr) return {};
  if (const auto equation = characteristic_equation(G, K)) {
    if (LoopPoles roots = secular_roots(*equation, kEnclosedStep)) {
      const double largest = magnitude(std::ranges::max(*roots, {}, magnitude));
      if (inclusion_radius(*equation, *roots) <= kEnclosure * largest) return roots;
    }
  }
  return loop_eigenvalues(G, K);
}

Model with_realisation(const Model& model, int pade_order) {
  if (model.realisation() != nullptr) return model;
  return Model::from_realisation(model.approximation(pade_order), model.sample_time());
}

double loop_poles_work(const Model& G, std::size_t poles) {
  const auto n = static_cast<double>(poles);
  return is_large(G) ? 50 + n + 0.003 * n * n : 10 + 0.3 * n * n + 0.004 * n * n * n;
}

}  // namespace loopwright::lti
