#include "export/languages.hpp"

#include <algorithm>

#include "base/require.hpp"
#include "base/text.hpp"

namespace loopwright {
namespace exporting {

Writer c_files, matlab_files, python_files, structured_text_files;

namespace {

struct LanguageEntry {
  Language language;
  std::vector<std::string> names;  ///< Messages give the first.
  Writer* files;
  /// Of a language with several files. An only file may have any extension.
  std::vector<std::string> extensions;
};

const std::vector<LanguageEntry>& languages() {
  static const std::vector<LanguageEntry> table{
      {Language::kC, {"c"}, c_files, {".c", ".h"}},
      {Language::kMatlab, {"matlab", "octave"}, matlab_files, {".m"}},
      {Language::kPython, {"python"}, python_files},
      {Language::kStructuredText, {"st"}, structured_text_files},
  };
  return table;
}

}  // namespace

std::vector<ExportedFile> print(const Program& program, const Document& document, Language language,
                                const std::string& path) {
  const auto entry = std::ranges::find(languages(), language, &LanguageEntry::language);
  internal::require(entry != languages().end(), {}, "there is no language number {}",
                    static_cast<int>(language));
  const Destination destination(path, entry->extensions);
  return entry->files(Printer(program, document, destination.identifier()), destination);
}

}  // namespace exporting

std::string language_names() {
  std::string known;
  for (const exporting::LanguageEntry& entry : exporting::languages()) {
    if (!known.empty()) known += &entry == &exporting::languages().back() ? " or " : ", ";
    known += entry.names.front();
  }
  return known;
}

Language language_named(const std::string& name) {
  for (const exporting::LanguageEntry& entry : exporting::languages()) {
    if (std::ranges::count(entry.names, name) > 0) return entry.language;
  }
  throw InputError(
      fmt::format("the language must be {}, not {}", language_names(), io::in_quotes(name)));
}

}  // namespace loopwright
