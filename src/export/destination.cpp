#include "export/destination.hpp"

#include <algorithm>

#include "base/files.hpp"
#include "base/require.hpp"
#include "base/text.hpp"

namespace loopwright::exporting {

Destination::Destination(std::string path, const std::vector<std::string>& extensions)
    : path_(std::move(path)) {
  const std::string extension = io::extension_of(path_);
  has_extension_ =
      !extension.empty() && (extensions.empty() || std::ranges::count(extensions, extension) > 0);
  const std::string base = path_.substr(0, path_.size() - (has_extension_ ? extension.size() : 0));
  stem_ = io::file_name_of(base);
  folder_ = base.substr(0, base.size() - stem_.size());
  internal::require(!stem_.empty() && stem_ != "." && stem_ != "..", {},
                    "the output {} needs a file name, such as ctl", io::in_quotes(path_));
}

// Structured Text forbids doubled underscores, and MATLAB long names.
std::string plain_name(const std::string& text) {
  std::string name;
  for (const char c : text) {
    if ((c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9')) {
      name += c;
    } else if (!name.empty() && name.back() != '_') {
      name += '_';
    }
  }
  if (name.ends_with('_')) name.pop_back();
  return name;
}

std::string Destination::identifier() const {
  const std::string name = io::is_stream(path_) ? "" : plain_name(stem_.substr(0, 48));
  return name.empty() ? "ctl" : name[0] <= '9' ? "ctl_" + name : name;
}

std::string Destination::only_file(const std::string& usual) const {
  return io::is_stream(path_) || has_extension_ ? path_ : path_ + usual;
}

std::string Destination::one_of_several(const std::string& file_name) const {
  internal::require(!io::is_stream(path_), {},
                    "this language takes several files, so the output cannot be a stream");
  return folder_ + file_name;
}

}  // namespace loopwright::exporting
