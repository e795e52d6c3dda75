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

using Keys = std::initializer_list<const char*>;

/// An option that is silently ignored would leave the user believing in it.
void refuse_keys(const Reading& reading, Keys keys, const std::string& what) {
  for (const char* key : keys) {
    if (reading.settings.find(key) == nullptr) continue;
    throw InputError(
        reading.settings.source(key),
        fmt::format("{} does not apply to {}, which is {}", key_and_flag(key), reading.path, what));
  }
}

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

}  // namespace

bool are_experiments(const internal::SettingsReader& settings) {
  return settings.expressions("input").size() > 1;
}

DataSet read_data_set(const std::vector<std::string>& files,
                      const internal::SettingsReader& settings) {
  const Reading first{files[0], settings};
  if (first.signal_names().empty()) {
    DataSet data = read_any(first);
    refuse_keys(first, {"sample_rate_hz", "period", "skip", "segment", "confidence"},
                "not read as a time record without 'input' and 'output'");
    if (!data.models.empty()) refuse_keys(first, {"band", "min_coherence"}, "a model");
    if (data.models.empty() && data.sweeps.empty()) {
      throw InputError(Source{files[0]}, "there is no frequency response or model in the file");
    }
    return data;
  }
  refuse_keys(first, {"freq_unit", "magnitude_unit", "phase_unit", "frequency"},
              "read as a time record");
  std::vector<Record> experiments;
  std::vector<std::string> notes;
  for (const std::string& file : files) {
    const Reading reading{file, settings};
    DataSet data = read_any(reading);
    if (data.record.signals.empty()) {
      refuse_keys(reading, {"input", "output", "reference"}, "not a time record");
    }
    experiments.push_back(std::move(data.record));
    for (const std::string& note : data.notes) {
      notes.push_back(files.size() > 1 ? fmt::format("{}: {}", file, note) : note);
    }
  }
  DataSet estimate = estimate_response(experiments, first);
  estimate.notes.insert(estimate.notes.begin(), notes.begin(), notes.end());
  return estimate;
}

}  // namespace loopwright::io
