#include "verify/random_loop.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

namespace loopwright::internal::testing {
namespace {

using lti::kPi;

/// Whole numbers, and so are the inverses, whose leading blocks are the inverses of the leading
/// blocks: mixing the channels adds no rounding.
using Mixing = std::array<std::array<int, 3>, 3>;
constexpr Mixing kU{{{1, 0, 0}, {2, 1, 0}, {-1, 1, 1}}};
constexpr Mixing kUInverse{{{1, 0, 0}, {-2, 1, 0}, {3, -1, 1}}};
constexpr Mixing kV{{{1, -1, 2}, {0, 1, 1}, {0, 0, 1}}};
constexpr Mixing kVInverse{{{1, 1, -3}, {0, 1, -1}, {0, 0, 1}}};

void add_real(std::vector<Root>& roots, const KnownLoop& loop, double s) {
  roots.push_back(loop.x_at(loop.T > 0 ? std::clamp<Real>(s, -3 / loop.T, 1 / loop.T) : s));
}

void add_pair(std::vector<Root>& roots, const KnownLoop& loop, double w, double damping) {
  if (loop.T > 0) w = std::min(w, (2 + std::sin(w)) / static_cast<double>(loop.T));
  roots.push_back(loop.x_at({-damping * w, w * std::sqrt(1 - damping * damping)}));
  roots.push_back(std::conj(roots.back()));
}

void draw_plant(KnownLoop& loop, bool strictly_proper, Dice& dice) {
  Factored& G = loop.plant;
  G.poles.resize(dice.chance(0.5) ? 0 : 1 + dice.up_to(1));
  const auto side = [&](double chance_of_unstable) {
    return dice.chance(chance_of_unstable) ? -1 : 1;
  };
  for (int k = dice.up_to(2) + (G.poles.empty() ? 1 : 0); k > 0; --k) {
    const double w = dice.log_uniform(0.03, 30);
    add_real(G.poles, loop, -w * side(0.15));
  }
  for (int k = dice.up_to(2); k > 0; --k) {
    const double w = dice.log_uniform(0.1, 50);
    const double damping = dice.log_uniform(1e-4, 0.9);
    add_pair(G.poles, loop, w, damping * side(0.05));
    if (dice.chance(0.5)) continue;
    const double near = w * dice.log_uniform(0.6, 1.5);
    const double zero_damping = dice.log_uniform(1e-3, 0.9);
    add_pair(G.zeros, loop, near, zero_damping * side(0.1));
  }
  if (G.zeros.size() + (strictly_proper ? 1 : 0) < G.poles.size() && dice.chance(0.4)) {
    const double w = dice.log_uniform(0.03, 30);
    add_real(G.zeros, loop, -w * side(0.25));
  }
}

void draw_controller(KnownLoop& loop, double crossover, Dice& dice) {
  Factored& K = loop.controller;
  if (dice.chance(0.6)) {
    K.poles.emplace_back(0);
    if (dice.chance(0.85)) add_real(K.zeros, loop, -crossover * dice.log_uniform(0.02, 1));
  }
  for (int k = dice.up_to(2); k > 0; --k) {
    add_real(K.zeros, loop, -crossover * dice.log_uniform(0.1, 1));
    const double w = crossover * dice.log_uniform(2, 50);
    add_real(K.poles, loop, dice.chance(0.03) ? w : -w);
  }
  if (dice.chance(0.2)) {
    const double w = dice.log_uniform(0.3, 50);
    add_pair(K.zeros, loop, w, dice.log_uniform(1e-3, 0.5));
    add_pair(K.poles, loop, w, dice.log_uniform(1e-3, 0.9));
  }
}

KnownLoop draw_channel(double T, bool stable, bool alone, Dice& dice) {
  for (;;) {
    KnownLoop loop{.T = T};
    const double crossover = dice.log_uniform(0.02, T > 0 ? std::min(10.0, 1 / T) : 10);
    draw_plant(loop, !alone, dice);
    draw_controller(loop, crossover, dice);
    if (dice.chance(0.45)) {
      loop.delay = T > 0 ? T * (1 + dice.up_to(dice.chance(0.9) ? 4 : 80))
                         : dice.log_uniform(0.01, 10) / crossover;
    }
    loop.plant.gain = (dice.chance(0.5) ? 1 : -1) / std::abs(loop.plant_at(crossover));
    loop.controller.gain = dice.log_uniform(0.3, 2) / std::abs(loop.loop_at(crossover));
    // The wrong sign makes an unstable loop that is too easy to tell.
    if (loop.plant.gain < 0 && !stable && dice.chance(0.8)) loop.controller.gain *= -1;
    if (loop.is_stable() == stable) return loop;
  }
}

std::string product_text(const std::vector<Root>& roots, const KnownLoop& loop, double speed) {
  const std::string x = loop.T > 0 ? "z" : "s";
  std::string text = "1";
  for (const Root root : roots) {
    const Root r = loop.T > 0 ? 1.0L + loop.T * root : Real{speed} * root;
    const auto re = static_cast<double>(r.real());
    if (r.imag() == 0) text += fmt::format("*({} + {})", x, -re);
    if (r.imag() > 0) {
      text +=
          fmt::format("*({0}^2 + {1}*{0} + {2})", x, -2 * re, static_cast<double>(std::norm(r)));
    }
  }
  return text;
}

std::string text_of(const Factored& f, const KnownLoop& loop, double speed, double gain) {
  const auto excess = static_cast<Real>(f.poles.size() - f.zeros.size());
  const Real scaled = gain * f.gain * std::pow(loop.T > 0 ? loop.T : Real{speed}, excess);
  return fmt::format("{}*{}/({})", static_cast<double>(scaled), product_text(f.zeros, loop, speed),
                     product_text(f.poles, loop, speed));
}

ExpressionMatrix mix(const Mixing& left, const std::vector<std::string>& diagonal,
                     const Mixing& right) {
  const std::size_t n = diagonal.size();
  ExpressionMatrix rows(n, std::vector<Expression>(n));
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t j = 0; j < n; ++j) {
      std::string& text = rows[i][j].text;
      for (std::size_t k = 0; k < n; ++k) {
        const int factor = left[i][k] * right[k][j];
        if (factor != 0)
          text += fmt::format("{}{}*{}", text.empty() ? "" : " + ", factor, diagonal[k]);
      }
      if (text.empty()) text.push_back('0');
    }
  }
  return rows;
}

