#include "problem/setup.hpp"

#include <algorithm>
#include <map>

#include "base/require.hpp"
#include "base/spelling.hpp"
#include "loopwright/limits.hpp"
#include "problem/box/box.hpp"
#include "problem/box/formulas.hpp"
#include "problem/diagram/compile.hpp"

namespace loopwright::internal {
namespace {

Band feature_band(const Setup& setup) {
  Band band{lti::kInfinity, 0};
  const double nyquist = lti::nyquist_frequency(setup.sample_time);
  const auto include = [&](double w) {
    if (!(w > 0) || !std::isfinite(w)) return;
    band = {std::min(band.from, std::min(w, nyquist)), std::max(band.to, std::min(w, nyquist))};
  };
  const auto include_all = [&](const std::vector<Complex>& features) {
    double fastest = 0;
    for (const Complex s : features) fastest = std::max(fastest, std::min(std::abs(s), nyquist));
    for (const Complex s : features) {
      // Anything slower is an integrator that rounding has moved.
      if (std::abs(s) > 1e-7 * fastest) include(std::abs(s));
    }
  };
  for (const Scenario& plant : setup.plants) {
    if (plant.data) {
      include(plant.data->band().from);
      include(plant.data->band().to);
      continue;
    }
    const lti::Model& model = plant.generalised ? plant.generalised->whole : *plant.model;
    include_all(model.features());
    include(1 / model.longest_delay());
    if (plant.fitted) include(1 / plant.fitted->sample_time);
    if (plant.uncertainty) include_all(plant.uncertainty->features(setup.sample_time));
  }
  for (const LoopGoal& goal : setup.goals) {
    include_all(goal.features);
    include(goal.band.from);
    include(goal.band.to);
  }
  include(setup.margins.crossover_rad_s.value_or(0));
  for (const auto& [loop, table] : setup.loop_margins) include(table.crossover_rad_s.value_or(0));
  include(setup.poles.min_decay.value_or(0));
  include(nyquist);
  return band.to > 0 ? band : Band{1, 1};
}

/// States each assumption once, with the plants that it concerns.
void add_data_assumptions(Setup& setup) {
  std::vector<std::string> order;
  std::map<std::string, std::vector<std::string>> concerned;
  for (const Scenario& plant : setup.plants) {
    if (!plant.data && !plant.fitted) continue;
    for (const std::string& sentence :
         plant.data ? plant.data->assumptions() : plant.fitted->assumptions) {
      if (concerned[sentence].empty()) order.push_back(sentence);
      concerned[sentence].push_back(plant.name);
    }
  }
  for (const std::string& sentence : order) {
    const std::vector<std::string>& names = concerned[sentence];
    std::string who;
    if (names.size() < setup.plants.size()) {
      who = names.size() == 1 ? names[0] + ": "
                              : fmt::format("{} and {} more: ", names[0], names.size() - 1);
    }
    setup.assumptions.push_back(who + as_sentence(sentence));
  }
  if (std::ranges::any_of(setup.plants, [](const Scenario& plant) { return !plant.model; })) {
    setup.assumptions.emplace_back(
        "Peaks and margins are those seen between the data's first and last samples.");
  }
  const auto has_only_discs = [](const Scenario& plant) { return plant.discs && !plant.radii; };
  if (std::ranges::any_of(setup.plants, has_only_discs)) {
    setup.assumptions.emplace_back(
        "Stability is judged for every plant within the data's error; the goals and margins are "
        R"(those of the estimate, unless uncertainty = "measured".)");
  }
}

}  // namespace

std::vector<std::string> features_of(const Setup& setup) {
  std::vector<std::string> features;
  const auto add_if = [&](bool present, const char* name) {
    if (present) features.emplace_back(name);
  };
  add_if(!setup.is_siso(), "matrix plants");
  add_if(setup.plants.size() > 1, "several plants");
  add_if(std::ranges::any_of(setup.plants, &Scenario::is_uncertain), "uncertainty");
  add_if(!std::ranges::all_of(setup.goals, &LoopGoal::has_only_left_weights),
         "reference or right_weight");
  add_if(setup.scheduled != nullptr, "schedule");
  add_if(setup.box && setup.box->goals_vary(), "goal that changes with the operating point");
  return features;
}

Setup make_setup(Problem problem) {
  require_not_negative(problem.sample_time, problem.source, "sample_time");
  require(!problem.plants.empty(), problem.source, "the problem has no [[plant]]");
  require(problem.plants.size() <= limits::kPlants, problem.source,
          "the problem has {} plants; the limit is {}", problem.plants.size(), limits::kPlants);

  if (varies(problem)) {
    const auto box = std::make_shared<const Box>(std::move(problem));
    Setup setup = box->first_setup();
    setup.box = box;
    return setup;
  }
  std::vector<Scenario> plants;
  std::vector<std::string> assumptions;
  for (Plant& plant : problem.plants) {
    Plant named{.source = plant.source,
                .input_names = plant.input_names,
                .output_names = plant.output_names};
    if (plant.name.empty()) plant.name = fmt::format("plant {}", plants.size() + 1);
    plants.push_back(
        make_plant(with_values(std::move(plant), {}), problem.sample_time, assumptions));
    plants.back().origin = plants.size() - 1;
    plant = std::move(named);
  }
  return make_setup(std::move(problem), std::move(plants), std::move(assumptions));
}

Setup make_setup(Problem problem, std::vector<Scenario> plants,
                 std::vector<std::string> assumptions) {
  Setup setup;
  setup.sample_time = problem.sample_time;
  setup.margins = problem.margins;
  setup.maximize = problem.maximize;
  setup.poles = problem.poles;
  setup.plants = std::move(plants);
  setup.assumptions = std::move(assumptions);
  for (std::size_t p = 0; p < setup.plants.size(); ++p) {
    const Scenario& added = setup.plants[p];
    const Source& source = problem.plants[p].source;
    require(
        added.outputs() == setup.measurements() && added.inputs() == setup.controls(), source,
        "'{}' is {} by {} (outputs by inputs), but '{}' is {} by {}; one controller must fit all",
        added.name, added.outputs(), added.inputs(), setup.plants.front().name,
        setup.measurements(), setup.controls());
  }
  setup.assumptions.erase(std::unique(setup.assumptions.begin(), setup.assumptions.end()),
                          setup.assumptions.end());
  add_data_assumptions(setup);
  if (std::ranges::any_of(setup.plants, &Scenario::is_uncertain)) {
    setup.assumptions.push_back(fmt::format(
        "Stability and the goals are judged over each plant's uncertainty set{}; the margins, "
        "poles, steps and H2 norms are those of the nominal plant.",
        setup.is_siso() ? "" : ", the goals by an upper bound"));
  }

  if (!to_single_loop(problem, setup)) {
    add_diagram(problem, setup, [](Setup& each) { each.band = feature_band(each); });
    return setup;
  }
  if (!problem.blocks.empty()) setup.single_block = problem.blocks[0];
  setup.controller = problem.controller;
  setup.stable_controller = problem.controller && problem.controller->stable;
  if (problem.controller && problem.controller->type == ControllerType::kPid)
    setup.leak = problem.controller->leak;
  const bool generalised = std::ranges::all_of(
      setup.plants, [](const Scenario& plant) { return plant.generalised.has_value(); });
  if (problem.goals.empty() && generalised && problem.maximize == Maximize::kNothing) {
    problem.goals.emplace_back().terms.push_back({Map::kTzw, {}, {}});
  }
  for (const Goal& goal : problem.goals) {
    setup.goals.push_back(make_goal(goal, setup.plants, setup.sample_time));
  }
  setup.band = feature_band(setup);
  return setup;
}

}  // namespace loopwright::internal
