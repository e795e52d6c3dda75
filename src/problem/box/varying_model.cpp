#include "problem/box/varying_model.hpp"

#include <algorithm>

#include "base/require.hpp"

namespace loopwright::internal {
namespace {

lti::CMatrix filled(const Matrix& numbers, int rows, int columns) {
  lti::CMatrix matrix(rows, columns);
  for (int i = 0; i < std::min<int>(rows, std::ssize(numbers)); ++i) {
    for (int j = 0; j < std::min<int>(columns, std::ssize(numbers[i])); ++j)
      matrix(i, j) = numbers[i][j];
  }
  return matrix;
}

}  // namespace

VaryingFormula::VaryingFormula(const Expression& formula, lti::Grammar grammar,
                               std::span<const Range> all)
    : program(lti::parse(formula, grammar)) {
  for (lti::Step& step : program.tape) {
    if (step.op != lti::Op::kParameter) continue;
    const std::string& name = program.parameter_names[step.a];
    const auto found = std::ranges::find(all, name, &Range::name);
    require(found != all.end(), formula.source, "unknown name '{:.40}'", name);
    step.a = static_cast<int>(found - all.begin());
  }
}

lti::Complex VaryingFormula::value(const lti::Variables& at, std::span<const double> x) const {
  thread_local std::vector<lti::Complex> values;
  if (values.size() < program.tape.size()) values.resize(program.tape.size());
  lti::run(program.tape, at, x, values.data());
  return values[program.tape.size() - 1];
}

std::optional<VaryingModel> VaryingModel::of(const Plant& plant, std::span<const Range> ranges,
                                             double sample_time) {
  if (plant.measurements != 0) return std::nullopt;
  VaryingModel model{.fixed_delay = plant.delay};
  const auto parsed = [&](const Expression& formula) {
    return VaryingFormula(formula, lti::Grammar::kParametric, ranges);
  };
  try {
    if (plant.varying_delay) model.delay = parsed(*plant.varying_delay);
    if (const auto* rows = std::get_if<ExpressionMatrix>(&plant.model)) {
      model.rows = static_cast<int>(rows->size());
      model.columns = static_cast<int>(rows->front().size());
      for (const auto& row : *rows) {
        for (const Expression& entry : row) model.transfers.push_back(parsed(entry));
      }
      return model;
    }
    for (const VaryingEntry& entry : plant.varying_entries)
      model.entries.push_back({entry.matrix - 'A', entry.row, entry.column, parsed(entry.value)});
  } catch (const InputError&) {
    return std::nullopt;
  }
  const auto* system = std::get_if<StateSpace>(&plant.model);
  if (system == nullptr || system->A.empty()) return std::nullopt;
  const auto n = static_cast<int>(system->A.size());
  model.rows = static_cast<int>(system->C.size());
  model.columns = static_cast<int>(system->B.front().size());
  model.matrices = {filled(system->A, n, n), filled(system->B, n, model.columns),
                    filled(system->C, model.rows, n), filled(system->D, model.rows, model.columns)};
  model.is_discrete = sample_time > 0 && !plant.continuous;
  return model;
}

lti::CMatrix VaryingModel::estimate(const lti::Point& at, std::span<const double> x) const {
  const lti::Variables variables{at.s, at.z(), at.s.imag()};
  const lti::Complex hold = at.sample_time > 0 ? at.x / (at.z() * at.s) : 1.0;
  lti::CMatrix G(rows, columns);
  for (std::size_t k = 0; k < transfers.size(); ++k)
    G[static_cast<int>(k)] =
        transfers[k].value(variables, x) * (transfers[k].uses_z() ? 1.0 : hold);
  if (transfers.empty()) {
    std::vector<lti::CMatrix> M = matrices;
    for (const Entry& entry : entries)
      M[entry.matrix](entry.row, entry.column) = entry.formula.value({}, x);
    G = M[2] * (lti::inverse((-1.0 * M[0]).add_identity(is_discrete ? at.z() : at.s)) * M[1]) +
        M[3];
    if (!is_discrete) G *= hold;
  }
  const double seconds = fixed_delay + (delay ? delay->value({}, x).real() : 0);
  if (seconds != 0) G *= std::exp(-seconds * at.s);
  return G;
}

}  // namespace loopwright::internal
