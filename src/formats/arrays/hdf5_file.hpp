#pragma once

#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "formats/arrays/value.hpp"

/// A reader for the part of the HDF Group's "HDF5 File Format Specification", version 3, that
/// arrays need. The names are the specification's. libhdf5 is not used since it can crash on a
/// damaged file and is not thread-safe, and a library cannot put it in a process of its own.
namespace loopwright::io::arrays::hdf5 {

using Address = std::uint64_t;
inline constexpr Address kUndefined = ~Address{0};

/// The bytes from the superblock on, which all addresses count from.
class File {
 public:
  File(std::string_view bytes, Budget& budget);

  [[nodiscard]] Address root() const { return root_; }
  [[nodiscard]] Budget& budget() const { return *budget_; }
  [[nodiscard]] size_t address_size() const { return address_size_; }
  [[nodiscard]] size_t length_size() const { return length_size_; }

  /// What follows the signature at an address. Each visit costs budget, which ends any cycle.
  [[nodiscard]] Cursor at(Address address, std::string_view signature = {}) const;
  Address address(Cursor& cursor) const;
  std::uint64_t length(Cursor& cursor) const { return cursor.word(length_size_); }
  /// Takes the checksum of all from `start` to the cursor, and verifies it.
  void verify(Address start, Cursor& cursor) const;
  /// An object of the global heap.
  [[nodiscard]] std::string_view heap_object(Address collection, size_t index) const;

 private:
  std::string_view bytes_;
  Budget* budget_;
  size_t address_size_ = 8, length_size_ = 8;
  Address root_ = kUndefined;
  mutable std::map<Address, std::map<size_t, std::string_view>> collections_;
};

/// The records of a version 2 B-tree.
std::vector<std::string_view> tree_records(const File& file, Address header);
/// The key before each child of the leaves of a version 1 B-tree, and that child.
std::vector<std::pair<std::string_view, Address>> tree_leaves(const File& file, Address root,
                                                              size_t key_size);
/// The elements of an array; those never set may be empty. Reading stops once there are `most`.
std::vector<std::string_view> fixed_array(const File& file, Address header);
std::vector<std::string_view> extensible_array(const File& file, Address header, size_t most);
/// The objects of a fractal heap whose IDs lie `skip` bytes into the records of a B-tree.
std::vector<std::string_view> heap_objects(const File& file, Address heap, Address tree,
                                           size_t skip);

struct Dataspace {
  std::vector<size_t> dims;  ///< The last varies fastest. Empty for a scalar.
  std::vector<size_t> max_dims;
};

struct Datatype {
  enum Kind : char { kNumber, kComplex, kString, kHeapString, kReference, kCompound, kOther };
  Kind kind = kOther;
  size_t size = 0;
  NumberType number;              ///< Of a number, or of each part of a complex one.
  std::vector<Datatype> members;  ///< Of a compound; or the real and the imaginary part.
  std::string name;               ///< Of a member.
  size_t offset = 0;              ///< Of a member.
};

/// A dataset or attribute, with its elements as they are in memory.
struct Array {
  Datatype type;
  std::vector<size_t> dims;
  std::string bytes;

  [[nodiscard]] Items items() const { return {bytes, product(dims), type.size}; }
};

Dataspace parse_dataspace(const File& file, std::string_view message);
Datatype parse_datatype(const File& file, std::string_view message);
/// The elements of a dataset from its layout and filter pipeline messages.
std::string stored_bytes(const File& file, std::string_view layout, std::string_view filters,
                         const Dataspace& space, size_t element_size);
/// Numbers keep the order of the file, in which the last of `dims` varies fastest.
Value decode(const File& file, const Array& array);

/// A group, dataset or named datatype.
class Object {
 public:
  Object(const File& file, Address header);

  [[nodiscard]] bool is_dataset() const;
  /// Throws `Unsupported`.
  [[nodiscard]] Array data() const;
  /// By name. A link by name or to another file has no address.
  [[nodiscard]] std::map<std::string, Address> links() const;
  [[nodiscard]] std::map<std::string, Value> attributes() const;

 private:
  struct Message {
    size_t type = 0;
    bool shared = false;
    std::string_view data;
  };
  void add_messages(Cursor block, size_t version, bool ordered);
  [[nodiscard]] std::optional<std::string_view> find(size_t type) const;
  [[nodiscard]] std::string_view shared(std::string_view message, size_t type) const;
  /// Those in the header, and those in the heap that the message `info` points to.
  [[nodiscard]] std::vector<std::string_view> all(size_t type, size_t info) const;
  [[nodiscard]] std::pair<std::string, Value> attribute(std::string_view message) const;

  const File* file_;
  std::vector<Message> messages_;
};

/// Where the superblock is: at 0, 512, 1024, ...
std::optional<size_t> find_superblock(std::string_view bytes);

}  // namespace loopwright::io::arrays::hdf5
