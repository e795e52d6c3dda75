#include "problem/blocks/ideal_derivative.hpp"

#include "base/require.hpp"
#include "lti/realisation.hpp"

namespace loopwright::internal {
namespace {

lti::Rational with_one_excess_zero(lti::Rational in_s, double filter) {
  while (in_s.zeros.size() > in_s.poles.size() + 1)
    in_s = in_s * lti::Rational{1 / filter, {}, {-1 / filter}};
  return in_s;
}

/// The numerator of in_s / gain - s, for one excess zero.
lti::Polynomial proper_part(const lti::Rational& in_s) {
  lti::Polynomial top = lti::from_roots(in_s.zeros);
  const lti::Polynomial bottom = lti::from_roots(in_s.poles);
  top.pop_back();
  for (std::size_t k = 1; k < top.size(); ++k) top[k] -= bottom[k - 1];
  return top;
}

}  // namespace

double vanishing_filter(int derivatives, const BlockContext& context, const Source& source) {
  // Half the digits of a double: the filter's error and the rounding of its large gain are alike.
  constexpr double kVanishing = 1e-7;
  if (context.sample_time > 0) return 0.5 * context.sample_time;
  require(derivatives <= context.relative_degree, source,
          "the loop is improper: the controller has {} more zero{} than poles, and the plant only "
          "{} more pole{} than zeros; give the derivative a filter",
          derivatives, derivatives == 1 ? "" : "s", context.relative_degree,
          context.relative_degree == 1 ? "" : "s");
  return std::pow(kVanishing, 1.0 / derivatives) / context.band.to;
}

lti::Rational with_filtered_derivative(lti::Rational in_s, double filter) {
  if (in_s.is_proper()) return in_s;
  in_s = with_one_excess_zero(std::move(in_s), filter);
  lti::Polynomial top = lti::from_roots(in_s.zeros);
  const lti::Polynomial rest = proper_part(in_s);
  for (std::size_t k = 0; k < rest.size(); ++k) top[k + 1] += filter * rest[k];
  in_s.poles.emplace_back(-1 / filter);
  return lti::Rational::from_polynomials(top, {1}) *
         lti::Rational{in_s.gain / filter, {}, in_s.poles};
}

lti::Model with_filtered_derivatives(int rows, int cols, std::vector<lti::Rational> in_s,
                                     double filter) {
  lti::MatrixXd Q = lti::MatrixXd::Zero(rows, cols);
  for (int k = 0; k < rows * cols; ++k) {
    if (in_s[k].is_proper()) continue;
    const lti::Rational entry = with_one_excess_zero(in_s[k], filter);
    Q(k / cols, k % cols) = entry.gain;
    in_s[k] = lti::Rational::from_polynomials(proper_part(entry), {1}) *
              lti::Rational{entry.gain, {}, entry.poles};
  }
  const lti::Realisation rest =
      *lti::Model::from_entries(rows, cols, std::move(in_s), 0).realisation();
  const int n = rest.states();
  lti::Realisation K{lti::MatrixXd::Zero(n + cols, n + cols), lti::MatrixXd::Zero(n + cols, cols),
                     lti::MatrixXd(rows, n + cols), rest.D + Q / filter};
  K.A.topLeftCorner(n, n) = rest.A;
  K.B.topRows(n) = rest.B;
  K.C.leftCols(n) = rest.C;
  K.C.rightCols(cols) = -Q / filter;
  for (int j = 0; j < cols; ++j) {
    K.A(n + j, n + j) = -1 / filter;
    K.B(n + j, j) = 1 / filter;
  }
  return lti::Model::from_realisation(K, 0);
}

int excess_zeros(const lti::Formula& formula, double T) {
  const std::vector<lti::DelayedRational> terms = formula.terms(T);
  const lti::Rational& first = terms[0].rational;
  if (formula.uses_z() || terms.size() > 1 || terms[0].delay != 0 || first.is_proper()) return 0;
  return static_cast<int>(first.zeros.size() - first.poles.size());
}

}  // namespace loopwright::internal
