#include "export/recheck.hpp"

#include <algorithm>

#include "api/result.hpp"
#include "base/require.hpp"
#include "methods/box/box_tuning.hpp"
#include "problem/diagram/diagram.hpp"

namespace loopwright::exporting {
namespace {

using internal::Verification;

/// Models, fitted ones too, get an exact hold. Data gets its delay of half a sample, since its
/// aliases are unknown.
Problem behind_a_hold(Problem problem, double T) {
  if (problem.sample_time > 0) {
    internal::require(std::abs(problem.sample_time - T) <= 1e-9 * T, {},
                      "the sample time is {} s, but the problem's sample_time is {}", T,
                      problem.sample_time);
    return problem;
  }
  problem.sample_time = T;
  // The code's own blocks take the place of these, whose delays need not be whole samples.
  for (Block& block : problem.blocks) {
    for (auto& row : block.structure.tf) {
      for (Expression& entry : row) {
        if (lti::Formula(entry, lti::Grammar::kParametric).has_delay())
          entry.text = fmt::format("exp(-{}*s)", T);
      }
    }
  }
  for (Plant& plant : problem.plants) {
    if (std::holds_alternative<StateSpace>(plant.model)) plant.continuous = true;
    const auto* data = std::get_if<FrequencyData>(&plant.model);
    if (data != nullptr && !data->fit) plant.delay += 0.5 * T;
  }
  return problem;
}

template <typename Figure>
void compare(const std::vector<Figure>& after, const std::vector<Figure>* before, bool is_minimum,
             Export& exported) {
  for (std::size_t k = 0; k < after.size(); ++k) {
    const Figure& now = after[k];
    ExportedFigure figure{now.name, std::nullopt, now.value, now.limit, is_minimum, now.met};
    if (before != nullptr) {
      figure.designed = (*before)[k].value;
      figure.lost = (*before)[k].met && !now.met;
    }
    exported.figures.push_back(std::move(figure));
  }
}

/// The worst over the plants of the figures that engineers watch, whether or not they are goals.
std::vector<std::pair<std::string, double>> usual_figures(const Verification& verification) {
  double peak = 0;
  double phase = lti::kInfinity;
  double gain = lti::kInfinity;
  for (const internal::PlantVerification& plant : verification.plants) {
    const PlantResult& loop = plant.result;
    peak = std::max(peak, loop.peak_s);
    phase = std::min(phase, std::abs(loop.phase_margin_deg.value_or(lti::kInfinity)));
    for (const auto& ratio : {loop.gain_margin_up, loop.gain_margin_down}) {
      if (ratio) gain = std::min(gain, std::abs(20 * std::log10(*ratio)));
    }
  }
  return {{"peak of S", peak}, {"phase margin, deg", phase}, {"gain margin, dB", gain}};
}

bool is_stable(Status status) { return status == Status::kMet || status == Status::kUnmet; }

internal::Candidate candidate_of(const std::vector<BlockCode>& parts, const Controller& designed,
                                 const Problem& problem, const internal::Setup& setup) {
  if (designed.type == "diagram") {
    std::vector<lti::Model> models;
    for (std::size_t b = 0; b < parts.size(); ++b) {
      const bool two_paths = setup.diagram->members()[b].two_paths();
      models.push_back(two_paths ? parts[b].both.value() : parts[b].K);
    }
    return setup.diagram->connect(std::move(models));
  }
  const Program& program = parts.front().built.program;
  internal::require(
      program.outputs == setup.controls() && program.inputs == setup.measurements(), problem.source,
      "the controller is {} by {}, but the plant needs {} by {} (its inputs by its outputs)",
      program.outputs, program.inputs, setup.controls(), setup.measurements());
  internal::require(!setup.diagram, problem.source,
                    "the problem has a diagram, but the result has a single controller");
  internal::Candidate candidate{parts.front().K, {}};
  if (has_feedforward(designed))
    candidate.F = parts.front().both->block(0, 0, program.outputs, program.inputs, 1);
  return candidate;
}

}  // namespace

void recheck(const PartsAt& code, const Controller& designed, const Problem& problem,
             Export& exported) {
  const double T = exported.sample_time;
  internal::Session session(problem.options);
  const internal::Setup setup = internal::prepare(behind_a_hold(problem, T));
  const auto coded = [&](const NamedValues& point) {
    return candidate_of(code(point), designed, problem, setup);
  };
  const Verification after = internal::verify_everywhere(setup, coded, session);

  const bool was_continuous = designed.sample_time == 0 && problem.sample_time == 0;
  const internal::Setup own = was_continuous ? internal::prepare(problem) : setup;
  const Verification before =
      internal::verify_everywhere(own, internal::controller_over_box(own, designed), session);

  exported.verified = true;
  exported.status = after.status;
  for (const internal::PlantVerification& plant : after.plants) {
    if (plant.result.stable) continue;
    exported.warnings.push_back(fmt::format("The exported loop is not shown to be stable on {}: {}",
                                            plant.result.name, plant.result.reason));
    break;
  }
  if (!is_stable(after.status)) return;
  const bool comparable = is_stable(before.status);
  compare(after.goals, comparable ? &before.goals : nullptr, false, exported);
  compare(after.margins, comparable ? &before.margins : nullptr, true, exported);
  const auto earlier = usual_figures(before);
  const auto later = usual_figures(after);
  // Those of a matrix loop say little about the loops of a diagram, which its goals name.
  for (std::size_t k = 0; (!setup.diagram || setup.is_siso()) && k < later.size(); ++k) {
    exported.figures.push_back({later[k].first, std::nullopt, later[k].second});
    if (comparable) exported.figures.back().designed = earlier[k].second;
  }
  if (was_continuous && std::ranges::any_of(exported.figures, &ExportedFigure::lost)) {
    exported.warnings.push_back(fmt::format(
        "The controller was tuned without the hold's delay of {:g} s. Sample faster, or tune again "
        "with that delay on the plants or, for models, with sample_time = {:g}.",
        0.5 * T, T));
  }
}

}  // namespace loopwright::exporting
