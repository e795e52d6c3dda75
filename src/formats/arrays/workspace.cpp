#include "formats/arrays/workspace.hpp"

#include <fmt/format.h>

#include <algorithm>

#include <fmt/ranges.h>
#include "base/text.hpp"
#include "formats/table/cells.hpp"

namespace loopwright::io::arrays {
namespace {

using Kind = Value::Kind;

/// Whether a variable shows its struct to hold a response, a model or a record of its own.
bool is_data(const std::string& leaf, const Value& value) {
  // A shorter vector may be gains or limits.
  constexpr size_t kLongestSetting = 16;
  if (value.real.size() > kLongestSetting || !value.imag.empty()) return true;
  if (value.kind != Kind::kText && is_among(leaf, " A a num Numerator ")) return true;
  const Quantity quantity = value.real.size() > 1 ? meaning_of(leaf).quantity : Quantity::kNone;
  return quantity == Quantity::kPhase || quantity == Quantity::kImaginary;
}

}  // namespace

bool Variable::is_real_vector() const {
  return value.imag.empty() && value.real.size() > 1 &&
         std::ranges::count(value.dims, value.real.size()) == 1;
}

bool Variable::is_empty() const { return value.real.empty() && value.text.empty(); }

std::string dotted(std::string name) {
  if (name.starts_with('/')) name.erase(0, 1);
  std::ranges::replace(name, '/', '.');
  return name;
}

std::string or_ignore(const Variable& variable) {
  return fmt::format("; if it is about something else, set ignore (--ignore) to {}",
                     in_quotes(variable.name));
}

std::vector<double> line_of(const std::vector<double>& matrix, size_t rows, bool column,
                            size_t index) {
  std::vector<double> line(column ? rows : matrix.size() / rows);
  for (size_t k = 0; k < line.size(); ++k) {
    line[k] = matrix[column ? index * rows + k : k * rows + index];
  }
  return line;
}

Workspace::Workspace(Value root, const Reading& reading, Budget& budget)
    : reading_(&reading), budget_(&budget), scopes_(1) {
  for (const Expression& name : reading.settings.expressions("ignore")) {
    ignored_[dotted(name.text)] = false;
  }
  add_fields(root, 0, 0);
  for (const auto& [name, met] : ignored_) {
    if (!met)
      reading.settings.refuse("ignore", "names " + in_quotes(name) + ", which is not there");
  }
  std::vector<std::string> titles;
  for (const Expression& item : reading.settings.expressions("columns")) {
    Cells cells;
    split_cells(item.text, ',', cells);
    titles.insert(titles.end(), cells.begin(), cells.end());
  }
  if (!titles.empty()) name_columns(titles);
}

std::string Workspace::name_in(size_t scope, const std::string& leaf) const {
  budget_->spend(scopes_[scope].name.size() + leaf.size(), 4);
  return scope == 0 ? leaf : scopes_[scope].name + "." + leaf;
}

size_t Workspace::add_scope(std::string name, size_t parent, std::string type) {
  budget_->spend_on_items();
  scopes_.push_back({std::move(name), parent, std::move(type)});
  return scopes_.size() - 1;
}

void Workspace::add_variable(Value value, size_t scope, const std::string& leaf, size_t inner) {
  budget_->spend_on_items();
  Key key(leaf);
  if (is_data(leaf, value)) ++data_;
  value.members = {};
  scopes_[scope].variables.push_back(variables_.size());
  scopes_[scope].by_leaf[leaf] = variables_.size();
  variables_.push_back(
      {name_in(scope, leaf), leaf, std::move(key), scope, inner, std::move(value)});
}

bool Workspace::add_fields(Value& value, size_t element, size_t scope) {
  const size_t before = data_;
  for (size_t i = 0; i < value.fields.size(); ++i) {
    add(std::move(value.members[element * value.fields.size() + i]), scope, value.fields[i]);
  }
  return data_ == before;
}

void Workspace::add(Value value, size_t scope, const std::string& leaf) {
  const std::string name = name_in(scope, leaf);
  if (const auto found = ignored_.find(dotted(name)); found != ignored_.end()) {
    found->second = true;
    return;
  }
  if (value.kind == Kind::kStruct && !value.type.empty())
    value = public_properties(value, *budget_);
  if (value.kind == Kind::kCell) {
    add_variable({.kind = Kind::kCell, .dims = value.dims}, scope, leaf, scope);
    for (size_t k = 0; k < value.members.size(); ++k) {
      add(std::move(value.members[k]), scope, fmt::format("{}{{{}}}", leaf, k + 1));
    }
  } else if (value.kind == Kind::kStruct) {
    const size_t count = value.fields.empty() ? 0 : value.members.size() / value.fields.size();
    for (size_t k = 0; k < count; ++k) {
      const size_t inner =
          add_scope(count == 1 ? name : fmt::format("{}({})", name, k + 1), scope, value.type);
      if (!add_fields(value, k, inner) || !value.type.empty()) continue;
      std::vector<size_t>& settings = scopes_[scope].settings;
      settings.push_back(inner);
      settings.insert(settings.end(), scopes_[inner].settings.begin(),
                      scopes_[inner].settings.end());
    }
  } else {
    const size_t inner = value.fields.empty() ? scope : add_scope(name, scope, "");
    add_fields(value, 0, inner);
    add_variable(std::move(value), scope, leaf, inner);
  }
}

void Workspace::name_columns(const std::vector<std::string>& titles) {
  std::vector<size_t> fitting;
  for (size_t i = 0; i < variables_.size(); ++i) {
    const Value& value = variables_[i].value;
    if (value.dims.size() == 2 && value.real.size() > titles.size() &&
        std::ranges::count(value.dims, titles.size()) > 0) {
      fitting.push_back(i);
    }
  }
  if (fitting.size() != 1) {
    reading_->settings.refuse(
        "columns", fmt::format("has {} titles, and needs exactly one matrix of as many columns or "
                               "rows; the file has {}. Leave others out with ignore (--ignore)",
                               titles.size(), inventory()));
  }
  require_unscaled(variables_[fitting[0]]);
  const Value matrix = std::exchange(variables_[fitting[0]].value, {});
  const size_t scope = variables_[fitting[0]].inner;
  const bool column = matrix.dims[1] == titles.size();
  for (size_t i = 0; i < titles.size(); ++i) {
    if (titles[i] == "skip") continue;
    if (find(scope, titles[i]) != nullptr) {
      reading_->settings.refuse("columns",
                                "has " + in_quotes(titles[i]) + ", a name that is taken");
    }
    Value line{.real = line_of(matrix.real, matrix.dims[0], column, i)};
    line.dims = {line.real.size(), 1};
    if (!matrix.imag.empty()) line.imag = line_of(matrix.imag, matrix.dims[0], column, i);
    // The frequencies beside a complex response have had to become complex too.
    if (std::ranges::all_of(line.imag, [](double x) { return x == 0; })) line.imag.clear();
    add_variable(std::move(line), scope, titles[i], scope);
  }
}

const Variable* Workspace::find(size_t scope, const std::string& leaf) const {
  const auto found = scopes_[scope].by_leaf.find(leaf);
  return found == scopes_[scope].by_leaf.end() ? nullptr : &variables_[found->second];
}

const Variable* Workspace::named(const std::string& name) const {
  for (const std::string& spelling : {name, dotted(name)}) {
    const auto found = std::ranges::find(variables_, spelling, &Variable::name);
    if (found != variables_.end()) return &*found;
  }
  if (std::ranges::count(variables_, name, &Variable::leaf) != 1) return nullptr;
  return &*std::ranges::find(variables_, name, &Variable::leaf);
}

std::vector<size_t> Workspace::around(size_t scope) const {
  std::vector<size_t> scopes{scope};
  while (scope != 0 && scopes_[scope].type.empty()) scopes.push_back(scope = scopes_[scope].parent);
  return scopes;
}

Variables Workspace::within(size_t scope, const Filter& wanted) const {
  budget_->spend(1 + scopes_[scope].variables.size());
  Variables found;
  for (const size_t index : scopes_[scope].variables) {
    const Variable& variable = variables_[index];
    if (!variable.is_empty() && wanted(variable)) found.push_back(&variable);
  }
  return found;
}

Variables Workspace::nearest(size_t scope, const Filter& wanted) const {
  for (const size_t outer : around(scope)) {
    if (Variables found = within(outer, wanted); !found.empty()) return found;
  }
  return {};
}

Variables Workspace::aside(size_t scope, const Filter& wanted) const {
  Variables found;
  for (const size_t outer : around(scope)) {
    for (const size_t settings : scopes_[outer].settings) {
      std::ranges::copy(within(settings, wanted), std::back_inserter(found));
    }
  }
  return found;
}

Variables Workspace::units_of(const Variable& variable) const {
  const auto is_unit = [](std::string_view word) { return word == "unit" || word == "units"; };
  const std::string& own = variable.key.whole;
  Variables found = within(variable.scope, [&](const Variable& text) {
    const std::string_view key = text.key.whole;
    return (key.starts_with(own) && is_unit(key.substr(own.size()))) ||
           (key.ends_with(own) && is_unit(key.substr(0, key.size() - own.size())));
  });
  if (variable.inner != variable.scope) {
    const auto attribute = [&](const Variable& text) { return is_unit(text.key.whole); };
    std::ranges::copy(within(variable.inner, attribute), std::back_inserter(found));
  }
  for (const size_t settings : scopes_[variable.scope].settings) {
    const std::string& name = scopes_[settings].name;
    if (!is_unit(lower_case(name.substr(name.rfind('.') + 1)))) continue;
    if (const Variable* text = find(settings, variable.leaf)) found.push_back(text);
  }
  std::erase_if(found, [](const Variable* text) { return text->value.text.empty(); });
  return found;
}

void Workspace::require_unscaled(const Variable& array) const {
  if (array.inner == array.scope) return;
  const Variables scales = within(array.inner, [](const Variable& attribute) {
    const std::string& key = attribute.key.whole;
    const bool factor = is_among(key, " scale scalefactor scaling gain ");
    return (factor || is_among(key, " offset addoffset ")) &&
           std::ranges::any_of(attribute.value.real,
                               [&](double x) { return x != (factor ? 1 : 0); });
  });
  if (scales.empty()) return;
  refuse(*scales[0], fmt::format("may have to be applied to {}; save the values themselves{}",
                                 in_quotes(array.name), or_ignore(*scales[0])));
}

std::string Workspace::inventory() const {
  std::vector<std::string> arrays;
  const Variable* unread = nullptr;
  for (const Variable& variable : variables_) {
    if (variable.value.kind == Kind::kUnread && unread == nullptr) unread = &variable;
    if (variable.value.real.size() < 2) continue;
    arrays.push_back(fmt::format("{} ({})", variable.name, fmt::join(variable.value.dims, "x")));
  }
  return (arrays.empty() ? "no arrays" : listed(arrays)) +
         (unread == nullptr ? "" : ", and " + in_quotes(unread->name) + " " + unread->value.text);
}

void Workspace::refuse(const std::string& cause) const {
  throw InputError(Source{reading_->path}, cause);
}

void Workspace::refuse(const Variable& variable, const std::string& cause) const {
  refuse(in_quotes(variable.name) + " " + cause);
}

}  // namespace loopwright::io::arrays