std::vector<double> draw_frequencies(const RandomLoop& loop, Quality quality, Dice& dice) {
  const double nyquist = lti::nyquist_frequency(static_cast<double>(loop.channels[0].T));
  Band band{1e-3, std::isfinite(nyquist) ? nyquist : 2e3};
  if (quality == Quality::kTruncated) {
    band.from = dice.log_uniform(3e-3, 0.3);
    band.to = std::min(nyquist, dice.log_uniform(3, 300));
    if (dice.chance(0.3)) {
      const double lines = std::min(std::floor(band.to / band.from), 2000.0);
      return lti::linearly_spaced({band.to / lines, band.to}, static_cast<int>(lines));
    }
  }
  const double per_decade = dice.log_uniform(20, 300);
  return lti::log_spaced(band, static_cast<int>(per_decade * std::log10(band.to / band.from)));
}

bool can_decide(const KnownLoop& loop, const std::vector<double>& w, double noise,
                Real undeclared_delay) {
  const auto is_small = [&](Real at) { return std::abs(loop.loop_at(at)) < 1; };
  const auto spacing = [&](Real at) {
    const auto above = std::upper_bound(w.begin() + 1, w.end() - 1, at);
    return above[0] - above[-1];
  };
  std::vector<Real> probes(w.begin(), w.end());
  for (const auto* roots : {&loop.plant.poles, &loop.plant.zeros, &loop.controller.poles}) {
    for (const Root x : *roots) {
      const Root s = loop.s_at(x);
      if (x != 0.0L && roots != &loop.controller.poles && std::abs(s) < w.front()) return false;
      if (s.imag() <= 0) continue;
      probes.push_back(s.imag());
      const bool unresolved =
          roots == &loop.plant.poles && 2 * std::abs(s.real()) < spacing(s.imag());
      if (unresolved && !is_small(s.imag())) return false;
    }
  }
  const double top = loop.T > 0 ? kPi / static_cast<double>(loop.T) : 1e6;
  for (double at = w.back(); at < top; at *= 1.05) probes.push_back(at);
  return std::ranges::all_of(probes, [&](Real at) {
    const Root L = loop.loop_at(at);
    if (at > w.back() || undeclared_delay * spacing(at) > kPi / 2) return std::abs(L) < 1;
    return std::abs(1.0L + L) > 3 * noise * std::abs(L);
  });
}

/// Lines at the multiples of w[0] do not change when a delay is shortened by 2 pi / w[0]. True if
/// that makes a stable loop of an unstable one: the same table then has both answers.
bool has_stable_twin(const RandomLoop& loop, const std::vector<double>& w, Real declared_delay) {
  if (loop.stable || loop.sample_time() > 0) return false;
  return std::ranges::all_of(loop.channels, [&](KnownLoop twin) {
    const Real delay = twin.delay;
    twin.delay = declared_delay + std::fmod(delay - declared_delay, 2 * kPi / Real{w[0]});
    const auto is_same = [&](Real at) {
      return std::abs(std::polar(1.0L, at * (delay - twin.delay)) - 1.0L) < 1e-9;
    };
    return std::ranges::all_of(w, is_same) && twin.is_stable().value_or(false);
  });
}

}  // namespace

