#pragma once

#include <cmath>
#include <cstdint>
#include <random>

#include <numbers>

namespace loopwright::internal {

/// Seeded draws that are the same with every standard library, which the standard distributions
/// are not.
class Random {
 public:
  /// Each `stream` of a seed is independent, so parallel work can own one and stay repeatable.
  explicit Random(std::uint64_t seed, std::uint64_t stream = 0)
      : engine_(seed * 0x9E3779B97F4A7C15ULL + stream * 0xD1B54A32D192ED03ULL + 1) {}

  double uniform(double from = 0, double to = 1) {
    return from + (to - from) * static_cast<double>(engine_() >> 11U) * 0x1p-53;
  }
  double log_uniform(double from, double to) { return from * std::pow(to / from, uniform()); }
  double normal() {
    const double radius = std::sqrt(-2 * std::log(1 - uniform()));
    return radius * std::cos(2 * std::numbers::pi * uniform());
  }
  bool chance(double probability) { return uniform() < probability; }
  double sign() { return chance(0.5) ? 1 : -1; }
  std::size_t index(std::size_t count) { return engine_() % count; }

 private:
  std::mt19937_64 engine_;
};

}  // namespace loopwright::internal
