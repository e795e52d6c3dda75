#include "base/document/field.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>

#include "base/system/numbers.hpp"
#include "base/text.hpp"

namespace loopwright::io {
namespace {

std::optional<double> number_in(const Node& node) {
  if (const auto* real = node.as<double>()) return *real;
  if (const auto* whole = node.as<std::uint64_t>()) return static_cast<double>(*whole);
  return std::nullopt;
}

std::string describe(const Node& node) {
  if (const auto number = number_in(node)) return fmt::format("{}", *number);
  if (const auto* text = node.as<std::string>()) return "the text " + in_quotes(*text);
  if (const auto* flag = node.as<bool>()) return *flag ? "true" : "false";
  if (node.as<Node::List>() != nullptr) return "a list";
  return node.is_null() ? "null" : "a table";
}

std::optional<double> rad_s_per(std::string_view unit) {
  constexpr double kTurn = 2 * std::numbers::pi;
  // Only these two differ by letter case alone.
  if (unit == "mHz") return 1e-3 * kTurn;
  if (unit == "MHz") return 1e6 * kTurn;
  const std::string lower = lower_case(unit);
  if (lower == "hz") return kTurn;
  if (lower == "khz") return 1e3 * kTurn;
  if (lower == "rad/s" || lower == "rad/sec") return 1;
  return std::nullopt;
}

}  // namespace

void Field::refuse(const std::string& cause) const {
  throw InputError(source(), label_ + " " + cause);
}

void Field::expected(const std::string& what) const {
  refuse(fmt::format("must be {}, not {}", what, describe(*node_)));
}

bool Field::flag() const {
  if (node_->as<bool>() == nullptr) expected("true or false");
  return *node_->as<bool>();
}

std::string Field::text() const {
  if (!is_text()) expected("text in quotes");
  return *node_->as<std::string>();
}

size_t Field::choice(const std::vector<std::string>& names) const {
  const auto found = std::ranges::find_if(names, [&](const std::string& name) {
    return is_text() && lower_case(name) == lower_case(text());
  });
  if (found == names.end()) expected("one of " + listed(names));
  return static_cast<size_t>(found - names.begin());
}

double Field::number() const {
  const auto value = number_in(*node_);
  if (!value) expected("a number");
  if (!std::isfinite(*value)) expected("a finite number");
  return *value;
}

double Field::extended_number() const {
  const auto value = is_text() ? parse_number(text()) : number_in(*node_);
  if (!value || (is_text() && std::isfinite(*value))) expected("a number");
  return *value;
}

int Field::whole() const {
  const auto value = number_in(*node_);
  if (!value || *value != std::floor(*value)) expected("a whole number");
  if (std::abs(*value) > std::numeric_limits<int>::max()) {
    refuse(fmt::format("is {}, which is too large for any limit", *value));
  }
  return static_cast<int>(*value);
}

std::uint64_t Field::seed() const {
  if (const auto* whole = node_->as<std::uint64_t>()) return *whole;
  if (const auto* digits = node_->as<std::string>()) {
    std::uint64_t value = 0;
    const char* const last = digits->data() + digits->size();
    const auto [end, error] = os::from_chars(digits->data(), last, value);
    if (error == std::errc() && end == last) return value;
  }
  expected("a whole number from 0 to 2^64 - 1, without a point or exponent");
}

double Field::frequency_rad_s() const {
  if (number_in(*node_)) return number();
  if (const auto* text = node_->as<std::string>()) {
    const std::string_view both = trim(*text);
    const size_t split = std::min(both.find_first_not_of("0123456789+-.eE"), both.size());
    const auto value = parse_number(both.substr(0, split));
    const auto unit = rad_s_per(trim(both.substr(split)));
    if (value && unit && std::isfinite(*value * *unit)) return *value * *unit;
  }
  expected("a number in rad/s, or text such as \"600 Hz\" in mHz, Hz, kHz, MHz or rad/s");
}

Expression Field::expression() const {
  if (is_text()) return {text(), source()};
  if (!number_in(*node_)) expected("an expression in quotes, or a number");
  return {fmt::format("{}", number()), source()};
}

std::vector<Field> Field::items() const {
  if (!is_list()) expected("a list");
  constexpr std::string_view kEntry = "each entry of ";
  const std::string label = label_.starts_with(kEntry) ? label_ : std::string(kEntry) + label_;
  std::vector<Field> fields;
  for (const Node& item : *node_->as<Node::List>()) fields.emplace_back(item, *file_, label);
  return fields;
}

std::vector<std::pair<std::string, Field>> Field::members() const {
  if (!is_table()) expected("a table");
  std::vector<std::pair<std::string, Field>> fields;
  for (const auto& [key, value] : *node_->as<Node::Members>()) {
    fields.emplace_back(key, Field(value, *file_, in_quotes(key)));
  }
  return fields;
}

std::vector<Field> Field::checked_rows() const {
  std::vector<Field> rows = items();
  for (size_t i = 0; i < rows.size(); ++i) {
    if (!rows[i].is_list()) {
      throw InputError(rows[i].source(), label_ + " must be a list of rows: write [[a, b]] for " +
                                             "one row, or [[a], [b]] for one column");
    }
    const size_t length = rows[i].node().as<Node::List>()->size();
    const size_t first = rows[0].node().as<Node::List>()->size();
    if (length != first) {
      throw InputError(rows[i].source(), fmt::format("row {} of {} has length {}, but row 1 has {}",
                                                     i + 1, label_, length, first));
    }
  }
  return rows;
}

Table::Table(const Field& field, const std::vector<std::string>& known_keys)
    : field_(field), members_(field.members()) {
  for (const auto& [key, value] : members_) {
    if (std::ranges::find(known_keys, key) != known_keys.end()) continue;
    throw InputError(value.source(),
                     fmt::format("unknown key {} in {}; the nearest known key is '{}'",
                                 in_quotes(key), field.label(), nearest(key, known_keys)));
  }
}

Source Table::source() const {
  Source source = field_.source();
  for (const auto& [key, value] : members_) source.key_lines[key] = value.node().line;
  return source;
}

std::optional<Field> Table::find(const std::string& key) const {
  for (const auto& [name, value] : members_) {
    if (name == key && !value.node().is_null()) return value;
  }
  return std::nullopt;
}

Field Table::require(const std::string& key) const {
  const auto field = find(key);
  if (!field) field_.refuse(fmt::format("needs the key '{}'", key));
  return *field;
}

std::string Table::one_of(const std::vector<std::string>& keys) const {
  std::string given;
  for (const auto& [name, value] : members_) {
    if (value.node().is_null() || std::ranges::find(keys, name) == keys.end()) continue;
    if (!given.empty()) value.refuse(fmt::format("cannot be given together with '{}'", given));
    given = name;
  }
  if (given.empty()) field_.refuse("needs one of the keys " + listed(keys));
  return given;
}

void require_format_1(const Field& root) {
  for (const auto& [key, value] : root.members()) {
    if (key == "format" && number_in(value.node()) != 1.0) {
      value.refuse(fmt::format("is {}, but this version of Loopwright reads only format 1",
                               describe(value.node())));
    }
  }
}

}  // namespace loopwright::io
