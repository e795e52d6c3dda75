#ifdef _WIN32

#ifndef NOMINMAX
#define NOMINMAX
#endif
#define WIN32_LEAN_AND_MEAN
#include <windows.h>
// These need the types of <windows.h>.
#include <fcntl.h>
#include <io.h>
#include <shellapi.h>
#include <sys/stat.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <memory>

#include "base/system/system.hpp"

#if defined(__MINGW32__) && defined(__GLIBCXX__)
#include <cxxabi.h>

/// GCC frees a thread's `thread_local` objects and runs their destructors from two lists, in the
/// order in which those were first used. Unless this comes first, destructors read freed memory.
[[gnu::constructor(101)]] static void destroy_thread_locals_before_freeing_them() {
  abi::__cxa_thread_atexit([](void*) {}, nullptr, nullptr);
}
#endif

namespace loopwright::os {
namespace {

namespace fs = std::filesystem;

/// Bytes that are not UTF-8 become U+FFFD.
std::wstring to_utf16(std::string_view text) {
  const auto size = static_cast<int>(text.size());
  std::wstring wide(text.size(), L'\0');
  wide.resize(MultiByteToWideChar(CP_UTF8, 0, text.data(), size, wide.data(), size));
  return wide;
}

std::string to_utf8(std::wstring_view wide) {
  const auto size = static_cast<int>(wide.size());
  std::string text(3 * wide.size(), '\0');
  text.resize(
      WideCharToMultiByte(CP_UTF8, 0, wide.data(), size, text.data(), 3 * size, nullptr, nullptr));
  return text;
}

HANDLE handle_of(std::FILE* stream) {
  return GetStdHandle(stream == stderr ? STD_ERROR_HANDLE : STD_OUTPUT_HANDLE);
}

/// A console shows bytes in its own code page, but UTF-16 as it is.
bool print_to_console(HANDLE console, std::string_view text) {
  constexpr std::size_t kMostAtOnce = 8192;  // Older consoles refuse more than 64 KiB.
  const std::wstring wide = to_utf16(text);
  for (std::wstring_view rest = wide; !rest.empty();) {
    auto count = static_cast<DWORD>(std::min(rest.size(), kMostAtOnce));
    if (count < rest.size() && IS_HIGH_SURROGATE(rest[count - 1])) --count;
    if (WriteConsoleW(console, rest.data(), count, &count, nullptr) == 0 || count == 0) {
      errno = EIO;
      return false;
    }
    rest.remove_prefix(count);
  }
  return true;
}

}  // namespace

fs::path to_path(std::string_view text) { return fs::path(to_utf16(text)).make_preferred(); }

std::string to_text(const fs::path& path) {
  std::string text = to_utf8(path.native());
  std::ranges::replace(text, '\\', '/');
  return text;
}

std::string share_of(std::string_view path) {
  const std::string text = to_text(to_path(path));
  const std::size_t server_end = text.find('/', 2);
  if (!text.starts_with("//") || server_end == std::string::npos) return {};
  return text.substr(0, text.find('/', server_end + 1));
}

fs::path resolved(const std::string& path, std::error_code& error) {
  const std::unique_ptr<wchar_t, void (*)(void*)> whole(
      _wfullpath(nullptr, to_path(path).c_str(), 0), std::free);
  error = whole ? std::error_code() : std::make_error_code(std::errc::invalid_argument);
  return whole ? fs::path(whole.get()) : fs::path();
}

bool is_device(const std::string& path) {
  std::error_code error;
  const std::string whole = to_text(resolved(path, error));  // NUL becomes //./NUL.
  return whole.starts_with("//./") && whole.find(':') == std::string::npos;
}

char32_t folded(char32_t character) {
  if (character > 0xFFFF) return character;
  auto unit = static_cast<wchar_t>(character);
  CharUpperBuffW(&unit, 1);
  return unit;
}

/// A new file takes its permissions from its folder.
int open_new(const fs::path& file, const fs::path& /*like*/) {
  return _wopen(file.c_str(), _O_WRONLY | _O_CREAT | _O_EXCL | _O_BINARY | _O_NOINHERIT,
                _S_IREAD | _S_IWRITE);
}

int open_device(const fs::path& device) {
  return _wopen(device.c_str(), _O_WRONLY | _O_BINARY | _O_NOINHERIT);
}

std::ptrdiff_t write_some(int descriptor, std::string_view bytes) {
  constexpr std::size_t kMostAtOnce = 1U << 30U;
  return _write(descriptor, bytes.data(),
                static_cast<unsigned>(std::min(bytes.size(), kMostAtOnce)));
}

bool flush_to_disk(int descriptor) { return _commit(descriptor) == 0; }
void close(int descriptor) { _close(descriptor); }

bool rename(const fs::path& from, const fs::path& to) {
  // A virus scanner or an indexer may hold a new file open for a moment.
  constexpr int kTries = 10;
  constexpr DWORD kPauseMs = 50;
  for (int tries = 1; MoveFileExW(from.c_str(), to.c_str(), MOVEFILE_REPLACE_EXISTING) == 0;) {
    const DWORD cause = GetLastError();
    const bool is_held = cause == ERROR_ACCESS_DENIED || cause == ERROR_SHARING_VIOLATION;
    if (!is_held || ++tries > kTries) {
      errno = is_held ? EACCES : EINVAL;
      return false;
    }
    Sleep(kPauseMs);
  }
  return true;
}

bool may_write(const fs::path& file) {
  constexpr int kWrite = 2;
  // Asking a pipe would use up its connection.
  return is_device(to_text(file)) || _waccess(file.c_str(), kWrite) == 0;
}

int process_id() { return static_cast<int>(GetCurrentProcessId()); }

void prepare_streams() {
  for (std::FILE* stream : {stdout, stderr}) _setmode(_fileno(stream), _O_BINARY);
}

/// `argv` has lost the characters that the system's code page lacks.
std::vector<std::string> arguments(int argc, char** /*argv*/) {
  wchar_t** const wide = CommandLineToArgvW(GetCommandLineW(), &argc);
  if (wide == nullptr) throw std::bad_alloc();
  std::vector<std::string> words;
  for (int i = 0; i < argc; ++i) words.push_back(to_utf8(wide[i]));
  LocalFree(wide);
  return words;
}

bool print(std::FILE* stream, std::string_view text) {
  DWORD mode = 0;
  if (GetConsoleMode(handle_of(stream), &mode) != 0) {
    return std::fflush(stream) == 0 && print_to_console(handle_of(stream), text);
  }
  if (std::fwrite(text.data(), 1, text.size(), stream) == text.size() && std::fflush(stream) == 0) {
    return true;
  }
  if (GetFileType(handle_of(stream)) == FILE_TYPE_PIPE) errno = EPIPE;
  return false;
}

std::optional<std::size_t> terminal_columns() {
  HANDLE console = handle_of(stderr);
  DWORD mode = 0;
  if (GetConsoleMode(console, &mode) == 0 ||
      SetConsoleMode(console, mode | ENABLE_VIRTUAL_TERMINAL_PROCESSING) == 0) {
    return std::nullopt;
  }
  CONSOLE_SCREEN_BUFFER_INFO screen{};
  const bool known = GetConsoleScreenBufferInfo(console, &screen) != 0 && screen.dwSize.X > 0;
  return known ? screen.dwSize.X : kUsualColumns;
}

}  // namespace loopwright::os

#endif
