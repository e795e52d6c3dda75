#pragma once

#include <memory>

#include "lti/model.hpp"

namespace loopwright::lti {

/// A block of outputs by inputs.
struct Window {
  int row = 0;
  int col = 0;
  int rows = 1;
  int cols = 1;
};

/// What a `Model` is a view of: a state space, or a matrix of transfer functions. The members mean
/// what `Model`'s do.
class System {
 public:
  virtual ~System() = default;

  [[nodiscard]] virtual CMatrix response(const Point& at, const Window& window) const = 0;
  [[nodiscard]] virtual Series response(const Points& at, const Window& window) const = 0;
  [[nodiscard]] virtual CMatrix envelope(const Point& at, const Window& window) const = 0;
  [[nodiscard]] virtual std::vector<Model::Feedthrough> feedthrough(const Window& window) const = 0;
  [[nodiscard]] virtual const std::vector<Complex>& poles() const = 0;
  /// Conjugates may be included.
  [[nodiscard]] virtual std::vector<Complex> features() const = 0;
  /// The delay of each chain of states that `realise` would add, in seconds.
  [[nodiscard]] virtual std::vector<double> delays() const = 0;
  /// The whole system, with `delay_states(delay, pade_order, T)` for each delay.
  [[nodiscard]] virtual Realisation realise(int pade_order) const = 0;
  [[nodiscard]] virtual const InnerLoop* inner_loop() const { return nullptr; }
  /// Null unless it is a matrix of transfer functions.
  [[nodiscard]] virtual const std::vector<Term>* terms() const { return nullptr; }
};

/// As a Pade order: every delay is to be exact.
inline constexpr int kExactDelays = std::numeric_limits<int>::max();

/// A delay exactly if it is at most `pade_order` samples, and else as a Pade all-pass.
Realisation delay_states(double delay, int pade_order, double T);

/// exp(-delay s).
inline Complex delay_factor(double delay, const Point& at) {
  return std::polar(at.s.real() == 0 ? 1.0 : std::exp(-delay * at.s.real()), -delay * at.s.imag());
}

/// `system` is in x, or in s behind a hold if `held`. Otherwise a sampled `delay` must be whole.
std::unique_ptr<const System> make_state_system(const Realisation& system, double T, double delay,
                                                bool held);

std::unique_ptr<const System> make_term_system(int outputs, int inputs, std::vector<Term> terms,
                                               double T);

}  // namespace loopwright::lti
