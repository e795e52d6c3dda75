#pragma once

#include <optional>
#include <span>
#include <vector>

#include "numeric/affine.hpp"
#include "problem/box/varying_model.hpp"

/// Enclosures of formulas over a stretch of frequencies and a cell of parameters. Symbol 0 is the
/// frequency.
namespace loopwright::internal {

using lti::Affine;

/// t^order times an affine form. On the stretch that ends at s = 0, t is s; on the one that ends at
/// infinity, t is 1 / s; elsewhere the order is 0. Integrators and roll-off thus cancel exactly.
struct Enclosure {
  Affine form;
  int order = 0;
  const Affine* t = nullptr;
};

Enclosure operator+(const Enclosure& a, const Enclosure& b);
Enclosure operator*(const Enclosure& a, const Enclosure& b);
inline Enclosure operator-(Enclosure a) { return {lti::Complex(-1) * a.form, a.order, a.t}; }
Enclosure reciprocal(const Enclosure& a);
/// Its values as one form; lost if the order is negative.
Affine flattened(const Enclosure& a);

/// Of two functions without poles, so that it stays finite through a resonance.
struct Quotient {
  Enclosure above;
  std::optional<Enclosure> below;  ///< Unset: 1.

  [[nodiscard]] Enclosure times_below(const Enclosure& a) const { return below ? *below * a : a; }
  [[nodiscard]] Enclosure value() const { return below ? above * reciprocal(*below) : above; }
};

/// The variables on a stretch of the frequency axis. Enclosures refer to it.
class Stretch {
 public:
  /// The stretch to infinity stands for all the right half-plane beyond `from`.
  Stretch(double from, double to, double sample_time);
  Stretch(const Stretch&) = delete;
  Stretch& operator=(const Stretch&) = delete;

  Enclosure s, z, x;

  /// |t| / t on the axis.
  [[nodiscard]] lti::Complex phase() const { return {0, s.order < 0 ? 1.0 : -1.0}; }

 private:
  Affine t_;
};

/// exp(a), where a is s times a real number that is 0 or less.
Enclosure delay_factor(const Enclosure& a);

/// False if `enclose` cannot take it: for ss(...), or an exponent that is not a multiple of s.
bool can_enclose(const VaryingFormula& formula);
/// At `s`, which is the stretch's own or an alias of it. `x` holds each range.
Quotient enclose(const VaryingFormula& formula, const Stretch& stretch, const Enclosure& s,
                 std::span<const Affine> x);

/// By rows. One of 1 by 1 multiplies any other as a scalar.
struct EnclosedMatrix {
  int rows = 0;
  int columns = 0;
  std::vector<Enclosure> entries;

  Enclosure& operator()(int i, int j) { return entries[i * columns + j]; }
  const Enclosure& operator()(int i, int j) const { return entries[i * columns + j]; }
};

EnclosedMatrix operator*(const EnclosedMatrix& a, const EnclosedMatrix& b);
EnclosedMatrix operator-(EnclosedMatrix a, const EnclosedMatrix& b);
EnclosedMatrix plus_identity(EnclosedMatrix a, double factor);
/// If it may be singular, every entry is lost.
EnclosedMatrix inverse(EnclosedMatrix a);

}  // namespace loopwright::internal
