#include "formats/uff_function.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <span>

#include "base/text.hpp"
#include "loopwright/limits.hpp"

namespace loopwright::io::uff {
namespace {

class Cursor {
 public:
  Cursor(std::string_view bytes, const std::string& path) : rest_(bytes), path_(&path) {
    const std::string_view first =
        bytes.substr(std::min(bytes.find_first_of("\r\n"), bytes.size()));
    if (first.starts_with('\r') && first.find_first_not_of('\r') != first.find('\n'))
      line_end_ = '\r';
  }

  [[nodiscard]] std::string_view rest() const { return rest_; }
  [[nodiscard]] Source source() const { return {*path_, line_}; }
  [[noreturn]] void refuse(const std::string& cause) const { throw InputError(source(), cause); }
  void skip(size_t bytes) { rest_.remove_prefix(bytes); }

  std::string_view line() {
    if (rest_.empty()) refuse("the file ends inside a dataset; it was cut short");
    const size_t end = std::min(rest_.find(line_end_), rest_.size());
    const std::string_view text = rest_.substr(0, end);
    skip(std::min(end + 1, rest_.size()));
    ++line_;
    return text.substr(0, text.find_last_not_of('\r') + 1);
  }

 private:
  std::string_view rest_;
  const std::string* path_;
  int line_ = 0;
  char line_end_ = '\n';
};

/// How the points of one dataset are stored.
struct Layout {
  size_t points = 0;
  size_t ordinates = 1;  ///< Numbers in one value.
  size_t width = 4;      ///< Bytes in one of them.
  bool even = false;
  double start = 0;
  bool binary = false;
  bool big_endian = false;
  size_t declared_bytes = 0;

