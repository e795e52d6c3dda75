#include "problem/goal.hpp"

#include <algorithm>

#include "base/require.hpp"
#include "problem/uncertainty.hpp"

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
  using enum Route::End;
  if (is_uncertain) {
    made.round_plant = {route->with(kPlantOutputs, kSame), route->with(kSame, kPlantOutputs),
                        route->with(kPlantOutputs, kPlantOutputs)};
  }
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

CMatrix identity_like(const CMatrix& map) { return CMatrix::identity(map.rows()); }
Series identity_like(const Series& map) {
  return Series::constant(CMatrix::identity(map.rows()), map.length());
}

/// weight (map - reference) right_weight. An empty weight is 1.
template <class AnyLoop, class Value>
Value weighted(const LoopGoal& goal, std::size_t index, const AnyLoop& loop,
               std::span<const Value> weights) {
  const LoopGoal::Term& term = goal.terms[index];
  Value map =
      term.route ? term.route->value(loop.G(), loop.controller().blocks) : loop.map(term.on);
  if (term.shift != 0) map.add_identity(term.shift);
  if (const std::span<const Value> more = weights.subspan(goal.terms.size()); !more.empty()) {
    if (more.size() > 1)
      map -= more[1].size() == map.size() ? more[1] : identity_like(map).scale(more[1]);
    if (more[0].size() > 1) map = map * more[0];
    if (more[0].is_scalar()) map.scale(more[0]);
  }
  const Value& weight = weights[index];
  if (weight.size() > 1) return weight * map;
  if (weight.is_scalar()) map.scale(weight);
  return map;
}

template <class AnyLoop, class Value>
Value weighted_stack(const LoopGoal& goal, const AnyLoop& loop, std::span<const Value> weights) {
  Value result = weighted(goal, 0, loop, weights);
  for (std::size_t k = 1; k < goal.terms.size(); ++k)
    result = lti::stacked(result, weighted(goal, k, loop, weights));
  return result;
}

void error_disc_values(const LoopSeries& loop, std::span<double> out) {
  const Series& error = loop.plant().error;
  if (error.size() == 0) {
    std::ranges::fill(out, 0.0);
    return;
  }
  const Series KS = loop.map(Map::kKS);
  if (KS.is_scalar()) return lti::norms(error * KS, out);
  for (std::size_t k = 0; k < out.size(); ++k) out[k] = perron_root(error.at(k), KS.at(k)).value;
}

}  // namespace

Weight::Weight(const ExpressionMatrix& rows, double T) {
  if (rows.empty()) return;
  rows_ = static_cast<int>(rows.size());
  cols_ = static_cast<int>(rows.front().size());
  const Source source = cols_ > 0 ? rows.front().front().source : Source{};
  require(cols_ > 0 && has_shape(rows, rows_, cols_), source,
          "the rows of a weight must have the same length, of at least 1");
  for (const auto& row : rows) {
    for (const Expression& expression : row) {
      entries_.emplace_back(expression, lti::Grammar::kWeight);
      require(T > 0 || !entries_.back().uses_z(), expression.source,
              "the weight uses z, but the problem has no sample_time");
    }
  }
}

Weight Weight::of_system(const ExpressionMatrix& rows, double T) {
  Weight weight(rows, T);
  if (rows.empty()) return weight;
  weight.system_ = lti::Model::from_expressions(rows, 0, T);
  for (const Complex pole : weight.system_->poles()) {
    require(pole == 0.0 || lti::decay_rate(pole, T) > 0, rows[0][0].source,
            "this acts in time, so it must not be unstable");
  }
  return weight;
}

CMatrix Weight::response(const Point& at) const {
  if (system_) return system_->response(at);
  if (entries_.empty()) return CMatrix(1.0);
  const lti::Variables variables{at.s, at.z(), at.s.imag()};
  CMatrix result(rows_, cols_);
  for (int k = 0; k < result.size(); ++k) result[k] = entries_[k].value(variables);
  return result;
}

Series Weight::response(const Points& at, const Band& band) const {
  if (system_) return system_->response(at);
  if (entries_.empty()) return {};
  Series result(rows_, cols_, at.size());
  for (std::size_t k = 0; k < at.size(); ++k) {
    result.set(k,
               band.contains(at.each[k].s.imag()) ? response(at.each[k]) : CMatrix(rows_, cols_));
  }
  return result;
}

std::size_t LoopGoal::weight_count() const {
  return terms.size() + (has_only_left_weights() ? 0 : reference.entries().empty() ? 1 : 2);
}

double LoopGoal::longest_delay() const {
  double total = 0;
  for (std::size_t k = 0; k < weight_count(); ++k) total += weight(k).longest_delay();
  return total;
}

const Weight& LoopGoal::weight(std::size_t index) const {
  return index < terms.size() ? terms[index].weight : index == terms.size() ? right : reference;
}

std::vector<CMatrix> LoopGoal::weights(const Point& at) const {
  std::vector<CMatrix> result(weight_count());
  for (std::size_t k = 0; k < result.size(); ++k) result[k] = weight(k).response(at);
  return result;
}

