// Instances of MATLAB's classes (MCOS). MathWorks does not describe their storage; the mat-io
// project does, in docs/subsystem_data_format.md of github.com/foreverallama/matio.

#include <algorithm>
#include <array>

#include "formats/arrays/value.hpp"

namespace loopwright::io::arrays {
namespace {

constexpr std::uint64_t kReferenceMark = 0xDD000000;

bool is_wanted(std::string_view type) {
  static constexpr std::array kTypes{"frd",    "ltipack.frddata", "ss",  "ltipack.ssdata",
                                     "tf",     "ltipack.tfdata",  "zpk", "ltipack.zpkdata",
                                     "iddata", "string"};
  return std::ranges::count(kTypes, type) > 0;
}

template <class T>
const T& item(const std::vector<T>& items, size_t index) {
  expect(index < items.size());
  return items[index];
}

/// A version, the rank, the sizes, the length of each string, and then UTF-16 four to a word.
Value strings_in(const std::vector<std::uint64_t>& words, bool big_endian, Budget& budget) {
  constexpr std::uint64_t kMissing = ~std::uint64_t{0};
  const size_t rank = item(words, 1);
  expect(words[0] == 1 && rank <= words.size() - 2);
  const std::vector<size_t> dims(&words[1] + 1, &words[1] + 1 + rank);
  const size_t count = product(dims);
  expect(count <= words.size());
  std::vector<std::string> texts;
  size_t unit = 4 * (2 + rank + count);
  for (size_t k = 0; k < count; ++k) {
    const std::uint64_t length = item(words, 2 + rank + k);
    std::vector<double> codes;
    for (; length != kMissing && codes.size() < length; ++unit) {
      const size_t shift = 16 * (big_endian ? 3 - unit % 4 : unit % 4);
      codes.push_back(static_cast<double>(item(words, unit / 4) >> shift & 0xFFFFU));
    }
    texts.push_back(char_value(codes, {}, budget).text);
  }
  return texts_value(std::move(texts));
}

class Subsystem {
 public:
  Subsystem(const Value& cells, bool big_endian, Budget& budget)
      : cells_(&cells.members), big_endian_(big_endian), budget_(&budget) {
    std::string bytes;
    for (const double byte : item(*cells_, 0).real) {
      bytes += static_cast<char>(index_below(byte, 256));
    }
    Cursor header(bytes, big_endian);
    const size_t version = header.word(4);
    expect(version >= 2 && version <= 4);
    const size_t names = header.word(4);
    std::array<size_t, 8> starts{};
    for (size_t& start : starts) start = header.word(4);
    while (names_.size() < names) {
      budget.spend(sizeof(std::string));
      names_.emplace_back(header.c_string());
    }
    const auto region = [&](size_t index) {
      Cursor cursor(Cursor(bytes).take(starts.at(index + 1)), big_endian);
      cursor.take(starts.at(index));
      budget.spend(cursor.rest().size(), 16);
      std::vector<size_t> words;
      while (!cursor.rest().empty()) words.push_back(cursor.word(4));
      return words;
    };
    classes_ = region(0);
    custom_properties_ = property_lists(region(1));
    objects_ = region(2);
    properties_ = property_lists(region(3));
  }

  /// Outside the subsystem a reference is marked as an object; inside it is a bare array.
  void resolve(Value& value, bool inside, int depth) const {
    expect(depth < kDeepest);
    if ((inside || value.kind == Value::Kind::kUnread) && value.words.size() > 2 &&
        value.words[0] == kReferenceMark) {
      value = objects(value.words, depth);
      return;
    }
    for (Value& member : value.members) resolve(member, inside, depth + 1);
  }

 private:
  struct Property {
    enum Kind : char { kName, kCell, kNumber };
    size_t name, kind, value;
  };
  using Lists = std::vector<std::vector<Property>>;

