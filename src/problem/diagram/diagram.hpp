#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "problem/diagram/member.hpp"
#include "problem/diagram/route.hpp"

namespace loopwright::internal {

/// All the blocks as one controller, u = F r - K y, from all the plant's outputs to all its inputs.
/// Parameters are named "block.kp". `response` also gives the blocks' entries, which a `Route`
/// takes, and `pull_back` takes weights on any of K, F and those; an empty one counts as zero.
///
/// F has a column for each of `Wiring::output_references`. Without any, or if the diagram is open,
/// it is empty, and does not stand for K.
///
/// K has every mode of every block, so the whole diagram is stable if the loop of G and K is.
class Diagram final : public Structure {
 public:
  /// The sizes in `context` are the plant's. For `mentioned`, see `Wiring`. Throws `InputError`.
  static std::shared_ptr<const Diagram> make(const std::vector<Block>& blocks, PlantSignals plant,
                                             const BlockContext& context,
                                             const std::vector<std::string>& mentioned);

  /// The same parameters with these signals cut. Blocks that are then in no loop lend K no modes.
  /// The plant may be left to drift; see `Scenario::may_drift`.
  [[nodiscard]] std::shared_ptr<const Diagram> opened(const std::vector<std::string>& signals,
                                                      const Source& source) const;

  [[nodiscard]] const Wiring& wiring() const { return wiring_; }
  [[nodiscard]] const std::vector<DiagramMember>& members() const { return members_; }
  /// The parameters that are free and are this block's own, not borrowed.
  [[nodiscard]] std::vector<std::size_t> tuned_in(std::size_t block) const;

  /// Throws `InputError` for a free parameter that has no effect on any of these routes, nor, if
  /// `whole_loop`, on K or F.
  void require_seen(const std::vector<Route>& routes, bool whole_loop) const;

  [[nodiscard]] Candidate realise(ValuesView theta) const override;
  /// Each block's model, for `Candidate::blocks`.
  [[nodiscard]] std::vector<lti::Model> realise_blocks(ValuesView theta) const;
  /// K and F for these models of the blocks: the way from one opening's candidate to another's.
  [[nodiscard]] Candidate connect(std::vector<lti::Model> blocks) const;
  [[nodiscard]] std::vector<BlockResult> describe_blocks(ValuesView theta) const;
  /// The parameters of a controller that `describe` made; one that it lacks is at its start. Throws
  /// `InputError`.
  [[nodiscard]] Values values_of(const Controller& controller) const;

  [[nodiscard]] bool superposes() const override { return false; }
  [[nodiscard]] std::vector<ParameterConstraint> constraints(ValuesView theta) const override;
  [[nodiscard]] std::vector<Complex> fixed_features() const override;
  [[nodiscard]] double typical_size(ValuesView theta, std::size_t k) const override;

  /// One block's parameters out of the diagram's.
  [[nodiscard]] Values own_values(ValuesView theta, std::size_t block) const;

 private:
  Diagram(std::vector<DiagramMember> members, Wiring wiring, const BlockContext& context);
  void add_parameters();
  void share_parameters();
  void check_inner_loops() const;
  [[nodiscard]] CMatrix block_entries(ValuesView theta, const Point& at) const;

  [[nodiscard]] ControllerSample bare_response(ValuesView theta, const Point& at) const override;
  void bare_pull_back(ValuesView theta, const Point& at, const ControllerSample& weights,
                      std::span<Complex> out) const override;
  void draw_into(Values& theta, double w, double gain, Random& random) const override;
  void describe_into(ValuesView theta, Controller& controller) const override;

  struct Owner {
    std::size_t block = 0, index = 0;
  };

  std::vector<DiagramMember> members_;
  Wiring wiring_;
  lti::Interconnection feedback_;
  std::optional<lti::Interconnection> reference_;
  std::vector<Owner> owners_;  ///< Of each parameter.
  int entries_ = 0;
};

}  // namespace loopwright::internal
