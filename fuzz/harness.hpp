#pragma once

#include <functional>
#include <map>
#include <string>
#include <string_view>

#include "formats/dataset.hpp"

/// A libFuzzer program for several parsers; LOOPWRIGHT_FUZZ names the target. A parser may refuse
/// its input with an `InputError`. Anything else that it throws is a finding.
namespace loopwright::fuzz {

using Target = std::function<void(std::string_view)>;
using Targets = std::map<std::string, Target>;
using Reader = io::DataSet (*)(std::string_view, const io::Reading&);

template <class Parse>
void allow_refusal(Parse parse) {
  try {
    parse();
  } catch (const InputError&) {
    return;
  }
}

/// Reads once with each kind of thing that a user may say about a file.
void read_data(Reader reader, std::string_view bytes, const std::string& path);

/// Each program defines its own.
Targets targets();

}  // namespace loopwright::fuzz
