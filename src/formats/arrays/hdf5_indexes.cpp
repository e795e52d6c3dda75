// The trees, arrays and heaps in which a file finds its links, attributes and chunks.

#include <algorithm>
#include <bit>

#include "formats/arrays/hdf5_file.hpp"

namespace loopwright::io::arrays::hdf5 {
namespace {

using Records = std::vector<std::string_view>;

size_t bytes_to_hold(std::uint64_t number) { return (std::bit_width(number | 1U) + 7) / 8; }

size_t exact_log2(std::uint64_t number) {
  expect(std::has_single_bit(number));
  return std::countr_zero(number);
}

void take_records(const File& file, Cursor& cursor, size_t count, size_t size, Records& records) {
  expect(size > 0);
  Cursor block(cursor.take(count, size));
  file.budget().spend(count, 4 * sizeof(std::string_view));
  while (!block.rest().empty()) records.push_back(block.take(size));
}

void add_leaves(const File& file, Address address, size_t key_size, size_t above,
                std::vector<std::pair<std::string_view, Address>>& leaves) {
  Cursor node = file.at(address, "TREE");
  node.take(1);
  const size_t level = node.word(1);
  expect(level < above);
  const size_t children = node.word(2);
  file.budget().spend(children, 4 * sizeof leaves[0]);
  node.take(2 * file.address_size());
  for (size_t i = 0; i < children; ++i) {
    const std::string_view key = node.take(key_size);
    if (level == 0) {
      leaves.emplace_back(key, file.address(node));
    } else {
      add_leaves(file, file.address(node), key_size, level, leaves);
    }
  }
}

class Tree {
 public:
  Tree(const File& file, Address address) : file_(&file) {
    constexpr size_t kOverhead = 10;
    Cursor header = file.at(address, "BTHD");
    header.take(2);
    const size_t node_size = header.word(4);
    record_size_ = header.word(2);
    const size_t depth = header.word(2);
    header.take(2);
    const Address root = file.address(header);
    const size_t count = header.word(2);
    const size_t total = file.length(header);
    file.verify(address, header);
    expect(record_size_ > 0 && node_size > kOverhead && depth < kDeepest);
    // The counts beside a pointer are as wide as the most that they could be.
    std::uint64_t most = (node_size - kOverhead) / record_size_;
    count_size_ = bytes_to_hold(most);
    while (total_sizes_.size() < depth) {
      const size_t pointer = file.address_size() + count_size_ + total_sizes_.back();
      const size_t own = (node_size - kOverhead - pointer) / (record_size_ + pointer);
      most = (own + 1) * most + own;
      total_sizes_.push_back(bytes_to_hold(most));
    }
    if (root != kUndefined) add_node(root, count, depth);
    expect(records.size() == total);
  }

  Records records;

 private:
  void add_node(Address address, size_t count, size_t depth) {
    Cursor node = file_->at(address, depth == 0 ? "BTLF" : "BTIN");
    node.take(2);
    take_records(*file_, node, count, record_size_, records);
    for (size_t i = 0; depth > 0 && i <= count; ++i) {
      const Address child = file_->address(node);
      add_node(child, node.word(count_size_), depth - 1);
      node.take(total_sizes_[depth - 1]);
    }
    file_->verify(address, node);
  }

  const File* file_;
  size_t record_size_ = 0, count_size_ = 0;
  std::vector<size_t> total_sizes_{0};  ///< By depth.
};

class FractalHeap {
 public:
  FractalHeap(const File& file, Address address) : file_(&file) {
    Cursor header = file.at(address, "FRHP");
    header.take(3);
    if (header.word(2) != 0) throw Unsupported{"has a compressed list of members"};
    header.take(1);
    const size_t largest_object = header.word(4);
    header.take(10 * file.length_size() + 2 * file.address_size());
    width_ = header.word(2);
    first_size_ = file.length(header);
    largest_direct_ = file.length(header);
    offset_size_ = (header.word(2) + 7) / 8;
    header.take(2);
    root_ = file.address(header);
    has_table_ = header.word(2) > 0;
    file.verify(address, header);
    expect(exact_log2(width_) + exact_log2(first_size_) < 48);
    length_size_ = std::min((exact_log2(largest_direct_) + 7) / 8, bytes_to_hold(largest_object));
  }

  /// Unset for a huge object, which is kept elsewhere. Such an attribute is no unit or delay.
  [[nodiscard]] std::optional<std::string_view> object(Cursor id) const {
    const size_t kind = id.word(1) >> 4U;
    if (kind == 1) return std::nullopt;
    expect(kind == 0);
    std::uint64_t offset = id.word(offset_size_);
    Address block = root_;
    // The first two rows of a table have blocks of the first size, and each further row doubles it.
    for (bool indirect = has_table_; indirect;) {
      Cursor table = file_->at(block, "FHIB");
      const size_t row = std::bit_width(offset / (width_ * first_size_));
      const std::uint64_t size = first_size_ << (row == 0 ? 0 : row - 1);
      if (row > 0) offset -= width_ * size;
      table.take(1 + file_->address_size() + offset_size_);
      table.take(row * width_ + offset / size, file_->address_size());
      block = file_->address(table);
      offset %= size;
      indirect = size > largest_direct_;
    }
    Cursor direct = file_->at(block);
    expect(direct.take(offset).starts_with("FHDB"));
    return direct.take(id.word(length_size_));
  }

