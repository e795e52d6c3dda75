#include "formats/formats.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "base/files.hpp"
#include "base/text.hpp"
#include "formats/model_json.hpp"
#include "formats/table/cells.hpp"
#include "formats/table/layout.hpp"

namespace loopwright::io {
namespace {

using std::string_view_literals::operator""sv;

/// HDF5 may start after a block of the user's, and a SPICE title may be long.
constexpr size_t kHeadBytes = 8192;

/// A file whose format is sought.
struct File {
  const std::string& path;
  std::string extension = extension_of(path);
  std::string head = read_head(path, kHeadBytes);
  std::optional<std::string> whole_text;

  /// Refuses a file that is not text.
  const std::string& text() {
    if (!whole_text) whole_text = as_utf8(read_text(path));
    return *whole_text;
  }
};

/// What a file starts with, or has at an offset. In a zip archive, 30 is the first entry's name.
struct Signature {
  std::string_view bytes;
  size_t offset = 0;
};

using Reader = DataSet (*)(std::string_view, const Reading&);

struct Format {
  std::string_view name;  ///< Follows "this is".
  /// A file is of this format if any of the next three says so.
  std::vector<Signature> signatures;
  std::vector<std::string_view> extensions;
  bool (*looks_like)(File&) = nullptr;
  /// Null for a format that is only named in its refusal.
  DataSet (*read)(File&, const Reading&) = nullptr;
  /// Those of `kFormatKeys` that apply.
  std::vector<std::string_view> keys;
  std::string_view advice;  ///< For a format that is not read.

