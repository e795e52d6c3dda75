#pragma once

#include <array>

#include "numeric/types.hpp"

namespace loopwright::lti {

/// Affine arithmetic for complex functions of a few real symbols e_i in [-1, 1]: the value lies
/// within sum rest_i of centre + sum slope_i e_i. The remainder is of second order in the size of
/// the cell, and is booked to the symbols that cause it, which tells where to cut. Rounding errors
/// are not enclosed.
struct Affine {
  static constexpr int kSymbols = 9;

  Affine(Complex value = 0) : centre(value) {}  // NOLINT(google-explicit-constructor)
  /// middle + half e_symbol
  static Affine line(Complex middle, Complex half, int symbol);
  static Affine disc(Complex middle, double radius, int symbol);

  [[nodiscard]] double reach(int symbol) const { return magnitude(slope[symbol]) + rest[symbol]; }
  /// Of a disc round the centre that holds every value.
  [[nodiscard]] double radius() const;
  [[nodiscard]] double remainder() const;
  /// How far the value may move along a direction of length 1.
  [[nodiscard]] double reach_along(Complex direction) const;
  [[nodiscard]] bool excludes_zero() const;
  [[nodiscard]] bool is_zero() const { return !lost && centre == 0.0 && radius() == 0; }

  Complex centre;
  int symbols = 0;  ///< Those beyond have no slope or remainder.
  /// A function was taken too near a singularity, so nothing is known. `reach` tells the cause.
  bool lost = false;
  std::array<Complex, kSymbols> slope{};
  std::array<double, kSymbols> rest{};
};

Affine operator+(const Affine& a, const Affine& b);
Affine operator*(const Affine& a, const Affine& b);
Affine operator*(Complex factor, Affine a);
inline Affine operator-(const Affine& a, const Affine& b) { return a + Complex(-1) * b; }
Affine reciprocal(const Affine& a);
Affine exp(const Affine& a);
/// Of a value that is known to be imaginary.
Affine exp_of_imaginary(const Affine& a);
Affine log(const Affine& a);
Affine sin(const Affine& a);
Affine cos(const Affine& a);
Affine abs(const Affine& a);
/// `a`, marked as lost.
Affine as_lost(Affine a);

}  // namespace loopwright::lti
