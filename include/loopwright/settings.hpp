#pragma once

#include <map>
#include <string>
#include <utility>
#include <variant>
#include <vector>

#include "loopwright/error.hpp"

namespace loopwright {

/// A flag, a number, text, or a list of these. Frequencies are in rad/s.
struct Setting {
  using List = std::vector<Setting>;
  std::variant<bool, double, std::string, List> value;

  Setting() = default;
  Setting(bool flag) : value(flag) {}
  Setting(int number) : value(static_cast<double>(number)) {}
  Setting(double number) : value(number) {}
  Setting(const char* text) : value(std::string(text)) {}
  Setting(std::string text) : value(std::move(text)) {}
  Setting(List items) : value(std::move(items)) {}
};

/// Options by their names in the problem file. Whoever reads them refuses a name it does not know.
struct Settings {
  std::map<std::string, Setting> values;
  Source source;

  Setting& operator[](const std::string& key) { return values[key]; }
};

}  // namespace loopwright
