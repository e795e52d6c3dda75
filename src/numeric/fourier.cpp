// Point m = 8 p + lane, so each lane is a transform of n / 8 points, of harmonics that are first
// turned by that lane's share of a period.

#include "numeric/fourier.hpp"

#include <bit>

#include "numeric/lanes.hpp"

namespace loopwright::lti {
namespace {

/// So many packs stay in the nearest cache.
constexpr std::size_t kCachedPacks = 128;

/// Entry half + k is exp(j pi k / half), for each power of two `half` under `packs`.
const Complex* turns_for(std::size_t packs) {
  thread_local std::vector<Complex> turns{0, 1};
  for (std::size_t half = turns.size(); half < packs; half *= 2) {
    const Complex turn = std::polar(1.0, kPi / static_cast<double>(half));
    turns.resize(2 * half);
    for (std::size_t k = 0; k < half; k += 2) {
      turns[half + k] = turns[(half + k) / 2];
      turns[half + k + 1] = turns[half + k] * turn;
    }
  }
  return turns.data();
}

/// exp(2 pi j k lane / n)
Lanes lane_turns(std::ptrdiff_t k, std::size_t n) {
  const Complex step = std::polar(1.0, 2 * kPi * static_cast<double>(k) / static_cast<double>(n));
  Lanes lanes{};
  Complex turn = 1;
  for (int lane = 0; lane < kLanes; ++lane, turn *= step) {
    lanes.re[lane] = turn.real();
    lanes.im[lane] = turn.imag();
  }
  return lanes;
}

/// Joins transforms of `half` packs in pairs, over `count` packs.
template <class W>
void butterflies(Lanes* packs, std::size_t count, std::size_t half, const Complex* turns) {
  for (Lanes* even = packs; even < packs + count; even += 2 * half) {
    for (std::size_t k = 0; k < half; ++k) {
      const W turn = W::all(turns[half + k]);
      for (int lane = 0; lane < kLanes; lane += W::kSize) {
        const W own = W::load(even[k], lane);
        const W odd = W::load(even[half + k], lane) * turn;
        (own + odd).store(even[k], lane);
        (own - odd).store(even[half + k], lane);
      }
    }
  }
}

std::size_t bit_reversed(std::size_t index, std::size_t count) {
  std::size_t reversed = 0;
  for (std::size_t bit = 1; bit < count; bit *= 2, index /= 2) reversed = 2 * reversed + index % 2;
  return reversed;
}

}  // namespace

Series fourier_sums(std::span<const Complex> x, std::ptrdiff_t first, std::size_t n) {
  Series sums = Series::constant(CMatrix(0.0), n);
  const std::size_t count = sums.packs();
  const Complex* const turns = turns_for(count);
  const Lanes step = lane_turns(1, n);
  Lanes turn = lane_turns(first, n);
  Lanes* const packs = sums.pack(0);
  vectorised([&]<class W>() {
    auto index = static_cast<std::size_t>(first) % count;
    std::size_t place = bit_reversed(index, count);
    for (const Complex harmonic : x) {
      for (int lane = 0; lane < kLanes; lane += W::kSize) {
        const W own = W::load(turn, lane);
        (W::load(packs[place], lane) + own * W::all(harmonic)).store(packs[place], lane);
        (own * W::load(step, lane)).store(turn, lane);
      }
      // Counting flips the low bits of the index, which are the high bits of its place.
      place ^= (count - 1) & ~((count - 1) >> (std::countr_one(index++) + 1));
      index &= count - 1;
    }
    // Depth first: each block is joined to its neighbours as soon as they are done.
    const std::size_t block = std::min(count, kCachedPacks);
    for (std::size_t end = block; end <= count; end += block) {
      for (std::size_t half = 1; half < block; half *= 2)
        butterflies<W>(packs + end - block, block, half, turns);
      for (std::size_t half = block; end % (2 * half) == 0; half *= 2)
        butterflies<W>(packs + end - 2 * half, 2 * half, half, turns);
    }
  });
  return sums;
}

}  // namespace loopwright::lti
