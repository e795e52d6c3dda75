#pragma once

#include <optional>
#include <string>
#include <vector>

#include "loopwright/settings.hpp"
#include "loopwright/systems.hpp"

namespace loopwright::internal {

/// Typed access to a table of settings, which must outlive it. Every failure is an `InputError`
/// with the file, line and key; a key that is left out gives an unset value.
class SettingsReader {
 public:
  /// Refuses any key that is not in `known`. `label` names the table in messages: "lp".
  SettingsReader(const Settings& settings, std::string label,
                 const std::vector<std::string>& known);

  [[nodiscard]] Source source(const std::string& key) const { return settings_->source.at(key); }
  /// Throws "<label>.<key> <cause>".
  [[noreturn]] void refuse(const std::string& key, const std::string& cause) const;

  /// Null if left out.
  [[nodiscard]] const Setting* find(const std::string& key) const;
  [[nodiscard]] std::optional<bool> flag(const std::string& key) const;
  /// Finite, and within the closed range.
  [[nodiscard]] std::optional<double> number(const std::string& key, double min, double max) const;
  [[nodiscard]] std::optional<double> positive(const std::string& key) const;
  [[nodiscard]] std::optional<int> whole(const std::string& key, int min, int max) const;
  [[nodiscard]] std::optional<std::string> text(const std::string& key) const;
  [[nodiscard]] std::optional<std::string> choice(const std::string& key,
                                                  const std::vector<std::string>& names) const;
  /// Text or a number.
  [[nodiscard]] std::optional<Expression> expression(const std::string& key) const;
  /// A list, or one value for a list of one. Empty if left out.
  [[nodiscard]] std::vector<double> numbers(const std::string& key) const;
  [[nodiscard]] std::vector<Expression> expressions(const std::string& key) const;
  /// `item`, which is `key`'s value or lies inside it, as an expression.
  [[nodiscard]] Expression as_expression(const std::string& key, const Setting& item) const;

 private:
  [[nodiscard]] double as_number(const std::string& key, const Setting& item) const;
  [[nodiscard]] Setting::List items(const std::string& key) const;

  const Settings* settings_;
  std::string label_;
};

}  // namespace loopwright::internal
