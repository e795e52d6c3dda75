#include "verify/signal_loops.hpp"

namespace loopwright::internal {

SignalMargins signal_margins(const SignalLoop& loop, const ClosedLoop& closed, const Sweep& sweep,
                             Batches& batches, WantedMargins wanted, const PlantResult& verdict) {
  MarginSweep margins(closed, sweep, wanted, loop.L.get());
  const std::vector<Series> unweighted(1);
  std::vector<double> S(sweep.w.size());
  std::vector<double> T(sweep.w.size());
  for (const Batch& batch : batches.along(sweep.w)) {
    const std::size_t count = batch.points.size();
    const PlantSeries plant = closed.plant_at(batch.points, false);
    const LoopSeries series(plant, batch.controller);
    loop.S.values(series, unweighted, std::span(S).subspan(batch.first, count));
    loop.T.values(series, unweighted, std::span(T).subspan(batch.first, count));
    margins.add(std::span(sweep.w).subspan(batch.first, count), series);
  }
  const Peaks peaks = find_peaks(sweep, S, closed.search(loop.S));
  SignalMargins found{{verdict.name, verdict.stable, verdict.inconclusive, verdict.reason},
                      {},
                      {{}, peaks.value, peaks.frequency}};
  found.result.peak_s = peaks.value;
  found.result.modulus_margin = 1 / peaks.value;
  found.result.peak_t = find_peaks(sweep, T, closed.search(loop.T)).value;
  found.frequencies = margins.finish(found.result);
  return found;
}

}  // namespace loopwright::internal
