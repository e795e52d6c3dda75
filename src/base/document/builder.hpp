#pragma once

#include <optional>
#include <string>
#include <vector>

#include "base/document/document.hpp"
#include "loopwright/systems.hpp"

/// Turns values into a document.
namespace loopwright::io {

inline Node node(Node value) { return value; }
inline Node node(bool value) { return {value}; }
inline Node node(double value) { return {value}; }
inline Node node(std::uint64_t value) { return {value}; }
inline Node node(std::string value) { return {std::move(value)}; }
inline Node node(const char* value) { return {std::string(value)}; }
inline Node node(const Expression& value) { return {value.text}; }
inline Node node(int value) {
  return value < 0 ? node(static_cast<double>(value)) : node(static_cast<std::uint64_t>(value));
}

template <typename T>
Node node(const std::optional<T>& value) {
  return value ? node(*value) : Node{};
}

template <typename T>
Node node(const std::vector<T>& values) {
  Node::List items;
  items.reserve(values.size());
  for (const T& value : values) items.push_back(node(value));
  return {std::move(items)};
}

/// A list of what `write` makes of each value.
template <typename T, typename Write>
Node list_node(const std::vector<T>& values, Write write) {
  Node::List items;
  items.reserve(values.size());
  for (const T& value : values) items.push_back(write(value));
  return {std::move(items)};
}

/// A table whose keys keep the order in which they are added.
class TableBuilder {
 public:
  template <typename T>
  void add(const std::string& key, T&& value) {
    members_.push_back({key, node(std::forward<T>(value))});
  }

  /// Leaves the key out if it has the value that a reader assumes.
  template <typename T>
  void add_unless(const std::string& key, const T& value, const T& usual = {}) {
    if (!(value == usual)) add(key, value);
  }

  /// Leaves out an empty matrix, and writes one of size 1 by 1 as its entry.
  template <typename T>
  void add_rows(const std::string& key, const std::vector<std::vector<T>>& rows) {
    if (rows.size() == 1 && rows[0].size() == 1) {
      add(key, rows[0][0]);
    } else if (!rows.empty()) {
      add(key, rows);
    }
  }

  /// Leaves out an empty table.
  void add_table(const std::string& key, TableBuilder table) {
    if (!table.members_.empty()) add(key, table.take());
  }

  Node take() { return {std::move(members_)}; }

 private:
  Node::Members members_;
};

}  // namespace loopwright::io
