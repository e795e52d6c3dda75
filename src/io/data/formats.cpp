#include "io/data/formats.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <filesystem>
#include <fstream>

#include "io/data/cells.hpp"
#include "io/data/table_layout.hpp"
#include "io/files.hpp"
#include "io/plant_formats.hpp"
#include "io/text.hpp"

namespace loopwright::io {
namespace {

void refuse_format_keys(const Reading& reading, const std::string& what) {
  refuse_keys(
      reading,
      {"columns", "decimal", "sheet", "freq_unit", "magnitude_unit", "phase_unit", "frequency"},
      what);
}

/// The first bytes of a file. Nothing for a pipe, which can be read only once.
std::string head_of(const std::string& path) {
  std::error_code error;
  if (!std::filesystem::is_regular_file(path, error)) return {};
  std::string head(256, '\0');
  std::ifstream stream(path, std::ios::binary);
  stream.read(head.data(), std::ssize(head));
  head.resize(static_cast<size_t>(stream.gcount()));
  return head;
}

/// A universal file opens with a line "-1".
bool is_uff(std::string_view head) {
  head = trim_cell(head);
  return trim(head.substr(0, head.find_first_of("\r\n"))) == "-1";
}

}  // namespace

/// An option that is silently ignored would leave the user believing in it.
void refuse_keys(const Reading& reading, std::initializer_list<const char*> keys,
                 const std::string& what) {
  for (const char* key : keys) {
    if (reading.settings.find(key) == nullptr) continue;
    throw InputError(
        reading.settings.source(key),
        fmt::format("{} does not apply to {}, which is {}", key_and_flag(key), reading.path, what));
  }
}

DataSet read_any(const Reading& reading) {
  const std::string& path = reading.path;
  const std::string extension = extension_of(path);
  const std::string head = head_of(path);
  if (extension == ".json") {
    refuse_format_keys(reading, "a model");
    return {.format = "JSON model", .models = {{"gain", read_model_json(path).model, {}}}};
  }
  if (head.starts_with("PK\x03\x04")) {
    refuse_keys(reading, {"frequency"}, "a workbook");
    return read_xlsx(read_bytes(path), reading);
  }
  if (head.starts_with("\xD0\xCF\x11\xE0")) {
    throw InputError(Source{path}, "this is an old or encrypted workbook; save it as .xlsx or CSV");
  }
  if (extension == ".mat" || (head.starts_with("MATLAB ") && head.find("MAT-file") == 11)) {
    refuse_keys(reading, {"columns", "decimal", "sheet"}, "a MAT file");
    return read_mat(reading);
  }
  if (is_uff(head)) {
    refuse_format_keys(reading, "a universal file");
    return read_uff(read_bytes(path), reading);
  }
  const std::string text = as_utf8(read_text(path));
  if (extension == ".uff" || extension == ".unv" || is_uff(std::string_view(text).substr(0, 256))) {
    refuse_format_keys(reading, "a universal file");
    return read_uff(text, reading);
  }
  if (is_touchstone(text, path)) {
    refuse_format_keys(reading, "a Touchstone file");
    return read_touchstone(text, reading);
  }
  if (is_ltspice(text)) {
    refuse_format_keys(reading, "an LTspice export");
    return read_ltspice(text, reading);
  }
  refuse_keys(reading, {"sheet", "frequency"}, "a table in text");
  return read_table(text, reading);
}

}  // namespace loopwright::io
