#include "problem/diagram/compile.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/require.hpp"
#include "problem/box/scheduled.hpp"
#include "problem/diagram/channels.hpp"
#include "problem/diagram/diagram.hpp"
#include "problem/given.hpp"

namespace loopwright::internal {
namespace {

using Names = std::vector<std::string>;

std::vector<Margins> margin_tables(const Problem& problem) {
  std::vector<Margins> tables{problem.margins};
  tables.insert(tables.end(), problem.more_margins.begin(), problem.more_margins.end());
  return tables;
}

/// All that goals and margins write where a signal belongs.
Names mentioned_signals(const Problem& problem) {
  Names all;
  const auto add = [&](const Names& some) { all.insert(all.end(), some.begin(), some.end()); };
  for (const Goal& goal : problem.goals) {
    for (const Names* some : {&goal.at, &goal.open}) add(*some);
    for (const GoalTerm& term : goal.terms) {
      for (const Names* some : {&term.from, &term.to}) add(*some);
    }
  }
  for (const Margins& table : margin_tables(problem)) {
    for (const Names* some : {&table.at, &table.open}) add(*some);
  }
  return all;
}

/// One plant may name the signals for all.
PlantSignals signals_of(const Problem& problem, const Setup& setup) {
  PlantSignals signals{.source = problem.plants.front().source};
  for (const Plant& plant : problem.plants) {
    const auto take = [&](const Names& given, Names& kept, const char* key) {
      if (given.empty()) return;
      require(kept.empty() || kept == given, plant.source.at(key),
              "{} differs from that of an earlier plant; all plants have the same signals", key);
      kept = given;
      signals.source = plant.source;
    };
    take(plant.input_names, signals.inputs, "input_names");
    take(plant.output_names, signals.outputs, "output_names");
  }
  const auto& generalised = setup.plants.front().generalised;
  signals.complete(generalised ? generalised->whole.inputs() : setup.controls(),
                   generalised ? generalised->whole.outputs() : setup.measurements());
  return signals;
}

/// The block that `[controller]` stands for, with the references r, or r1, r2, ...
Block implied_block(const PlantSignals& signals) {
  Block block{"controller", {}, signals.inputs, {}, {}, signals.source};
  for (const std::string& output : signals.outputs) {
    const std::string number =
        signals.outputs.size() > 1 ? std::to_string(block.inputs.size() + 1) : "";
    block.inputs.push_back(fmt::format("r{} - {}", number, output));
  }
  return block;
}

/// Puts maps in the place of signals; false if there is none for some.
bool to_maps(Goal& goal, const Wiring& wiring) {
  if (!goal.open.empty()) return false;
  if (goal.loop_shape && !goal.at.empty() &&
      Route::at(wiring, Map::kS, goal.at, goal.source).single_loop_map() != Map::kS) {
    return false;
  }
  for (GoalTerm& term : goal.terms) {
    const std::optional<Route> route = route_of(goal, term, wiring);
    if (route && !route->single_loop_map()) return false;
    if (route) term = {*route->single_loop_map(), term.weight, term.source};
  }
  goal.at.clear();
  return true;
}

/// Gathers openings and loops, each once.
class Openings {
 public:
  Openings(std::shared_ptr<const Diagram> whole, Setup& setup) : setup_(&setup) {
    setup.diagram = whole;
    setup.openings = {{{}, std::move(whole)}};
    setup.loops.clear();
  }

  std::size_t find(Names open, const Source& source) {
    std::ranges::sort(open);
    std::vector<Opening>& all = setup_->openings;
    const std::size_t index = std::ranges::find(all, open, &Opening::signals) - all.begin();
    if (index == all.size()) all.push_back({open, setup_->diagram->opened(open, source)});
    return index;
  }

  [[nodiscard]] const Wiring& wiring(std::size_t opening) const {
    return setup_->openings[opening].diagram->wiring();
  }

  std::size_t loop(const std::string& at, std::size_t opening, const Source& source) {
    std::vector<SignalLoop>& loops = setup_->loops;
    for (std::size_t k = 0; k < loops.size(); ++k) {
      if (loops[k].at == at && loops[k].opening == opening) return k;
    }
    const auto goal_on = [&](Map on) {
      LoopGoal goal = plain_goal(on);
      goal.terms[0].route = std::make_shared<Route>(Route::at(wiring(opening), on, {at}, source));
      goal.opening = opening;
      return goal;
    };
    loops.push_back({at, opening, at + describe_open(setup_->openings[opening].signals),
                     goal_on(Map::kL).terms[0].route, goal_on(Map::kS), goal_on(Map::kT)});
    return loops.size() - 1;
  }