  [[nodiscard]] bool matches(File& file) const {
    const auto is_there = [&](const Signature& signature) {
      return file.head.size() > signature.offset &&
             std::string_view(file.head).substr(signature.offset).starts_with(signature.bytes);
    };
    return std::ranges::any_of(signatures, is_there) ||
           std::ranges::count(extensions, file.extension) > 0 ||
           (looks_like != nullptr && looks_like(file));
  }
};

/// The keys that only some formats take.
constexpr std::array kFormatKeys{"columns",        "decimal",    "sheet",     "freq_unit",
                                 "magnitude_unit", "phase_unit", "frequency", "ignore",
                                 "time",           "time_unit",  "date_order"};

template <Reader read>
DataSet from_bytes(File& file, const Reading& reading) {
  return read(read_bytes(file.path), reading);
}

template <Reader read>
DataSet from_text(File& file, const Reading& reading) {
  return read(file.text(), reading);
}

DataSet from_json(File& file, const Reading& /*reading*/) {
  return {.format = "JSON model", .models = {{"gain", read_model_json(file.path).model}}};
}

/// A universal file opens with a line "-1".
bool is_uff(std::string_view head) {
  head = trim_cell(head.substr(0, 256));
  return trim(head.substr(0, head.find_first_of("\r\n"))) == "-1";
}

bool is_npz(File& file) {
  return file.head.starts_with("PK\3\4") && file.head.find(".npy") < 512 &&
         file.head.find(".xml") > file.head.find(".npy");
}

bool is_mat(File& file) {
  return file.head.starts_with("MATLAB ") && file.head.find("MAT-file") == 11;
}

/// What `save` writes in Octave unless it is told otherwise. One real matrix may pass for a table.
bool is_octave_text(File& file) {
  const std::string& head = file.head;
  const bool is_table = file.extension != ".mat" &&
                        head.find("# name: ") == head.rfind("# name: ") &&
                        head.find("# type: matrix") != std::string::npos;
  return head.starts_with("# Created by Octave") && !is_table;
}

/// The first that matches is taken. Those that look at the text come last, since that refuses any
/// other file. A format is entered again where a weaker sign of it must wait for other formats.
const std::vector<Format>& formats() {
  constexpr std::string_view kAsTable = "export its data as CSV";
  constexpr std::string_view kUnpack = "unpack it first";
  constexpr std::string_view kAsWorkbook = "save it as .xlsx or CSV";
  const auto unread = [](std::string_view name, std::vector<Signature> signatures,
                         std::vector<std::string_view> extensions, std::string_view advice) {
    return Format{name, std::move(signatures), std::move(extensions), {}, {}, {}, advice};
  };
  const std::vector<std::string_view> table{"columns",    "decimal", "freq_unit", "magnitude_unit",
                                            "phase_unit", "time",    "time_unit", "date_order"};
  std::vector<std::string_view> workbook = table;
  workbook.emplace_back("sheet");
  const std::vector<std::string_view> arrays{"columns",    "freq_unit", "magnitude_unit",
                                             "phase_unit", "frequency", "ignore",
                                             "time",       "time_unit"};
  // clang-format off
  static const std::vector<Format> all{
      {"a model", {}, {".json"}, {}, from_json},
      {"a NumPy file", {{"\x93NUMPY"}}, {".npz"}, is_npz, from_bytes<read_numpy>, arrays},
      unread("an OpenDocument file (.ods)", {{"mimetypeapplication/vnd.oasis", 30}}, {".ods"}, kAsWorkbook),
      unread("a binary workbook (.xlsb)", {}, {".xlsb"}, kAsWorkbook),
      unread("a Numbers document", {}, {".numbers"}, kAsWorkbook),
      unread("a Simulink model", {}, {".slx"}, "save the result of linearize as a MAT file"),
      unread("a zip archive", {}, {".zip"}, kUnpack),
      {"a workbook", {{"PK\3\4"}}, {}, {}, from_bytes<read_xlsx>, workbook},
      unread("an old or encrypted workbook (.xls)", {{"\xD0\xCF\x11\xE0"}}, {}, kAsWorkbook),
      {"a MAT file", {{"\0\2IM"sv, 124}}, {}, is_mat, from_bytes<read_mat>, arrays},
      {"an HDF5 file", {}, {}, [](File& file) { return is_hdf5(file.head); }, from_bytes<read_hdf5>, arrays},
      {"a SPICE raw file", {}, {".qraw"}, [](File& file) { return is_spice_raw(file.head); }, from_bytes<read_spice_raw>},
      {.name = "Octave's own text format", .looks_like = is_octave_text, .advice = "write it with save -v7"},
      unread("Octave's own binary format", {{"Octave-1-"}}, {}, "write it with save -v7"),
      unread("a Parquet file", {{"PAR1\x15"}}, {}, kAsTable),
      unread("an Arrow or Feather file", {{"ARROW1\0"sv}}, {}, kAsTable),
      unread("a TDMS file", {{"TDSm"}}, {}, kAsTable),
      unread("an ASAM MDF file", {{"MDF     "}, {"UnFinMF "}}, {}, kAsTable),
      unread("a classic netCDF file", {{"CDF\1"}, {"CDF\2"}, {"CDF\5"}}, {}, "save it as netCDF-4 or CSV"),
      unread("an HDF4 file", {{"\x0E\3\x13\1"}}, {}, "convert it to HDF5"),
      unread("an SQLite database", {{"SQLite format 3\0"sv}}, {}, kAsTable),
      unread("a ROS bag or MCAP log", {{"#ROSBAG V"}, {"\x89MCAP"}}, {}, kAsTable),
      unread("a PX4 log", {{"ULog\1\x12\x35"}}, {}, kAsTable),
      unread("a WAV file", {{"WAVEfmt ", 8}}, {}, kAsTable),
      unread("a Python pickle", {{"\x80\2"}, {"\x80\3"}, {"\x80\4"}, {"\x80\5"}}, {".pkl", ".pickle"}, "save its arrays with numpy.savez"),
      unread("a gzip archive", {{"\x1F\x8B"}}, {}, kUnpack),
      unread("a bzip2 archive", {{"1AY&SY", 4}}, {}, kUnpack),
      unread("an xz archive", {{"\xFD" "7zXZ"}}, {}, kUnpack),
      unread("a Zstandard archive", {{"\x28\xB5\x2F\xFD"}}, {}, kUnpack),
      unread("a 7z or RAR archive", {{"7z\xBC\xAF"}, {"Rar!\x1A"}}, {}, kUnpack),
      unread("a tar archive", {{"ustar\0"sv, 257}, {"ustar  \0"sv, 257}}, {}, kUnpack),
      unread("a PDF document", {{"%PDF-"}}, {}, kAsTable),
      unread("a PNG image", {{"\x89PNG"}}, {}, kAsTable),
      unread("a JPEG image", {{"\xFF\xD8\xFF"}}, {}, kAsTable),
      unread("a GIF image", {{"GIF87a"}, {"GIF89a"}}, {}, kAsTable),
      unread("a TIFF image", {{"II*\0"sv}, {"MM\0*"sv}}, {}, kAsTable),
      unread("a bitmap or vector image", {}, {".bmp", ".webp", ".svg"}, kAsTable),
      {"a MAT file", {}, {".mat"}, {}, from_bytes<read_mat>, arrays},
      {"an HDF5 file", {}, {".h5", ".hdf5"}, {}, from_bytes<read_hdf5>, arrays},
      {"a universal file", {}, {}, [](File& file) { return is_uff(file.head); }, from_bytes<read_uff>},
      {"a universal file", {}, {".uff", ".unv"}, [](File& file) { return is_uff(file.text()); }, from_text<read_uff>},
      {"a Touchstone file", {}, {}, [](File& file) { return is_touchstone(file.text(), file.path); }, from_text<read_touchstone>},
      {"an LTspice export", {}, {}, [](File& file) { return is_ltspice(file.text()); }, from_text<read_ltspice>},
      {"a table in text", {}, {}, [](File&) { return true; }, from_text<read_table>, table},
  };
  // clang-format on
  return all;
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
  File file{reading.path};
  const Format& format =
      *std::ranges::find_if(formats(), [&](const Format& each) { return each.matches(file); });
  if (format.read == nullptr) {
    throw InputError(Source{file.path},
                     fmt::format("this is {}, which is not read; {}", format.name, format.advice));
  }
  for (const char* key : kFormatKeys) {
    if (std::ranges::count(format.keys, key) == 0)
      refuse_keys(reading, {key}, std::string(format.name));
  }
  return format.read(file, reading);
}

}  // namespace loopwright::io
