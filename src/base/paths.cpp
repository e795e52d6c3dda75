#include "base/paths.hpp"

#include "base/system/system.hpp"
#include "base/text.hpp"

namespace loopwright::io {

namespace fs = std::filesystem;

std::string file_name_of(const std::string& path) {
  return os::to_text(os::to_path(path).filename());
}

std::string stem_of(const std::string& path) { return os::to_text(os::to_path(path).stem()); }

std::string extension_of(const std::string& path) {
  return lower_case(os::to_text(os::to_path(path).extension()));
}

std::string parent_of(const std::string& path) {
  const std::string share = os::share_of(path);
  const std::string whole = os::to_text(os::to_path(path));
  return share + os::to_text(os::to_path(whole.substr(share.size())).parent_path());
}

std::string in_folder(const std::string& folder, const std::string& path) {
  const fs::path last = os::to_path(path);
  return os::to_text(os::share_of(path).empty() ? os::to_path(folder) / last : last);
}

std::string absolute_path(const std::string& path) {
  std::error_code error;
  return in_folder(os::to_text(fs::current_path(error)), path);
}

std::string relative_path(const std::string& folder, const std::string& path) {
  std::string whole = absolute_path(path);
  if (folder.empty() || os::share_of(absolute_path(folder)) != os::share_of(whole)) return whole;
  std::error_code error;
  const fs::path from = os::resolved(folder, error);
  if (error) return whole;
  const fs::path way = os::resolved(parent_of(whole), error).lexically_relative(from);
  if (error || way.empty()) return whole;
  return os::to_text((way / os::to_path(whole).filename()).lexically_normal());
}

bool path_exists(const std::string& path) {
  std::error_code error;
  return fs::exists(os::to_path(path), error);
}

bool is_same_file(const std::string& a, const std::string& b) {
  if (a.empty() || b.empty()) return false;
  std::error_code error;
  const fs::path first = os::resolved(a, error);
  if (error || os::is_device(os::to_text(first))) return false;
  const fs::path second = os::resolved(b, error);
  return !error && (first == second || fs::equivalent(first, second, error));
}

}  // namespace loopwright::io
