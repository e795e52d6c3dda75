#pragma once

#include <optional>
#include <string>
#include <vector>

#include "loopwright/problem.hpp"
#include "lti/interconnection.hpp"
#include "problem/diagram/wiring.hpp"

namespace loopwright::internal {

/// A transfer of a closed diagram, as a function of the plant G and of `blocks`, the column of the
/// blocks' entries in `ControllerSample`. Make it from `Diagram::wiring()`, of the opened diagram
/// if signals are to be cut. Cheap to copy and thread-safe.
class Route {
 public:
  /// From what is added at the signals `from` to the signed sums `to`, which include what was
  /// added. At an open signal, `from` feeds its readers and `to` sees its driver. `source` is the
  /// goal's table. Throws `InputError`, also if nothing leads from the one to the other.
  static Route between(const Wiring& wiring, const std::vector<std::string>& from,
                       const std::vector<std::string>& to, const Source& source);
  /// S = (I + L)^-1, T = I - S, or L, of the loop broken at these signals with all others closed.
  /// Throws `InputError` for any other map, or a signal that is open or in no loop.
  static Route at(const Wiring& wiring, Map on, const std::vector<std::string>& signals,
                  const Source& source);

  enum class End : std::uint8_t { kSame, kPlantInputs, kPlantOutputs };
  /// The same diagram with other ends. With p for `kPlantOutputs`, the plant (I + D) G makes this
  /// route into itself + with(p, kSame) D (I - with(p, p) D)^-1 with(kSame, p). As the end of a
  /// route, p is the plant's output before anything is added; so with(p, p) is -T. Likewise for
  /// `kPlantInputs` and G (I + D).
  [[nodiscard]] Route with(End from, End to) const;

  [[nodiscard]] int rows() const { return closed_.transfer().rows(); }
  [[nodiscard]] int cols() const { return closed_.transfer().cols(); }

  /// For `CMatrix` or `Series`.
  template <class Value>
  [[nodiscard]] Value value(const Value& G, const Value& blocks) const {
    return closed_.transfer().value(blocks, G);
  }
  /// d(a^H value b) = sum_k derivative[k] d blocks[k], for columns a and b.
  [[nodiscard]] lti::CMatrix derivative(const lti::CMatrix& G, const lti::CMatrix& blocks,
                                        const lti::CMatrix& a, const lti::CMatrix& b) const;

  /// The route as a system, for `Candidate::blocks`; with an exact realisation if they and G have
  /// one. Blocks that neither lie on it nor in a loop are left out. Throws as
  /// `Interconnection::connect`.
  [[nodiscard]] lti::Model model(const lti::Model& G, std::vector<lti::Model> blocks) const;

  /// False if this block has no effect on the route.
  [[nodiscard]] bool sees(std::size_t block) const;
  /// The map that this is, if the diagram `is_single_loop` and there is one.
  [[nodiscard]] std::optional<Map> single_loop_map() const { return map_; }

 private:
  Route(const lti::Network& network, std::optional<Map> map);

  lti::Network whole_;
  lti::Interconnection closed_;
  std::optional<Map> map_;
};

}  // namespace loopwright::internal
