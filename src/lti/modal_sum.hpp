#pragma once

#include <vector>

#include "lti/realisation.hpp"
#include "lti/system.hpp"

namespace loopwright::lti {

/// A sum of modes that drive no other: (slope x + level) / ((x - pole) (x - its partner)) for a
/// pair, and level / (x - pole) for a real pole. Slopes and levels are real matrices.
class ModalSum {
 public:
  ModalSum() = default;
  ModalSum(int outputs, int inputs)
      : inputs_(inputs), numerators_(static_cast<std::size_t>(outputs) * inputs) {}

  /// C (x I - A)^-1 B of one or two states, whose eigenvalues are taken to be `poles`.
  void add(const MatrixXd& A, const MatrixXd& B, const MatrixXd& C, std::span<const Complex> poles);

  /// Both add the sum to a block of a response.
  void add_response(Complex x, const Window& window, CMatrix& value) const;
  void add_response(const Series& x, const Window& window, Series& values) const;

 private:
  /// Eight denominators (x - pole) (lead x - partner), whose second factor is 1 for a real pole. A
  /// branch would do, but GCC 12 turns one on a scalar into a wrong AVX-512 mask.
  struct Denominators {
    Lanes pole, partner, lead;
  };

  [[nodiscard]] const Lanes* entry(const Window& window, int index) const {
    return numerators_[(window.row + index / window.cols) * inputs_ + window.col +
                       index % window.cols]
        .data();
  }

  int inputs_ = 0;
  int count_ = 0;
  std::vector<Denominators> denominators_;
  /// For each entry, by rows: the slopes as real parts and the levels as imaginary parts.
  std::vector<std::vector<Lanes>> numerators_;
};

}  // namespace loopwright::lti
