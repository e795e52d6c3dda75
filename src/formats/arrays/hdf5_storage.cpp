// The elements of a dataset: its layouts, chunks and filters.

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "formats/arrays/hdf5_file.hpp"

namespace loopwright::io::arrays::hdf5 {
namespace {

enum LayoutClass : char { kCompact, kContiguous, kChunked };
enum IndexType : char { kTree1, kSingle, kImplicit, kFixedArray, kExtensibleArray, kTree2 };
enum FilterId : std::uint16_t { kDeflate = 1, kShuffle = 2, kFletcher = 3, kLzf = 32000 };

/// libhdf5 would give a fill value, which was never measured.
[[noreturn]] void refuse_gap() { throw Unsupported{"has parts that were never written"}; }

std::vector<size_t> filter_ids(std::string_view message) {
  static const std::map<size_t, std::string_view> others{
      {4, "szip"},      {5, "n-bit"},   {6, "scale-offset"}, {307, "bzip2"},
      {32001, "Blosc"}, {32004, "LZ4"}, {32015, "Zstandard"}};
  if (message.empty()) return {};
  Cursor cursor(message);
  const bool padded = cursor.word(1) == 1;
  std::vector<size_t> ids(cursor.word(1));
  expect(ids.size() <= 32);
  if (padded) cursor.take(6);
  for (size_t& id : ids) {
    id = cursor.word(2);
    const size_t name_size = padded || id >= 256 ? cursor.word(2) : 0;
    cursor.take(2);
    const size_t values = cursor.word(2);
    cursor.take(name_size + 4 * (values + (padded ? values % 2 : 0)));
    if (id == kDeflate || id == kShuffle || id == kFletcher || id == kLzf) continue;
    throw Unsupported{fmt::format(
        "is packed with {}, which is not read; save it with gzip",
        others.contains(id) ? std::string(others.at(id)) : fmt::format("filter {}", id))};
  }
  return ids;
}

std::string unshuffled(std::string_view bytes, size_t element_size) {
  std::string result(bytes);
  const size_t count = bytes.size() / element_size;
  for (size_t byte = 0; count > 0 && byte < element_size; ++byte) {
    for (size_t k = 0; k < count; ++k) result[k * element_size + byte] = bytes[byte * count + k];
  }
  return result;
}

std::string without_fletcher_sum(std::string_view bytes) {
  constexpr std::uint64_t kModulus = 65535;
  Cursor cursor(bytes);
  const std::string_view data = cursor.take(bytes.size() - 4);
  std::uint64_t low = 0;
  std::uint64_t high = 0;
  for (size_t k = 0; k < data.size(); k += 2) {
    low += static_cast<unsigned char>(data[k]) * 256U;
    if (k + 1 < data.size()) low += static_cast<unsigned char>(data[k + 1]);
    low %= kModulus;
    high = (high + low) % kModulus;
  }
  expect(cursor.word(2) % kModulus == low && cursor.word(2) % kModulus == high);
  return std::string(data);
}

/// The compression that h5py brings along: runs of literal bytes, and copies of earlier ones.
std::string from_lzf(std::string_view bytes, Budget& budget) {
  std::string result;
  for (Cursor cursor(bytes); !cursor.rest().empty();) {
    const size_t control = cursor.word(1);
    if (control < 32) {
      result += cursor.take(control + 1);
      continue;
    }
    const size_t length = (control >> 5U) + 2 + (control >> 5U == 7 ? cursor.word(1) : 0);
    const size_t back = (control & 31U) * 256 + cursor.word(1) + 1;
    expect(back <= result.size());
    budget.spend(length);
    for (size_t k = 0; k < length; ++k) result += result[result.size() - back];
  }
  return result;
}

/// Steps through an array's indices, the last fastest. False after the last.
bool advance(std::vector<size_t>& position, const std::vector<size_t>& ends) {
  for (size_t d = position.size(); d-- > 0;) {
    if (++position[d] < ends[d]) return true;
    position[d] = 0;
  }
  return false;
}

class Chunks {
 public:
  /// `layout` is at the first field that only chunked layouts have.
  Chunks(const File& file, Cursor layout, size_t version, const Dataspace& space,
         size_t element_size)
      : file_(&file), space_(&space), element_size_(element_size) {
    const size_t rank = space.dims.size();
    const size_t flags = version >= 4 ? layout.word(1) : 0;
    edges_are_plain_ = (flags & 1U) != 0;
    expect(rank > 0 && layout.word(1) == rank + 1);
    if (version < 3) layout.take(6);
    Address index = version < 4 ? file.address(layout) : kUndefined;
    const size_t width = version < 4 ? 4 : layout.word(1);
    for (size_t d = 0; d < rank; ++d) {
      shape_.push_back(layout.word(width));
      expect(shape_[d] > 0);
      grid_.push_back((space.dims[d] - 1) / shape_[d] + 1);
    }
    expect(layout.word(width) == element_size);
    chunk_size_ = product(std::array{product(shape_), element_size});
    const size_t type = version < 4 ? size_t{kTree1} : layout.word(1);
    Chunk single{kUndefined, chunk_size_};
    if (type == kSingle && (flags & 2U) != 0) single = {0, file.length(layout), layout.word(4)};
    constexpr std::array<size_t, 6> kParameterSizes{0, 0, 0, 1, 5, 6};
    expect(type < kParameterSizes.size());
    layout.take(kParameterSizes.at(type));
    if (version >= 4) index = file.address(layout);
    if (index == kUndefined) refuse_gap();
    single.address = index;
    if (type == kSingle) {
      chunks_[std::vector<size_t>(rank)] = single;
    } else if (type == kTree1 || type == kTree2) {
      type == kTree1 ? read_tree_1(index) : read_tree_2(index);
    } else {
      read_list(type, index);
    }
  }

