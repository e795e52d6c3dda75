#pragma once

#include <string>
#include <vector>

namespace loopwright::exporting {

/// The letters and digits of a text, with one _ for each run of anything else between them.
std::string plain_name(const std::string& text);

/// Where the user asked for the code to go.
class Destination {
 public:
  /// The path's extension is not part of the name if it is among `extensions`, or if there are
  /// none. Throws `InputError` if no name is left.
  Destination(std::string path, const std::vector<std::string>& extensions);

  /// The file's name without its folder and extension.
  [[nodiscard]] const std::string& stem() const { return stem_; }
  /// The stem as an identifier that is valid in every language.
  [[nodiscard]] std::string identifier() const;
  /// The path of a language's only file, with the `usual` extension unless it was given one.
  [[nodiscard]] std::string only_file(const std::string& usual) const;
  /// The path of a file of this name in the folder. Throws `InputError` for a stream.
  [[nodiscard]] std::string one_of_several(const std::string& file_name) const;

 private:
  std::string path_;
  std::string folder_;  ///< As it was written, with its last separator.
  std::string stem_;
  bool has_extension_ = false;
};

}  // namespace loopwright::exporting
