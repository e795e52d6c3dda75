#pragma once

#include <gmock/gmock.h>

#include <string>
#include <string_view>
#include <vector>

#include "formats/dataset.hpp"
#include "support/scratch.hpp"

/// Runs one reader on a file's contents.
namespace loopwright::test {

using Reader = io::DataSet (*)(std::string_view, const io::Reading&);
using Keys = decltype(Settings::values);

inline io::DataSet read_with(Reader reader, std::string_view contents, const Keys& keys = {},
                             const std::string& path = "data") {
  const Settings settings{keys};
  std::vector<std::string> known;
  for (const auto& entry : keys) known.push_back(entry.first);
  return reader(contents, {path, internal::SettingsReader(settings, "plant", known)});
}

/// The message with which the reader refuses the contents.
inline std::string refused_by(Reader reader, std::string_view contents, const Keys& keys = {},
                              const std::string& path = "data") {
  return refusal_of([&] { read_with(reader, contents, keys, path); }).what();
}

/// With the input `u` and the output `y`.
inline Keys as_record(Keys keys = {}) {
  keys.insert({{"input", "u"}, {"output", "y"}});
  return keys;
}

inline auto are_near(const std::vector<double>& values, double tolerance = 1e-6) {
  return ::testing::Pointwise(::testing::DoubleNear(tolerance), values);
}

inline auto has_note(const std::string& text) {
  return ::testing::Contains(::testing::HasSubstr(text));
}

}  // namespace loopwright::test
