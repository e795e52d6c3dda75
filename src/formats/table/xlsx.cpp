#if defined(LOOPWRIGHT_WITHOUT_LIBZIP) || defined(LOOPWRIGHT_WITHOUT_PUGIXML)

#include "formats/dataset.hpp"

loopwright::io::DataSet loopwright::io::read_xlsx(std::string_view /*bytes*/,
                                                  const Reading& reading) {
  throw InputError(Source{reading.path},
                   "a workbook needs libzip and pugixml, and this build of Loopwright lacks one or "
                   "both; save the sheet as CSV, or use a full build");
}

#else

#include <fmt/format.h>
#include <zip.h>

#include <algorithm>
#include <map>
#include <memory>
#include <pugixml.hpp>

#include "base/text.hpp"
#include "formats/table/layout.hpp"
#include "formats/table/xlsx_format.hpp"

namespace loopwright::io {
namespace {

// A sheet's XML packs about tenfold. The bounds stop a small file from unpacking without end.
constexpr size_t kSmallestBound = size_t{16} << 20U;
constexpr size_t kLargestBound = size_t{1} << 30U;
constexpr size_t kLargestRatio = 100;
constexpr size_t kColumns = 16'384;
constexpr size_t kRows = 1'048'576;

/// Without its namespace prefix, which writers choose freely.
std::string_view local_name(std::string_view name) { return name.substr(name.find(':') + 1); }

std::vector<pugi::xml_node> children(pugi::xml_node parent, std::string_view name) {
  std::vector<pugi::xml_node> found;
  for (const pugi::xml_node node : parent) {
    if (local_name(node.name()) == name) found.push_back(node);
  }
  return found;
}

pugi::xml_node child(pugi::xml_node parent, std::string_view name) {
  return parent.find_child([&](pugi::xml_node node) { return local_name(node.name()) == name; });
}

std::string_view attribute(pugi::xml_node node, std::string_view name) {
  return node.find_attribute([&](auto item) { return local_name(item.name()) == name; }).value();
}

/// A string item, plain or in runs of different fonts, on one line.
std::string string_of(pugi::xml_node item) {
  std::string text = child(item, "t").child_value();
  for (const pugi::xml_node run : children(item, "r")) text += child(run, "t").child_value();
  return xlsx::unescaped(text);
}

bool is_set(pugi::xml_node node, std::string_view name) {
  const std::string_view value = attribute(node, name);
  return value == "1" || value == "true";
}

bool is_cleared(pugi::xml_node node, std::string_view name) {
  return !attribute(node, name).empty() && !is_set(node, name);
}

/// The formulas in one column of a sheet.
struct Formulas {
  std::string first_cell;
  size_t count = 0;
  bool all_zero = true;
};

struct Sheet {
  /// Tab-separated, with row n on line n so that messages name the row. Empty without a value.
  std::string text;
  size_t hidden_rows = 0;
  std::map<size_t, Formulas> formulas;
};

/// An XML file of the archive. The tree points into the bytes.
struct Part {
  std::string bytes;
  pugi::xml_document tree;

  [[nodiscard]] pugi::xml_node root() const { return tree.document_element(); }
};

class Workbook {
 public:
  Workbook(std::string_view bytes, const Reading& reading)
      : source_{reading.path},
        decimal_(stated_decimal_mark(reading).value_or('.')),
        bound_(std::clamp(kLargestRatio * bytes.size(), kSmallestBound, kLargestBound)) {
    if (bytes.starts_with("\xD0\xCF\x11\xE0")) {
      refuse("this is an old .xls workbook, or one with a password; save it as plain .xlsx or CSV");
    }
    zip_source_t* source = zip_source_buffer_create(bytes.data(), bytes.size(), 0, nullptr);
    if (source != nullptr) archive_.reset(zip_open_from_source(source, ZIP_RDONLY, nullptr));
    if (!archive_) {
      zip_source_free(source);
      refuse("this is not an .xlsx workbook, or it is cut short");
    }
    read_contents();
  }

