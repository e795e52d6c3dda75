#include "methods/lmi/gain_constraints.hpp"

#include <algorithm>

#include "base/require.hpp"
#include "base/spelling.hpp"

namespace loopwright::internal::lmi {
namespace {

/// One cone, each of whose rows is a weighted sum of expressions.
struct Rule {
  using Row = std::vector<std::pair<double, lti::Formula>>;
  conic::Cone cone;
  std::vector<Row> rows;
};

lti::Formula parsed(const Expression& expression) {
  lti::Formula formula(expression, lti::Grammar::kParametric);
  require(!formula.uses_s() && !formula.uses_z(), expression.source,
          "a constraint on the gains cannot hold s or z, as '{}' does", expression.text);
  return formula;
}

Rule comparison(const Expression& expression) {
  const std::string& text = expression.text;
  const std::size_t at = text.find_first_of("<>=");
  require(at != std::string::npos && text.substr(at + 1, 1) == "=" &&
              text.find_first_of("<>=", at + 2) == std::string::npos,
          expression.source, "the constraint '{}' needs exactly one of <=, >= and ==", text);
  const double sign = text[at] == '<' ? -1 : 1;
  const Rule::Row row{{sign, parsed({text.substr(0, at), expression.source})},
                      {-sign, parsed({text.substr(at + 2), expression.source})}};
  return {text[at] == '=' ? conic::Cone::kZero : conic::Cone::kLinear, {row}};
}

Rule symmetric_part(const SettingsReader& table, const Setting& matrix) {
  const auto items = [&](const Setting& item, std::size_t count) -> const Setting::List& {
    const auto* list = std::get_if<Setting::List>(&item.value);
    if (list == nullptr || list->empty() || (count > 0 && list->size() != count)) {
      table.refuse("semidefinite", "must be a list of square matrices, each a list of rows");
    }
    return *list;
  };
  const Setting::List& rows = items(matrix, 0);
  const auto entry = [&](std::size_t i, std::size_t j) {
    return parsed(table.as_expression("semidefinite", items(rows[i], rows.size())[j]));
  };
  Rule rule{conic::Cone::kSemidefinite, {}};
  for (std::size_t j = 0; j < rows.size(); ++j) {
    for (std::size_t i = j; i < rows.size(); ++i) {
      rule.rows.push_back({{0.5, entry(i, j)}, {0.5, entry(j, i)}});
    }
  }
  return rule;
}

std::vector<Rule> read_rules(const SettingsReader& table) {
  std::vector<Rule> rules;
  for (const Expression& text : table.expressions("constraints")) rules.push_back(comparison(text));
  if (const Setting* setting = table.find("semidefinite")) {
    const auto* matrices = std::get_if<Setting::List>(&setting->value);
    if (matrices == nullptr) table.refuse("semidefinite", "must be a list of square matrices");
    for (const Setting& matrix : *matrices) rules.push_back(symmetric_part(table, matrix));
  }
  return rules;
}

/// Adds weight * formula to a row of coefficients that ends with the constant.
void accumulate(double weight, const lti::Formula& formula, const Structure& structure,
                const convex::LinearBasis& basis, std::span<double> row) {
  const Expression& expression = formula.expression();
  std::vector<std::string> names;
  for (const ParameterSpec& spec : structure.parameters()) names.push_back(spec.name);
  Values values;
  std::vector<bool> free;
  for (const std::string& name : formula.parameter_names()) {
    const auto spec = std::ranges::find(structure.parameters(), name, &ParameterSpec::name);
    require(spec != structure.parameters().end(), expression.source,
            "the controller has no parameter '{}'; the nearest is '{}'", name,
            nearest(name, names));
    free.push_back(!spec->fixed);
    values.push_back(spec->fixed ? spec->start.value_or(0) : 0);
  }
  require(formula.is_affine(free), expression.source, "'{}' is not affine in the free parameters",
          expression.text);

  std::vector<Complex> slopes(values.size());
  row.back() += weight * formula.differentiate({}, values, slopes).real();
  for (int k = 0; k < basis.size(); ++k) {
    for (std::size_t j = 0; j < slopes.size(); ++j) {
      if (formula.parameter_names()[j] == basis.parameter(k).name) {
        row[k] += weight * slopes[j].real();
      }
    }
  }
  require(std::ranges::all_of(row, [](double entry) { return std::isfinite(entry); }),
          expression.source, "'{}' is not a finite number", expression.text);
}

}  // namespace

void check_gain_constraints(const SettingsReader& table) { read_rules(table); }

conic::Constraints gain_constraints(const SettingsReader& table, const Structure& structure,
                                    const convex::LinearBasis& basis) {
  conic::Constraints constraints(basis.size());
  const std::size_t width = basis.size() + 1;
  for (const Rule& rule : read_rules(table)) {
    std::span<double> rows = constraints.add(rule.cone, static_cast<int>(rule.rows.size()));
    for (const Rule::Row& row : rule.rows) {
      for (const auto& [weight, formula] : row) {
        accumulate(weight, formula, structure, basis, rows.first(width));
      }
      rows = rows.subspan(width);
    }
  }
  basis.add_bounds(constraints, 0);
  return constraints;
}

conic::Constraints recentred(const conic::Constraints& constraints, ValuesView origin,
                             ValuesView scale) {
  const std::size_t n = origin.size();
  conic::Constraints result(constraints.variables() + 1);
  for (const conic::Constraints::Block& block : constraints.blocks()) {
    const double* from = constraints.rows(block).data();
    double* to = result.add(block.cone, block.rows, -1).data();
    for (int i = 0; i < block.rows; ++i, from += n + 1, to += n + 2) {
      to[n + 1] = from[n];
      for (std::size_t k = 0; k < n; ++k) {
        to[k] = from[k] * scale[k];
        to[n + 1] += from[k] * origin[k];
      }
    }
  }
  return result;
}

std::optional<Values> projected(const conic::Constraints& constraints, Values x, ValuesView scale) {
  const auto holds = [&](const auto& block) { return constraints.violation(block, x) <= 0; };
  if (std::ranges::all_of(constraints.blocks(), holds)) return x;

  const std::size_t n = x.size();
  conic::Constraints problem = recentred(constraints, x, scale);
  problem.add_norm_bound(static_cast<int>(n))[n] = 1;
  Values cost(n + 1);
  cost[n] = 1;
  const conic::Solution solution = conic::solve(cost, problem);
  if (!solution.solved()) return std::nullopt;
  for (std::size_t k = 0; k < n; ++k) x[k] += scale[k] * solution.x[k];
  return x;
}

}  // namespace loopwright::internal::lmi