Complex Dice::noise() {
  const double size = std::sqrt(-std::log(1 - uniform()));
  return std::polar(size, 2 * kPi * uniform());
}

RandomLoop RandomLoop::draw(Dice& dice) {
  RandomLoop loop{.stable = dice.chance(0.5),
                  .speed = dice.log_uniform(1e-5, 1e7),
                  .gain = dice.log_uniform(1e-9, 1e9)};
  const double T = dice.chance(0.25) ? dice.log_uniform(0.01, 0.5) : 0;
  const int size = dice.chance(0.85) ? 1 : 2 + dice.up_to(1);
  const int culprit = dice.up_to(size - 1);
  for (int k = 0; k < size; ++k) {
    loop.channels.push_back(draw_channel(T, loop.stable || k != culprit, size == 1, dice));
  }
  return loop;
}

ExpressionMatrix RandomLoop::plant() const {
  std::vector<std::string> diagonal;
  for (const KnownLoop& loop : channels) {
    diagonal.push_back(text_of(loop.plant, loop, speed, gain));
    if (loop.delay == 0) continue;
    diagonal.back() += loop.T > 0
                           ? fmt::format("/z^{}", std::lround(loop.delay / loop.T))
                           : fmt::format("*exp(-{}*s)", static_cast<double>(loop.delay) / speed);
  }
  return mix(kU, diagonal, kV);
}

ExpressionMatrix RandomLoop::controller() const {
  std::vector<std::string> diagonal;
  for (const KnownLoop& loop : channels) {
    diagonal.push_back(text_of(loop.controller, loop, speed, 1 / gain));
  }
  return mix(kVInverse, diagonal, kUInverse);
}

std::string RandomLoop::describe() const {
  std::string text =
      fmt::format("{}, T = {}, speed {}", stable ? "stable" : "unstable", sample_time(), speed);
  for (const KnownLoop& loop : channels) {
    text += fmt::format("\n  G = {}, delay {}\n  K = {}", text_of(loop.plant, loop, 1, 1),
                        static_cast<double>(loop.delay), text_of(loop.controller, loop, 1, 1));
  }
  return text;
}

Measurement measure(const RandomLoop& loop, Quality quality, Dice& dice) {
  const std::vector<double> w = draw_frequencies(loop, quality, dice);
  const bool noisy =
      quality == Quality::kNoisy || (quality == Quality::kTruncated && dice.chance(0.5));
  const double noise = noisy ? dice.log_uniform(1e-3, 0.1) : 0;
  const int n = static_cast<int>(loop.channels.size());
  const Real declared_delay = n == 1 && dice.chance(0.5) ? loop.channels[0].delay : 0;

  FrequencyData data{.outputs = n, .inputs = n};
  for (const double at : w) {
    data.frequency_rad_s.push_back(at * loop.speed);
    CMatrix G(n, n);
    for (int k = 0; k < n; ++k) {
      const KnownLoop& channel = loop.channels[k];
      const Root exact =
          channel.plant_at(at) * std::polar(1.0L, at * (declared_delay - channel.delay));
      const Complex value = loop.gain * Complex(exact) * (1.0 + noise * dice.noise());
      for (int i = 0; i < n * n; ++i) G[i] += 1.0 * kU[i / n][k] * kV[k][i % n] * value;
    }
    data.response.insert(data.response.end(), G.data(), G.data() + G.size());
  }
  Measurement measured{.plant = {.model = std::move(data),
                                 .delay = static_cast<double>(declared_delay) / loop.speed,
                                 .integrators = 0,
                                 .unstable_poles = 0},
                       .decidable = true};
  for (const KnownLoop& channel : loop.channels) {
    for (const Root x : channel.plant.poles) {
      *measured.plant.integrators += x == 0.0L ? 1 : 0;
      *measured.plant.unstable_poles += channel.s_at(x).real() > 0 ? 1 : 0;
    }
    measured.decidable =
        measured.decidable && can_decide(channel, w, noise, channel.delay - declared_delay);
  }
  measured.has_stable_twin = measured.decidable && has_stable_twin(loop, w, declared_delay);
  measured.decidable = measured.decidable && !measured.has_stable_twin;
  measured.description =
      fmt::format("{} samples from {} to {}, second {}, noise {}, declared delay {}", w.size(),
                  w.front(), w.back(), w[1], noise, static_cast<double>(declared_delay));
  return measured;
}

}  // namespace loopwright::internal::testing
