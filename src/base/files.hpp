#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace loopwright::io {

/// A file as it is. Throws `InputError` if it is missing or too large.
std::string read_bytes(const std::string& path);

/// A text file as UTF-8 with "\n" line ends and no byte-order mark; UTF-16 is converted. Bytes of
/// other encodings are left as they are. Throws `InputError` for a missing or binary file.
std::string read_text(const std::string& path);

/// Replaces the file in one step, so that a reader or a crash sees all of the old text or all of
/// the new. Streams and devices are written in place; "-" is standard output.
void write_text(const std::string& path, std::string_view text);

/// True for a path that `write_text` cannot replace: "-", a device or a pipe.
bool is_stream(const std::string& path);

/// The files that a path with `*`, `?` or `[...]` matches, in natural order. A name that exists as
/// it is written is never taken as a pattern.
std::vector<std::string> matching_files(const std::string& pattern);

/// In lower case, with its dot.
std::string extension_of(const std::string& path);

}  // namespace loopwright::io
