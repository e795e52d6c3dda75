// Version 7.3: an HDF5 file whose attributes tell each variable's class, with the sizes reversed.

#include <algorithm>
#include <array>

#include "formats/arrays/hdf5_file.hpp"

namespace loopwright::io::arrays {
namespace {

using hdf5::Address;
using hdf5::Object;

bool is_numeric(std::string_view type) {
  static constexpr std::array kTypes{"double", "single", "logical", "int8",  "uint8",  "int16",
                                     "uint16", "int32",  "uint32",  "int64", "uint64", ""};
  return std::ranges::count(kTypes, type) > 0;
}

std::vector<size_t> matlab_dims(std::vector<size_t> dims) {
  std::ranges::reverse(dims);
  while (dims.size() < 2) dims.push_back(1);
  return dims;
}

class Mat73Parser {
 public:
  Mat73Parser(std::string_view bytes, Budget& budget) : file_(bytes, budget) {}

  [[nodiscard]] Value variables() const {
    const auto links = Object(file_, file_.root()).links();
    Value all = struct_value();
    for (const auto& [name, address] : links) {
      if (!name.starts_with('#')) all.add(name, value(address, 0));
    }
    if (const auto subsystem = links.find("#subsystem#"); subsystem != links.end()) {
      const auto systems = Object(file_, subsystem->second).links();
      if (systems.contains("MCOS")) {
        resolve_objects(all, value(systems.at("MCOS"), 0), /*big_endian=*/false, file_.budget());
      }
    }
    return all;
  }

 private:
  using Attributes = std::map<std::string, Value>;

  [[nodiscard]] Value value(Address address, int depth) const try {
    expect(depth < kDeepest);
    const Object object(file_, address);
    Attributes attributes = object.attributes();
    const std::string type = attributes["MATLAB_class"].text;
    if (type == "function_handle") return unread_value("is a function handle");
    if (!object.is_dataset()) {
      const std::vector<double>& rows = attributes["MATLAB_sparse"].real;
      return rows.empty() ? record(object, type, depth) : sparse(object, rows[0]);
    }
    const std::vector<double>& empty = attributes["MATLAB_empty"].real;
    if (!empty.empty() && empty[0] != 0) return empty_array(object, type);
    return array(object.data(), type, depth);
  } catch (const Unsupported& unsupported) {
    return unread_value(unsupported.what);
  }

  /// Its data are its sizes.
  [[nodiscard]] Value empty_array(const Object& object, const std::string& type) const {
    if (type == "char") return text_value("");
    Value result;
    for (const double extent : decode(file_, object.data()).real) {
      result.dims.push_back(index_below(extent, size_t{1} << 32U));
    }
    if (product(result.dims) != 0 || result.dims.size() >= kDeepest) result.dims = {0, 0};
    return result;
  }

  [[nodiscard]] Value array(const hdf5::Array& data, const std::string& type, int depth) const {
    if (data.type.kind == hdf5::Datatype::kReference) {
      Value cell{.kind = Value::Kind::kCell, .dims = matlab_dims(data.dims)};
      const Items items = data.items();
      for (size_t k = 0; k < items.count; ++k) {
        Cursor reference(items.at(k, file_.address_size()));
        cell.members.push_back(value(file_.address(reference), depth + 1));
      }
      return cell;
    }
    Value result = decode(file_, data);
    if (result.kind == Value::Kind::kStruct) return unread_value("is of a type that is not read");
    if (result.kind != Value::Kind::kNumbers) return result;
    result.dims = matlab_dims(data.dims);
    if (type == "char") return char_value(result.real, result.dims, file_.budget());
    if (data.type.kind == hdf5::Datatype::kNumber && data.type.size >= 4) {
      keep_words(result, data.bytes, data.type.number);
    }
    if (is_numeric(type)) return result;
    Value object = opaque_value(type);
    object.words = std::move(result.words);
    return object;
  }

  /// A struct, or an object of the old kind. In an array of them each field is a dataset of
  /// references that has no class.
  [[nodiscard]] Value record(const Object& group, const std::string& type, int depth) const {
    Value result = struct_value();
    if (type != "struct") result.type = type;
    bool is_array = true;
    for (const auto& [name, address] : group.links()) {
      result.add(name, value(address, depth + 1));
      is_array = is_array && result.members.back().kind == Value::Kind::kCell &&
                 !Object(file_, address).attributes().contains("MATLAB_class");
    }
    if (!is_array || result.members.empty()) return result;
    std::vector<Value> columns = std::move(result.members);
    result.members.clear();
    result.dims = columns[0].dims;
    for (size_t k = 0; k < columns[0].members.size(); ++k) {
      for (Value& column : columns) {
        expect(column.members.size() == columns[0].members.size());
        result.members.push_back(std::move(column.members[k]));
      }
    }
    return result;
  }

  [[nodiscard]] Value sparse(const Object& group, double rows) const {
    const auto links = group.links();
    const auto part = [&](const std::string& name) {
      return links.contains(name) ? decode(file_, Object(file_, links.at(name)).data()) : Value{};
    };
    const std::vector<double> starts = part("jc").real;
    Value entries = part("data");
    expect(entries.kind == Value::Kind::kNumbers);
    entries.dims = {index_below(rows, size_t{1} << 48U), starts.size() - 1};
    return sparse_value(std::move(entries), part("ir").real, starts, file_.budget());
  }

  hdf5::File file_;
};

}  // namespace

Value parse_mat_73(std::string_view bytes, Budget& budget) {
  return Mat73Parser(bytes, budget).variables();
}

}  // namespace loopwright::io::arrays
