#include <fmt/format.h>

#include "formats/model_json.hpp"
#include "loopwright/limits.hpp"

namespace loopwright::io {
namespace {

Matrix required_block(const Table& table, const std::string& key) {
  const Field field = table.require(key);
  Matrix block = field.rows(&Field::number);
  if (block.empty() || block[0].empty()) field.refuse("is empty");
  return block;
}

/// A block that must have this size. One that is left out is zero.
Matrix sized_block(const Table& table, const std::string& key, size_t rows, size_t columns) {
  if (!table.has(key)) {
    Matrix zero(rows, std::vector<double>(columns));
    return zero;
  }
  Matrix block = required_block(table, key);
  if (block.size() != rows || block[0].size() != columns) {
    table.require(key).refuse(fmt::format("is {} by {}, but the other matrices make it {} by {}",
                                          block.size(), block[0].size(), rows, columns));
  }
  return block;
}

Matrix beside(Matrix left, const Matrix& right) {
  for (size_t i = 0; i < left.size(); ++i) {
    left[i].insert(left[i].end(), right[i].begin(), right[i].end());
  }
  return left;
}

Matrix above(Matrix top, const Matrix& bottom) {
  top.insert(top.end(), bottom.begin(), bottom.end());
  return top;
}

ModelFile read_generalised(const Field& root) {
  const Table table(root, {"name", "A", "B1", "B2", "C1", "C2", "D11", "D12", "D21", "D22"});
  const size_t n = required_block(table, "A").size();
  const size_t w = required_block(table, "B1")[0].size();
  const size_t u = required_block(table, "B2")[0].size();
  const size_t z = required_block(table, "C1").size();
  const size_t y = required_block(table, "C2").size();
  if (std::max(w + u, z + y) > limits::kChannels) {
    root.refuse(fmt::format("has more than the limit of {} inputs or outputs", limits::kChannels));
  }
  const auto block = [&](const char* key, size_t rows, size_t columns) {
    return sized_block(table, key, rows, columns);
  };
  ModelFile file{{}, static_cast<int>(y), static_cast<int>(u), table.source()};
  file.model.A = block("A", n, n);
  file.model.B = beside(block("B1", n, w), block("B2", n, u));
  file.model.C = above(block("C1", z, n), block("C2", y, n));
  file.model.D = above(beside(block("D11", z, w), block("D12", z, u)),
                       beside(block("D21", y, w), block("D22", y, u)));
  return file;
}

}  // namespace

StateSpace read_state_space(const Table& table) {
  StateSpace model;
  table.read_rows("A", model.A, &Field::number);
  table.read_rows("B", model.B, &Field::number);
  table.read_rows("C", model.C, &Field::number);
  table.read_rows("D", model.D, &Field::number);
  return model;
}

ModelFile read_model_json(const std::string& path) {
  const Node document = load_document(path);
  const Field root(document, path, "the model");
  for (const auto& member : root.members()) {
    if (member.first == "B1" || member.first == "B2") return read_generalised(root);
  }
  const Table table(root, {"name", "A", "B", "C", "D"});
  if (!table.has("A") && !table.has("D")) root.refuse("needs the matrices A, B, C and D");
  return {read_state_space(table), 0, 0, table.source()};
}

}  // namespace loopwright::io
