#pragma once

#include <string_view>

#include "lti/formula.hpp"

namespace loopwright::lti {

class StateTerm;

enum class Op : std::uint8_t {
  kNumber,
  kS,
  kZ,
  kW,
  kStateSpace,
  kParameter,
  kAdd,
  kSubtract,
  kMultiply,
  kDivide,
  kPower,
  kMin,
  kMax,
  kWholePower,
  kNegate,
  kSqrt,
  kExp,
  kLog,
  kSin,
  kCos,
  kTan,
  kAbs
};

/// What a sub-expression depends on, as bits.
enum Holds : std::uint8_t {
  kHoldsS = 1,      ///< s outside exp().
  kHoldsDelay = 2,  ///< s inside exp().
  kHoldsZ = 4,
  kHoldsW = 8,
  kHoldsParameter = 16,
  kHoldsVariable = kHoldsS | kHoldsDelay | kHoldsZ | kHoldsW
};

/// One step of a tape. Its operands are earlier steps, and each step is an operand at most once.
struct Step {
  Op op = Op::kNumber;
  std::uint8_t holds = 0;
  bool real = true;                   ///< Its operands and its value are real at every point.
  int a = 0;                          ///< The first operand, or a parameter's index.
  int b = 0;                          ///< The second operand; equals `a` when there is only one.
  double number = 0;                  ///< A number's value, or a whole power's exponent.
  const StateTerm* system = nullptr;  ///< Of `kStateSpace`; the program owns it.

  [[nodiscard]] bool is_leaf() const { return op <= Op::kParameter; }
};

struct Formula::Program {
  /// Where a parameter is written in the text.
  struct Mention {
    std::size_t offset = 0;
    int parameter = 0;
  };

  Expression expression;
  std::vector<Step> tape;  ///< The last step is the whole expression.
  std::vector<std::string> parameter_names;
  std::vector<Mention> mentions;
  std::vector<std::shared_ptr<const StateTerm>> systems;
};

Formula::Program parse(const Expression& expression, Grammar grammar);

/// The value of a step that is not a leaf, from real operands.
double apply_real(const Step& step, double a, double b);

/// Writes the value of every step.
void run(const std::vector<Step>& tape, const Variables& at, std::span<const double> parameters,
         Complex* values);

/// An error at the expression's source that quotes it.
InputError expression_error(const Expression& expression, std::string_view cause);

}  // namespace loopwright::lti
