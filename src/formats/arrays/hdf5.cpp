// A plain HDF5 file: groups are structs, and arrays have the shape that h5py gives them.

#include <algorithm>

#include "formats/arrays/hdf5_file.hpp"

namespace loopwright::io::arrays {
namespace {

void reorder(Value& value) {
  to_column_major(value);
  for (Value& member : value.members) reorder(member);
}

/// `path` has the groups that lead here.
Value object_at(const hdf5::File& file, hdf5::Address address, std::vector<hdf5::Address>& path) {
  if (address == hdf5::kUndefined) return unread_value("is a link, which is not followed");
  if (std::ranges::count(path, address) > 0) return unread_value("is a link to a group around it");
  expect(path.size() < kDeepest);
  const hdf5::Object object(file, address);
  Value value = struct_value();
  if (object.is_dataset()) {
    try {
      value = decode(file, object.data());
    } catch (const Unsupported& unsupported) {
      return unread_value(unsupported.what);
    }
    reorder(value);
    if (value.kind == Value::Kind::kCell) return value;
  }
  path.push_back(address);
  for (const auto& [name, target] : object.links()) value.add(name, object_at(file, target, path));
  path.pop_back();
  for (auto& [name, attribute] : object.attributes()) {
    // Octave stores arrays transposed, each in a group of its own.
    if (name == "OCTAVE_NEW_FORMAT") throw Unsupported{"is in Octave's own layout; save with -v7"};
    reorder(attribute);
    value.add(name, std::move(attribute));
  }
  return value;
}

}  // namespace

Value parse_hdf5(std::string_view bytes, Budget& budget) {
  const hdf5::File file(bytes, budget);
  // MATLAB's layout without its header, whose matrices would come out transposed.
  for (const auto& [name, address] : hdf5::Object(file, file.root()).links()) {
    if (address != hdf5::kUndefined &&
        hdf5::Object(file, address).attributes().contains("MATLAB_class")) {
      return parse_mat_73(bytes, budget);
    }
  }
  std::vector<hdf5::Address> path;
  Value root = object_at(file, file.root(), path);
  expect(root.kind == Value::Kind::kStruct);
  return root;
}

}  // namespace loopwright::io::arrays
