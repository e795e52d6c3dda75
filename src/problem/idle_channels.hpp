#pragma once

#include <vector>

#include "lti/model.hpp"

namespace loopwright::internal {

/// The entries of a model's matrix that are zero, and so the outputs that no input reaches and the
/// inputs that reach no output. Unless its states are well chosen, their response is not zero but
/// rounding error, which must not be taken for a channel in small units.
class IdleChannels {
 public:
  explicit IdleChannels(const lti::Model& G);
  /// Of a plant that has no model, and so no such error.
  IdleChannels() = default;

  /// A value of the model with these entries exactly zero.
  [[nodiscard]] lti::CMatrix zeroed(lti::CMatrix G) const;
  /// The model with these outputs and inputs exactly zero.
  [[nodiscard]] lti::Model zeroed(const lti::Model& G) const;
  /// `natural_scale` of a value, in which these outputs and inputs count as about as strong as the
  /// others in their own units.
  [[nodiscard]] lti::CMatrix scale(const lti::CMatrix& G) const;

 private:
  struct Channel {
    double unit = 1;  ///< The size of its row of C, or its column of B.
    bool is_idle = false;
  };

  [[nodiscard]] double unit(int row, int col) const {
    return outputs_[row].unit * inputs_[col].unit;
  }
  [[nodiscard]] double strongest(const lti::CMatrix& G) const;

  std::vector<Channel> outputs_, inputs_;
  std::vector<bool> is_zero_;  ///< By rows. All three are empty where zeros are exact.
};

/// 1 / (the size of G's row and column) for each entry of K, after evening out G's units.
/// Where G falls into blocks, `col`, a first factor for each column, sets the sizes between them.
lti::CMatrix natural_scale(const lti::CMatrix& G, std::vector<double> col = {});

}  // namespace loopwright::internal
