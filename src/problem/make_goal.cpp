// From a goal as it was written to a `LoopGoal`.

#include <fmt/ranges.h>

#include <algorithm>

#include "base/require.hpp"
#include "problem/goal.hpp"

namespace loopwright::internal {
namespace {

struct Shape {
  int rows = 0;
  int cols = 0;
  bool operator==(const Shape&) const = default;
};

Shape shape_of(const LoopGoal::Term& term, const Scenario& plant, const Source& source) {
  if (term.route) return {term.route->rows(), term.route->cols()};
  const int p = plant.outputs();
  const int m = plant.inputs();
  switch (term.on) {
    case Map::kKS:
    case Map::kTur:
      return {m, p};
    case Map::kGS:
      return {p, m};
    case Map::kSi:
    case Map::kTi:
      return {m, m};
    case Map::kTzw:
      require(plant.generalised.has_value(), source,
              "Tzw needs a generalised plant; give '{}' measurements and controls", plant.name);
      return {plant.generalised->whole.outputs() - p, plant.generalised->whole.inputs() - m};
    default:
      return {p, p};
  }
}

std::string map_name(const Goal& goal, const GoalTerm& term) {
  if (!term.from.empty())
    return fmt::format("{} to {}", fmt::join(term.from, ", "), fmt::join(term.to, ", "));
  return fmt::format("{}{}{}", to_string(term.on), goal.at.empty() ? "" : " at ",
                     fmt::join(goal.at, ", "));
}

std::string default_name(const Goal& goal) {
  std::string name;
  for (const GoalTerm& term : goal.terms) {
    if (!name.empty()) name += goal.sum ? " + " : "; ";
    const std::string map = map_name(goal, term);
    name += term.weight.empty() ? map : term.from.empty() ? "W " + map : "W (" + map + ")";
  }
  if (!goal.reference.empty()) name += " - reference";
  if (goal.terms.size() > 1 && !goal.sum) name = "[" + name + "]";
  name += describe_open(goal.open);
  return goal.measure == "peak" ? name : goal.measure + " of " + name;
}

/// An effort, an error or an output.
Map likeness_of(const GoalTerm& term, const Wiring& wiring) {
  const Wiring::Sum sum = wiring.find_sum(term.to.front(), term.source, "to");
  if (sum.size() > 1) return Map::kTer;
  return wiring.signals()[sum[0].signal].driver >= 0 ? Map::kTur : Map::kTyr;
}

RoundPlant round_plant_of(const Goal& goal, const GoalTerm& term, const Route& route) {
  using enum Route::End;
  const bool at_signal = term.from.empty();
  RoundPlant round{.sign = at_signal && term.on == Map::kT ? -1.0 : 1.0};
  for (const Route::End end : {kPlantInputs, kPlantOutputs}) {
    round.from_plant.push_back(route.with(end, kSame));
    round.to_plant.push_back(route.with(kSame, end));
    if (!at_signal || term.on != Map::kL) continue;
    for (const Route::End from : {kPlantInputs, kPlantOutputs})
      round.within.push_back(route.with(from, end));
  }
  const auto starts_alike = [&](const GoalTerm& other) {
    return other.from == term.from && (!at_signal || (other.on == Map::kL) == (term.on == Map::kL));
  };
  round.entry = std::ranges::find_if(goal.terms, starts_alike) - goal.terms.begin();
  return round;
}

void add_route(const Goal& goal, const GoalTerm& term, const Wiring& wiring, bool is_uncertain,
               LoopGoal::Term& made) {
  std::optional<Route> route = route_of(goal, term, wiring);
  if (!route) {
    const bool from_reference =
        term.on == Map::kTyr || term.on == Map::kTur || term.on == Map::kTer;
    const std::vector<int> references = wiring.output_references();
    require(!from_reference ||
                (!wiring.is_open() && std::ranges::count(references, Wiring::kExternal) == 0),
            goal.source.at("on"),
            "{} needs a reference for each of the plant's outputs, and nothing open; give from and "
            "to in its place",
            to_string(term.on));
    return;
  }
  if (!term.from.empty()) made.on = likeness_of(term, wiring);
  if (is_uncertain)
    made.round_plant = std::make_shared<RoundPlant>(round_plant_of(goal, term, *route));
  made.route = std::make_shared<Route>(std::move(*route));
}

void check_sizes(const Goal& goal, const LoopGoal& made, const Scenario& plant) {
  const int cols = shape_of(made.terms.front(), plant, goal.source.at("on")).cols;
  for (std::size_t k = 0; k < made.terms.size(); ++k) {
    const LoopGoal::Term& term = made.terms[k];
    const Source& source = goal.terms[k].source.file.empty() ? goal.source : goal.terms[k].source;
    const Shape shape = shape_of(term, plant, source.at("on"));
    require(term.weight.is_scalar() || term.weight.cols() == shape.rows, source.at("weight"),
            "the weight has {} columns, but {} has {} rows", term.weight.cols(),
            map_name(goal, goal.terms[k]), shape.rows);
    require(made.right.is_scalar() || made.right.rows() == shape.cols,
            goal.source.at("right_weight"), "right_weight has {} rows, but the map has {} inputs",
            made.right.rows(), shape.cols);
    const Shape given{made.reference.rows(), made.reference.cols()};
    require(goal.reference.empty() || given == shape ||
                (made.reference.is_scalar() && shape.rows == shape.cols),
            goal.source.at("reference"), "the reference is {} by {}, but the map is {} by {}",
            given.rows, given.cols, shape.rows, shape.cols);
    require(goal.sum || shape.cols == cols, source.at("on"),
            "stacked maps need the same inputs, but {} has {} and {} has {}",
            map_name(goal, goal.terms.front()), cols, map_name(goal, goal.terms[k]), shape.cols);
  }
}

/// Each weight is the shape, or its inverse, where that is 2 or more, and fades out towards the
/// crossover, where no loop has both S and T under 1.
Goal with_loop_shape(Goal goal, double T) {
  const Expression shape = *std::exchange(goal.loop_shape, std::nullopt);
  require(goal.terms.empty() && goal.measure == "peak" && goal.reference.empty(), goal.source,
          "loop_shape is a peak goal of its own, and takes no map, measure or reference");
  std::ignore = Weight(scalar(shape), T);  // So that a mistake is quoted as it was written.
  for (const auto& [map, size] :
       {std::pair{Map::kS, "abs(" + shape.text + ")"}, {Map::kT, "1/abs(" + shape.text + ")"}}) {
    goal.terms.push_back(
        {map, scalar({fmt::format("max(0, min({0}, 2*{0} - 2))", size), shape.source})});
  }
  if (goal.name.empty())
    goal.name = fmt::format("loop shape{}{}{}", goal.at.empty() ? "" : " at ",
                            fmt::join(goal.at, ", "), describe_open(goal.open));
  return goal;
}

/// A weight that fails at several unrelated frequencies is wrong, not just singular at one.
void check_finite(const Weight& weight, const Band& band, double T) {
  const double to = std::min(band.to, lti::nyquist_frequency(T));
  const double low = band.from > 0 ? band.from : std::min(0.01, 0.01 * to);
  const Band probed{low, std::isfinite(to) ? to : 1e4 * low};
  const int count = static_cast<int>(weight.entries().size());
  for (int k = 0; k < count; ++k) {
    bool finite = false;
    for (const double fraction : {0.137, 0.519, 0.893}) {
      const double w = probed.from * std::pow(probed.to / probed.from, fraction);
      finite = finite || std::isfinite(std::abs(weight.response(Point::at_frequency(w, T))[k]));
    }
    const Expression& expression = weight.entries()[k].expression();
    require(finite, expression.source, "the weight '{}' is not a finite number", expression.text);
  }
}

void check_band(const Goal& goal, const std::vector<Scenario>& plants, double T) {
  const Source source = goal.source.at("band");
  const Band band{goal.from_rad_s, goal.to_rad_s};
  require(band.from >= 0 && std::isfinite(band.from) && band.to > 0 && band.to >= band.from, source,
          "a band runs from a low frequency to a higher one, not from {} to {} rad/s", band.from,
          band.to);
  require(band.from <= lti::nyquist_frequency(T), source,
          "the band starts at {:g} rad/s, above the Nyquist frequency of {:g} rad/s", band.from,
          lti::nyquist_frequency(T));
  for (const Scenario& plant : plants) {
    if (!plant.data) continue;
    const auto frequencies = plant.data->frequencies();
    const auto first = std::ranges::lower_bound(frequencies, band.from);
    require(first != frequencies.end() && *first <= band.to, source,
            "the band, {:g} to {:g} rad/s, holds no sample of '{}', which covers {:g} to {:g} "
            "rad/s; a number without a unit is in rad/s",
            band.from, band.to, plant.name, frequencies.front(), frequencies.back());
  }
}

}  // namespace

std::optional<Route> route_of(const Goal& goal, const GoalTerm& term, const Wiring& wiring) {
  if (term.from.empty() && term.to.empty()) {
    if (goal.at.empty()) return std::nullopt;
    return Route::at(wiring, term.on, goal.at, goal.source);
  }
  require(goal.at.empty(), goal.source.at("at"), "at goes with on, not with from and to");
  return Route::between(wiring, term.from, term.to,
                        term.source.file.empty() ? goal.source : term.source);
}

std::string describe_open(const std::vector<std::string>& signals) {
  return signals.empty() ? "" : fmt::format(" with {} open", fmt::join(signals, ", "));
}

LoopGoal make_goal(const Goal& goal, const std::vector<Scenario>& plants, double T,
                   const Wiring* wiring) {
  if (goal.loop_shape) return make_goal(with_loop_shape(goal, T), plants, T, wiring);
  require(!goal.terms.empty(), goal.source, "a goal needs on, stack or sum");
  require(goal.reference.empty() || goal.terms.size() == 1, goal.source.at("reference"),
          "a reference is subtracted from one map, not from several");
  if (goal.max && (goal.measure != "overshoot" || goal.max != 0.0))
    require_positive(*goal.max, goal.source, "max");
  check_band(goal, plants, T);

  LoopGoal made{.sum = goal.sum,
                .band = {goal.from_rad_s, goal.to_rad_s},
                .limit = goal.max,
                .measure = goal.measure,
                .source = goal.source};
  const bool acts_in_time = !made.is_peak() && made.measure != "h2";
  const auto weight_of = [&](const ExpressionMatrix& rows) {
    return acts_in_time ? Weight::of_system(rows, T) : Weight(rows, T);
  };
  for (const GoalTerm& term : goal.terms)
    made.terms.push_back({term.on, weight_of(term.weight), 0});
  const bool is_uncertain = std::ranges::any_of(plants, &Scenario::is_uncertain);
  for (std::size_t k = 0; wiring != nullptr && k < goal.terms.size(); ++k)
    add_route(goal, goal.terms[k], *wiring, is_uncertain, made.terms[k]);
  made.right = weight_of(goal.right_weight);
  made.reference = Weight::of_system(goal.reference, T);
  for (std::size_t k = 0; k < made.weight_count(); ++k) {
    check_finite(made.weight(k), made.band, T);
    for (const lti::Formula& entry : made.weight(k).entries()) {
      const std::vector<Complex> features = entry.features(T);
      made.features.insert(made.features.end(), features.begin(), features.end());
    }
  }
  for (const Scenario& plant : plants) check_sizes(goal, made, plant);
  made.name = goal.name.empty() ? default_name(goal) : goal.name;
  return made;
}

}  // namespace loopwright::internal
