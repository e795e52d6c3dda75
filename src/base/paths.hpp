#pragma once

#include <string>
#include <string_view>
#include <vector>

/// Paths as UTF-8 text. `std::filesystem::path` is kept out of the other folders, since on Windows
/// it converts such text by the system's code page.
namespace loopwright::io {

/// The last part; empty if the path ends in a separator.
std::string file_name_of(const std::string& path);
/// The last part without its extension.
std::string stem_of(const std::string& path);
/// In lower case, with its dot.
std::string extension_of(const std::string& path);
std::string parent_of(const std::string& path);

/// `path` if that is absolute or `folder` is empty.
std::string in_folder(const std::string& folder, const std::string& path);
/// From the working folder, with no part resolved.
std::string absolute_path(const std::string& path);
/// The way from `folder` to `path`, whose last part is not resolved. Absolute if there is no way,
/// or if `folder` is empty.
std::string relative_path(const std::string& folder, const std::string& path);

bool path_exists(const std::string& path);
/// True if both lead to one file, which need not exist. False for devices and pipes.
bool is_same_file(const std::string& a, const std::string& b);

/// True if a file's name fits a pattern with `*`, `?` or `[...]`, as in a POSIX shell but without
/// escapes. Only a dot matches a leading dot.
bool name_matches(std::string_view pattern, std::string_view name);
/// The files that a path with such patterns matches, in natural order. A name that exists as it is
/// written is never taken as a pattern.
std::vector<std::string> matching_files(const std::string& pattern);

}  // namespace loopwright::io
