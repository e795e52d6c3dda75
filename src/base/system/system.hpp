#pragma once

#include <cstddef>
#include <cstdio>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

/// All that differs between operating systems; posix.cpp and windows.cpp each define it. Every
/// `std::string` is UTF-8, which on Windows is not what the narrow functions take.
namespace loopwright::os {

// Paths.

std::filesystem::path to_path(std::string_view text);
/// With "/" between its parts, which every system takes.
std::string to_text(const std::filesystem::path& path);
/// The "//server/share" that a Windows path starts with, or nothing. MinGW's `std::filesystem`
/// takes it for two folders on the current drive.
std::string share_of(std::string_view path);
/// The whole path of the file that `path` leads to, which need not exist.
std::filesystem::path resolved(const std::string& path, std::error_code& error);
/// True for a device or a pipe, and for the name of a file that the program already has open.
bool is_device(const std::string& path);
/// The character as file names are compared: in one case on Windows, else as it is.
char32_t folded(char32_t character);

// Writing through a descriptor. A failure is -1 or false, with its cause in `errno`.

/// Creates a file that must not exist, with the permissions of `like` if that does.
int open_new(const std::filesystem::path& file, const std::filesystem::path& like);
int open_device(const std::filesystem::path& device);
/// Returns how many bytes were written.
std::ptrdiff_t write_some(int descriptor, std::string_view bytes);
bool flush_to_disk(int descriptor);
void close(int descriptor);
/// In one step, whether or not `to` exists.
bool rename(const std::filesystem::path& from, const std::filesystem::path& to);
bool may_write(const std::filesystem::path& file);
int process_id();

// The command's surroundings.

/// Makes the standard streams pass bytes unchanged, and a closed pipe an error and not the end.
void prepare_streams();
/// The program's name and arguments.
std::vector<std::string> arguments(int argc, char** argv);
/// Writes to `stdout` or `stderr` and flushes. `errno` is `EPIPE` if the reader has gone.
bool print(std::FILE* stream, std::string_view text);
/// The width of standard error, if that is a terminal that takes ANSI escapes.
std::optional<std::size_t> terminal_columns();

/// For a terminal that does not tell its width.
inline constexpr std::size_t kUsualColumns = 80;

}  // namespace loopwright::os
