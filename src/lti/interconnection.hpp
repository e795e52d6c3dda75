#pragma once

#include <memory>
#include <span>
#include <vector>

#include "lti/model.hpp"
#include "lti/network.hpp"

namespace loopwright::lti {

/// The entries of all these models as one column, each model's by rows. Empty for none.
CMatrix entries_of(std::span<const Model> parts, const Point& at);
Series entries_of(std::span<const Model> parts, const Points& at);

/// A network made ready to take models as its parts, again and again. Cheap to copy.
class Interconnection {
 public:
  explicit Interconnection(Network network);

  [[nodiscard]] const Network& network() const;
  [[nodiscard]] const Reduction& transfer() const;

  /// The network with these parts, and with every mode of those that count, hidden or not. If a
  /// loop runs through parts that have no exact realisation, the model has an `inner_loop`.
  ///
  /// Throws `InputError` if an algebraic loop has no solution, or if a continuous model would have
  /// an inner loop that does not roll off.
  [[nodiscard]] Model connect(std::vector<Model> parts) const;

  struct Plan;

 private:
  std::shared_ptr<const Plan> plan_;
};

}  // namespace loopwright::lti
