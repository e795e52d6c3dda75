#include "formats/dataset.hpp"

namespace loopwright::io {

std::vector<std::string> Reading::signal_names() const {
  std::vector<std::string> names;
  for (const char* key : {"input", "output", "reference"}) {
    for (const Expression& name : settings.expressions(key)) names.push_back(name.text);
  }
  return names;
}

}  // namespace loopwright::io
