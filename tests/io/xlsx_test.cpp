#include <fmt/format.h>

#include <cstdint>
#include <map>

#include "formats/table/xlsx_format.hpp"
#include "io/reading.hpp"

namespace loopwright {
namespace {

using test::are_near;
using test::has_note;
using ::testing::AllOf;
using ::testing::ElementsAre;
using ::testing::HasSubstr;

std::string little_endian(std::uint64_t value, size_t bytes) {
  std::string text;
  for (size_t i = 0; i < bytes; ++i) text += static_cast<char>(value >> (8 * i));
  return text;
}

std::uint32_t checksum(const std::string& data) {
  std::uint32_t sum = ~0U;
  for (const unsigned char byte : data) {
    sum ^= byte;
    for (int bit = 0; bit < 8; ++bit) sum = sum >> 1U ^ (sum & 1U) * 0xEDB88320U;
  }
  return ~sum;
}

/// Uncompressed.
std::string zipped(const std::map<std::string, std::string>& parts) {
  std::string entries;
  std::string index;
  for (const auto& [name, data] : parts) {
    const std::string head = little_endian(20, 8) + little_endian(0, 2) +
                             little_endian(checksum(data), 4) + little_endian(data.size(), 4) +
                             little_endian(data.size(), 4) + little_endian(name.size(), 4);
    index += fmt::format("PK\1\2{}{}{}{}{}", little_endian(20, 2), head, std::string(10, '\0'),
                         little_endian(entries.size(), 4), name);
    entries += fmt::format("PK\3\4{}{}{}", head, name, data);
  }
  const std::string count = little_endian(parts.size(), 2);
  return entries + index + "PK\5\6" + little_endian(0, 4) + count + count +
         little_endian(index.size(), 4) + little_endian(entries.size(), 4) + little_endian(0, 2);
}

/// A cell is text, a number, "=" and the stored value of a formula, or "@" and a number in the
/// format `code`.
std::string workbook(const std::vector<std::vector<std::string>>& rows,
                     const std::string& code = "General", const std::string& properties = "") {
  std::string sheet;
  for (size_t r = 0; r < rows.size(); ++r) {
    sheet += "<row>";
    char column = 'A';
    for (const std::string& cell : rows[r]) {
      sheet += fmt::format("<c r='{}{}'", column++, r + 1);
      const bool marked = cell.starts_with('=') || cell.starts_with('@');
      if (cell.starts_with('@')) sheet += " s='1'";
      if (!marked && cell.find_first_not_of("0123456789.-") != cell.npos) sheet += " t='str'";
      sheet += fmt::format(">{}<v>{}</v></c>", cell.starts_with('=') ? "<f>Z1</f>" : "",
                           cell.substr(marked ? 1 : 0));
    }
    sheet += "</row>";
  }
  return zipped(
      {{"xl/workbook.xml",
        "<w>" + properties +
            "<sheets><sheet name='a' id='1'/><sheet name='Read me' id='3'/></sheets></w>"},
       {"xl/_rels/workbook.xml.rels",
        "<r><Relationship Id='1' Type='/worksheet' Target='a.xml'/>"
        "<Relationship Id='3' Type='/worksheet' Target='b.xml'/>"
        "<Relationship Id='2' Type='/styles' Target='s.xml'/></r>"},
       {"xl/s.xml", "<s><numFmts><numFmt numFmtId='170' formatCode='" + code +
                        "'/></numFmts><cellXfs><xf/><xf numFmtId='170'/></cellXfs></s>"},
       {"xl/b.xml", "<w><sheetData><row><c t='str'><v>Bench 2</v></c></row></sheetData></w>"},
       {"xl/a.xml", "<w><sheetData>" + sheet + "</sheetData></w>"}});
}

io::Record record_in(const std::string& bytes) {
  return test::read_with(io::read_xlsx, bytes, test::as_record()).record;
}

io::Channel channel_in(const std::string& bytes, const test::Keys& keys = {}) {
  return test::read_with(io::read_xlsx, bytes, keys).sweeps.at(0).channels.at(0);
}

TEST(Xlsx, FormatsAreToldApart) {
  using io::xlsx::Format;
  for (const auto& [code, format] :
       std::map<std::string, Format>{{"General", Format::kNumber},
                                     {"0.00E+00", Format::kNumber},
                                     {"[Red]0.0\\ \"dB\"", Format::kNumber},
                                     {"0\\%", Format::kNumber},
                                     {"#,##0.0,\"k\"", Format::kNumber},
                                     {"0.0,", Format::kThousands},
                                     {"0.0%", Format::kPercent},
                                     {"[$-409]h:mm AM/PM;@", Format::kClock},
                                     {"DD.MM.YYYY", Format::kDate},
                                     {"[mm]:ss", Format::kDuration}}) {
    EXPECT_EQ(io::xlsx::format_of(code), format) << code;
  }
  EXPECT_EQ(io::xlsx::built_in_format(10), Format::kPercent);
  EXPECT_EQ(io::xlsx::built_in_format(22), Format::kDate);
  EXPECT_EQ(io::xlsx::built_in_format(47), Format::kClock);
  EXPECT_EQ(io::xlsx::built_in_format(48), Format::kNumber);
}

TEST(Xlsx, DurationsAreDaysWhateverTheTitleSays) {
  for (const char* code : {"[h]:mm:ss", "mm:ss.0"}) {
    const std::string bytes =
        workbook({{"Time (ms)", "u", "y"}, {"@-0.00001", "1", "2"}, {"@1.25", "3", "4"}}, code);
    EXPECT_THAT(record_in(bytes).signals.at(0).times_s, are_near({-0.864, 108000}));
  }
}

TEST(Xlsx, DatesCountFrom1900Or1904) {
  const auto start = [](const std::string& serial, const std::string& properties) {
    const io::Record record =
        record_in(workbook({{"When", "u", "y"}, {serial, "1", "2"}}, "m/d/yy h:mm", properties));
    EXPECT_TRUE(record.wall_clock);
    return record.signals.at(0).times_s.at(0);
  };
  // 2020-01-01 06:00 UTC.
  EXPECT_EQ(start("@43831.25", ""), 1'577'858'400);
  EXPECT_EQ(start("@42369.25", "<workbookPr date1904='true'/>"), 1'577'858'400);
}

TEST(Xlsx, PercentCellsAreReadAsShown) {
  const io::DataSet data = test::read_with(
      io::read_xlsx, workbook({{"u (%)", "y"}, {"@0.07", "1"}, {"@0.355", "2"}}, "0%"),
      test::as_record());
  EXPECT_THAT(data.record.signals.at(0).samples, ElementsAre(7, 35.5));
  EXPECT_THAT(data.notes, AllOf(has_note("in percent"), has_note("not read: Read me")));
  EXPECT_THAT(
      test::refused_by(io::read_xlsx, workbook({{"u", "y"}, {"@0.07", "1"}, {"0.08", "2"}}, "0%"),
                       test::as_record()),
      HasSubstr("data:3:"));
  EXPECT_THAT(
      channel_in(
          workbook({{"freq_hz", "re", "im", "Coherence (%)"}, {"1", "2", "3", "@0.75"}}, "0%"))
          .coherence,
      ElementsAre(0.75));
}

TEST(Xlsx, FormulasMustHaveBeenCalculated) {
  const auto gains = [](const std::string& last, const std::string& properties) {
    return workbook({{"freq_hz", "re", "im"}, {"1", "=0", "0"}, {"2", "=0", "0"}, {"3", last, "0"}},
                    "General", properties);
  };
  const std::string on_load = "<calcPr fullCalcOnLoad='1'/>";
  for (const std::string& bytes : {gains("5", on_load), gains("=0", "")}) {
    EXPECT_THAT(test::refused_by(io::read_xlsx, bytes),
                AllOf(HasSubstr("'B2'"), HasSubstr("never calculated")));
  }
  EXPECT_THAT(
      test::refused_by(io::read_xlsx, gains("=5", "<calcPr calcMode='manual' calcOnSave='0'/>")),
      HasSubstr("without being recalculated"));
  EXPECT_THAT(channel_in(gains("=5", on_load)).response, ElementsAre(0.0, 0.0, 5.0));
}

TEST(Xlsx, MarkedRowsAndBrokenTitles) {
  const io::Channel channel = channel_in(workbook({{"", "#", "f_x000A_(Hz)", "Real_x000D_", "Imag"},
                                                   {"", "1", "1", "4", "0"},
                                                   {"% odd", "2", "2", "5", "0"},
                                                   {"", "* 3", "3", "6", "0"}}));
  EXPECT_EQ(channel.name, "gain");
  EXPECT_THAT(channel.response, ElementsAre(4.0, 5.0, 6.0));
}

TEST(Xlsx, TheDecimalMarkConcernsOnlyText) {
  EXPECT_THAT(
      channel_in(workbook({{"freq_hz", "re", "im"}, {"1", "1.125", "0,5"}}), {{"decimal", "comma"}})
          .response,
      ElementsAre(std::complex(1.125, 0.5)));
}

}  // namespace
}  // namespace loopwright
