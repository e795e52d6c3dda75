#pragma once

#include <cstdint>
#include <random>
#include <string>

#include "verify/known_loop.hpp"
#include "verify/support.hpp"

namespace loopwright::internal::testing {

/// The same numbers with every standard library.
class Dice {
 public:
  explicit Dice(std::uint64_t seed) : engine_(seed) {}
  double uniform() { return static_cast<double>(engine_() >> 11) * 0x1p-53; }
  bool chance(double p) { return uniform() < p; }
  int up_to(int most) { return static_cast<int>(uniform() * (most + 1)); }
  double log_uniform(double from, double to) { return from * std::pow(to / from, uniform()); }
  /// Normal, with a mean square of 1.
  Complex noise();

 private:
  std::mt19937_64 engine_;
};

/// G = U diag(plants) V under K = V^-1 diag(controllers) U^-1, whose poles are those of the single
/// loops. Those are drawn around 1 rad/s; the verifier sees them in random units of time and gain.
struct RandomLoop {
  std::vector<KnownLoop> channels;
  bool stable = false;
  double speed = 1;  ///< Rad/s for each rad/s of a channel.
  double gain = 1;   ///< On the plant; the controller has its inverse.

  /// About half of the loops drawn are stable.
  static RandomLoop draw(Dice& dice);

  [[nodiscard]] double sample_time() const { return static_cast<double>(channels[0].T) / speed; }
  [[nodiscard]] ExpressionMatrix plant() const;
  [[nodiscard]] ExpressionMatrix controller() const;
  [[nodiscard]] std::string describe() const;
};

enum class Quality : std::uint8_t { kClean, kNoisy, kTruncated };

struct Measurement {
  Plant plant;  ///< With the true integrators and unstable poles declared.
  /// Judged from the true loop alone: no pole or zero lies below the first sample; the loop gain is
  /// under 1 above the last, and wherever the samples are too far apart for a resonance or an
  /// undeclared delay; and the loop clears -1 by three times the noise. Nor has it a stable twin.
  bool decidable = false;
  /// It passes those tests and is unstable, but a stable loop has the very same samples.
  bool has_stable_twin = false;
  std::string description;
};

Measurement measure(const RandomLoop& loop, Quality quality, Dice& dice);

}  // namespace loopwright::internal::testing