 private:
  const File* file_;
  std::uint64_t width_ = 0, first_size_ = 0, largest_direct_ = 0;
  size_t offset_size_ = 0, length_size_ = 0;
  Address root_ = kUndefined;
  bool has_table_ = false;
};

/// What fixed and extensible arrays share: data blocks, of which the large ones have pages.
struct DataBlocks {
  const File* file;
  size_t element_size = 0;
  size_t page_size = 0;  ///< In elements.
  Records elements;

  /// The bytes of a block's bitmap of pages.
  [[nodiscard]] size_t bitmap_size(size_t count) const {
    return count > page_size ? ((count - 1) / page_size + 8) / 8 : 0;
  }

  void add_unset(size_t count) {
    file->budget().spend(count, sizeof(std::string_view));
    elements.resize(elements.size() + count);
  }

  /// `block` is past its prefix. The block's pages have the bits of `bitmap` from `bit` on.
  void add(Address address, Cursor block, size_t count, std::string_view bitmap, size_t bit) {
    if (count <= page_size) take_records(*file, block, count, element_size, elements);
    file->verify(address, block);
    if (count <= page_size) return;
    Address page = address + (file->at(address).rest().size() - block.rest().size());
    for (size_t done = 0; done < count; done += page_size, ++bit) {
      const size_t size = std::min(page_size, count - done);
      expect(bit / 8 < bitmap.size());
      if ((static_cast<unsigned char>(bitmap[bit / 8]) & 0x80U >> bit % 8) == 0) {
        add_unset(size);
      } else {
        Cursor cursor = file->at(page);
        take_records(*file, cursor, size, element_size, elements);
        file->verify(page, cursor);
      }
      page += size * element_size + 4;
    }
  }
};

size_t power_of_two(size_t bits) {
  expect(bits < 32);
  return size_t{1} << bits;
}

}  // namespace

std::vector<std::pair<std::string_view, Address>> tree_leaves(const File& file, Address root,
                                                              size_t key_size) {
  std::vector<std::pair<std::string_view, Address>> leaves;
  add_leaves(file, root, key_size, kDeepest, leaves);
  return leaves;
}

Records tree_records(const File& file, Address header) { return Tree(file, header).records; }

Records heap_objects(const File& file, Address heap, Address tree, size_t skip) {
  const FractalHeap objects(file, heap);
  Records found;
  for (const std::string_view record : tree_records(file, tree)) {
    Cursor id(record);
    id.take(skip);
    if (const auto object = objects.object(id)) found.push_back(*object);
  }
  return found;
}

Records fixed_array(const File& file, Address header) {
  Cursor fields = file.at(header, "FAHD");
  fields.take(2);
  DataBlocks blocks{&file, fields.word(1), power_of_two(fields.word(1))};
  const size_t count = file.length(fields);
  const Address address = file.address(fields);
  file.verify(header, fields);
  if (address == kUndefined) return {};
  Cursor block = file.at(address, "FADB");
  block.take(2 + file.address_size());
  const std::string_view bitmap = block.take(blocks.bitmap_size(count));
  blocks.add(address, block, count, bitmap, 0);
  return std::move(blocks.elements);
}

Records extensible_array(const File& file, Address header, size_t most) {
  Cursor fields = file.at(header, "EAHD");
  fields.take(2);
  DataBlocks blocks{&file, fields.word(1)};
  const size_t index_bits = fields.word(1);
  const size_t in_index = fields.word(1);
  const size_t least_elements = fields.word(1);
  const size_t least_pointers = fields.word(1);
  blocks.page_size = power_of_two(fields.word(1));
  fields.take(6 * file.length_size());
  const Address address = file.address(fields);
  file.verify(header, fields);
  if (address == kUndefined) return {};
  expect(index_bits <= 64 && exact_log2(least_elements) <= index_bits);
  const size_t levels = 1 + index_bits - exact_log2(least_elements);
  // The index block points to the data blocks of the first levels, and to a block for each other.
  const size_t direct_levels = 2 * exact_log2(least_pointers);
  const size_t prefix = 2 + file.address_size() + (index_bits + 7) / 8;
  Cursor index = file.at(address, "EAIB");
  index.take(2 + file.address_size());
  take_records(file, index, in_index, blocks.element_size, blocks.elements);
  Cursor pointers(
      index.take(2 * (least_pointers - 1) + levels - direct_levels, file.address_size()));
  file.verify(address, index);
  for (size_t level = 0; level < levels && blocks.elements.size() < most; ++level) {
    const size_t count = power_of_two(level / 2);
    const size_t size = power_of_two((level + 1) / 2) * least_elements;
    std::string_view bitmap;
    Cursor addresses(pointers.take(level < direct_levels ? count : 1, file.address_size()));
    if (level >= direct_levels) {
      const Address secondary = file.address(addresses);
      if (secondary == kUndefined) {
        blocks.add_unset(count * size);
        continue;
      }
      Cursor block = file.at(secondary, "EASB");
      block.take(prefix);
      bitmap = block.take(count, blocks.bitmap_size(size));
      addresses = Cursor(block.take(count, file.address_size()));
      file.verify(secondary, block);
    }
    for (size_t i = 0; i < count && blocks.elements.size() < most; ++i) {
      const Address data = file.address(addresses);
      if (data == kUndefined) {
        blocks.add_unset(size);
        continue;
      }
      Cursor block = file.at(data, "EADB");
      block.take(prefix);
      blocks.add(data, block, size, bitmap, i * (size / blocks.page_size));
    }
  }
  return std::move(blocks.elements);
}

}  // namespace loopwright::io::arrays::hdf5
