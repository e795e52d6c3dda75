#include <fmt/format.h>

#include <atomic>
#include <cerrno>
#include <utility>

#include "base/files.hpp"
#include "base/system/system.hpp"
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
    const std::ptrdiff_t written = os::write_some(descriptor, text);
    if (written < 0 && errno != EINTR) return false;
    if (written > 0) text.remove_prefix(static_cast<size_t>(written));
  }
  return true;
}

void write_in_place(const std::string& path, std::string_view text) {
  if (is_standard_output(path)) {
    if (!os::print(stdout, text)) cannot_write(path);
    return;
  }
  const int descriptor = os::open_device(os::to_path(path));
  if (descriptor < 0) cannot_write(path);
  const int error = write_all(descriptor, text) ? 0 : errno;
  os::close(descriptor);
  if (error != 0) cannot_write(path, error);
}

/// A new file beside a target, which either takes the target's place or is removed.
class Replacement {
 public:
  explicit Replacement(const std::string& path) : path_(path) {
    if (path.empty()) throw InputError("the name of the file to write is empty");
    // Through a symbolic link, the file that it points to is replaced, not the link.
    std::error_code error;
    target_ = os::resolved(path, error);
    if (error) cannot_write(path, error.value());
    if (fs::is_directory(target_, error) || !target_.has_filename()) cannot_write(path, EISDIR);
    if (!os::may_write(target_) && errno != ENOENT) cannot_write(path);

    static std::atomic<unsigned> count = 0;
    for (temporary_ = target_; descriptor_ < 0;) {
      temporary_.replace_filename(fmt::format(".loopwright-{}-{}", os::process_id(), count++));
      descriptor_ = os::open_new(temporary_, target_);
      if (descriptor_ < 0 && errno != EEXIST) cannot_write(path);
    }
  }
  Replacement(const Replacement&) = delete;
  Replacement& operator=(const Replacement&) = delete;
  ~Replacement() {
    if (descriptor_ >= 0) os::close(descriptor_);
    std::error_code ignored;
    if (!committed_) fs::remove(temporary_, ignored);
  }

  void commit(std::string_view text) {
    if (!write_all(descriptor_, text) || !os::flush_to_disk(descriptor_)) cannot_write(path_);
    os::close(std::exchange(descriptor_, -1));  // Windows cannot rename an open file.
    committed_ = os::rename(temporary_, target_);
    if (!committed_) cannot_write(path_);
  }

 private:
  std::string path_;
  fs::path target_, temporary_;
  int descriptor_ = -1;
  bool committed_ = false;
};

}  // namespace

bool is_stream(const std::string& path) { return is_standard_output(path) || os::is_device(path); }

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
  } else if (!io::is_standard_output(path) && !os::may_write(os::to_path(path))) {
    io::cannot_write(path);
  }
}
