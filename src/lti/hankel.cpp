#include "lti/hankel.hpp"

#include <algorithm>

namespace loopwright::lti {
namespace {

/// Row (level k, output i) of the Hankel matrix stands for the signal C_i N^k x.
struct Row {
  int level = 0;
  int output = 0;
  std::vector<Tracked> entries;          ///< What is left after eliminating the states so far.
  std::vector<WideComplex> coordinates;  ///< How much of each state was eliminated from it.
  bool is_state = false;
};

/// Column (level l, input j) stands for the direction N^l B_j.
struct Column {
  int level = 0;
  int input = 0;
  Wide weight = 1;  ///< Evens out the columns when a pivot is chosen.
};

/// Gaussian elimination from the highest level down. The rows above a level span an invariant
/// subspace, so taking the reduced rows as states in that order makes N exactly triangular.
class Elimination {
 public:
  explicit Elimination(const PrincipalParts& parts) : parts_(parts) {
    std::vector<int> output_orders(parts.outputs);
    std::vector<int> input_orders(parts.inputs);
    for (int i = 0; i < parts.outputs; ++i) {
      for (int j = 0; j < parts.inputs; ++j) {
        const auto order = static_cast<int>(entry(i, j).size());
        output_orders[i] = std::max(output_orders[i], order);
        input_orders[j] = std::max(input_orders[j], order);
      }
    }
    for (int j = 0; j < parts.inputs; ++j) {
      for (int level = 0; level < input_orders[j]; ++level) columns_.push_back({level, j});
    }
    for (int i = 0; i < parts.outputs; ++i) {
      for (int level = 0; level < output_orders[i]; ++level) add_row(level, i);
    }
    equilibrate();
    for (int level = *std::max_element(output_orders.begin(), output_orders.end()); level-- > 0;) {
      while (eliminate_once(level)) {
      }
    }
  }

  [[nodiscard]] NilpotentRealisation realisation() const {
    const auto n = std::ssize(states_);
    NilpotentRealisation result{Eigen::MatrixXcd::Zero(n, n),
                                Eigen::MatrixXcd::Zero(n, parts_.inputs),
                                Eigen::MatrixXcd::Zero(parts_.outputs, n)};
    const auto coordinate = [](const Row& row, Eigen::Index k) {
      return k < std::ssize(row.coordinates) ? Complex(row.coordinates[k]) : Complex();
    };
    for (Eigen::Index a = 0; a < n; ++a) {
      const Row& row = rows_[states_[a]];
      // N takes a row to the one a level up, which is stored next.
      const bool has_next = states_[a] + 1 < rows_.size() && rows_[states_[a] + 1].level > 0;
      for (Eigen::Index b = 0; b < a; ++b) {
        if (has_next) result.N(a, b) += coordinate(rows_[states_[a] + 1], b);
        result.N.row(a) -= coordinate(row, b) * result.N.row(b);
      }
      for (std::size_t c = 0; c < columns_.size(); ++c) {
        if (columns_[c].level == 0) result.B(a, columns_[c].input) = Complex(row.entries[c].value);
      }
      for (const Row& other : rows_) {
        if (other.level == 0) result.C(other.output, a) = coordinate(other, a);
      }
    }
    return result;
  }

 private:
  [[nodiscard]] const std::vector<Tracked>& entry(int i, int j) const {
    return parts_.entries[i * parts_.inputs + j];
  }

  void add_row(int level, int output) {
    Row& row = rows_.emplace_back(Row{level, output, {}, {}});
    for (const Column& column : columns_) {
      const std::vector<Tracked>& coefficients = entry(output, column.input);
      const int k = level + column.level;
      row.entries.push_back(k < std::ssize(coefficients) ? coefficients[k] : Tracked());
    }
  }

  [[nodiscard]] Wide largest_size(const Row& row) const {
    Wide largest = 0;
    for (std::size_t c = 0; c < columns_.size(); ++c) {
      largest = std::max(largest, row.entries[c].size * columns_[c].weight);
    }
    return largest;
  }

  void equilibrate() {
    for (int pass = 0; pass < 2; ++pass) {
      std::vector<Wide> sums(columns_.size());
      for (const Row& row : rows_) {
        const Wide largest = largest_size(row);
        for (std::size_t c = 0; c < sums.size(); ++c) sums[c] += row.entries[c].size / largest;
      }
      for (std::size_t c = 0; c < sums.size(); ++c) columns_[c].weight = 1 / sums[c];
    }
  }

  /// Makes a state of the row of this level with the best pivot. False if they all vanish.
  bool eliminate_once(int level) {
    std::size_t best_row = 0;
    std::size_t best_column = 0;
    Wide best = 0;
    for (std::size_t r = 0; r < rows_.size(); ++r) {
      const Row& row = rows_[r];
      if (row.level != level || row.is_state) continue;
      const Wide largest = largest_size(row);
      for (std::size_t c = 0; c < columns_.size(); ++c) {
        if (row.entries[c].vanishes()) continue;
        const Wide merit = Tracked::modulus(row.entries[c].value) * columns_[c].weight / largest;
        if (merit > best) best = merit, best_row = r, best_column = c;
      }
    }
    if (best == 0) return false;

    Row& state = rows_[best_row];
    state.is_state = true;
    state.coordinates.emplace_back(1);
    states_.push_back(best_row);
    const Tracked pivot = state.entries[best_column];
    const Tracked reciprocal(Wide(-1) / pivot.value, pivot.size / wide::norm(pivot.value));
    for (Row& row : rows_) {
      if (row.is_state || row.level > level) continue;
      const Tracked factor = row.entries[best_column] * reciprocal;
      row.coordinates.push_back(-factor.value);
      for (std::size_t c = 0; c < columns_.size(); ++c) row.entries[c] += factor * state.entries[c];
      row.entries[best_column] = {};
    }
    return true;
  }

  const PrincipalParts& parts_;
  std::vector<Row> rows_;
  std::vector<Column> columns_;
  std::vector<std::size_t> states_;  ///< Indices into `rows_`.
};

}  // namespace

NilpotentRealisation minimal_realisation(const PrincipalParts& parts) {
  return Elimination(parts).realisation();
}

}  // namespace loopwright::lti
