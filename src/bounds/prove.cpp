#include "bounds/prove.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "bounds/branch.hpp"
#include "bounds/full_order.hpp"
#include "bounds/interpolation.hpp"
#include "methods/method.hpp"
#include "requirements/kinds.hpp"

namespace loopwright::internal::bounds {
namespace {

/// A full-order bound is dear, so it is taken on the plants with the highest peaks.
constexpr std::size_t kFullOrderPlants = 8;
/// What the bounds are known to hold with; see `Method::takes`.
const std::vector<std::string> kTakes{"peak",
                                      "gain_db",
                                      "phase_deg",
                                      "modulus",
                                      "disk",
                                      "crossover",
                                      "maximize integral_gain",
                                      "maximize crossover",
                                      "maximize linear_margin",
                                      "matrix plants",
                                      "several plants",
                                      "uncertainty",
                                      "nonlinear gains"};

/// The highest floor under one goal, over the plants. `obstacle` tells why a plant has no
/// full-order one.
Floor floor_of(const Task& task, const Proposal& best, const LoopGoal& goal, std::size_t index,
               std::string& obstacle) {
  const Setup& setup = task.setup;
  const auto peak_on = [&](std::size_t p) {
    const PlantVerification& plant = best.verification.plants[p];
    if (index >= plant.peaks.size()) return plant.sensitivity_peak.value;
    return plant.peaks[index].empty() ? 0 : plant.peaks[index].front().value;
  };
  std::vector<std::size_t> order(setup.plants.size());
  for (std::size_t p = 0; p < order.size(); ++p) order[p] = p;
  std::ranges::stable_sort(order, std::greater(), peak_on);

  Floor floor;
  for (std::size_t rank = 0; rank < order.size(); ++rank) {
    const Scenario& plant = setup.plants[order[rank]];
    const std::string where = order.size() > 1 ? fmt::format(" of '{}'", plant.name) : "";
    if (const auto limit = interpolation_floor(plant, goal, setup.sample_time);
        limit && limit->value > floor.value) {
      floor = {limit->value, fmt::format("because of {}{}", limit->cause, where)};
    }
    if (!task.options.prove || rank >= kFullOrderPlants || task.session.stopped()) continue;
    const auto optimum = full_order_floor(task, plant, goal, peak_on(order[rank]));
    if (const auto* reason = std::get_if<std::string>(&optimum)) {
      obstacle = *reason;
    } else if (std::get<double>(optimum) > floor.value) {
      floor = {std::get<double>(optimum),
               fmt::format("which is the full-order H-infinity optimum{}, by LMIs", where)};
    }
  }
  return floor;
}

void add_floors(const Task& task, const Proposal& best, Proof& proof) {
  const std::vector<LoopGoal> goals = goals_with_margins(task.setup);
  for (std::size_t g = 0; g < goals.size(); ++g) {
    const LoopGoal& goal = goals[g];
    if (goal.limit ? best.met() : !task.options.prove) continue;
    const bool is_margin = g >= task.setup.goals.size();
    // The floors are those of plain maps, which the disk margin is not.
    if (is_margin && goal.terms.front().shift != 0) continue;
    std::string obstacle;
    const Floor floor = floor_of(task, best, goal, g, obstacle);
    const std::string claim = fmt::format("No controller gets {} under {:.5g}, {}",
                                          is_margin ? "S" : goal.name, floor.value, floor.cause);
    if (goal.limit && floor.value > *goal.limit * (1 + kGoalTolerance)) {
      proof.impossible = true;
      proof.steps.push_back(fmt::format("{}; its limit is {:.5g}.", claim, *goal.limit));
    } else if (!goal.limit && floor.value > 0) {
      proof.level = std::max(proof.level.value_or(0), floor.value);
      proof.steps.push_back(claim + ".");
    }
    if (!obstacle.empty())
      proof.steps.push_back(
          fmt::format("There is no full-order bound on {}: {}.", goal.name, obstacle));
  }
}

void add_branching(const Task& task, Proposal& best, Proof& proof) {
  if (const auto refusal = branching_refusal(task, best)) {
    proof.steps.push_back(fmt::format("Branch and bound was not run: {}.", *refusal));
    return;
  }
  const BranchBound bound = branch_and_bound(task, best);
  if (!(bound.level > (best.met() ? 0 : 1 + kGoalTolerance))) {
    proof.steps.push_back(fmt::format("Branch and bound proved nothing in {} boxes.", bound.boxes));
    return;
  }
  const std::string claim =
      !best.met() ? fmt::format("comes within a factor of {:.5g} of every limit", bound.level)
      : best.maximized
          ? fmt::format("meets the limits with an integral gain above {:.6g}", 1 / bound.level)
          : fmt::format("meets the limits with gamma under {:.6g}", bound.level);
  proof.steps.push_back(fmt::format(
      "No stable controller of this structure with {} {}: branch and bound on {} boxes{}.",
      bound.box, claim, bound.boxes, bound.complete ? "" : ", stopped early"));
  if (std::ranges::any_of(task.setup.plants,
                          [](const Scenario& plant) { return plant.data.has_value(); })) {
    proof.steps.emplace_back(
        "That rests on the assumptions about the data, and leaves out controllers whose loop gain "
        "at the "
        "last sample is too high for the data to vouch for.");
  }
  proof.impossible = !best.met();
  if (best.met()) proof.level = bound.level;
}

}  // namespace

Proof prove(const Task& task, Proposal& best) {
  Proof proof;
  if (const auto reason = untaken(task, kTakes)) {
    if (task.options.prove)
      proof.steps.push_back(fmt::format("There is no proof, since {}.", *reason));
    return proof;
  }
  const Status status = best.verification.status;
  if (status == Status::kUnstable || status == Status::kInconclusive) {
    if (task.options.prove)
      proof.steps.emplace_back("There is no bound, since no stable loop was found to start from.");
    return proof;
  }
  if (task.options.prove) {
    task.session.progress().stage = "proving";
    add_branching(task, best, proof);
  }
  add_floors(task, best, proof);
  return proof;
}

}  // namespace loopwright::internal::bounds
