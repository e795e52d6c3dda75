#pragma once

#include <string>
#include <string_view>

#include "base/paths.hpp"

namespace loopwright::io {

/// A file as it is. Throws `InputError` if it is missing or too large.
std::string read_bytes(const std::string& path);

/// The first bytes of a regular file. Nothing for a pipe, which can be read only once.
std::string read_head(const std::string& path, size_t most);

/// A text file as UTF-8 with "\n" line ends and no byte-order mark; UTF-16 is converted. Bytes of
/// other encodings are left as they are. Throws `InputError` for a missing or binary file.
std::string read_text(const std::string& path);

/// Replaces the file in one step, so that a reader or a crash sees all of the old text or all of
/// the new. Streams and devices are written in place; "-" is standard output.
void write_text(const std::string& path, std::string_view text);

/// True for a path that `write_text` cannot replace: "-", a device or a pipe.
bool is_stream(const std::string& path);

}  // namespace loopwright::io
