#include "loopwright/response.hpp"

#include <algorithm>

#include "api/result.hpp"
#include "problem/closed_loop.hpp"
#include "problem/diagram/compile.hpp"
#include "problem/given.hpp"

namespace loopwright {
namespace internal {
namespace {

constexpr double kPerDecade = 40;

std::vector<double> plot_frequencies(const Setup& setup, const Scenario& plant, const Candidate& K,
                                     const PlantVerification& verified) {
  std::vector<double> w = make_sweep(setup, plant, K, verified.stability).w;
  if (plant.data) return w;
  const Band band{w.front(), w.back()};
  const int points = 2 + static_cast<int>(kPerDecade * std::log10(band.to / band.from));
  std::ranges::copy(lti::log_spaced(band, points), std::back_inserter(w));
  for (const std::vector<Peak>& peaks : verified.peaks) {
    for (const Peak& peak : peaks) {
      if (band.contains(peak.frequency)) w.push_back(peak.frequency);
    }
  }
  std::ranges::sort(w);
  w.erase(std::unique(w.begin(), w.end()), w.end());
  return w;
}

void append(FrequencyData& data, double w, const CMatrix& value) {
  data.outputs = value.rows();
  data.inputs = value.cols();
  data.frequency_rad_s.push_back(w);
  data.response.insert(data.response.end(), value.data(), value.data() + value.size());
}

/// Those of every opening of one plant.
std::vector<double> plot_frequencies(const Setup& setup, std::size_t plant,
                                     const std::vector<Candidate>& opened,
                                     const Verification& verified) {
  std::vector<double> w;
  for (std::size_t k = 0; k < setup.openings.size(); ++k) {
    const std::size_t p = plant + k * setup.given().size();
    std::ranges::copy(
        plot_frequencies(setup, setup.plants[p], opened[setup.plants[p].frame], verified.plants[p]),
        std::back_inserter(w));
  }
  std::ranges::sort(w);
  w.erase(std::unique(w.begin(), w.end()), w.end());
  return w;
}

LoopResponse respond(const Setup& setup, const Scenario& plant,
                     const std::vector<Candidate>& opened, const std::vector<double>& frequencies) {
  LoopResponse response{plant.name, {}, {}, {}};
  response.goals.resize(setup.goals.size() - setup.copied_goals.size());
  response.loops.resize(setup.loops.size());
  const ClosedLoop closed(setup, plant, opened[plant.frame]);
  for (const double w : frequencies) {
    closed.at(w, plant.generalised.has_value(), [&](const Point& at, const Loop& loop) {
      append(response.G, w, loop.G());
      const CMatrix& error = loop.plant().error;
      for (int k = 0; k < error.size(); ++k) response.G.error_radius.push_back(error[k].real());
      append(response.K, w, loop.K());
      for (std::size_t k = 0; k < setup.loops.size(); ++k) {
        append(response.loops[k], w, setup.loops[k].L->value(loop.G(), loop.controller().blocks));
      }
      for (std::size_t g = 0; g < setup.goals.size(); ++g) {
        const LoopGoal& goal = setup.goals[g];
        if (goal.point.value_or(plant.point) != plant.point) continue;
        const std::size_t k = goal.opening.value_or(0);
        response.goals[setup.stated_goal(g)].push_back(
            !goal.band.contains(w) ? std::nan("")
            : k == 0               ? goal_gain(goal, at, loop)
                     : goal_gain(goal, at, Loop(loop.plant(), opened[plant.frame + k].sample(at))));
      }
    });
  }
  return response;
}

}  // namespace
}  // namespace internal

std::vector<LoopResponse> loop_responses(const Problem& problem, const Controller& controller) {
  const internal::Setup setup = internal::prepare(problem);
  const internal::Candidate K = internal::candidate_for(controller, setup);
  const internal::Verification verified = internal::verify(setup, K, internal::Detail::kGoals);
  const std::vector<internal::Candidate> opened = setup.opened(K);
  std::vector<LoopResponse> responses;
  for (std::size_t p = 0; p < setup.given().size(); ++p) {
    responses.push_back(internal::respond(setup, setup.plants[p], opened,
                                          internal::plot_frequencies(setup, p, opened, verified)));
  }
  return responses;
}

}  // namespace loopwright