  [[nodiscard]] std::string assemble(const std::vector<size_t>& filters) const {
    if (chunks_.size() < product(grid_)) refuse_gap();
    file_->budget().spend(product(space_->dims), element_size_);
    std::string whole(product(space_->dims) * element_size_, '\0');
    std::vector<size_t> position(grid_.size());
    do {
      const auto found = chunks_.find(position);
      if (found == chunks_.end()) refuse_gap();
      std::vector<size_t> used;
      for (size_t d = 0; d < shape_.size(); ++d) {
        used.push_back(std::min(shape_[d], space_->dims[d] - position[d] * shape_[d]));
      }
      const bool plain = edges_are_plain_ && used != shape_;
      place(unpacked(found->second, plain ? std::vector<size_t>() : filters), position, used,
            whole);
    } while (advance(position, grid_));
    return whole;
  }

 private:
  struct Chunk {
    Address address = kUndefined;
    size_t size = 0;
    size_t skipped_filters = 0;  ///< A bit each.
  };

  void add(std::vector<size_t> position, const Chunk& chunk) {
    file_->budget().spend(64 + 8 * position.size());
    if (chunk.address != kUndefined) expect(chunks_.emplace(std::move(position), chunk).second);
  }

  /// An address, and after it the size and the skipped filters if there are filters.
  [[nodiscard]] Chunk chunk_in(std::string_view entry) const {
    Cursor cursor(entry);
    const Address address = file_->address(cursor);
    if (cursor.rest().empty()) return {address, chunk_size_};
    return {address, cursor.word(cursor.rest().size() - 4), cursor.word(4)};
  }

  void read_tree_1(Address root) {
    for (const auto& [key, address] : tree_leaves(*file_, root, 16 + 8 * shape_.size())) {
      Cursor cursor(key);
      const Chunk chunk{address, cursor.word(4), cursor.word(4)};
      std::vector<size_t> position;
      for (const size_t extent : shape_) {
        const size_t offset = cursor.word(8);
        expect(offset % extent == 0);
        position.push_back(offset / extent);
      }
      add(std::move(position), chunk);
    }
  }

  void read_tree_2(Address header) {
    for (const std::string_view record : tree_records(*file_, header)) {
      Cursor cursor(record);
      const Chunk chunk = chunk_in(cursor.take(record.size() - 8 * shape_.size()));
      std::vector<size_t> position(shape_.size());
      for (size_t& index : position) index = cursor.word(8);
      add(std::move(position), chunk);
    }
  }

  /// A chunk's place in a list, which is laid out for the largest that the dataset may become. The
  /// dimension without a limit varies slowest.
  [[nodiscard]] size_t list_index(const std::vector<size_t>& position) const {
    const std::vector<size_t>& limits = space_->max_dims;
    const auto open = static_cast<size_t>(std::ranges::find(limits, kUndefined) - limits.begin());
    size_t index = open < limits.size() ? position[open] : 0;
    for (size_t d = 0; d < limits.size(); ++d) {
      if (d != open) index = index * ((limits[d] - 1) / shape_[d] + 1) + position[d];
    }
    return index;
  }

