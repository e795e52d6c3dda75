#include "base/document/document.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/files.hpp"
#include "base/text.hpp"
#include "loopwright/error.hpp"

namespace loopwright::io {
namespace {

/// A string in the escapes that JSON and TOML share. Invalid bytes become U+FFFD.
std::string string_literal(std::string_view text) {
  std::string literal = "\"";
  while (!text.empty()) {
    const CodePoint next = first_code_point(text);
    if (!next.valid) {
      literal += "\\ufffd";
    } else if (next.value < 0x20 || (next.value >= 0x7F && next.value < 0xA0)) {
      literal += fmt::format("\\u{:04x}", unsigned{next.value});
    } else {
      if (next.value == '"' || next.value == '\\') literal += '\\';
      literal += text.substr(0, next.bytes);
    }
    text.remove_prefix(next.bytes);
  }
  return literal + '"';
}

std::string toml_key(const std::string& key) {
  constexpr std::string_view kBare =
      "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-";
  const bool bare = !key.empty() && key.find_first_not_of(kBare) == std::string::npos;
  return bare ? key : string_literal(key);
}

bool is_table(const Node& node) { return node.as<Node::Members>() != nullptr; }
bool is_nested(const Node& node) { return is_table(node) || node.as<Node::List>() != nullptr; }

/// Writes values with a row of a matrix, or a member of a JSON table, on each line.
class Writer {
 public:
  Writer(bool toml, Digits digits) : toml_(toml), digits_(digits) {}

  std::string take() { return std::move(text_); }

  void value(const Node& node) {
    if (const auto* items = node.as<Node::List>()) {
      list(*items);
    } else if (const auto* members = node.as<Node::Members>()) {
      toml_ ? inline_table(*members) : object(*members);
    } else if (const auto* real = node.as<double>()) {
      number(*real);
    } else if (const auto* whole = node.as<std::uint64_t>()) {
      text_ += std::to_string(*whole);
    } else if (const auto* string = node.as<std::string>()) {
      text_ += string_literal(*string);
    } else if (const auto* flag = node.as<bool>()) {
      text_ += *flag ? "true" : "false";
    } else {
      text_ += "null";
    }
  }

  /// The plain keys of a TOML document, and then its [tables] and [[lists of tables]].
  void sections(const Node::Members& members) {
    const auto is_table_list = [](const Node& node) {
      const auto* items = node.as<Node::List>();
      return items != nullptr && !items->empty() && std::ranges::all_of(*items, is_table);
    };
    for (const auto& [key, node] : members) {
      if (!is_table(node) && !is_table_list(node)) assignment(key, node);
    }
    for (const auto& [key, node] : members) {
      if (is_table(node)) section("[" + toml_key(key) + "]", node);
      if (!is_table_list(node)) continue;
      for (const Node& item : *node.as<Node::List>()) section("[[" + toml_key(key) + "]]", item);
    }
  }

 private:
  void new_line() { text_ += '\n' + std::string(2 * depth_, ' '); }

  void number(double real) {
    if (!std::isfinite(real)) {
      const std::string name = std::isnan(real) ? "nan" : fmt::format("{}", real);
      text_ += toml_ ? name : string_literal(name);
      return;
    }
    const std::string digits =
        digits_ == Digits::kFewest ? fmt::format("{}", real) : fmt::format("{:.17g}", real);
    text_ += digits.find_first_of(".e") == std::string::npos ? digits + ".0" : digits;
  }

  void list(const Node::List& items) {
    const auto takes_a_line = [&](const Node& item) {
      return is_nested(item) ? items.size() > 1 || is_table(item)
                             : depth_ == 1 && !toml_ && item.as<std::string>() != nullptr;
    };
    const bool tall = std::ranges::any_of(items, takes_a_line);
    text_ += '[';
    ++depth_;
    for (const Node& item : items) {
      if (&item != items.data()) text_ += tall ? "," : ", ";
      if (tall) new_line();
      value(item);
    }
    --depth_;
    if (tall) new_line();
    text_ += ']';
  }

  void object(const Node::Members& members) {
    text_ += '{';
    ++depth_;
    for (const auto& member : members) {
      if (&member != members.data()) text_ += ',';
      new_line();
      text_ += string_literal(member.key) + ": ";
      value(member.node);
    }
    --depth_;
    if (!members.empty()) new_line();
    text_ += '}';
  }

  void inline_table(const Node::Members& members) {
    text_ += '{';
    for (const auto& member : members) {
      text_ += (&member == members.data() ? " " : ", ") + toml_key(member.key) + " = ";
      value(member.node);
    }
    text_ += " }";
  }

  void assignment(const std::string& key, const Node& node) {
    text_ += toml_key(key) + " = ";
    value(node);
    text_ += '\n';
  }

  void section(const std::string& header, const Node& table) {
    text_ += '\n' + header + '\n';
    for (const auto& [key, node] : *table.as<Node::Members>()) assignment(key, node);
  }

  bool toml_;
  Digits digits_;
  std::string text_;
  size_t depth_ = 0;
};

}  // namespace

Node load_document(const std::string& path) {
  const std::string text = as_utf8(read_text(path));
  if (trim(text).empty()) throw InputError(Source{path}, "the file is empty");
  const bool json = extension_of(path) == ".json" || trim(text).starts_with('{');
  return json ? parse_json(text, path) : parse_toml(text, path);
}

std::string json_text(const Node& root, Digits digits) {
  Writer writer(/*toml=*/false, digits);
  writer.value(root);
  return writer.take() + '\n';
}

std::string toml_text(const Node& root) {
  Writer writer(/*toml=*/true, Digits::kFewest);
  writer.sections(std::get<Node::Members>(root.value));
  return writer.take();
}

}  // namespace loopwright::io