  [[nodiscard]] const std::vector<std::string>& sheet_names() const { return names_; }

  [[nodiscard]] Sheet sheet(size_t index) const {
    const auto part = load(paths_[index]);
    Sheet sheet;
    size_t line = 0;
    bool has_value = false;
    for (const pugi::xml_node row : children(child(part->root(), "sheetData"), "row")) {
      const size_t number = row.attribute("r").as_ullong(line + 1);
      if (number <= line || number > kRows) refuse("the sheet's rows are out of order");
      sheet.text.append(number - line - 1, '\n');
      line = number;
      if (!append_row(row, sheet)) continue;
      has_value = true;
      if (is_set(row, "hidden")) ++sheet.hidden_rows;
    }
    for (const auto& [column, formulas] : sheet.formulas) check_calculated(formulas);
    if (!has_value) sheet.text.clear();
    return sheet;
  }

 private:
  [[noreturn]] void refuse(const std::string& cause) const { throw InputError(source_, cause); }

  [[noreturn]] void refuse_formula(std::string_view cell, std::string_view cause) const {
    refuse(
        fmt::format("the formula in cell {} {}; open the workbook, recalculate all and save it, "
                    "or paste the values",
                    in_quotes(cell), cause));
  }

  /// A library that writes formulas stores 0 for each, and asks the spreadsheet to calculate them.
  /// LibreOffice may save such a file with the zeros and without the request; Excel would not.
  void check_calculated(const Formulas& formulas) const {
    // Fewer zeros than this may well be results, as of a check under the table.
    constexpr size_t kColumnOfZeros = 3;
    if (stale_) refuse_formula(formulas.first_cell, "was saved without being recalculated");
    if (formulas.all_zero &&
        (asks_to_calculate_ || (!from_excel_ && formulas.count >= kColumnOfZeros))) {
      refuse_formula(formulas.first_cell,
                     "was never calculated: it stores 0, as all in its column do");
    }
  }

  void check_size(const std::string& text) const {
    if (text.size() <= bound_) return;
    refuse(fmt::format("the workbook unpacks to more than {} MiB; save the sheet as CSV",
                       bound_ >> 20U));
  }

  [[nodiscard]] std::unique_ptr<Part> load(const std::string& name) const {
    const std::unique_ptr<zip_file_t, int (*)(zip_file_t*)> file(
        zip_fopen(archive_.get(), name.c_str(), ZIP_FL_NOCASE), zip_fclose);
    if (!file) refuse("this is not a whole .xlsx workbook: cannot open its " + in_quotes(name));
    auto part = std::make_unique<Part>();
    std::string block(size_t{1} << 16U, '\0');
    zip_int64_t got = 0;
    while ((got = zip_fread(file.get(), block.data(), block.size())) > 0) {
      part->bytes.append(block, 0, static_cast<size_t>(got));
      check_size(part->bytes);
    }
    if (got < 0 || !part->tree.load_buffer_inplace(part->bytes.data(), part->bytes.size(),
                                                   pugi::parse_default | pugi::parse_embed_pcdata |
                                                       pugi::parse_ws_pcdata_single)) {
      refuse("the workbook is damaged in its " + in_quotes(name));
    }
    return part;
  }

