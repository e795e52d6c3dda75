#include "verify/old_loop.hpp"

#include <fmt/format.h>

#include "problem/loop_data.hpp"
#include "verify/stability.hpp"

namespace loopwright::internal {
namespace {

/// More than this is likelier a wrong sign or controller than a real plant.
constexpr int kMostInferredPoles = 4;

}  // namespace

void check_old_loop(Plant& plant, double T) {
  auto* data = std::get_if<FrequencyData>(&plant.model);
  if (data == nullptr || plant.measured_with.empty()) return;
  const auto made_with = [&](std::optional<int> unstable_poles) {
    Plant trial = plant;
    trial.unstable_poles = unstable_poles;
    std::vector<std::string> unused;
    return make_plant(std::move(trial), T, unused);
  };
  const Scenario as_declared = made_with(plant.unstable_poles);
  const lti::Model K = old_controller(plant, T);
  const Stability stability = assess_stability(as_declared, K);
  if (stability.verdict == Verdict::kStable) return;
  // A doubt comes with the band that would settle it; without one, the count itself is wrong.
  if (stability.wanted) {
    data->notes.emplace_back(
        "the data cannot show that the old loop was stable, so that does not confirm the plant's "
        "integrators and unstable poles");
    return;
  }
  for (int poles = 0; as_declared.data && poles <= kMostInferredPoles; ++poles) {
    if (!assess_stability(made_with(poles), K).stable_if_extended) continue;
    const std::string count = fmt::format("{} unstable pole{}", poles, poles == 1 ? "" : "s");
    if (plant.unstable_poles) {
      throw InputError(plant.source.at("unstable_poles"),
                       fmt::format("unstable_poles is {}, but the loop under measured_with was "
                                   "stable only if the plant has {}, given its {} integrator(s)",
                                   *plant.unstable_poles, count, as_declared.data->integrators()));
    }
    plant.unstable_poles = poles;
    data->notes.push_back(fmt::format(
        "the old loop was stable, so the plant has {}; `unstable_poles` is set to that", count));
    return;
  }
  throw InputError(
      plant.source.at("measured_with"),
      fmt::format(
          "with this data the loop under measured_with is not stable, so it cannot have "
          "been measured. Check measured and measured_with, the {} integrator(s) {}, and "
          "the sign: the loop is u = K (r - y), and analysers often record minus the loop "
          "gain, which shows the phase margin directly; then give scale = -1 (--scale -1)",
          as_declared.data ? as_declared.data->integrators() : as_declared.fitted->integrators,
          plant.integrators ? "declared" : "estimated"));
}

}  // namespace loopwright::internal
