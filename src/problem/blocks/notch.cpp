#include <fmt/core.h>

#include <algorithm>

#include "problem/blocks/entrywise.hpp"

namespace loopwright::internal {
namespace {

/// A notch deeper than 40 dB or narrower than a fifth of its frequency leans on a resonance that
/// never moves. At a width of 2 its poles become real.
constexpr Band kNotchDepths{0.01, 1};
constexpr Band kNotchWidths{0.2, 2};

class NotchForm final : public Form {
 public:
  NotchForm(int first, int rank, const BlockContext& context)
      : first_(first), rank_(rank), T_(context.sample_time), resonances_(context.resonances()) {}

  [[nodiscard]] Complex value(ValuesView theta, const Point& at) const override {
    const Complex s = at.tustin();
    const double w = Prewarped(theta[first_], T_).w;
    const Complex damping = theta[first_ + 2] * w * s;
    return (s * s + theta[first_ + 1] * damping + w * w) / (s * s + damping + w * w);
  }

  void pull_back(ValuesView theta, const Point& at, Complex weight,
                 std::span<Complex> out) const override {
    const Complex s = at.tustin();
    const auto [w, slope] = Prewarped(theta[first_], T_);
    const double depth = theta[first_ + 1];
    const double width = theta[first_ + 2];
    const Complex N = value(theta, at);
    const Complex share = weight / (s * s + width * w * s + w * w);
    out[first_] += share * slope * ((depth - N) * width * s + 2 * w * (1.0 - N));
    out[first_ + 1] += share * width * w * s;
    out[first_ + 2] += share * (depth - N) * w * s;
  }

  [[nodiscard]] lti::Rational rational(ValuesView theta, double T) const override {
    return lti::tustin(notch_rational(theta[first_], theta[first_ + 1], theta[first_ + 2], T), T);
  }

  [[nodiscard]] std::string text(ValuesView theta) const override {
    const double w = Prewarped(theta[first_], T_).w;
    const double damping = theta[first_ + 2] * w;
    return fmt::format("({})/({})", polynomial_text({w * w, theta[first_ + 1] * damping, 1}, "s"),
                       polynomial_text({w * w, damping, 1}, "s"));
  }

  void draw(Values& theta, const std::vector<ParameterSpec>& /*specs*/, double w, double /*gain*/,
            Random& random) const override {
    if (resonances_.empty() || random.chance(0.1)) {
      theta[first_] = w * random.log_uniform(2, 30);
    } else {
      const bool own = rank_ < resonances_.size() && random.chance(0.6);
      theta[first_] = resonances_[own ? rank_ : random.index(resonances_.size())] *
                      random.log_uniform(0.9, 1.05);
    }
    theta[first_ + 1] = random.log_uniform(0.03, 0.4);
    theta[first_ + 2] = random.log_uniform(0.4, 2);
  }

 private:
  int first_;
  std::size_t rank_;
  double T_;
  std::vector<double> resonances_;
};

class Notches final : public Entrywise {
 public:
  Notches(const ControllerStructure& notch, const BlockContext& context)
      : Entrywise(notch, context) {
    for (Entry& entry : entries_) entry.form = notch_form(add_notch("", &entry), 0, context);
    finish();
  }
};

}  // namespace

std::shared_ptr<const Structure> make_notch(const ControllerStructure& description,
                                            const BlockContext& context) {
  return std::make_shared<Notches>(description, context);
}

int Entrywise::add_notch(const std::string& prefix, const Entry* entry) {
  const int first = add_corner(prefix + "frequency", entry);
  // Far below every resonance a notch acts as a lag, which inflates the integral gain.
  if (const std::vector<double> known = context().resonances(); !known.empty()) {
    parameter(first).min = 0.5 * std::min(std::ranges::min(known), parameter(first).max);
  }
  add_positive(prefix + "depth", kNotchDepths, entry);
  add_positive(prefix + "width", kNotchWidths, entry);
  return first;
}

lti::Rational notch_rational(double frequency, double depth, double width, double T) {
  const double w = Prewarped(frequency, T).w;
  return lti::Rational::from_polynomials({w * w, depth * width * w, 1}, {w * w, width * w, 1});
}

std::unique_ptr<Form> notch_form(int first, int rank, const BlockContext& context) {
  return std::make_unique<NotchForm>(first, rank, context);
}

}  // namespace loopwright::internal
