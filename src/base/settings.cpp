#include "base/settings.hpp"

#include <fmt/format.h>

#include <algorithm>

#include <fmt/ranges.h>
#include "base/require.hpp"
#include "base/spelling.hpp"

namespace loopwright::internal {

SettingsReader::SettingsReader(const Settings& settings, std::string label,
                               const std::vector<std::string>& known)
    : settings_(&settings), label_(std::move(label)) {
  for (const auto& [key, value] : settings.values) {
    require(std::ranges::find(known, key) != known.end(), source(key),
            "unknown key '{:.60}' in '{}'; the nearest known key is '{}'", key, label_,
            nearest(key, known));
  }
}

void SettingsReader::refuse(const std::string& key, const std::string& cause) const {
  throw InputError(source(key), fmt::format("{}.{} {}", label_, key, cause));
}

const Setting* SettingsReader::find(const std::string& key) const {
  const auto found = settings_->values.find(key);
  return found == settings_->values.end() ? nullptr : &found->second;
}

double SettingsReader::as_number(const std::string& key, const Setting& item) const {
  const double* value = std::get_if<double>(&item.value);
  if (value == nullptr || !std::isfinite(*value)) refuse(key, "must be a finite number");
  return *value;
}

Expression SettingsReader::as_expression(const std::string& key, const Setting& item) const {
  if (const auto* text = std::get_if<std::string>(&item.value)) return {*text, source(key)};
  if (!std::holds_alternative<double>(item.value)) refuse(key, "must be text or a number");
  return {fmt::format("{}", as_number(key, item)), source(key)};
}

std::optional<bool> SettingsReader::flag(const std::string& key) const {
  const Setting* item = find(key);
  if (item == nullptr) return std::nullopt;
  if (!std::holds_alternative<bool>(item->value)) refuse(key, "must be true or false");
  return std::get<bool>(item->value);
}

std::optional<double> SettingsReader::number(const std::string& key, double min, double max) const {
  const Setting* item = find(key);
  if (item == nullptr) return std::nullopt;
  const double value = as_number(key, *item);
  if (value < min || value > max) {
    refuse(key, fmt::format("must be from {} to {}, not {}", min, max, value));
  }
  return value;
}

std::optional<double> SettingsReader::positive(const std::string& key) const {
  const Setting* item = find(key);
  if (item == nullptr) return std::nullopt;
  const double value = as_number(key, *item);
  if (value <= 0) refuse(key, fmt::format("must be positive, not {}", value));
  return value;
}

std::optional<int> SettingsReader::whole(const std::string& key, int min, int max) const {
  const std::optional<double> value = number(key, min, max);
  if (!value) return std::nullopt;
  if (*value != std::round(*value))
    refuse(key, fmt::format("must be a whole number, not {}", *value));
  return static_cast<int>(*value);
}

std::optional<std::string> SettingsReader::text(const std::string& key) const {
  const Setting* item = find(key);
  if (item == nullptr) return std::nullopt;
  if (!std::holds_alternative<std::string>(item->value)) refuse(key, "must be text in quotes");
  return std::get<std::string>(item->value);
}

std::optional<std::string> SettingsReader::choice(const std::string& key,
                                                  const std::vector<std::string>& names) const {
  std::optional<std::string> value = text(key);
  if (value && std::ranges::find(names, *value) == names.end()) {
    refuse(key, fmt::format(R"(must be one of "{}", not "{:.60}")", fmt::join(names, R"(", ")"),
                            *value));
  }
  return value;
}

std::optional<Expression> SettingsReader::expression(const std::string& key) const {
  const Setting* item = find(key);
  return item == nullptr ? std::nullopt : std::optional(as_expression(key, *item));
}

Setting::List SettingsReader::items(const std::string& key) const {
  const Setting* item = find(key);
  if (item == nullptr) return {};
  const auto* list = std::get_if<Setting::List>(&item->value);
  return list != nullptr ? *list : Setting::List(1, *item);
}

std::vector<double> SettingsReader::numbers(const std::string& key) const {
  std::vector<double> values;
  for (const Setting& item : items(key)) values.push_back(as_number(key, item));
  return values;
}

std::vector<Expression> SettingsReader::expressions(const std::string& key) const {
  std::vector<Expression> values;
  for (const Setting& item : items(key)) values.push_back(as_expression(key, item));
  return values;
}

}  // namespace loopwright::internal
