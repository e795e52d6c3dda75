#include "problem/box/formulas.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "base/require.hpp"
#include "lti/formula.hpp"

namespace loopwright::internal {
namespace {

bool starts_name(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_'; }
bool is_numeral(char c) { return c >= '0' && c <= '9'; }

/// Calls `use(offset, name)`. Letters that follow a digit or a point belong to a number, as in
/// 1e-3.
template <typename Use>
void scan_names(std::string_view text, const Use& use) {
  for (std::size_t at = 0; at < text.size();) {
    std::size_t end = at;
    while (end < text.size() &&
           (starts_name(text[end]) || is_numeral(text[end]) || text[end] == '.'))
      ++end;
    const std::size_t next = text.find_first_not_of(" \t\r\n", end);
    const bool is_call = next != std::string_view::npos && text[next] == '(';
    if (starts_name(text[at]) && !is_call) use(at, text.substr(at, end - at));
    at = std::max(end, at + 1);
  }
}

void substitute(Expression& formula, const NamedValues& values) {
  std::string text;
  std::size_t copied = 0;
  scan_names(formula.text, [&](std::size_t offset, std::string_view name) {
    const auto found = std::ranges::find(values, name, &NamedValues::value_type::first);
    if (found == values.end()) return;
    text.append(formula.text, copied, offset - copied);
    text += std::signbit(found->second) ? fmt::format("({})", found->second)
                                        : fmt::format("{}", found->second);
    copied = offset + name.size();
  });
  formula.text = text.append(formula.text, copied);
}

double constant_value(const Expression& expression) {
  const lti::Formula formula(expression, lti::Grammar::kSystem);
  const double value = formula.value({}).real();
  require(!formula.uses_s() && !formula.uses_z() && std::isfinite(value), expression.source,
          "'{:.60}' must be a finite number, without s or z", expression.text);
  return value;
}

void visit_rows(ExpressionMatrix& rows, const std::function<void(Expression&)>& visit) {
  for (std::vector<Expression>& row : rows) std::ranges::for_each(row, visit);
}

}  // namespace

std::set<std::string> names_in(const Expression& formula) {
  std::set<std::string> names;
  scan_names(formula.text,
             [&](std::size_t /*offset*/, std::string_view name) { names.emplace(name); });
  return names;
}

void for_each_formula(Plant& plant, const std::function<void(Expression&)>& visit) {
  if (auto* rows = std::get_if<ExpressionMatrix>(&plant.model)) visit_rows(*rows, visit);
  for (VaryingEntry& entry : plant.varying_entries) visit(entry.value);
  if (plant.varying_delay) visit(*plant.varying_delay);
  if (plant.uncertainty) visit(*plant.uncertainty);
  std::ranges::for_each(plant.input_uncertainty, visit);
}

void for_each_formula(Goal& goal, const std::function<void(Expression&)>& visit) {
  for (GoalTerm& term : goal.terms) visit_rows(term.weight, visit);
  visit_rows(goal.reference, visit);
  visit_rows(goal.right_weight, visit);
  if (goal.loop_shape) visit(*goal.loop_shape);
}

Plant with_values(Plant plant, const NamedValues& values) {
  if (!values.empty()) for_each_formula(plant, [&](Expression& each) { substitute(each, values); });
  if (plant.varying_delay) plant.delay += constant_value(*plant.varying_delay);
  plant.varying_delay.reset();
  auto* system = std::get_if<StateSpace>(&plant.model);
  for (const VaryingEntry& entry : std::exchange(plant.varying_entries, {})) {
    require(system != nullptr && entry.matrix >= 'A' && entry.matrix <= 'D', entry.value.source,
            "a varying entry belongs to A, B, C or D of a state space");
    Matrix& matrix =
        *std::array{&system->A, &system->B, &system->C, &system->D}[entry.matrix - 'A'];
    require(entry.row >= 0 && entry.row < std::ssize(matrix) && entry.column >= 0 &&
                entry.column < std::ssize(matrix[entry.row]),
            entry.value.source, "the entry '{:.60}' lies outside {}", entry.value.text,
            entry.matrix);
    matrix[entry.row][entry.column] = constant_value(entry.value);
  }
  return plant;
}

Goal with_values(Goal goal, const NamedValues& values) {
  for_each_formula(goal, [&](Expression& each) { substitute(each, values); });
  return goal;
}

std::string describe_values(const NamedValues& values) {
  std::string text;
  for (const auto& [name, value] : values)
    text += fmt::format("{}{} = {:.5g}", text.empty() ? "" : ", ", name, value);
  return text;
}

}  // namespace loopwright::internal
