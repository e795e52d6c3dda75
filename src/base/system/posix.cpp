#ifndef _WIN32

#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <csignal>
#include <cstdlib>

#include "base/system/system.hpp"

namespace loopwright::os {

namespace fs = std::filesystem;

fs::path to_path(std::string_view text) { return text; }
std::string to_text(const fs::path& path) { return path.native(); }
std::string share_of(std::string_view /*path*/) { return {}; }
char32_t folded(char32_t character) { return character; }

fs::path resolved(const std::string& path, std::error_code& error) {
  const fs::path whole = fs::absolute(path, error);
  return error ? whole : fs::weakly_canonical(whole, error);
}

bool is_device(const std::string& path) {
  // These may lead to a regular file that the shell opened.
  if (path == "/dev/stderr" || path.starts_with("/dev/fd/") || path.starts_with("/proc/self/fd/")) {
    return true;
  }
  std::error_code error;
  return fs::is_other(path, error);
}

int open_new(const fs::path& file, const fs::path& like) {
  const int descriptor = ::open(file.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
  struct stat old {};
  if (descriptor >= 0 && ::stat(like.c_str(), &old) == 0) ::fchmod(descriptor, old.st_mode & 0777U);
  return descriptor;
}

int open_device(const fs::path& device) {
  return ::open(device.c_str(), O_WRONLY | O_APPEND | O_CLOEXEC);
}

std::ptrdiff_t write_some(int descriptor, std::string_view bytes) {
  return ::write(descriptor, bytes.data(), bytes.size());
}

bool flush_to_disk(int descriptor) { return ::fsync(descriptor) == 0; }
void close(int descriptor) { ::close(descriptor); }

bool rename(const fs::path& from, const fs::path& to) {
  return std::rename(from.c_str(), to.c_str()) == 0;
}

bool may_write(const fs::path& file) { return ::access(file.c_str(), W_OK) == 0; }
int process_id() { return ::getpid(); }

void prepare_streams() { std::signal(SIGPIPE, SIG_IGN); }
std::vector<std::string> arguments(int argc, char** argv) { return {argv, argv + argc}; }

bool print(std::FILE* stream, std::string_view text) {
  return std::fwrite(text.data(), 1, text.size(), stream) == text.size() &&
         std::fflush(stream) == 0;
}

std::optional<std::size_t> terminal_columns() {
  const char* const type = std::getenv("TERM");
  if (::isatty(STDERR_FILENO) != 1 || (type != nullptr && std::string_view(type) == "dumb")) {
    return std::nullopt;
  }
  winsize size{};
  const bool known = ::ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0;
  return known ? size.ws_col : kUsualColumns;
}

}  // namespace loopwright::os

#endif