 private:
  Setup* setup_;
};

bool has_limits(const Margins& table) {
  return table.gain_db || table.phase_deg || table.modulus || table.disk || table.crossover_rad_s;
}

void compile(const Problem& problem, Setup& setup) {
  Openings openings(Diagram::make(problem.blocks, signals_of(problem, setup), context_of(setup),
                                  mentioned_signals(problem)),
                    setup);
  for (const std::string& at : openings.wiring(0).loop_signals()) openings.loop(at, 0, {});
  setup.goals.clear();
  for (const Goal& goal : problem.goals) {
    const std::size_t opening = openings.find(goal.open, goal.source);
    setup.goals.push_back(
        make_goal(goal, setup.plants, setup.sample_time, &openings.wiring(opening)));
    setup.goals.back().opening = opening;
    if (goal.at.size() == 1) openings.loop(goal.at[0], opening, goal.source);
  }
  setup.loop_margins.clear();
  for (const Margins& table : margin_tables(problem)) {
    if (!has_limits(table)) continue;
    const std::size_t opening = openings.find(table.open, table.source);
    for (const std::string& at :
         table.at.empty() ? openings.wiring(opening).loop_signals() : table.at) {
      setup.loop_margins.emplace_back(openings.loop(at, opening, table.source), table);
    }
  }
}

}  // namespace

bool to_single_loop(Problem& problem, const Setup& setup) {
  const PlantSignals signals = signals_of(problem, setup);
  const Names mentioned = mentioned_signals(problem);
  const bool has_blocks = !problem.blocks.empty();
  if (!has_blocks && mentioned.empty() && problem.more_margins.empty()) return true;
  require(!has_blocks || !problem.controller, problem.source.at("controller"),
          "give either [controller] or [[block]], not both");
  if (!has_blocks && setup.plants.front().generalised && problem.more_margins.empty() &&
      problem.margins.at.empty() && problem.margins.open.empty()) {
    PlantSignals channels = signals;
    channels.inputs.resize(signals.inputs.size() - setup.controls());
    channels.outputs.resize(signals.outputs.size() - setup.measurements());
    for (Goal& goal : problem.goals) select_channels(goal, channels);
    return true;
  }
  for (std::size_t p = 0; p < setup.plants.size(); ++p) {
    require(!setup.plants[p].generalised, problem.plants[p].source.at("controls"),
            "where signals are named, leave out measurements and controls: write the controller as "
            "a [[block]] from the measurements to the controls, and the goals with from and to");
  }
  const Wiring wiring(has_blocks ? problem.blocks : std::vector{implied_block(signals)}, signals,
                      mentioned);
  if (!wiring.is_single_loop()) return false;
  if (has_blocks && !stands_alone(problem.blocks[0])) return false;
  std::vector<Goal> goals = problem.goals;
  const Margins& margins = problem.margins;
  if (!margins.at.empty()) std::ignore = Route::at(wiring, Map::kS, margins.at, margins.source);
  if (std::ranges::all_of(goals, [&](Goal& goal) { return to_maps(goal, wiring); }) &&
      margins.open.empty() && (margins.at.empty() || setup.is_siso()) &&
      problem.more_margins.empty()) {
    problem.goals = std::move(goals);
    if (has_blocks) problem.controller = problem.blocks[0].structure;
    return true;
  }
  if (has_blocks) return false;
  require(problem.controller.has_value(), problem.source,
          "these goals and margins need the controller's structure: a [controller] or [[block]]");
  problem.blocks = {implied_block(signals)};
  problem.blocks[0].structure = *std::exchange(problem.controller, std::nullopt);
  problem.blocks[0].source = problem.blocks[0].structure.source;
  return false;
}

void add_diagram(const Problem& problem, Setup& setup, void (*update_band)(Setup&)) {
  // Goals need the wiring, and the blocks' defaults depend on the goals.
  for (int pass = 0; pass < 2; ++pass) {
    update_band(setup);
    compile(problem, setup);
  }
  setup.margins = {};
  const Poles& poles = setup.poles;
  for (const DiagramMember& member : setup.diagram->members()) {
    setup.stable_controller |= member.block().structure.stable;
    require(member.structure() != nullptr || member.realise({}).realisation() != nullptr ||
                !(poles.min_decay || poles.min_damping || poles.max_frequency_rad_s),
            poles.source, "[poles] is for rational loops, but block '{}' has a delay",
            member.block().name);
  }
  const std::size_t count = setup.plants.size();
  for (std::size_t opening = 1; opening < setup.openings.size(); ++opening) {
    for (std::size_t p = 0; p < count; ++p) {
      Scenario opened = setup.plants[p];
      opened.opening = opened.frame = opening;
      opened.may_drift = true;
      setup.plants.push_back(std::move(opened));
    }
  }
}

Candidate fixed_candidate(const Controller& controller, const Setup& setup) {
  if (setup.diagram) return setup.diagram->realise(setup.diagram->values_of(controller));
  require(controller.type != "diagram", {},
          "the controller is a diagram, so the problem needs its [[block]] tables");
  return to_candidate(controller, setup);
}

Candidate candidate_for(const Controller& controller, const Setup& setup) {
  Candidate whole = fixed_candidate(controller, setup);
  if (!controller.schedule && !setup.scheduled) return whole;
  std::vector<Candidate> frozen(setup.points.size(), whole);
  for (std::size_t k = 0; k < frozen.size() && controller.schedule; ++k) {
    const Values theta = scheduled_values(setup, controller, setup.points[k]);
    frozen[k] = setup.scheduled->realise(theta);
  }
  whole.frozen = std::move(frozen);
  return whole;
}

const Structure& Setup::structure_on(const Scenario& plant, const Structure& whole) const {
  if (!frozen.empty()) return *frozen[plant.frame];
  return plant.opening == 0 ? whole : *openings[plant.opening].diagram;
}

std::vector<Candidate> Setup::opened(Candidate whole) const {
  std::vector<Candidate> all;
  const auto add = [&](Candidate closed) {
    const std::size_t first = all.size();
    all.push_back(std::move(closed));
    for (std::size_t k = 1; k < openings.size(); ++k) {
      all.push_back(openings[k].diagram->connect(all[first].blocks));
    }
  };
  for (Candidate& each : whole.frozen) add(std::move(each));
  if (all.empty()) add(std::move(whole));
  return all;
}

}  // namespace loopwright::internal
