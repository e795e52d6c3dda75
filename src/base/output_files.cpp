#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <cstdio>
#include <filesystem>

#include "base/files.hpp"
#include "loopwright/io.hpp"

namespace loopwright::io {
namespace {

namespace fs = std::filesystem;

[[noreturn]] void cannot_write(const std::string& path, int error = errno) {
  throw InputError(Source{path},
                   "cannot write the file: " + std::generic_category().message(error));
}

bool is_standard_output(const std::string& path) { return path == "-" || path == "/dev/stdout"; }

bool write_all(int descriptor, std::string_view text) {
  while (!text.empty()) {
    const ssize_t written = ::write(descriptor, text.data(), text.size());
    if (written < 0 && errno != EINTR) return false;
    if (written > 0) text.remove_prefix(static_cast<size_t>(written));
  }
  return true;
}

void write_in_place(const std::string& path, std::string_view text) {
  if (is_standard_output(path)) {
    const bool whole = std::fwrite(text.data(), 1, text.size(), stdout) == text.size();
    if (!whole || std::fflush(stdout) != 0) cannot_write(path);
    return;
  }
  const int descriptor = ::open(path.c_str(), O_WRONLY | O_APPEND | O_CLOEXEC);
  if (descriptor < 0) cannot_write(path);
  const int error = write_all(descriptor, text) ? 0 : errno;
  ::close(descriptor);
  if (error != 0) cannot_write(path, error);
}

/// A new file beside a target, which either takes the target's place or is removed.
class Replacement {
 public:
  explicit Replacement(const std::string& path) : path_(path) {
    if (path.empty()) throw InputError("the name of the file to write is empty");
    // Through a symbolic link, the file that it points to is replaced, not the link.
    std::error_code error;
    target_ = fs::weakly_canonical(path, error);
    if (error) cannot_write(path, error.value());
    if (fs::is_directory(target_, error) || !target_.has_filename()) cannot_write(path, EISDIR);
    if (::access(target_.c_str(), W_OK) != 0 && errno != ENOENT) cannot_write(path);

    static std::atomic<unsigned> count = 0;
    while (descriptor_ < 0) {
      temporary_ = target_.parent_path() / fmt::format(".loopwright-{}-{}", ::getpid(), count++);
      descriptor_ = ::open(temporary_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
      if (descriptor_ < 0 && errno != EEXIST) cannot_write(path);
    }
  }
  Replacement(const Replacement&) = delete;
  Replacement& operator=(const Replacement&) = delete;
  ~Replacement() {
    ::close(descriptor_);
    if (!committed_) ::unlink(temporary_.c_str());
  }

  void commit(std::string_view text) {
    struct stat old {};
    if (::stat(target_.c_str(), &old) == 0) ::fchmod(descriptor_, old.st_mode & 0777U);
    committed_ = write_all(descriptor_, text) && ::fsync(descriptor_) == 0 &&
                 std::rename(temporary_.c_str(), target_.c_str()) == 0;
    if (!committed_) cannot_write(path_);
  }

 private:
  std::string path_;
  fs::path target_, temporary_;
  int descriptor_ = -1;
  bool committed_ = false;
};

}  // namespace

bool is_stream(const std::string& path) {
  // These may lead to a regular file that the shell opened, which a rename would cut off.
  if (is_standard_output(path) || path == "/dev/stderr" || path.starts_with("/dev/fd/") ||
      path.starts_with("/proc/self/fd/")) {
    return true;
  }
  std::error_code error;
  return fs::is_other(path, error);
}

void write_text(const std::string& path, std::string_view text) {
  if (is_stream(path)) {
    write_in_place(path, text);
  } else {
    Replacement(path).commit(text);
  }
}

}  // namespace loopwright::io

void loopwright::require_writable(const std::string& path) {
  if (!io::is_stream(path)) {
    const io::Replacement trial(path);
  } else if (!io::is_standard_output(path) && ::access(path.c_str(), W_OK) != 0) {
    io::cannot_write(path);
  }
}