std::vector<Series> LoopGoal::weights(const Points& at) const {
  std::vector<Series> result(weight_count());
  for (std::size_t k = 0; k < result.size(); ++k) result[k] = weight(k).response(at, band);
  return result;
}

CMatrix LoopGoal::term(std::size_t index, const Loop& loop,
                       std::span<const CMatrix> weights) const {
  return weighted(*this, index, loop, weights);
}

ControllerSample LoopGoal::term_derivative(std::size_t index, const Loop& loop,
                                           std::span<const CMatrix> weights, const CMatrix& u,
                                           const CMatrix& v) const {
  const CMatrix& left = weights[index];
  const CMatrix a = left.is_scalar() ? std::conj(left[0]) * u : left.adjoint() * u;
  CMatrix b = v;
  if (weights.size() > terms.size()) {
    const CMatrix& on_inputs = weights[terms.size()];
    b = on_inputs.is_scalar() ? on_inputs[0] * v : on_inputs * v;
  }
  const Term& own = terms[index];
  if (!own.route) return loop.derivative(own.on, a, b);
  return {{}, {}, own.route->derivative(loop.G(), loop.controller().blocks, a, b)};
}

CMatrix LoopGoal::stack(const Loop& loop, std::span<const CMatrix> weights) const {
  return weighted_stack(*this, loop, weights);
}

Series LoopGoal::stack(const LoopSeries& loop, std::span<const Series> weights) const {
  return weighted_stack(*this, loop, weights);
}

ControllerSample LoopGoal::stack_derivative(const Loop& loop, std::span<const CMatrix> weights,
                                            const CMatrix& u, const CMatrix& v) const {
  if (terms.size() == 1) return term_derivative(0, loop, weights, u, v);
  ControllerSample total;
  int row = 0;
  for (std::size_t k = 0; k < terms.size(); ++k) {
    const int own_rows = terms[k].route ? terms[k].route->rows() : loop.rows_of(terms[k].on);
    const int rows = weights[k].is_scalar() ? own_rows : weights[k].rows();
    accumulate(total, 1, term_derivative(k, loop, weights, u.block(row, 0, rows, 1), v));
    row += rows;
  }
  return total;
}

void LoopGoal::values(const LoopSeries& loop, std::span<const Series> weights,
                      std::span<double> out) const {
  if (scope == Scope::kErrorDiscs) return error_disc_values(loop, out);
  const std::vector<double>& radii = loop.plant().radii;
  if (scope == Scope::kWorstPlant && !radii.empty()) {
    std::vector<CMatrix> here(weights.size());
    for (std::size_t k = 0; k < out.size(); ++k) {
      for (std::size_t i = 0; i < here.size(); ++i) {
        here[i] = weights[i].size() == 0 ? CMatrix(1.0) : weights[i].at(k);
      }
      out[k] = loop.at(k, [&](const Loop& one) { return value(one, here); });
    }
    return;
  }
  lti::norms(sum ? weighted(*this, 0, loop, weights) : stack(loop, weights), out);
  for (std::size_t i = 1; sum && i < terms.size(); ++i) {
    thread_local std::vector<double> more;
    more.resize(out.size());
    lti::norms(weighted(*this, i, loop, weights), more);
    for (std::size_t k = 0; k < out.size(); ++k) out[k] += more[k];
  }
  for (std::size_t k = 0; scope == Scope::kTimesRadius && k < out.size(); ++k) {
    out[k] *= radii.empty() ? 0 : radii[k];
  }
}

double LoopGoal::value(const Loop& loop, std::span<const CMatrix> weights) const {
  if (scope == Scope::kErrorDiscs) {
    const CMatrix& error = loop.plant().error;
    return error.size() == 0 ? 0 : perron_root(error, loop.map(Map::kKS)).value;
  }
  if (scope == Scope::kTimesRadius) return loop.plant().radius * lti::norm(stack(loop, weights));
  if (scope == Scope::kWorstPlant && loop.plant().radius > 0) {
    if (!loop.G().is_scalar()) return robust_bound(*this, loop, weights, false).value;
    const std::optional<PlantSample> worst = worst_plant(*this, loop, weights);
    return worst ? value(Loop(*worst, loop.controller()), weights) : lti::kInfinity;
  }
  if (!sum) return lti::norm(stack(loop, weights));
  double total = 0;
  for (std::size_t k = 0; k < terms.size(); ++k) total += lti::norm(term(k, loop, weights));
  return total;
}

LoopGoal plain_goal(Map on, std::optional<double> limit, double shift) {
  LoopGoal goal;
  goal.name = to_string(on);
  goal.terms.push_back({on, {}, shift});
  goal.limit = limit;
  goal.scope = LoopGoal::Scope::kNominal;
  return goal;
}

LoopGoal robust_stability_goal(std::optional<double> limit) {
  LoopGoal goal = plain_goal(Map::kT, limit);
  goal.scope = LoopGoal::Scope::kTimesRadius;
  return goal;
}

LoopGoal error_disc_goal(std::optional<double> limit) {
  LoopGoal goal = plain_goal(Map::kKS, limit);
  goal.name = "the data's error";
  goal.scope = LoopGoal::Scope::kErrorDiscs;
  return goal;
}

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
