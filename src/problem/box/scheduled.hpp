#pragma once

#include <memory>
#include <vector>

#include "problem/blocks/structure.hpp"
#include "problem/box/box.hpp"

namespace loopwright::internal {

/// For each parameter of a structure, its law without coefficients; with no axes if the parameter
/// is fixed or has no schedule. Throws `InputError`.
std::vector<ScheduleLaw> plan_schedule(const Box& box, const Structure& inner);

/// A structure whose parameters follow the operating point. Its own parameters are the laws'
/// coefficients, in turn. A law is a weighted mean of them, so their bounds hold everywhere.
class Scheduled final : public Structure {
 public:
  /// For `setup.scheduled` on the setup's points, which also gets its `frozen`. The response is the
  /// one at the first point.
  static std::shared_ptr<const Scheduled> make(Setup& setup);

  [[nodiscard]] const std::vector<ScheduleLaw>& plan() const { return plan_; }
  /// The schedule that is this controller everywhere.
  [[nodiscard]] Values constant(ValuesView inner) const;
  /// The same structure, with each coefficient held within about this share of its `centre`.
  [[nodiscard]] std::shared_ptr<const Scheduled> held_near(ValuesView centre, double share,
                                                           const Setup& setup) const;
  /// Those of a controller that `describe` made. Empty if it has other laws.
  [[nodiscard]] Values coefficients_of(const Controller& controller) const;
  [[nodiscard]] Candidate realise_at(ValuesView theta, const NamedValues& point) const;

  [[nodiscard]] Candidate realise(ValuesView theta) const override;
  [[nodiscard]] bool superposes() const override { return inner_->superposes(); }
  [[nodiscard]] std::vector<ParameterConstraint> constraints(ValuesView theta) const override;
  [[nodiscard]] std::vector<Complex> fixed_features() const override {
    return inner_->fixed_features();
  }
  [[nodiscard]] double typical_size(ValuesView theta, std::size_t k) const override;

 private:
  /// The weight of each coefficient in its parameter, at one point.
  using Shares = std::vector<double>;

  Scheduled(std::shared_ptr<const Structure> inner, std::vector<ScheduleLaw> plan,
            const std::vector<NamedValues>& points);
  [[nodiscard]] Values inner_values(ValuesView theta, const Shares& shares) const;

  [[nodiscard]] ControllerSample bare_response(ValuesView theta, const Point& at) const override;
  void bare_pull_back(ValuesView theta, const Point& at, const ControllerSample& weights,
                      std::span<Complex> out) const override;
  void draw_into(Values& theta, double w, double gain, Random& random) const override;
  void describe_into(ValuesView theta, Controller& controller) const override;

  std::shared_ptr<const Structure> inner_;
  std::vector<ScheduleLaw> plan_;
  std::vector<std::size_t> owners_;  ///< Of each coefficient, among the inner parameters.
  std::vector<Shares> shares_;       ///< At each point.
};

/// A structure's parameters out of a controller that it described, with any schedule taken at
/// `at`. Unset if the controller is of another structure.
std::optional<Values> values_in(const Structure& structure, const Controller& controller,
                                const NamedValues& at = {});

/// The same for a controller with a schedule, which must fit `setup.scheduled`. Throws
/// `InputError`.
Values scheduled_values(const Setup& setup, const Controller& controller, const NamedValues& at);

/// Adds to a block's controller the part of the whole's schedule that is its own.
void add_block_schedule(const GainSchedule& whole, const std::string& prefix, Controller& block);

}  // namespace loopwright::internal
