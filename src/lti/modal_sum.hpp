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
  ModalSum(int outputs, int inputs) : inputs_(inputs), entries_(outputs * inputs) {}

  /// C (x I - A)^-1 B of one or two states, whose eigenvalues are taken to be `poles`.
  void add(const MatrixXd& A, const MatrixXd& B, const MatrixXd& C, std::span<const Complex> poles);

  /// Both add the sum to a block of a response.
  void add_response(Complex x, const Window& window, CMatrix& value) const;
  void add_response(const Series& x, const Window& window, Series& values) const;

 private:
  /// The denominator (x - pole) (lead x - partner), with a second factor of 1 for a real pole. A
  /// branch would do, but GCC 12 turns one on a scalar into a wrong AVX-512 mask.
  struct Mode {
    Complex pole;
    double lead = 0;
    Complex partner = -1;
  };
  struct Numerator {
    double slope = 0, level = 0;
  };

  [[nodiscard]] const std::vector<Numerator>& entry(const Window& window, int index) const {
    return entries_[(window.row + index / window.cols) * inputs_ + window.col +
                    index % window.cols];
  }

  int inputs_ = 0;
  std::vector<Mode> modes_;
  std::vector<std::vector<Numerator>> entries_;  ///< By rows; each has one for every mode.
};

}  // namespace loopwright::lti
