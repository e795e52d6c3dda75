#include "formats/arrays/value.hpp"

#include <algorithm>

#include "base/text.hpp"
#include "loopwright/limits.hpp"

namespace loopwright::io::arrays {
namespace {

void spend_on(const Value& value, Budget& budget) {
  budget.spend_on_items();
  budget.spend(value.real.size() + value.imag.size() + value.words.size() + value.dims.size(), 8);
  budget.spend(value.text.size() + value.type.size());
  for (const std::string& field : value.fields) budget.spend(sizeof(std::string) + field.size());
  for (const Value& member : value.members) spend_on(member, budget);
}

}  // namespace

const Value* Value::field(std::string_view name) const {
  const auto at = static_cast<size_t>(std::ranges::find(fields, name) - fields.begin());
  return at < std::min(fields.size(), members.size()) ? &members[at] : nullptr;
}

void Value::add(std::string name, Value member) {
  fields.push_back(std::move(name));
  members.push_back(std::move(member));
}

Value text_value(std::string text) { return {.kind = Value::Kind::kText, .text = std::move(text)}; }

Value struct_value() { return {.kind = Value::Kind::kStruct, .dims = {1, 1}}; }

Value unread_value(std::string why) {
  return {.kind = Value::Kind::kUnread, .text = std::move(why)};
}

Value opaque_value(const std::string& type) {
  Value object = unread_value("is a MATLAB " + type + " object that only MATLAB can read");
  object.type = type;
  return object;
}

Value texts_value(std::vector<std::string> texts) {
  if (texts.size() <= 1) return text_value(texts.empty() ? "" : std::move(texts[0]));
  Value cell{.kind = Value::Kind::kCell, .dims = {texts.size(), 1}};
  for (std::string& text : texts) cell.members.push_back(text_value(std::move(text)));
  return cell;
}

Value char_value(const std::vector<double>& codes, const std::vector<size_t>& dims,
                 Budget& budget) {
  constexpr double kSurrogates = 0xD800;
  const size_t rows =
      !dims.empty() && !codes.empty() && product(dims) == codes.size() ? dims[0] : 1;
  budget.spend_on_items(rows);
  std::vector<std::string> lines(rows);
  for (size_t k = 0; k < codes.size(); ++k) {
    if (codes[k] == 0) continue;
    const bool printable = codes[k] >= ' ' && codes[k] < kSurrogates;
    append_utf8(lines[k % rows], printable ? static_cast<char32_t>(codes[k]) : U'?');
  }
  return texts_value(std::move(lines));
}

Value sparse_value(Value entries, const std::vector<double>& rows,
                   const std::vector<double>& starts, Budget& budget) {
  const std::vector<size_t>& dims = entries.dims;
  expect(dims.size() == 2 && !starts.empty() && starts.size() - 1 == dims[1]);
  if (product(dims) > size_t{limits::kStates} * limits::kStates) {
    return unread_value("is a sparse matrix beyond the limit on a model's states");
  }
  expect(std::ranges::is_sorted(starts));
  const auto spread = [&](const std::vector<double>& values) {
    budget.spend(product(dims), sizeof(double));
    std::vector<double> full(product(dims));
    const size_t stored = std::min(rows.size(), values.size());
    for (size_t column = 0; column < dims[1]; ++column) {
      const size_t end = index_below(starts[column + 1], stored + 1);
      for (size_t k = index_below(starts[column], stored + 1); k < end; ++k) {
        full[column * dims[0] + index_below(rows[k], dims[0])] = values[k];
      }
    }
    return full;
  };
  entries.real = spread(entries.real);
  if (!entries.imag.empty()) entries.imag = spread(entries.imag);
  return entries;
}

void keep_words(Value& value, std::string_view bytes, NumberType type) {
  constexpr size_t kMostWords = 65'536;
  if (type.kind == NumberType::kFloat || value.real.size() > kMostWords) return;
  Cursor cursor(bytes, type.big_endian);
  for (size_t k = 0; k < value.real.size(); ++k) value.words.push_back(cursor.word(type.size));
}

void to_column_major(Value& value) {
  std::vector<size_t> dims = value.dims;
  std::erase(dims, 1);
  if (dims.size() < 2) return;
  for (std::vector<double>* numbers : {&value.real, &value.imag}) {
    std::vector<double> ordered(numbers->size());
    for (size_t to = 0; to < ordered.size(); ++to) {
      size_t from = 0;
      size_t rest = to;
      for (const size_t extent : dims) {
        from = from * extent + rest % extent;
        rest /= extent;
      }
      ordered[to] = (*numbers)[from];
    }
    *numbers = std::move(ordered);
  }
}

Value copy_of(const Value& value, Budget& budget) {
  spend_on(value, budget);
  return value;
}

}  // namespace loopwright::io::arrays