  /// Each list is a count and its triples, padded to an even length.
  static Lists property_lists(const std::vector<size_t>& words) {
    Lists lists;
    for (size_t at = 0; at < words.size(); at += at % 2) {
      std::vector<Property>& list = lists.emplace_back();
      for (const size_t count = words[at++]; list.size() < count; at += 3) {
        list.push_back({item(words, at), item(words, at + 1), item(words, at + 2)});
      }
    }
    return lists;
  }

  [[nodiscard]] const std::string& name(size_t number) const {
    const std::string& text = item(names_, number - 1);
    budget_->spend(text.size());
    return text;
  }

  /// A reference is the mark, the rank, the sizes, the number of each object, and their class.
  [[nodiscard]] Value objects(const std::vector<std::uint64_t>& reference, int depth) const {
    const size_t class_number = reference.back();
    const size_t package = item(classes_, 4 * class_number);
    const std::string type =
        (package == 0 ? "" : name(package) + ".") + name(item(classes_, 4 * class_number + 1));
    if (!is_wanted(type)) return opaque_value(type);
    const size_t rank = reference[1];
    expect(rank <= reference.size() - 3);
    const std::vector<size_t> dims(&reference[2], &reference[2 + rank]);
    expect(product(dims) == reference.size() - 3 - rank);
    Value array{.kind = Value::Kind::kCell, .dims = dims};
    for (size_t k = 2 + rank; k + 1 < reference.size(); ++k) {
      array.members.push_back(object(reference[k], type, depth));
    }
    return array.members.size() == 1 ? std::move(array.members[0]) : std::move(array);
  }

  [[nodiscard]] Value object(size_t number, const std::string& type, int depth) const {
    // A class with its own `saveobj` has its properties in a region of their own.
    const size_t custom = item(objects_, 6 * number + 3);
    const std::vector<Property>& saved = custom != 0
                                             ? item(custom_properties_, custom)
                                             : item(properties_, item(objects_, 6 * number + 4));
    Value result = struct_value();
    result.type = type;
    budget_->spend_on_items(1 + saved.size());
    for (const Property& property : saved) result.add(name(property.name), value_of(property));
    // A property that still has its default is kept once for the class.
    const Value& defaults = item(cells_->back().members, objects_[6 * number]);
    for (size_t i = 0; i < std::min(defaults.fields.size(), defaults.members.size()); ++i) {
      budget_->spend(result.fields.size() + defaults.fields[i].size());
      if (result.field(defaults.fields[i]) != nullptr) continue;
      result.add(defaults.fields[i], copy_of(defaults.members[i], *budget_));
    }
    if (type == "string") {
      const Value* packed = result.field("any");
      if (packed == nullptr || packed->words.empty()) return opaque_value(type);
      return strings_in(packed->words, big_endian_, *budget_);
    }
    for (Value& member : result.members) resolve(member, /*inside=*/true, depth + 1);
    return result;
  }

  [[nodiscard]] Value value_of(const Property& property) const {
    if (property.kind == Property::kName) return text_value(name(property.value));
    if (property.kind == Property::kCell)
      return copy_of(item(*cells_, property.value + 2), *budget_);
    expect(property.kind == Property::kNumber);
    return {.dims = {1, 1}, .real = {static_cast<double>(property.value)}};
  }

  const std::vector<Value>* cells_;
  bool big_endian_;
  Budget* budget_;
  std::vector<std::string> names_;
  std::vector<size_t> classes_;  ///< Four words each: package, name, 0, 0.
  std::vector<size_t> objects_;  ///< Six words each: class, 0, 0, custom list, list, dependency.
  Lists custom_properties_, properties_;
};

}  // namespace

void resolve_objects(Value& variables, const Value& subsystem, bool big_endian,
                     Budget& budget) try {
  const Subsystem objects(subsystem, big_endian, budget);
  for (Value& variable : variables.members) {
    try {
      objects.resolve(variable, /*inside=*/false, 0);
    } catch (const Damage&) {
      continue;
    }
  }
} catch (const Damage&) {
  // A later MATLAB may store them otherwise. They stay unread, and the arrays are still good.
  return;
}

}  // namespace loopwright::io::arrays
