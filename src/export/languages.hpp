#pragma once

#include "export/program.hpp"
#include "loopwright/export.hpp"

namespace loopwright::exporting {

/// What goes into the files beside the program.
struct Document {
  std::vector<std::string> notes;  ///< Paragraphs for the opening comment; any text is safe.
  StateSpace feedback;             ///< K in z, for the languages in which people analyse it.
};

/// The files for `path`. Throws `InputError` if the language cannot use that name.
std::vector<ExportedFile> print(const Program& program, const Document& document, Language language,
                                const std::string& path);

}  // namespace loopwright::exporting
