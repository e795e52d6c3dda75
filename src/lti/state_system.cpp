#include <mutex>

#include "lti/cascade.hpp"
#include "lti/hold.hpp"
#include "lti/resolvent.hpp"
#include "lti/spectrum.hpp"

namespace loopwright::lti {
namespace {

/// The oscillatory zeros of a SISO system near its poles, from the eigenvalues of the inverse of
/// its system pencil at one point. Zeros far beyond the poles may be rounded infinite ones.
std::vector<Complex> oscillatory_zeros(const Realisation& system,
                                       const std::vector<Complex>& poles) {
  const Eigen::Index n = system.states();
  double slowest = kInfinity;
  double fastest = 0;
  for (const Complex pole : poles) {
    if (pole != 0.0) slowest = std::min(slowest, std::abs(pole));
    fastest = std::max(fastest, std::abs(pole));
  }
  if (fastest == 0) return {};
  const double shift = 0.77 * std::sqrt(slowest * fastest);
  MatrixXd pencil(n + 1, n + 1);
  pencil << system.A - shift * MatrixXd::Identity(n, n), system.B, system.C, system.D;
  std::vector<Complex> zeros;
  for (const Complex value : eigenvalues(solve(pencil, MatrixXd::Identity(n + 1, n)).topRows(n))) {
    const Complex zero = shift + 1.0 / value;
    const double size = std::abs(zero);
    if (size > 0.01 * slowest && size < 3 * fastest && std::abs(zero.imag()) > 0.7 * size) {
      zeros.push_back(zero);
    }
  }
  return zeros;
}

class StateSystem final : public System {
 public:
  StateSystem(Realisation system, const std::vector<Complex>& exact_poles, double T, double delay)
      : system_(std::move(system)),
        resolvent_(quasi_triangular(system_), exact_poles),
        T_(T),
        delay_(delay) {}

  CMatrix response(const Point& at, const Window& window) const override {
    CMatrix value = resolvent_.response(at.x, window);
    if (delay_ > 0) value *= delay_factor(delay_, at);
    return value;
  }

  Series response(const Points& at, const Window& window) const override {
    Series values = resolvent_.response(at.x, window);
    if (delay_ > 0) values.scale(delay_factor(delay_, at));
    return values;
  }

  CMatrix envelope(const Point& at, const Window& window) const override {
    CMatrix value = response(at, window);
    for (int k = 0; k < value.size(); ++k) value[k] = magnitude(value[k]);
    return value;
  }

  std::vector<Model::Feedthrough> feedthrough(const Window& window) const override {
    CMatrix D(window.rows, window.cols);
    for (int i = 0; i < window.rows; ++i) {
      for (int j = 0; j < window.cols; ++j) D(i, j) = system_.D(window.row + i, window.col + j);
    }
    return {{delay_, D}};
  }

  const std::vector<Complex>& poles() const override { return resolvent_.poles(); }

  std::vector<Complex> features() const override {
    constexpr int kMostStatesForZeros = 300;
    std::call_once(features_once_, [this] {
      if (system_.D.size() == 1 && system_.states() >= 2 &&
          system_.states() <= kMostStatesForZeros) {
        features_ = oscillatory_zeros(balanced(system_), poles());
      }
      features_.insert(features_.end(), poles().begin(), poles().end());
      for (Complex& feature : features_) feature = Point::at_x(feature, T_).s;
    });
    return features_;
  }

  std::vector<double> delays() const override {
    return std::vector<double>(std::min(system_.inputs(), system_.outputs()), delay_);
  }

  Realisation realise(int pade_order) const override {
    if (delay_ == 0) return system_;
    const int channels = std::min(system_.inputs(), system_.outputs());
    const Realisation chain = delay_states(delay_, pade_order, T_);
    std::vector<Placed> chains;
    for (int k = 0; k < channels; ++k) chains.push_back({chain, k, k});
    const Realisation delay = parallel(chains, channels, channels);
    return channels == system_.outputs() ? series(system_, delay) : series(delay, system_);
  }

 private:
  Realisation system_;
  Resolvent resolvent_;
  double T_;
  double delay_;
  mutable std::once_flag features_once_;
  mutable std::vector<Complex> features_;
};

}  // namespace

std::unique_ptr<const System> make_state_system(const Realisation& system, double T, double delay,
                                                bool held) {
  if (!system.A.allFinite() || !system.B.allFinite() || !system.C.allFinite() ||
      !system.D.allFinite()) {
    throw InputError("a state-space matrix is not finite");
  }
  if (!held) return std::make_unique<StateSystem>(system, std::vector<Complex>(), T, delay);
  // Triangular first, because the exponential of a full matrix would blur its integrators.
  const Realisation triangular = quasi_triangular(system);
  std::vector<Complex> poles = diagonal_eigenvalues(triangular.A);
  for (Complex& pole : poles) pole = Point::at_s(pole, T).x;
  const SampledDelay split = split_delay(delay, T);
  return std::make_unique<StateSystem>(hold(balanced(triangular), T, split.advance), poles, T,
                                       split.whole);
}

}  // namespace loopwright::lti
