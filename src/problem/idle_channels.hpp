#pragma once

#include <vector>

#include "lti/model.hpp"

namespace loopwright::internal {

/// The outputs of a model that no input reaches, and the inputs that reach no output. Unless its
/// states are well chosen, their response is not zero but rounding error, which must not be taken
/// for a channel in small units.
class IdleChannels {
 public:
  explicit IdleChannels(const lti::Model& G);

  [[nodiscard]] bool any() const { return any_; }
  /// A value of the model, or the model itself, with these channels exactly zero.
  [[nodiscard]] lti::CMatrix zeroed(lti::CMatrix G) const;
  [[nodiscard]] lti::Model zeroed(const lti::Model& G) const;
  /// A value in which they are about as strong as the others, in their own units.
  [[nodiscard]] lti::CMatrix filled(lti::CMatrix G) const;

 private:
  struct Channel {
    double unit = 1;  ///< The size of its row of C, or its column of B.
    bool is_idle = false;
  };

  [[nodiscard]] bool is_idle(int row, int col) const {
    return any_ && (outputs_[row].is_idle || inputs_[col].is_idle);
  }
  [[nodiscard]] double unit(int row, int col) const {
    return outputs_[row].unit * inputs_[col].unit;
  }
  [[nodiscard]] double strongest(const lti::CMatrix& G) const;

  std::vector<Channel> outputs_, inputs_;
  bool any_ = false;
};

/// 1 / (the size of G's row and column) for each entry of K, after evening out G's units.
lti::CMatrix natural_scale(const lti::CMatrix& G);

}  // namespace loopwright::internal
