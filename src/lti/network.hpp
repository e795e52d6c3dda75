#pragma once

#include <cstdint>
#include <vector>

#include "numeric/cmatrix.hpp"
#include "numeric/series.hpp"

namespace loopwright::lti {

/// A signal-flow graph. A node's value is the sum of all that arrives at it: links, outputs of
/// parts, and inputs of the network.
struct Network {
  struct Link {
    int from = 0;
    int to = 0;
    double gain = 1;
  };
  /// A matrix of transfers between nodes. The network's entries are those of its parts, one part
  /// after another and each by rows.
  struct Part {
    std::vector<int> inputs, outputs;
    std::vector<bool> zeros;  ///< By rows, the entries that are always zero; may be empty.
    bool counts = true;       ///< If not, it is left out, with its modes.
  };

  int add_node() { return nodes++; }
  /// Which nodes a signal at these reaches, themselves included; or with `backwards`, is reached
  /// by.
  [[nodiscard]] std::vector<bool> reach(const std::vector<int>& start, bool backwards) const;
  /// True if the part is on a path from one of `from` to one of `to`.
  [[nodiscard]] bool lies_between(std::size_t part, const std::vector<int>& from,
                                  const std::vector<int>& to) const;
  [[nodiscard]] bool is_in_loop(std::size_t part) const;

  int nodes = 0;
  std::vector<Link> links;
  std::vector<Part> parts;
  std::vector<int> inputs, outputs;
};

/// A matrix as a function of a network's entries: a list of scalar operations that is found once,
/// by eliminating the nodes from (I - M) x = B. Immutable and thread-safe.
///
/// The entries come as two matrices, each by rows, so that a plant need not be copied to join them.
class Reduction {
 public:
  /// From the network's inputs to its outputs. The output nodes are eliminated last, so a small
  /// sensitivity is 1 / (1 + L), not a difference.
  static Reduction transfer(const Network& network);
  /// A column of loop gains l, each with the loops before it closed: det(I - M) = prod(1 + l).
  static Reduction loop_gains(const Network& network);

  [[nodiscard]] int rows() const { return rows_; }
  [[nodiscard]] int cols() const { return cols_; }

  [[nodiscard]] CMatrix value(const CMatrix& first, const CMatrix& second = {}) const;
  [[nodiscard]] Series value(const Series& first, const Series& second = {}) const;
  /// The derivative of sum_ij weights_ij value_ij by each entry of `first`, in its shape.
  [[nodiscard]] CMatrix pull_back(const CMatrix& weights, const CMatrix& first,
                                  const CMatrix& second = {}) const;

  /// The result by rows, in any algebra with `Value(1)`, a * b, `combine(p, a, q, b)` for p a + q b
  /// and `closed(p, a)` for 1 / (1 - p a). `entry(k)` gives an entry.
  template <class Value, class Entry>
  [[nodiscard]] std::vector<Value> evaluate(const Entry& entry) const {
    std::vector<Value> values;
    run(entry, values);
    std::vector<Value> result;
    for (const Scaled& term : results_) {
      result.push_back(combine(term.factor, values[term.step], 0, values[0]));
    }
    return result;
  }

 private:
  class Builder;
  /// A multiple of the value of a step. Step 0 is the number 1.
  struct Scaled {
    double factor = 0;
    int step = 0;
  };
  enum class Operation : std::uint8_t { kOne, kEntry, kProduct, kSum, kClose };
  struct Step {
    Operation operation = Operation::kOne;
    Scaled a, b;
    int entry = 0;
  };

  template <class Value, class Entry>
  void run(const Entry& entry, std::vector<Value>& values) const {
    values.resize(steps_.size());
    for (std::size_t k = 0; k < steps_.size(); ++k) {
      const auto& [operation, a, b, index] = steps_[k];
      switch (operation) {
        case Operation::kOne:
          values[k] = Value(1);
          break;
        case Operation::kEntry:
          values[k] = entry(index);
          break;
        case Operation::kProduct:
          values[k] = values[a.step] * values[b.step];
          break;
        case Operation::kSum:
          values[k] = combine(a.factor, values[a.step], b.factor, values[b.step]);
          break;
        case Operation::kClose:
          values[k] = closed(a.factor, values[a.step]);
          break;
      }
    }
  }

  std::vector<Step> steps_;
  std::vector<Scaled> results_;
  int rows_ = 0;
  int cols_ = 0;
};

}  // namespace loopwright::lti
