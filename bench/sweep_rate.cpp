// The rate of the sweep over plants and frequencies, beside the machine's memory bandwidth.

#include <fmt/core.h>

#include <algorithm>
#include <chrono>

#include "base/random.hpp"
#include "numeric/lanes.hpp"
#include "problem/goal.hpp"

namespace loopwright::internal {
namespace {

/// Far more than any cache holds.
constexpr std::size_t kBytes = std::size_t{512} << 20U;

template <typename Work>
double median_seconds(const Work& work) {
  std::array<double, 5> seconds{};
  for (double& each : seconds) {
    const auto began = std::chrono::steady_clock::now();
    work();
    each = std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count();
  }
  std::ranges::sort(seconds);
  return seconds[2];
}

/// In bytes a second, of one thread that only sums what it reads.
double read_bandwidth() {
  const Series block = Series::constant(CMatrix(1.0), kBytes / sizeof(Complex));
  static lti::Lanes total;
  return kBytes / median_seconds([&] {
           lti::vectorised([&]<class W>() {
             W sum;
             for (std::size_t p = 0; p < block.packs(); ++p) {
               for (int lane = 0; lane < lti::kLanes; lane += W::kSize) {
                 sum = sum + W::load(*block.pack(p), lane);
               }
             }
             sum.store(total, 0);
           });
           asm volatile("" : : "m"(total));
         });
}

Series random_series(int n, std::size_t length, Random& random) {
  Series series(n, n, length);
  for (std::size_t k = 0; k < length; ++k) {
    for (int entry = 0; entry < n * n; ++entry) {
      series.set_entry(k, entry, {random.normal(), random.normal()});
    }
  }
  return series;
}

/// The largest singular value of S for simulated n by n plants that are streamed from memory.
void report(int n, double bandwidth) {
  const std::size_t length = std::size_t{lti::kLanes} * (48 / (n * n));
  const std::size_t bytes = sizeof(Complex) * n * n;
  Random random(1);
  const ControllerSeries controller{random_series(n, length, random), {}};
  const std::vector<PlantSeries> plants(kBytes / (bytes * length),
                                        {random_series(n, length, random)});
  const LoopGoal goal = plain_goal(Map::kS);
  const std::vector<Series> weights(1);
  std::vector<double> gains(length);
  for (const int width : {8, 4, 2}) {
    lti::limit_vector_width(width);
    if (lti::vector_width() != width) continue;
    const double seconds = median_seconds([&] {
      for (const PlantSeries& plant : plants) goal.values({plant, controller}, weights, gains);
    });
    const double rate = static_cast<double>(plants.size() * length) / seconds;
    const double read = rate * static_cast<double>(bytes);
    fmt::print("{0} x {0}  {1:3} bits  {2:7.1f} M samples/s  {3:5.1f} GB/s  {4:3.0f} % of it\n", n,
               64 * width, 1e-6 * rate, 1e-9 * read, 100 * read / bandwidth);
  }
}

}  // namespace
}  // namespace loopwright::internal

int main() {
  const double bandwidth = loopwright::internal::read_bandwidth();
  fmt::print("memory bandwidth, one thread reading: {:.1f} GB/s\n", 1e-9 * bandwidth);
  for (const int n : {1, 2, 3}) loopwright::internal::report(n, bandwidth);
}