  void read_contents() {
    const auto book = load("xl/workbook.xml");
    const auto links = load("xl/_rels/workbook.xml.rels");
    std::map<std::string_view, std::string> worksheets;
    std::string strings_path;
    from_1904_ = is_set(child(book->root(), "workbookPr"), "date1904");
    const pugi::xml_node calculation = child(book->root(), "calcPr");
    asks_to_calculate_ = is_set(calculation, "fullCalcOnLoad");
    stale_ =
        is_cleared(calculation, "calcCompleted") ||
        (attribute(calculation, "calcMode") == "manual" && is_cleared(calculation, "calcOnSave"));
    std::string styles_path;
    for (const pugi::xml_node link : children(links->root(), "Relationship")) {
      const std::string target(attribute(link, "Target"));
      const std::string path = target.starts_with('/') ? target.substr(1) : "xl/" + target;
      const std::string_view type = attribute(link, "Type");
      if (type.ends_with("/worksheet")) worksheets[attribute(link, "Id")] = path;
      if (type.ends_with("/sharedStrings")) strings_path = path;
      if (type.ends_with("/styles")) styles_path = path;
      if (type.ends_with("/calcChain")) from_excel_ = true;
    }
    for (const pugi::xml_node sheet : children(child(book->root(), "sheets"), "sheet")) {
      auto found = worksheets.extract(attribute(sheet, "id"));
      if (!found) continue;
      names_.emplace_back(attribute(sheet, "name"));
      paths_.push_back(std::move(found.mapped()));
    }
    if (!styles_path.empty()) read_formats(load(styles_path)->root());
    if (strings_path.empty()) return;
    const auto strings = load(strings_path);
    for (const pugi::xml_node item : children(strings->root(), "si")) {
      strings_.push_back(string_of(item));
    }
  }

  void read_formats(pugi::xml_node styles) {
    std::map<unsigned, xlsx::Format> custom;
    for (const pugi::xml_node format : children(child(styles, "numFmts"), "numFmt")) {
      custom[format.attribute("numFmtId").as_uint()] =
          xlsx::format_of(attribute(format, "formatCode"));
    }
    for (const pugi::xml_node style : children(child(styles, "cellXfs"), "xf")) {
      const unsigned id = style.attribute("numFmtId").as_uint();
      formats_.push_back(custom.contains(id) ? custom[id] : xlsx::built_in_format(id));
    }
  }

  /// What the cell shows, with all its digits.
  [[nodiscard]] std::string number_text(pugi::xml_node cell, std::string stored) const {
    const size_t style = cell.attribute("s").as_ullong();
    if (style > 0 && style >= formats_.size()) {
      refuse("the workbook is damaged: a cell's format is missing");
    }
    const xlsx::Format format = formats_.empty() ? xlsx::Format::kNumber : formats_[style];
    const auto value = format == xlsx::Format::kNumber ? std::nullopt : parse_number(trim(stored));
    if (value && format == xlsx::Format::kThousands) {
      refuse(
          fmt::format("cell {} stores {}, but its format shows it divided by 1000 or more; "
                      "give it a plain format",
                      in_quotes(attribute(cell, "r")), *value));
    }
    if (value && format != xlsx::Format::kPercent)
      return xlsx::time_text(*value, format, from_1904_);
    if (value) stored = fmt::format("{:.15g}%", 100 * *value);
    // The key `decimal` is about numbers typed as text, and must not change the others.
    std::ranges::replace(stored, '.', decimal_);
    return stored;
  }

  [[nodiscard]] std::string cell_text(pugi::xml_node cell) const {
    const std::string_view type = attribute(cell, "t");
    if (type == "inlineStr") return string_of(child(cell, "is"));
    const pugi::xml_text value = child(cell, "v").text();
    if (*value.get() == '\0') {
      if (child(cell, "f").empty() || (type == "str" && !asks_to_calculate_)) return "";
      refuse_formula(attribute(cell, "r"), "has no stored value");
    }
    if (type == "b") return value.as_bool() ? "TRUE" : "FALSE";
    // A row that starts with an error such as #N/A must not pass for a comment.
    if (type == "e") return "NaN";
    if (type == "str" || type == "d") return xlsx::unescaped(value.get());
    if (type != "s") return number_text(cell, value.get());
    const size_t index = value.as_ullong();
    if (index >= strings_.size()) refuse("the workbook is damaged: a cell's text is missing");
    return strings_[index];
  }

