#include "requirements/requirement.hpp"

namespace loopwright::internal {
namespace {

/// How far right of -1 a line at the angle alpha can cross the real axis and still have the Nyquist
/// curve on its right; see `Setup::margin_line`. Only method lp searches for it.
class LinearMargin final : public Requirement {
 public:
  using Requirement::Requirement;

  void want(WantedMargins& wanted) const override { wanted.bandwidth = true; }

  [[nodiscard]] Finding examine(const LoopAnalysis& loop) const override {
    const MarginLine& line = loop.setup.margin_line;
    const Complex normal(-1, 1 / std::tan(line.alpha));
    const auto reach = [&](double w) {
      return loop.closed.at(w, false, [&](const Point& /*at*/, const Loop& here) {
        const Complex turned = std::conj(normal) * here.small_loop()[0];
        return 1 + std::max(turned.real() + here.plant().radius * std::abs(turned), 0.0);
      });
    };
    const double from = line.from_rad_s.value_or(loop.result.bandwidth_rad_s.value_or(0));
    std::vector<double> values(loop.sweep.w.size());
    std::ranges::transform(loop.sweep.w, values.begin(), reach);
    const Peaks peaks = find_peaks(loop.sweep, values, {.gain = reach, .band = {from}});
    return {2 - std::max(peaks.value, from > 0 ? reach(from) : 1), peaks.frequency};
  }
};

}  // namespace

std::unique_ptr<Requirement> make_linear_margin(const Setup& setup, Statement statement) {
  require(setup.is_siso(), statement.source, "the linear margin needs one input and one output");
  return std::make_unique<LinearMargin>(std::move(statement));
}

}  // namespace loopwright::internal
