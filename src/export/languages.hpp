#pragma once

#include "export/destination.hpp"
#include "export/printer.hpp"
#include "loopwright/export.hpp"

namespace loopwright::exporting {

/// The files for `path`. Throws `InputError` if the language cannot use that name.
std::vector<ExportedFile> print(const Program& program, const Document& document, Language language,
                                const std::string& path);

/// All that a file in languages/ defines.
using Writer = std::vector<ExportedFile>(const Printer& printer, const Destination& destination);

}  // namespace loopwright::exporting