  bool append_row(pugi::xml_node row, Sheet& sheet) const {
    std::string& text = sheet.text;
    size_t column = 0;
    size_t written = 1;
    bool has_value = false;
    for (const pugi::xml_node cell : children(row, "c")) {
      size_t named = 0;
      for (const char c : attribute(cell, "r")) {
        if (c < 'A' || c > 'Z' || named > kColumns) break;
        named = named * 26 + static_cast<size_t>(c - 'A' + 1);
      }
      if (named == 0) named = column + 1;
      if (named <= column || named > kColumns) refuse("the sheet's columns are out of order");
      column = named;
      std::string value = cell_text(cell);
      if (!child(cell, "f").empty()) {
        Formulas& formulas = sheet.formulas[column];
        if (formulas.count++ == 0) formulas.first_cell = attribute(cell, "r");
        formulas.all_zero = formulas.all_zero && parse_number(child(cell, "v").text().get()) == 0;
      }
      if (value.empty()) continue;
      std::ranges::replace_if(
          value, [](char c) { return c == '"' || static_cast<unsigned char>(c) < ' '; }, ' ');
      text.append(column - written, '\t') += value;
      written = column;
      has_value = true;
      check_size(text);
    }
    text += '\n';
    return has_value;
  }

  Source source_;
  char decimal_;
  size_t bound_;
  std::unique_ptr<zip_t, void (*)(zip_t*)> archive_{nullptr, zip_discard};
  std::vector<std::string> names_, paths_, strings_;
  std::vector<xlsx::Format> formats_;  ///< Of each style.
  bool from_1904_ = false;
  bool asks_to_calculate_ = false;
  bool stale_ = false;
  bool from_excel_ = false;  ///< Only Excel keeps a chain of calculation.
};

bool has_row_of_numbers(std::string_view text) {
  Cells cells;
  for (Lines lines(text); lines.next();) {
    if (data_separator(lines.text(), cells) != 0) return true;
  }
  return false;
}

size_t chosen_sheet(const std::vector<std::string>& names, const Reading& reading) {
  const std::string wanted = reading.settings.expression("sheet")->text;
  for (size_t i = 0; i < names.size(); ++i) {
    if (lower_case(names[i]) == lower_case(wanted)) return i;
  }
  for (size_t i = 0; i < names.size(); ++i) {
    if (parse_number(wanted) == static_cast<double>(i + 1)) return i;
  }
  reading.settings.refuse("sheet", "is none of the workbook's sheets: " + listed(names));
}

}  // namespace

DataSet read_xlsx(std::string_view bytes, const Reading& reading) {
  const Workbook book(bytes, reading);
  const std::vector<std::string>& names = book.sheet_names();
  std::vector<std::string> filled;
  std::vector<std::string> prose;
  Sheet chosen;
  const bool is_chosen = reading.settings.find("sheet") != nullptr;
  const size_t first = is_chosen ? chosen_sheet(names, reading) : 0;
  for (size_t i = first; i < (is_chosen ? first + 1 : names.size()); ++i) {
    Sheet sheet = book.sheet(i);
    if (sheet.text.empty()) continue;
    const bool numbers = has_row_of_numbers(sheet.text);
    (numbers ? filled : prose).push_back(names[i]);
    if (numbers || filled.empty()) chosen = std::move(sheet);
  }
  // Without any numbers, the table's reader says what is wrong.
  if (filled.empty()) std::swap(filled, prose);
  const Source file{reading.path};
  if (filled.empty())
    throw InputError(file, is_chosen ? "the sheet is empty" : "all sheets are empty");
  if (filled.size() > 1) {
    throw InputError(file,
                     "several sheets hold data; set sheet (--sheet) to one of " + listed(filled));
  }
  DataSet data = read_table(chosen.text, reading);
  if (!prose.empty())
    data.notes.push_back("these sheets have no table, and are not read: " + listed(prose));
  if (chosen.hidden_rows > 0) {
    data.notes.push_back(
        fmt::format("rows that are hidden or filtered out are read too: {}", chosen.hidden_rows));
  }
  data.format = "Excel workbook, sheet " + in_quotes(filled[0]);
  return data;
}

}  // namespace loopwright::io

#endif