  void read_list(size_t type, Address address) {
    std::vector<size_t> last = grid_;
    for (size_t& index : last) --index;
    std::vector<std::string_view> entries;
    if (type == kFixedArray) entries = fixed_array(*file_, address);
    if (type == kExtensibleArray) entries = extensible_array(*file_, address, list_index(last) + 1);
    if (type == kImplicit) file_->at(address).take(product(grid_), chunk_size_);
    std::vector<size_t> position(grid_.size());
    do {
      const size_t index = list_index(position);
      if (type != kImplicit && (index >= entries.size() || entries[index].empty())) refuse_gap();
      add(position, type == kImplicit ? Chunk{address + index * chunk_size_, chunk_size_}
                                      : chunk_in(entries[index]));
    } while (advance(position, grid_));
  }

  [[nodiscard]] std::string unpacked(const Chunk& chunk, const std::vector<size_t>& filters) const {
    std::string bytes(file_->at(chunk.address).take(chunk.size));
    file_->budget().spend(bytes.size());
    for (size_t i = filters.size(); i-- > 0;) {
      if ((chunk.skipped_filters >> i & 1U) != 0) continue;
      file_->budget().spend(bytes.size());
      if (filters[i] == kDeflate) bytes = inflated(bytes, file_->budget());
      if (filters[i] == kShuffle) bytes = unshuffled(bytes, element_size_);
      if (filters[i] == kFletcher) bytes = without_fletcher_sum(bytes);
      if (filters[i] == kLzf) bytes = from_lzf(bytes, file_->budget());
    }
    expect(bytes.size() == chunk_size_);
    return bytes;
  }

  /// Copies the `used` part of a chunk, a row at a time.
  void place(const std::string& chunk, const std::vector<size_t>& position,
             const std::vector<size_t>& used, std::string& whole) const {
    std::vector<size_t> rows = used;
    rows.back() = 1;
    std::vector<size_t> inner(rows.size());
    do {
      size_t from = 0;
      size_t to = 0;
      for (size_t d = 0; d < inner.size(); ++d) {
        from = from * shape_[d] + inner[d];
        to = to * space_->dims[d] + position[d] * shape_[d] + inner[d];
      }
      chunk.copy(&whole[to * element_size_], used.back() * element_size_, from * element_size_);
    } while (advance(inner, rows));
  }

  const File* file_;
  const Dataspace* space_;
  size_t element_size_;
  size_t chunk_size_ = 0;  ///< In bytes, unpacked.
  bool edges_are_plain_ = false;
  std::vector<size_t> shape_;  ///< Of one chunk.
  std::vector<size_t> grid_;   ///< Chunks along each dimension.
  std::map<std::vector<size_t>, Chunk> chunks_;
};

}  // namespace

std::string stored_bytes(const File& file, std::string_view layout, std::string_view filters,
                         const Dataspace& space, size_t element_size) {
  Cursor cursor(layout);
  const size_t version = cursor.word(1);
  expect(version >= 1);
  if (version > 5) throw Unsupported{"is of a later version of HDF5 than we read"};
  // The first two versions have the rank before the class.
  const size_t type = version < 3 ? Cursor(layout.substr(1)).word(2) >> 8U : cursor.word(1);
  if (type == kChunked) {
    const std::vector<size_t> ids = filter_ids(filters);
    return Chunks(file, cursor, version, space, element_size).assemble(ids);
  }
  if (type > kChunked) throw Unsupported{"is a virtual dataset, made of others"};
  const size_t old_rank = version < 3 ? cursor.word(7) & 0xFFU : 0;
  const size_t size = product(space.dims) * element_size;
  if (type == kCompact) {
    cursor.take(4 * old_rank);
    expect(cursor.word(version < 3 ? 4 : 2) == size);
  } else {
    const Address address = file.address(cursor);
    if (address == kUndefined) refuse_gap();
    expect(version < 3 || file.length(cursor) == size);
    cursor = file.at(address);
  }
  const std::string_view bytes = cursor.take(size);
  file.budget().spend(size);
  return std::string(bytes);
}

}  // namespace loopwright::io::arrays::hdf5
