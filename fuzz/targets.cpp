// The parsers of text, workbooks and universal files.

#include <fmt/format.h>
#include <sys/mman.h>
#include <unistd.h>
#include <zlib.h>

#include <cstdint>
#include <cstdlib>

#include "base/files.hpp"
#include "base/text.hpp"
#include "formats/dataset.hpp"
#include "formats/table/cells.hpp"
#include "harness.hpp"
#include "loopwright/io.hpp"
#include "lti/formula.hpp"

namespace loopwright::fuzz {
namespace {

/// The path of a file in memory that holds `bytes`.
std::string as_file(std::string_view bytes) {
  static const int file = memfd_create("fuzz", 0);
  const auto size = static_cast<ssize_t>(bytes.size());
  if (ftruncate(file, size) != 0 || pwrite(file, bytes.data(), bytes.size(), 0) != size) {
    std::abort();
  }
  return fmt::format("/proc/self/fd/{}", file);
}

void read_text(Reader reader, std::string_view bytes, const std::string& path) {
  read_data(reader, io::as_utf8(io::read_text(as_file(bytes))), path);
}

std::string little_endian(size_t value, size_t bytes) {
  std::string text;
  for (size_t i = 0; i < bytes; ++i) text += static_cast<char>(value >> (8 * i));
  return text;
}

/// A zip archive of the parts between form feeds. Mutations of a finished archive would seldom get
/// past its checksums.
std::string as_workbook(std::string_view parts) {
  std::string files;
  std::string directory;
  for (const std::string name :
       {"xl/workbook.xml", "xl/_rels/workbook.xml.rels", "xl/strings.xml", "xl/sheet.xml"}) {
    const std::string data(parts.substr(0, parts.find('\f')));
    parts.remove_prefix(std::min(parts.size(), data.size() + 1));
    const uLong sum = crc32_z(0, reinterpret_cast<const Bytef*>(data.data()), data.size());
    const std::string header = little_endian(20, 2) + std::string(8, '\0') + little_endian(sum, 4) +
                               little_endian(data.size(), 4) + little_endian(data.size(), 4) +
                               little_endian(name.size(), 4);
    directory += "PK\1\2" + little_endian(20, 2) + header + std::string(10, '\0') +
                 little_endian(files.size(), 4) + name;
    files += "PK\3\4" + header + name + data;
  }
  return files + directory + "PK\5\6" + little_endian(0, 4) + little_endian(4, 2) +
         little_endian(4, 2) + little_endian(directory.size(), 4) + little_endian(files.size(), 4) +
         little_endian(0, 2);
}

void read_workbook(std::string_view bytes) {
  read_data(io::read_xlsx, bytes.starts_with("PK") ? std::string(bytes) : as_workbook(bytes),
            "a.xlsx");
}

void read_expression(std::string_view text) {
  using lti::Grammar;
  for (const Grammar grammar : {Grammar::kSystem, Grammar::kWeight, Grammar::kParametric}) {
    allow_refusal([&] {
      const lti::Formula formula(std::string(text), grammar);
      const std::vector<double> parameters(formula.parameter_names().size(), 2);
      static_cast<void>(formula.value({{0, 1}, {0.6, 0.8}, 1}, parameters));
      static_cast<void>(formula.substitute(parameters));
    });
  }
}

}  // namespace

Targets targets() {
  using Bytes = std::string_view;
  const auto ports = [](Bytes bytes) { return fmt::format("a.s{}p", 1 + bytes.size() % 3); };
  return {{"table", [](Bytes bytes) { read_text(io::read_table, bytes, "a.csv"); }},
          {"ltspice", [](Bytes bytes) { read_text(io::read_ltspice, bytes, "a.txt"); }},
          {"touchstone", [=](Bytes bytes) { read_text(io::read_touchstone, bytes, ports(bytes)); }},
          {"uff", [](Bytes bytes) { read_data(io::read_uff, bytes, "a.uff"); }},
          {"xlsx", read_workbook},
          {"expression", read_expression},
          // Loading a problem opens none of the plant files that it names.
          {"problem", [](Bytes bytes) { load_problem(as_file(bytes)); }}};
}

}  // namespace loopwright::fuzz
