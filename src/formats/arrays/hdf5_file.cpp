// The superblock, object headers, links and attributes.

#include "formats/arrays/hdf5_file.hpp"

#include <algorithm>
#include <array>
#include <bit>

#include "base/text.hpp"

namespace loopwright::io::arrays::hdf5 {
namespace {

enum MessageType : char {
  kDataspace = 1,
  kLinkInfo = 2,
  kDatatype = 3,
  kLink = 6,
  kExternalFiles = 7,
  kLayout = 8,
  kFilters = 11,
  kAttribute = 12,
  kContinuation = 16,
  kSymbolTable = 17,
  kAttributeInfo = 21
};

/// Bob Jenkins's hash "lookup3".
std::uint32_t checksum(std::string_view bytes) {
  std::array<std::uint32_t, 3> state{};
  state.fill(0xDEADBEEF + static_cast<std::uint32_t>(bytes.size()));
  while (!bytes.empty()) {
    const size_t size = std::min<size_t>(12, bytes.size());
    for (size_t i = 0; i < size; ++i) {
      state[i / 4] += std::uint32_t{static_cast<unsigned char>(bytes[i])} << (8 * (i % 4));
    }
    bytes.remove_prefix(size);
    size_t i = 0;
    if (bytes.empty()) {
      for (const int turn : {14, 11, 25, 16, 4, 14, 24}) {
        const std::uint32_t other = state[(i + 1) % 3];
        state[(i + 2) % 3] = (state[(i + 2) % 3] ^ other) - std::rotl(other, turn);
        ++i;
      }
      break;
    }
    for (const int turn : {4, 6, 8, 16, 19, 4}) {
      std::uint32_t& other = state[(i + 2) % 3];
      state[i % 3] = (state[i % 3] - other) ^ std::rotl(other, turn);
      other += state[(i + 1) % 3];
      ++i;
    }
  }
  return state[2];
}

std::string name_of(const File& file, std::string_view bytes) {
  file.budget().spend(bytes.size());
  return as_utf8(std::string(bytes.substr(0, bytes.find('\0'))));
}

void add_symbols(const File& file, Cursor table, std::map<std::string, Address>& links) {
  constexpr size_t kSoftLink = 2;
  const Address tree = file.address(table);
  Cursor heap = file.at(file.address(table), "HEAP");
  heap.take(4);
  const size_t size = file.length(heap);
  file.length(heap);
  const std::string_view names = file.at(file.address(heap)).take(size);
  for (const auto& leaf : tree_leaves(file, tree, file.length_size())) {
    Cursor node = file.at(leaf.second, "SNOD");
    node.take(2);
    for (size_t count = node.word(2); count > 0; --count) {
      file.budget().spend_on_items();
      Cursor name(names);
      name.take(file.length(node));
      const Address header = file.address(node);
      const bool soft = node.word(4) == kSoftLink;
      node.take(20);
      expect(links.emplace(name_of(file, name.c_string()), soft ? kUndefined : header).second);
    }
  }
}

}  // namespace

std::optional<size_t> find_superblock(std::string_view bytes) {
  for (size_t at = 0; at < bytes.size(); at = std::max<size_t>(512, 2 * at)) {
    if (bytes.substr(at).starts_with("\x89HDF\r\n\x1A\n")) return at;
  }
  return std::nullopt;
}

File::File(std::string_view bytes, Budget& budget) : budget_(&budget) {
  const auto start = find_superblock(bytes);
  expect(start.has_value());
  bytes_ = bytes.substr(*start);
  Cursor block = at(8);
  const size_t version = block.word(1);
  if (version > 3) throw Unsupported{"is of a later version of HDF5 than we read"};
  if (version < 2) block.take(4);
  address_size_ = block.word(1);
  length_size_ = block.word(1);
  expect(address_size_ >= 2 && address_size_ <= 8 && length_size_ >= 2 && length_size_ <= 8);
  block.take(version == 0 ? 9 : version == 1 ? 13 : 1);
  const Address base = address(block);
  address(block);
  const Address end = address(block);
  expect(end >= base && end - base <= bytes_.size());
  if (version < 2) block.take(address_size_ + length_size_);
  root_ = address(block);
  if (version >= 2) verify(0, block);
}

Cursor File::at(Address address, std::string_view signature) const {
  budget_->spend_on_items();
  Cursor cursor(bytes_);
  cursor.take(address);
  expect(cursor.take(signature.size()) == signature);
  return cursor;
}

Address File::address(Cursor& cursor) const {
  const Address value = cursor.word(address_size_);
  return value == kUndefined >> (64 - 8 * address_size_) ? kUndefined : value;
}

void File::verify(Address start, Cursor& cursor) const {
  const auto end = static_cast<size_t>(cursor.rest().data() - bytes_.data());
  budget_->spend(end - start);
  [[maybe_unused]] const bool right = cursor.word(4) == checksum(bytes_.substr(start, end - start));
  // A fuzzer would never get past it.
#ifndef FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION
  expect(right);
#endif
}

std::string_view File::heap_object(Address collection, size_t index) const {
  const auto [objects, is_new] = collections_.try_emplace(collection);
  if (is_new) {
    Cursor header = at(collection, "GCOL");
    header.take(4);
    Cursor heap(at(collection).take(length(header)));
    heap.take(16);
    while (heap.rest().size() >= 16) {
      budget_->spend_on_items();
      Cursor entry(heap.take(16));
      const size_t number = entry.word(2);
      if (number == 0) break;
      entry.take(6);
      const size_t size = length(entry);
      objects->second[number] = heap.take(size);
      heap.take((8 - size % 8) % 8);
    }
  }
  expect(objects->second.contains(index));
  return objects->second[index];
}

Object::Object(const File& file, Address header) : file_(&file) {
  Cursor cursor = file.at(header);
  const size_t version = cursor.rest().starts_with("OHDR") ? 2 : 1;
  bool ordered = false;
  if (version == 1) {
    expect(cursor.take(8)[0] == 1);
    const size_t size = cursor.word(4);
    cursor.take(4);
    add_messages(Cursor(cursor.take(size)), version, ordered);
  } else {
    cursor.take(5);
    const size_t flags = cursor.word(1);
    ordered = (flags & 4U) != 0;
    cursor.take(((flags & 32U) != 0 ? 16 : 0) + ((flags & 16U) != 0 ? 4 : 0));
    const Cursor block(cursor.take(cursor.word(size_t{1} << (flags & 3U))));
    file.verify(header, cursor);
    add_messages(block, version, ordered);
  }
  // The list grows as it is walked.
  for (size_t i = 0; i < messages_.size(); ++i) {
    if (messages_[i].type != kContinuation) continue;
    Cursor pointer(messages_[i].data);
    const Address start = file.address(pointer);
    Cursor next = file.at(start, version == 1 ? "" : "OCHK");
    const Cursor block(next.take(file.length(pointer) - (version == 1 ? 0 : 8)));
    if (version == 2) file.verify(start, next);
    add_messages(block, version, ordered);
  }
}

void Object::add_messages(Cursor block, size_t version, bool ordered) {
  const size_t padding = version == 1 ? 3 : ordered ? 2 : 0;
  const size_t type_size = version == 1 ? 2 : 1;
  while (block.rest().size() >= type_size + 3 + padding) {
    file_->budget().spend(4 * sizeof(Message));
    const size_t type = block.word(type_size);
    const size_t size = block.word(2);
    const bool is_shared = (block.word(1) & 2U) != 0;
    block.take(padding);
    messages_.push_back({type, is_shared, block.take(size)});
  }
}

std::optional<std::string_view> Object::find(size_t type) const {
  const auto found = std::ranges::find(messages_, type, &Message::type);
  if (found == messages_.end()) return std::nullopt;
  return found->shared ? shared(found->data, type) : found->data;
}

std::string_view Object::shared(std::string_view message, size_t type) const {
  Cursor cursor(message);
  const size_t version = cursor.word(1);
  if (cursor.word(1) != 2 && version >= 3) throw Unsupported{"uses a table of shared messages"};
  if (version == 1) cursor.take(6 + file_->length_size());
  const Object owner(*file_, file_->address(cursor));
  const auto found = std::ranges::find(owner.messages_, type, &Message::type);
  expect(found != owner.messages_.end() && !found->shared);
  return found->data;
}

std::vector<std::string_view> Object::all(size_t type, size_t info) const {
  std::vector<std::string_view> found;
  if (const auto message = find(info)) {
    Cursor cursor(*message);
    cursor.take(1);
    if ((cursor.word(1) & 1U) != 0) cursor.take(info == kLinkInfo ? 8 : 2);
    const Address heap = file_->address(cursor);
    if (heap != kUndefined) {
      found = heap_objects(*file_, heap, file_->address(cursor), info == kLinkInfo ? 4 : 0);
    }
  }
  for (const Message& message : messages_) {
    if (message.type != type) continue;
    found.push_back(message.shared ? shared(message.data, type) : message.data);
  }
  return found;
}

bool Object::is_dataset() const { return find(kLayout).has_value(); }

Array Object::data() const {
  if (find(kExternalFiles)) throw Unsupported{"is stored in another file"};
  const Dataspace space = parse_dataspace(*file_, find(kDataspace).value_or(""));
  Array array{parse_datatype(*file_, find(kDatatype).value_or("")), space.dims};
  if (product(space.dims) > kMostNumbers) throw Unsupported{"is too large"};
  if (product(space.dims) == 0) return array;
  array.bytes = stored_bytes(*file_, find(kLayout).value_or(""), find(kFilters).value_or(""), space,
                             array.type.size);
  return array;
}

std::map<std::string, Address> Object::links() const {
  std::map<std::string, Address> links;
  if (const auto table = find(kSymbolTable)) add_symbols(*file_, Cursor(*table), links);
  for (const std::string_view message : all(kLink, kLinkInfo)) {
    Cursor link(message);
    expect(link.word(1) == 1);
    const size_t flags = link.word(1);
    const bool hard = (flags & 8U) == 0 || link.word(1) == 0;
    link.take(((flags & 4U) != 0 ? 8 : 0) + ((flags & 16U) != 0 ? 1 : 0));
    const std::string name = name_of(*file_, link.take(link.word(size_t{1} << (flags & 3U))));
    expect(links.emplace(name, hard ? file_->address(link) : kUndefined).second);
  }
  return links;
}

std::pair<std::string, Value> Object::attribute(std::string_view message) const {
  Cursor cursor(message);
  const size_t version = cursor.word(1);
  const size_t flags = cursor.word(1) * (version == 1 ? 0 : 1);
  const std::array sizes{cursor.word(2), cursor.word(2), cursor.word(2)};
  if (version == 3) cursor.take(1);
  const auto part = [&](size_t index) {
    return cursor.take(version == 1 ? (sizes.at(index) + 7) / 8 * 8 : sizes.at(index));
  };
  const std::string name = name_of(*file_, part(0));
  const std::string_view type = part(1);
  const std::string_view space = part(2);
  try {
    Array array{
        parse_datatype(*file_, (flags & 1U) != 0 ? shared(type, kDatatype) : type),
        parse_dataspace(*file_, (flags & 2U) != 0 ? shared(space, kDataspace) : space).dims};
    array.bytes = cursor.take(product(array.dims), array.type.size);
    file_->budget().spend(array.bytes.size());
    return {name, decode(*file_, array)};
  } catch (const Unsupported& unsupported) {
    return {name, unread_value(unsupported.what)};
  }
}

std::map<std::string, Value> Object::attributes() const {
  std::map<std::string, Value> attributes;
  for (const std::string_view message : all(kAttribute, kAttributeInfo)) {
    attributes.insert(attribute(message));
  }
  return attributes;
}

}  // namespace loopwright::io::arrays::hdf5
