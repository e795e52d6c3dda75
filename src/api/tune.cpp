#include <algorithm>

#include "api/limits.hpp"
#include "api/objective.hpp"
#include "api/result.hpp"
#include "base/require.hpp"
#include "loopwright/loopwright.hpp"
#include "methods/advice.hpp"
#include "methods/box/box_tuning.hpp"
#include "methods/methods.hpp"

namespace loopwright {
namespace {

using internal::require;

void check_options(const Options& options, double T) {
  const Source& source = options.source;
  require(options.starts >= 0 && options.starts <= limits::kStarts, source.at("starts"),
          "starts must be from 0 (automatic) to {}, not {}", limits::kStarts, options.starts);
  require(options.threads >= 0 && options.threads <= limits::kThreads, source.at("threads"),
          "threads must be from 0 (all cores) to {}, not {}", limits::kThreads, options.threads);
  require(options.time_limit_s.value_or(0) >= 0, source.at("time_limit"),
          "time_limit must be a number of seconds, 0 or more, not {}",
          options.time_limit_s.value_or(0));
  if (options.target) internal::require_positive(*options.target, source, "target");
  if (!options.grid) return;
  const Grid& grid = *options.grid;
  require(
      grid.from_rad_s > 0 && grid.to_rad_s > grid.from_rad_s && std::isfinite(grid.to_rad_s) &&
          grid.from_rad_s < lti::nyquist_frequency(T),
      source.at("grid"),
      "a grid runs from a positive frequency, below any Nyquist frequency, to a higher one, not "
      "from {} to {} rad/s",
      grid.from_rad_s, grid.to_rad_s);
  require(grid.points >= 2 && grid.points <= limits::kSamples, source.at("grid"),
          "a grid has from 2 to {} points, not {}", limits::kSamples, grid.points);
}

/// The integral gain is 1 / IE of a load step, which says little once the error swings both ways.
void warn_of_hollow_integral_gain(Result& result) {
  if (result.maximized != Maximize::kIntegralGain) return;
  for (const PlantResult& plant : result.plants) {
    if (!plant.load_step || !plant.load_step->ie || !plant.load_step->iae) continue;
    const double ratio = *plant.load_step->iae / std::abs(*plant.load_step->ie);
    if (!(ratio > 10)) continue;
    result.warnings.push_back(fmt::format(
        "The integral gain overstates how well loads are rejected: on '{}', the IAE of a load step "
        "is {:.3g} times its IE. A soft goal on GS with the weight 1/s is a better aim here.",
        plant.name, ratio));
    return;
  }
}

Ending ending_of(const internal::Task& task, const internal::Proposal& proposal) {
  if (task.session.interrupted()) return Ending::kInterrupted;
  if (proposal.met() && proposal.cost() <= internal::target_cost(task)) return Ending::kTarget;
  if (task.session.timed_out()) return Ending::kTimeLimit;
  return proposal.ending;
}

void append(std::vector<std::string>& to, const std::vector<std::string>& more) {
  to.insert(to.end(), more.begin(), more.end());
}

/// Adds what the method has to say of its answer.
void explain(const internal::Task& task, const internal::Proposal& proposal,
             const internal::bounds::Proof& proof, Result& result) {
  result.trouble = proposal.trouble;
  append(result.warnings, proposal.trouble);
  result.ending = ending_of(task, proposal);
  result.details = proposal.details;
  result.trace = proposal.trace;
  internal::explain_limits(task, proposal, proof, result);
  append(result.warnings, proposal.warnings);
  internal::judge_unlimited_gain(task, proposal, result);
  append(result.warnings, internal::advise(task, proposal));
  warn_of_hollow_integral_gain(result);
  if (task.options.target && proposal.met() && proposal.cost() > internal::target_cost(task)) {
    result.warnings.push_back(
        fmt::format("The target of {:g} was not reached.", *task.options.target));
  }
  if (task.session.interrupted() || task.session.timed_out()) {
    result.warnings.push_back(
        fmt::format("The search was {}; this is the best controller verified until then.",
                    task.session.interrupted() ? "interrupted" : "stopped at the time limit"));
  }
}

Result tuned(const internal::Task& task) {
  internal::Proposal proposal = internal::run_method(task);
  const internal::bounds::Proof proof = internal::bounds::prove(task, proposal);
  Result result = internal::verified_result(task.setup, task.structure->describe(proposal.theta),
                                            task.session, proposal.verification);
  explain(task, proposal, proof, result);
  return result;
}

Result tuned_over_box(const internal::Task& task) {
  internal::BoxTuning found = internal::tune_over_box(task);
  Result result =
      internal::box_result(task.setup, std::move(found.controller), task.session, *found.verdict);
  // What no controller can do on some cases, none can do on the box. But one that is better on
  // those cases need not be better on the box, so it is not taken.
  internal::Proposal rival = found.proposal;
  const internal::bounds::Proof proof = internal::bounds::prove(found.list->task, rival);
  explain(found.list->task, found.proposal, proof, result);
  return result;
}

}  // namespace

Result tune(const Problem& problem) { return tune(problem, problem.options); }

Result tune(const Problem& problem, const Options& options) {
  internal::Session session(options);
  Problem own = problem;
  own.options.threads = options.threads;
  internal::Setup setup = internal::prepare(std::move(own));
  check_options(options, setup.sample_time);
  require(setup.controller || setup.diagram, problem.source,
          R"(tuning needs a [controller], such as type = "pid")");
  const internal::Task task{setup, internal::structure_for(options, setup), options, session};
  if (setup.scheduled) setup.scheduled = task.structure;
  const bool integrates = internal::has_integral_gain(*task.structure, setup);
  internal::check_objective(setup, integrates, options.source.at("maximize"));
  internal::settle_objective(task, integrates, setup);
  append(setup.assumptions, task.structure->assumptions());
  require(!options.target || setup.maximize != Maximize::kNothing || setup.has_soft_goal(),
          options.source.at("target"), "a target needs a soft goal or a figure to maximize");

  Result result = setup.box ? tuned_over_box(task) : tuned(task);
  result.method = options.method;
  result.seed = options.seed;
  result.seconds = session.seconds();
  return result;
}

}  // namespace loopwright
