#include "problem/goal.hpp"

#include <fmt/ranges.h>

#include <algorithm>

#include "base/require.hpp"
#include "problem/uncertainty.hpp"

namespace loopwright::internal {
namespace {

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
  if (scope == Scope::kWorstPlant
          ? !radii.empty()
          : scope == Scope::kTimesRadius && loop.plant().input_radii.size() > 0) {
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
  if (needs_mu(*this, loop.plant())) return robust_bound(*this, loop, weights, false).value;
  if (scope == Scope::kTimesRadius) return loop.plant().radius * lti::norm(stack(loop, weights));
  if (scope == Scope::kWorstPlant && loop.plant().is_uncertain()) {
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

}  // namespace loopwright::internal
