#include "verify/fragility.hpp"

#include "base/wording.hpp"
#include "requirements/margins/disk_margin.hpp"

namespace loopwright::internal {
namespace {

/// The disk margin does not depend on the units. At this one, 17 degrees or a gain of 1.35 make the
/// loop unstable, and the peak of S is near 4: twice what any rule of tuning allows.
constexpr double kFragileDisk = 0.3;

}  // namespace

std::string fragility(const LoopAnalysis& loop, const std::string& at) {
  const PlantResult& result = loop.result;
  const double disk = result.disk_margin;
  if (!result.stable || !(disk < kFragileDisk)) return "";
  const double w = std::clamp(loop.frequencies.disk, loop.sweep.w.front(), loop.sweep.w.back());
  const bool is_matrix = at.empty() && !loop.setup.is_siso();
  const bool at_input =
      is_matrix && loop.closed.at(w, false, [](const Point& /*at*/, const Loop& here) {
        const auto size = [&](Map side) {
          return scaled_norm(here.map(side).add_identity(-0.5), 0);
        };
        return size(Map::kSi) > size(Map::kS);
      });
  const std::string side = at_input ? "the plant's input" : "the plant's output";
  return fmt::format(
      "The loop is fragile at {}{}: near {}, {:.2g} deg of phase or {:.2g} % of gain{} can make it "
      "unstable. Add a goal with on = \"{}\"{} and max = 2.",
      at.empty() ? side : at, loop.setup.given().size() > 1 ? " on '" + result.name + "'" : "",
      describe_frequency(w), 2 * std::atan(disk / 2) * 180 / lti::kPi, 200 * disk / (2 - disk),
      is_matrix ? " on each channel" : "", at_input ? "Si" : "S",
      at.empty() ? "" : ", at = \"" + at + "\"");
}

}  // namespace loopwright::internal