  [[nodiscard]] size_t numbers() const { return points * (ordinates + (even ? 0 : 1)); }
};

bool is_delimiter(std::string_view line) { return trim(line) == "-1"; }

std::string_view columns(std::string_view line, size_t from, size_t width) {
  return from < line.size() ? trim(line.substr(from, width)) : std::string_view();
}

/// A name or unit in printable ASCII, since the format does not declare its encoding.
std::string label(std::string_view text) {
  if (lower_case(text) == "none") return "";
  std::string printable(text);
  std::ranges::replace_if(
      printable, [](char c) { return c < ' ' || c > '~'; }, '?');
  return printable;
}

/// "Hz" for "[Hz]" or "(Hz)" in the field of a unit.
std::string unit_label(std::string_view line) {
  std::string_view text = columns(line, 46, 21);
  if ((text.starts_with('[') && text.ends_with(']')) ||
      (text.starts_with('(') && text.find(')') == text.size() - 1)) {
    text = trim(text.substr(1, text.size() - 2));
  }
  return label(text);
}

/// Reads the line as fields that take the `widths` in turn, and may touch. False, with `numbers` as
/// they were, unless the line ends with a field and each field is one number.
bool append_fixed(std::string_view line, std::span<const size_t> widths,
                  std::vector<double>& numbers) {
  const size_t before = numbers.size();
  line = line.substr(0, line.find_last_not_of(' ') + 1);
  while (!line.empty()) {
    const size_t width = widths[numbers.size() % widths.size()];
    std::string field(trim(line.substr(0, width)));
    std::ranges::replace_if(
        field, [](char c) { return c == 'D' || c == 'd'; }, 'e');
    // Fortran drops the E from an exponent of three digits.
    if (field.size() > 4 && field.find_first_of("eE") == field.npos &&
        field.find_last_of("+-") == field.size() - 4) {
      field.insert(field.size() - 4, "e");
    }
    const auto number = parse_number(field);
    if (!number || line.size() < width) {
      numbers.resize(before);
      return false;
    }
    numbers.push_back(*number);
    line.remove_prefix(width);
  }
  return true;
}

/// Fields of any width: the exponent may be a D, and a full field touches the sign of the next.
void append_numbers(std::string_view line, const Cursor& cursor, std::vector<double>& numbers) {
  std::string field;
  const auto finish = [&] {
    if (field.empty()) return;
    const auto number = parse_number(field);
    if (!number) cursor.refuse(in_quotes(field) + " is not a number");
    numbers.push_back(*number);
    field.clear();
  };
  for (const char c : line) {
    const bool blank = c == ' ' || c == '\t';
    const bool sign = c == '-' || c == '+';
    if (blank || (sign && !field.empty() && field.back() != 'e' && field.find('e') != field.npos)) {
      finish();
    }
    if (!blank) field += c == 'D' || c == 'd' || c == 'E' ? 'e' : c;
  }
  finish();
}

std::vector<double> header_numbers(std::string_view text, size_t count, const Cursor& cursor) {
  std::vector<double> numbers;
  append_numbers(text, cursor, numbers);
  if (numbers.size() < count) cursor.refuse("this line of the dataset's header is incomplete");
  return numbers;
}

int whole(double number, const Cursor& cursor) {
  if (!(std::abs(number) < 2e9) || number != std::floor(number)) {
    cursor.refuse(fmt::format("the dataset's header has {} where a whole number belongs", number));
  }
  return static_cast<int>(number);
}

int leading_code(std::string_view line, const Cursor& cursor) {
  const std::string_view text = trim(line);
  return whole(header_numbers(text.substr(0, text.find_first_of(" \t")), 1, cursor)[0], cursor);
}

/// The entity name, node and direction that start at column `from` of record 6.
std::string point_name(std::string_view line, size_t from) {
  static constexpr std::array kDirections{"-RZ", "-RY", "-RX", "-Z",  "-Y",  "-X", "",
                                          "+X",  "+Y",  "+Z",  "+RX", "+RY", "+RZ"};
  std::string name = label(columns(line, from, 10));
  const std::string node = label(columns(line, from + 10, 10));
  if (name.empty()) {
    name = node;
  } else if (!node.empty() && node != "0") {
    name += ":" + node;
  }
  const double direction = parse_number(columns(line, from + 20, 4)).value_or(0);
  if (std::abs(direction) <= 6) name += kDirections.at(static_cast<size_t>(direction + 6));
  return name;
}

void read_binary_header(std::string_view fields, const Cursor& cursor, Layout& layout) {
  const std::vector<double> numbers = header_numbers(fields, 4, cursor);
  if (numbers[0] != 1 && numbers[0] != 2) cursor.refuse("the byte order is neither 1 nor 2");
  if (numbers[1] != 2) {
    cursor.refuse("the numbers are not in IEEE 754 format; export the file as ASCII dataset 58");
  }
  if (numbers[2] != 11) cursor.refuse("dataset 58b must have 11 lines of header");
  layout.binary = true;
  layout.big_endian = numbers[0] == 2;
  layout.declared_bytes = static_cast<size_t>(whole(numbers[3], cursor));
}

void read_header(Cursor& cursor, Function& function, Layout& layout) {
  for (int title = 0; title < 5; ++title) cursor.line();
  const std::string_view identity = cursor.line();
  function.type = leading_code(identity, cursor);
  function.response = point_name(identity, 31);
  function.reference = point_name(identity, 56);

  constexpr std::array<size_t, 6> kFormWidths{10, 10, 10, 13, 13, 13};
  const std::string_view form_line = cursor.line();
  std::vector<double> form;
  if (!append_fixed(form_line, kFormWidths, form) || form.size() < 5) {
    form = header_numbers(form_line, 5, cursor);
  }
  const int ordinate = whole(form[0], cursor);
  const int points = whole(form[1], cursor);
  if (ordinate != 2 && ordinate != 4 && ordinate != 5 && ordinate != 6) {
    cursor.refuse(fmt::format("the ordinate type is {}, not 2, 4, 5 or 6", ordinate));
  }
  if (points < 0 || points > limits::kSamples) {
    cursor.refuse(fmt::format("{} points are outside the limit of {}", points, limits::kSamples));
  }
  if (form[2] != 0 && form[2] != 1) cursor.refuse("the abscissa spacing is neither 0 nor 1");
  function.is_complex = ordinate >= 5;
  layout.points = static_cast<size_t>(points);
  layout.ordinates = function.is_complex ? 2 : 1;
  layout.width = ordinate == 4 || ordinate == 6 ? 8 : 4;
  layout.even = form[2] == 1;
  layout.start = form[3];
  function.increment = layout.even ? form[4] : 0;

  const std::string_view abscissa = cursor.line();
  function.abscissa_type = leading_code(abscissa, cursor);
  function.abscissa_unit = unit_label(abscissa);
  function.abscissa_label = label(columns(abscissa, 25, 21));
  function.numerator_unit = unit_label(cursor.line());
  function.denominator_unit = unit_label(cursor.line());
  cursor.line();
}

std::vector<double> read_ascii(Cursor& cursor, const Layout& layout) {
  std::vector<double> numbers;
  std::vector<size_t> widths(layout.ordinates, layout.width == 8 ? 20 : 13);
  if (!layout.even) widths.insert(widths.begin(), 13);
  size_t before_last_line = 0;
  for (std::string_view line = cursor.line(); !is_delimiter(line); line = cursor.line()) {
    if (!trim(line).empty()) before_last_line = numbers.size();
    if (!append_fixed(line, widths, numbers)) append_numbers(line, cursor, numbers);
  }
  // Some writers fill the last line with zeros.
  const size_t wanted = layout.numbers();
  while (numbers.size() > wanted && before_last_line < wanted && numbers.back() == 0) {
    numbers.pop_back();
  }
  if (numbers.size() != wanted) {
    cursor.refuse(fmt::format("the dataset holds {} numbers, but its {} points need {}",
                              numbers.size(), layout.points, wanted));
  }
  return numbers;
}

double take_float(Cursor& cursor, size_t width, bool big_endian) {
  std::uint64_t bits = 0;
  for (size_t i = 0; i < width; ++i) {
    bits = bits << 8U | static_cast<unsigned char>(cursor.rest()[big_endian ? i : width - 1 - i]);
  }
  cursor.skip(width);
  if (width == 8) return std::bit_cast<double>(bits);
  return std::bit_cast<float>(static_cast<std::uint32_t>(bits));
}

bool delimiter_follows(std::string_view bytes, size_t offset) {
  if (offset >= bytes.size()) return false;
  const size_t start = bytes.find_first_not_of(" \r\n", offset);
  return start != bytes.npos && is_delimiter(bytes.substr(start, bytes.find('\n', start) - start));
}

/// The format stores an uneven abscissa in single precision, but some writers give it the
/// ordinate's, and some miscount the bytes. The place of the closing line settles both.
std::vector<double> read_binary(Cursor& cursor, const Layout& layout) {
  const auto size = [&](size_t abscissa) {
    return layout.points * (abscissa + layout.ordinates * layout.width);
  };
  size_t abscissa = layout.even ? 0 : 4;
  if (!layout.even && (size(layout.width) == layout.declared_bytes ||
                       !delimiter_follows(cursor.rest(), size(abscissa)))) {
    abscissa = layout.width;
  }
  if (!delimiter_follows(cursor.rest(), size(abscissa))) {
    cursor.refuse(
        fmt::format("the binary data does not end after its {} points; the file was cut short, or "
                    "its line ends were converted",
                    layout.points));
  }
  std::vector<double> numbers;
  numbers.reserve(layout.numbers());
  for (size_t k = 0; k < layout.points; ++k) {
    if (!layout.even) numbers.push_back(take_float(cursor, abscissa, layout.big_endian));
    for (size_t part = 0; part < layout.ordinates; ++part) {
      numbers.push_back(take_float(cursor, layout.width, layout.big_endian));
    }
  }
  while (!is_delimiter(cursor.line())) {
  }
  return numbers;
}

Function read_function(Cursor& cursor, Layout layout) {
  Function function{.source = cursor.source()};
  read_header(cursor, function, layout);
  const auto numbers = layout.binary ? read_binary(cursor, layout) : read_ascii(cursor, layout);
  auto next = numbers.begin();
  for (size_t k = 0; k < layout.points; ++k) {
    function.abscissa.push_back(
        layout.even ? layout.start + static_cast<double>(k) * function.increment : *next++);
    const double real = *next++;
    function.values.emplace_back(real, function.is_complex ? *next++ : 0);
  }
  return function;
}

}  // namespace

std::vector<Function> parse_functions(std::string_view bytes, const std::string& path) {
  if (bytes.starts_with("\xEF\xBB\xBF")) bytes.remove_prefix(3);
  Cursor cursor(bytes, path);
  std::vector<Function> functions;
  while (!cursor.rest().empty()) {
    if (!is_delimiter(cursor.line())) continue;
    const std::string kind = lower_case(trim(cursor.line()));
    Layout layout;
    if (kind.starts_with("58b")) read_binary_header(kind.substr(3), cursor, layout);
    if (layout.binary || kind == "58" || kind.starts_with("58 ")) {
      functions.push_back(read_function(cursor, layout));
    } else {
      while (!is_delimiter(cursor.line())) {
      }
    }
  }
  return functions;
}

}  // namespace loopwright::io::uff
