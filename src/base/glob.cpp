#include <algorithm>
#include <cwctype>

#include "base/paths.hpp"
#include "base/system/system.hpp"
#include "base/text.hpp"

namespace loopwright::io {
namespace {

namespace fs = std::filesystem;

/// Removes the first character. A byte that is not UTF-8 becomes a surrogate, which no text holds.
char32_t take_character(std::string_view& text) {
  const CodePoint next = first_code_point(text);
  const char32_t value = next.valid ? next.value : 0xDC00 + static_cast<unsigned char>(text[0]);
  text.remove_prefix(next.bytes);
  return os::folded(value);
}

/// Removes one member of a set, such as `a`, `a-z` or `[:digit:]`, and says if it holds `c`.
bool take_member(std::string_view& set, char32_t c) {
  if (const size_t end = set.find(":]", 2); set.starts_with("[:") && end != kNone) {
    const std::wctype_t kind = std::wctype(std::string(set.substr(2, end - 2)).c_str());
    set.remove_prefix(end + 2);
    return c < 0x80 && kind != std::wctype_t{} && std::iswctype(static_cast<wint_t>(c), kind) != 0;
  }
  const char32_t first = take_character(set);
  if (set.size() < 2 || set[0] != '-' || set[1] == ']') return c == first;
  set.remove_prefix(1);
  const char32_t last = take_character(set);
  return first <= c && c <= last;
}

/// Removes from `pattern` what stands for one character, and says if it fits `c`.
bool take_fitting(std::string_view& pattern, char32_t c) {
  if (pattern.starts_with('[')) {
    std::string_view set = pattern.substr(1);
    const bool negated = set.starts_with('!') || set.starts_with('^');
    if (negated) set.remove_prefix(1);
    // A "]" that comes first is a member, and a "[" that is never closed stands for itself.
    for (bool found = false; !set.empty();) {
      found |= take_member(set, c);
      if (!set.starts_with(']')) continue;
      pattern = set.substr(1);
      return found != negated;
    }
  }
  const char32_t wanted = take_character(pattern);
  return wanted == '?' || wanted == c;
}

/// Adds to `found` what one part of a pattern matches in a folder.
void match_part(const std::string& folder, const std::string& part,
                std::vector<std::string>& found) {
  if (path_exists(in_folder(folder, part))) {
    found.push_back(in_folder(folder, part));
    return;
  }
  std::error_code error;
  fs::directory_iterator entry(os::to_path(folder.empty() ? "." : folder), error);
  for (; !error && entry != fs::directory_iterator(); entry.increment(error)) {
    const std::string name = os::to_text(entry->path().filename());
    if (name_matches(part, name)) found.push_back(in_folder(folder, name));
  }
}

}  // namespace

bool name_matches(std::string_view pattern, std::string_view name) {
  if (name.starts_with('.') && !pattern.starts_with('.')) return false;
  // After a mismatch, the last star takes one more character.
  std::optional<std::string_view> after_star;
  std::string_view untaken;
  while (!name.empty()) {
    if (pattern.starts_with('*')) {
      pattern.remove_prefix(1);
      after_star = pattern;
      untaken = name;
    } else if (pattern.empty() || !take_fitting(pattern, take_character(name))) {
      if (!after_star) return false;
      take_character(untaken);
      pattern = *after_star;
      name = untaken;
    }
  }
  return pattern.find_first_not_of('*') == kNone;
}

std::vector<std::string> matching_files(const std::string& pattern) {
  if (pattern.empty()) return {};
  if (path_exists(pattern)) return {pattern};

  const std::string share = os::share_of(pattern);
  const fs::path rest = os::to_path(os::to_text(os::to_path(pattern)).substr(share.size()));
  std::vector<std::string> paths{share + os::to_text(rest.root_path())};
  for (const fs::path& part : rest.relative_path()) {
    std::vector<std::string> longer;
    for (const std::string& folder : paths) match_part(folder, os::to_text(part), longer);
    paths = std::move(longer);
  }
  std::erase_if(paths, [](const std::string& path) {
    std::error_code error;
    return fs::is_directory(os::to_path(path), error);
  });
  std::ranges::sort(paths, natural_less);
  return paths;
}

}  // namespace loopwright::io
