#pragma once

#include <gtest/gtest.h>

#include <filesystem>
#include <fstream>
#include <sstream>
#include <string>

#include "base/system/system.hpp"
#include "loopwright/error.hpp"

namespace loopwright::test {

/// A temporary folder that is removed with all that it holds.
class Scratch {
 public:
  Scratch() {
    // Not all in ASCII, so that every test of a file is also one of such paths.
    const std::filesystem::path parent = std::filesystem::temp_directory_path();
    for (int count = 0; folder_.empty() || !std::filesystem::create_directory(folder_); ++count) {
      folder_ = parent / os::to_path("loopwright-ä測-" + std::to_string(os::process_id()) + "-" +
                                     std::to_string(count));
    }
  }
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch() {
    std::error_code ignored;
    std::filesystem::remove_all(folder_, ignored);
  }

  [[nodiscard]] std::string path(const std::string& name) const { return os::to_text(file(name)); }
  [[nodiscard]] std::filesystem::path file(const std::string& name) const {
    return folder_ / os::to_path(name);
  }

  /// Returns the file's path.
  std::string write(const std::string& name, const std::string& bytes) {
    std::filesystem::create_directories(file(name).parent_path());
    std::ofstream(file(name), std::ios::binary) << bytes;
    return path(name);
  }

  [[nodiscard]] std::string read(const std::string& name) const {
    std::ostringstream bytes;
    bytes << std::ifstream(file(name), std::ios::binary).rdbuf();
    return bytes.str();
  }

 private:
  std::filesystem::path folder_;
};

/// The `InputError` that `action` throws. The test fails if it throws none.
template <typename Action>
InputError refusal_of(Action action) {
  try {
    action();
  } catch (const InputError& error) {
    return error;
  }
  ADD_FAILURE() << "the input was accepted";
  return InputError("");
}

}  // namespace loopwright::test
