#include <fmt/format.h>
#include <toml++/toml.h>

#include <algorithm>
#include <cctype>

#include "base/document/document.hpp"
#include "base/text.hpp"
#include "loopwright/error.hpp"

namespace loopwright::io {
namespace {

/// The position after the string or comment that starts at `at`.
size_t skip_literal(std::string_view text, size_t at) {
  const char opener = text[at];
  if (opener == '#') return std::min(text.find('\n', at), text.size());
  const std::string triple(3, opener);
  const bool multiline = text.substr(at).starts_with(triple);
  for (at += multiline ? 3 : 1; at < text.size(); ++at) {
    if (text[at] == '\\' && opener == '"') {
      ++at;
    } else if (multiline && text.substr(at).starts_with(triple)) {
      return std::min(text.find_first_not_of(opener, at), text.size());
    } else if (!multiline && (text[at] == opener || text[at] == '\n')) {
      return at + 1;
    }
  }
  return text.size();
}

/// Refuses what toml++ would report badly or not survive: it recurses once for each part of a
/// dotted key, and assumes that text outside strings is ASCII and that a header starts with a key.
void screen(std::string_view text, const std::string& file) {
  const auto refuse = [&](size_t at, const std::string& cause) {
    const auto line = std::ranges::count(text.substr(0, at), '\n') + 1;
    throw InputError(Source{file, static_cast<int>(line)}, cause);
  };
  int brackets = 0;
  int dots = 0;
  bool in_value = false;
  for (size_t at = 0; at < text.size();) {
    const char c = text[at];
    if (c == '#' || c == '"' || c == '\'') {
      at = skip_literal(text, at);
      continue;
    }
    if (static_cast<unsigned char>(c) >= 0x80) {
      const CodePoint found = first_code_point(text.substr(at));
      refuse(at, fmt::format("unexpected character {} (U+{:04X}); outside quotes, use plain ASCII",
                             in_quotes(text.substr(at, found.bytes)), unsigned{found.value}));
    }
    if (c == '[' && !in_value) {
      const size_t next = text.find_first_not_of(" \t", at + 1);
      const auto first = static_cast<unsigned char>(next < text.size() ? text[next] : '\n');
      const bool doubled = first == '[' && next == at + 1 && brackets == 0;
      if (!doubled && std::isalnum(first) == 0 &&
          std::string_view("_-\"'").find(static_cast<char>(first)) == std::string_view::npos) {
        refuse(at, "expected the name of a table after '['");
      }
    }
    if (c == '[' || c == '{') ++brackets;
    if (c == ']' || c == '}') --brackets;
    if (c == '.') ++dots;
    if (c == ',' || c == '=' || c == '\n') dots = 0;
    if (c == '=') in_value = true;
    if (c == '\n' && brackets == 0) in_value = false;
    if (brackets + dots > kDeepestNesting) {
      refuse(at, fmt::format("nested deeper than the limit of {} levels", kDeepestNesting));
    }
    ++at;
  }
}

int line_of(const toml::source_region& region) { return static_cast<int>(region.begin.line); }

Node convert(const toml::node& from, const std::string& file) {
  const int line = line_of(from.source());
  if (const auto* table = from.as_table()) {
    Node::Members members;
    for (const auto& [key, value] : *table) {
      members.push_back(
          {std::string(key.str()), {convert(value, file).value, line_of(key.source())}});
    }
    std::ranges::stable_sort(members, {}, [](const auto& member) { return member.node.line; });
    return {std::move(members), line};
  }
  if (const auto* array = from.as_array()) {
    Node::List items;
    for (const toml::node& item : *array) items.push_back(convert(item, file));
    return {std::move(items), line};
  }
  if (const auto* whole = from.as_integer()) {
    if (whole->get() < 0) return {static_cast<double>(whole->get()), line};
    return {static_cast<std::uint64_t>(whole->get()), line};
  }
  if (const auto* number = from.as_floating_point()) return {number->get(), line};
  if (const auto* text = from.as_string()) return {text->get(), line};
  if (const auto* flag = from.as_boolean()) return {flag->get(), line};
  throw InputError(Source{file, line}, "no key takes a date or a time; put text in quotes");
}

}  // namespace

Node parse_toml(std::string_view text, const std::string& file) {
  screen(text, file);
  try {
    return convert(toml::parse(text), file);
  } catch (const toml::parse_error& error) {
    throw InputError(Source{file, line_of(error.source())},
                     fmt::format("invalid TOML at column {}: {}", error.source().begin.column,
                                 error.description()));
  }
}

}  // namespace loopwright::io
