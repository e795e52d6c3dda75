#pragma once

#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "base/random.hpp"
#include "loopwright/result.hpp"
#include "problem/blocks/context.hpp"

namespace loopwright::internal {

/// One value for each of a structure's parameters, the fixed ones included.
using Values = std::vector<double>;
using ValuesView = std::span<const double>;

struct ParameterSpec {
  std::string name;
  std::string family;  ///< "kp" for "kp_1_2"; else the name.
  /// The controller is affine in all parameters with this flag, taken together.
  bool linear = false;
  std::optional<double> start;
  double min = -lti::kInfinity;
  double max = lti::kInfinity;
  bool fixed = false;
};

/// A condition on the parameters alone: value <= 0. Dimensionless, and of order 1.
struct ParameterConstraint {
  double value = 0;
  Values gradient;  ///< By every parameter.
};

/// Makes the stable monic polynomial in s, of a given degree, by which a controller's order grows.
using PolynomialSource = std::function<lti::Polynomial(int degree)>;

/// A family of controllers K(theta), with its response and derivatives. Thread-safe once made.
class Structure {
 public:
  Structure(const Structure&) = delete;
  Structure& operator=(const Structure&) = delete;
  virtual ~Structure() = default;

  [[nodiscard]] const std::vector<ParameterSpec>& parameters() const { return parameters_; }
  [[nodiscard]] std::size_t size() const { return parameters_.size(); }
  [[nodiscard]] const ControllerStructure& description() const { return description_; }
  [[nodiscard]] const BlockContext& context() const { return context_; }
  /// What was chosen for the user, as sentences.
  [[nodiscard]] const std::vector<std::string>& assumptions() const { return assumptions_; }
  /// False if the controller only scales with its `linear` parameters, and is not their sum.
  [[nodiscard]] virtual bool superposes() const { return true; }
  /// As many for every `theta`.
  [[nodiscard]] virtual std::vector<ParameterConstraint> constraints(ValuesView /*theta*/) const {
    return {};
  }
  /// True if the controller is affine in its free parameters.
  [[nodiscard]] bool is_linear() const;
  /// Puts fixed parameters at their values and the others within their bounds.
  void clamp(Values& theta) const;
  /// Poles and zeros, as values of s, that no parameter moves.
  [[nodiscard]] virtual std::vector<Complex> fixed_features() const;

  [[nodiscard]] ControllerSample response(ValuesView theta, const Point& at) const;
  /// Adds to `out[k]` the derivative by parameter k of sum_ij (weights.K_ij K_ij + weights.F_ij
  /// F_ij).
  void pull_back(ValuesView theta, const Point& at, ControllerSample weights,
                 std::span<Complex> out) const;
  /// Throws `InputError` if these values give no proper controller.
  [[nodiscard]] virtual Candidate realise(ValuesView theta) const = 0;
  [[nodiscard]] Controller describe(ValuesView theta) const;

  /// Random values, clamped, whose dynamics lie around `w` rad/s and whose gain there is about
  /// `gain`. The linear parameters are only generic: a fit should follow.
  [[nodiscard]] Values draw(double w, double gain, Random& random) const;

  /// A change of parameter k that is large whatever its effect at `theta`; infinite if linear.
  [[nodiscard]] virtual double typical_size(ValuesView theta, std::size_t k) const;

  /// How many poles are free, in the entry with the most; 0 for a structure whose order cannot
  /// grow.
  [[nodiscard]] virtual int free_order() const { return 0; }
  /// The same kind of structure with at most `order` free poles an entry, without parameter
  /// settings.
  [[nodiscard]] virtual std::shared_ptr<const Structure> truncated(int order) const;
  /// The controller `theta` of a truncation, as one of this structure: the new poles are hidden.
  [[nodiscard]] virtual Values extend(const Structure& lower, ValuesView theta,
                                      const PolynomialSource& source, Random& random) const;

 protected:
  Structure(ControllerStructure description, BlockContext context);

  /// Returns the index. A parameter of one entry of a matrix is named "family_row_col".
  int add_parameter(const std::string& family, bool linear, int row = -1, int col = -1);
  ParameterSpec& parameter(int index) { return parameters_[index]; }
  void fix(int index, double value);
  void assume(std::string sentence) { assumptions_.push_back(std::move(sentence)); }
  /// True if the context asks for no feedthrough, and the factor does not see to that.
  [[nodiscard]] bool drops_feedthrough() const;
  /// Applies the user's `parameters` table, once all are added. Those of the family `derived`
  /// follow from the others, so their starts are passed over.
  void apply_settings(const std::string& derived = "");
  [[nodiscard]] const lti::Rational& factor() const { return factor_; }
  [[nodiscard]] double sample_time() const { return context_.sample_time; }

  /// As their public namesakes, without the factor.
  [[nodiscard]] virtual ControllerSample bare_response(ValuesView theta, const Point& at) const = 0;
  virtual void bare_pull_back(ValuesView theta, const Point& at, const ControllerSample& weights,
                              std::span<Complex> out) const = 0;
  virtual void draw_into(Values& theta, double w, double gain, Random& random) const = 0;
  /// Fills the fields that belong to this type.
  virtual void describe_into(ValuesView theta, Controller& controller) const = 0;

 private:
  ControllerStructure description_;
  BlockContext context_;
  std::vector<std::string> assumptions_;
  lti::Rational factor_{1, {}, {}};
  std::vector<ParameterSpec> parameters_;
};

/// Validates the description against the block's size. Throws `InputError`.
std::shared_ptr<const Structure> make_structure(const ControllerStructure& description,
                                                const BlockContext& context);
inline std::shared_ptr<const Structure> make_structure(const ControllerStructure& description,
                                                       const Setup& setup) {
  return make_structure(description, context_of(setup));
}

/// A controller's expression as a proper function of x; `s` goes through Tustin's rule when T > 0.
/// Throws `InputError` if it is improper, non-causal or has a delay.
lti::Rational controller_rational(const lti::Formula& formula, double T,
                                  ValuesView parameters = {});

/// A random stable monic polynomial in s with roots within `spread` times w.
lti::Polynomial random_stable_polynomial(int degree, double w, double spread, Random& random);

}  // namespace loopwright::internal
