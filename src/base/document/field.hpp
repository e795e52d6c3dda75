#pragma once

#include <functional>
#include <optional>
#include <string>
#include <type_traits>
#include <vector>

#include "base/document/document.hpp"
#include "loopwright/systems.hpp"

/// Typed access to a document. Every failure is an `InputError` with the file, line and key.
namespace loopwright::io {

/// A view of one value. The document and the file's name must outlive it.
class Field {
 public:
  /// `label` is how messages refer to the value: "'delay'", "the problem".
  Field(const Node& node, const std::string& file, std::string label)
      : node_(&node), file_(&file), label_(std::move(label)) {}

  [[nodiscard]] const Node& node() const { return *node_; }
  [[nodiscard]] const std::string& label() const { return label_; }
  [[nodiscard]] Source source() const { return {*file_, node_->line, {}}; }
  [[nodiscard]] bool is_list() const { return node_->as<Node::List>() != nullptr; }
  [[nodiscard]] bool is_table() const { return node_->as<Node::Members>() != nullptr; }
  [[nodiscard]] bool is_text() const { return node_->as<std::string>() != nullptr; }

  /// Throws "<label> <cause>".
  [[noreturn]] void refuse(const std::string& cause) const;
  /// Throws "<label> must be <what>, not <what it is>".
  [[noreturn]] void expected(const std::string& what) const;

  [[nodiscard]] bool flag() const;
  [[nodiscard]] std::string text() const;
  /// The position in `names` of this text.
  [[nodiscard]] size_t choice(const std::vector<std::string>& names) const;
  /// A finite number.
  [[nodiscard]] double number() const;
  /// Any number, or one of the texts "inf", "-inf" and "nan".
  [[nodiscard]] double extended_number() const;
  [[nodiscard]] int whole() const;
  /// From 0 to 2^64 - 1; also as text, since TOML's integers end at 2^63 - 1.
  [[nodiscard]] std::uint64_t seed() const;
  /// A finite number in rad/s, or text with a unit.
  [[nodiscard]] double frequency_rad_s() const;
  /// Text or a number.
  [[nodiscard]] Expression expression() const;

  [[nodiscard]] std::vector<Field> items() const;
  [[nodiscard]] std::vector<std::pair<std::string, Field>> members() const;

  /// A list, each of whose items is converted by `read`.
  template <typename Read>
  [[nodiscard]] auto list(Read read) const {
    std::vector<std::invoke_result_t<Read, const Field&>> values;
    for (const Field& item : items()) values.push_back(std::invoke(read, item));
    return values;
  }

  /// One value, or a list of rows of equal length.
  template <typename Read>
  [[nodiscard]] auto rows(Read read) const {
    std::vector<decltype(list(read))> values;
    if (is_list()) {
      for (const Field& row : checked_rows()) values.push_back(row.list(read));
    } else {
      values.emplace_back().push_back(std::invoke(read, *this));
    }
    return values;
  }

 private:
  [[nodiscard]] std::vector<Field> checked_rows() const;

  const Node* node_;
  const std::string* file_;
  std::string label_;
};

/// A table that has no other keys than the known ones. A key set to null counts as left out.
class Table {
 public:
  Table(const Field& field, const std::vector<std::string>& known_keys);

  /// With the line of each key.
  [[nodiscard]] Source source() const;
  [[nodiscard]] std::optional<Field> find(const std::string& key) const;
  [[nodiscard]] bool has(const std::string& key) const { return find(key).has_value(); }
  [[nodiscard]] Field require(const std::string& key) const;
  /// Which one of these keys is given. Throws if there is none, or more than one.
  [[nodiscard]] std::string one_of(const std::vector<std::string>& keys) const;

  /// Sets `target` if the key is given.
  template <typename Target, typename Value>
  void read(const std::string& key, Target& target, Value (Field::*convert)() const) const {
    if (const auto field = find(key)) target = ((*field).*convert)();
  }
  /// The same for one value or rows of them.
  template <typename Value>
  void read_rows(const std::string& key, std::vector<std::vector<Value>>& target,
                 Value (Field::*convert)() const) const {
    if (const auto field = find(key)) target = field->rows(convert);
  }
  /// The same for a list.
  template <typename Value>
  void read_list(const std::string& key, std::vector<Value>& target,
                 Value (Field::*convert)() const) const {
    if (const auto field = find(key)) target = field->list(convert);
  }

 private:
  Field field_;
  std::vector<std::pair<std::string, Field>> members_;
};

/// Throws if a file's `format` is not 1. Call it first, since another format has other keys.
void require_format_1(const Field& root);

}  // namespace loopwright::io
