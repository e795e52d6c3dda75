#include "io/settings_table.hpp"

namespace loopwright::io {
namespace {

Node setting_node(const Setting& setting) {
  return std::visit(
      []<typename T>(const T& value) {
        if constexpr (std::is_same_v<T, Setting::List>) {
          return list_node(value, setting_node);
        } else {
          return node(value);
        }
      },
      setting.value);
}

}  // namespace

Setting read_setting(const Field& field) {
  if (field.is_list()) return field.list(read_setting);
  if (field.is_table()) field.expected("a number, text, true, false or a list");
  if (field.node().as<bool>() != nullptr) return field.flag();
  if (!field.is_text()) return field.number();
  std::string text = field.text();
  const bool has_unit = text.ends_with("Hz") || text.ends_with("rad/s");
  if (has_unit && text.find_first_of(".0123456789") == 0) return field.frequency_rad_s();
  return text;
}

Settings read_settings(const Field& table) {
  Settings settings{{}, table.source()};
  for (const auto& [key, field] : table.members()) {
    if (field.node().is_null()) continue;
    settings[key] = read_setting(field);
    settings.source.key_lines[key] = field.node().line;
  }
  return settings;
}

void add_settings(const Settings& settings, TableBuilder& table) {
  for (const auto& [key, value] : settings.values) table.add(key, setting_node(value));
}

}  // namespace loopwright::io
