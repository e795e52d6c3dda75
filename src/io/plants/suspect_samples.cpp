#include <fmt/format.h>

#include <algorithm>

#include "base/text.hpp"
#include "formats/table/layout.hpp"
#include "io/plants/cleanup.hpp"

namespace loopwright::io {
namespace {

using Response = std::vector<std::complex<double>>;

/// Where the longest end starts in which most samples are nowhere near the geometric mean of their
/// neighbours. The size of `g` if there is none. A slope or a delay does not count as noise.
size_t start_of_noise(const Response& g) {
  constexpr int kLeastExcess = 8;
  constexpr double kRough = 0.7;
  size_t start = g.size();
  int excess = 0;
  int best = kLeastExcess - 1;
  for (size_t k = g.size() - 2; k > 0; --k) {
    const std::complex<double> square = g[k] * g[k];
    const bool rough =
        std::norm(g[k - 1] * g[k + 1] - square) > kRough * kRough * std::norm(square);
    excess += rough ? 1 : -1;
    if (excess <= best) continue;
    best = excess;
    start = k;
  }
  return start;
}

/// Far from its neighbours, which agree. A narrow resonance fails this, since its skirts differ.
bool is_outlier(const Response& g, size_t k) {
  constexpr double kRelative = 0.3;
  constexpr double kContrast = 8;
  const std::complex<double> middle = 0.5 * (g[k - 1] + g[k + 1]);
  const double away = std::norm(g[k] - middle);
  const double around = std::max({std::norm(g[k + 1] - g[k - 1]) / 4,
                                  std::norm(g[k - 1] - g[k - 2]), std::norm(g[k + 2] - g[k + 1])});
  return away > kRelative * kRelative * std::norm(middle) && away > kContrast * kContrast * around;
}

}  // namespace

void note_suspect_samples(const Sweep& sweep, Notes& notes) {
  const std::vector<double>& w = sweep.frequency_rad_s;
  if (w.size() < 5) return;
  for (const Channel& channel : sweep.channels) {
    const size_t noise = start_of_noise(channel.response);
    size_t count = 0;
    std::vector<std::string> places;
    for (size_t k = 2; k + 2 < noise; ++k) {
      if (is_outlier(channel.response, k) && ++count <= 3) places.push_back(in_hertz(w[k]));
    }
    if (count > 0) {
      notes.push_back(fmt::format("{} has {} outlier{}, used as measured: at {}{}",
                                  in_quotes(channel.name), count, count > 1 ? "s" : "",
                                  listed(places), count > 3 ? ", ..." : ""));
    }
    if (noise < w.size()) {
      notes.push_back(fmt::format("{} looks like noise from {} up; {} can leave that out",
                                  in_quotes(channel.name), in_hertz(w[noise]),
                                  key_and_flag("band")));
    }
  }
}

}  // namespace loopwright::io
