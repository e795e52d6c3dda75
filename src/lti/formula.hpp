#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "loopwright/systems.hpp"
#include "lti/rational.hpp"

namespace loopwright::lti {

/// What an expression may contain besides numbers, `pi`, `s`, `z`, + - * / ^ and functions of
/// constants.
enum class Grammar : std::uint8_t {
  kSystem,     ///< exp(-T*s); whole powers of anything that holds s or z.
  kWeight,     ///< Also `w`, abs, min, max, and any power.
  kParametric  ///< As `kSystem`, and every other name is a parameter.
};

/// The values of an expression's variables.
struct Variables {
  Complex s, z;
  double w = 0;
};

/// A parsed expression. Cheap to copy; every const member is thread-safe.
class Formula {
 public:
  /// Throws `InputError` with the expression's source, the column and the cause.
  Formula(const Expression& expression, Grammar grammar);

  [[nodiscard]] const Expression& expression() const;
  [[nodiscard]] bool uses_s() const;
  [[nodiscard]] bool uses_z() const;
  [[nodiscard]] bool uses_w() const;
  [[nodiscard]] bool has_delay() const;
  /// In order of first use; `parameters` arguments below follow this order.
  [[nodiscard]] const std::vector<std::string>& parameter_names() const;
  /// True if the value is affine in the parameters flagged in `free`, the others being constants.
  [[nodiscard]] bool is_affine(const std::vector<bool>& free) const;
  /// The text with each parameter replaced by its value, which reads back exactly.
  [[nodiscard]] std::string substitute(std::span<const double> parameters) const;

  [[nodiscard]] Complex value(const Variables& at, std::span<const double> parameters = {}) const;
  /// The value; also writes its derivative by each parameter.
  Complex differentiate(const Variables& at, std::span<const double> parameters,
                        std::span<Complex> derivatives) const;

  /// The expression as a sum with one term for each distinct delay; never empty. A formula in z
  /// becomes a function of x = (z - 1) / T (z is refused when T is 0); any other stays a function
  /// of s. Sums are put over the least common denominator, and products keep their factors, so
  /// repeated poles stay exact. Terms may be improper. Throws `InputError` for a mix of s and z
  /// outside exp(), a negative delay, a delay in a denominator, a division by zero, a value that is
  /// not finite, or an order above the limit.
  [[nodiscard]] std::vector<DelayedRational> terms(double T,
                                                   std::span<const double> parameters = {}) const;
  /// True if `terms` gives functions of s that a sampled problem must still discretise.
  [[nodiscard]] bool is_continuous() const { return !uses_z(); }

  /// Best effort, never throws: the poles and zeros, as values of s, of every rational part of a
  /// weight, and -w for each frequency at which a power of w equals 1 or min or max changes sides.
  [[nodiscard]] std::vector<Complex> features(double T) const;

  struct Program;

 private:
  std::shared_ptr<const Program> program_;
};

}  // namespace loopwright::lti
