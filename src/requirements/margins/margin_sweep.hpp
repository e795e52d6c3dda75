#pragma once

#include <vector>

#include "problem/closed_loop.hpp"

namespace loopwright::internal {

/// Which of a loop's figures to compute.
struct WantedMargins {
  bool gain = false;
  bool phase = false;  ///< And the delay margin.
  bool bandwidth = false;
  bool disk = false;
  bool loop_disk = false;
};

/// Collects what the margins need while a sweep is evaluated, then refines it.
class MarginSweep {
 public:
  /// The loop and the sweep must outlive this. With a scalar route L, the margins are its own.
  MarginSweep(const ClosedLoop& loop, const Sweep& sweep, WantedMargins wanted,
              const Route* L = nullptr);

  /// To be called on each stretch of the sweep in turn.
  void add(std::span<const double> w, const LoopSeries& loop);

  /// Where the margins that `PlantResult` gives no frequency for are taken.
  struct Frequencies {
    double gain_up = 0, gain_down = 0, disk = 0;
    bool gain_stays_above_one = false;
  };
  /// Fills in the margins of a result whose `stable` is set.
  Frequencies finish(PlantResult& result);

 private:
  void record(std::span<const double> w, const LoopSeries& loop);
  /// Some decades from `lowest` up.
  void record_beyond(double lowest);
  [[nodiscard]] Complex channel_at(std::size_t channel, double w) const;
  void add_crossovers(std::size_t channel, PlantResult& result) const;
  [[nodiscard]] double loop_disk_peak() const;

  const ClosedLoop* loop_;
  const Sweep* sweep_;
  const Route* route_;
  WantedMargins wanted_;
  bool siso_;
  std::size_t points_before_ = 0;  ///< Recorded below the sweep.
  std::vector<double> w_;
  std::vector<std::vector<Complex>> channels_;  ///< The gain of each loop, the others closed.
  std::vector<Complex> least_gains_;            ///< The smallest singular value of the loop.
  std::vector<double> disk_bounds_;
};

}  // namespace loopwright::internal
