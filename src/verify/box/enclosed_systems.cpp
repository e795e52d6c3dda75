#include "verify/box/enclosed_systems.hpp"

#include <algorithm>

#include "lti/realisation.hpp"

namespace loopwright::internal {
namespace {

using lti::Complex;

/// The characteristic polynomial of a larger state space loses too many digits, and takes too long.
constexpr int kMostEnclosedStates = 12;
/// Each holds some kilobytes.
constexpr std::size_t kMostKnownCells = 10'000;
constexpr int kComparisons = 40;
/// An enclosure of a point may miss the response by this share: far under the proof's tolerance.
constexpr double kAgreement = 1e-6;
/// A root under this share of the band's lowest frequency is an integrator that rounding has moved.
constexpr double kMovedIntegrator = 1e-7;

template <typename Enclose>
bool agrees(const lti::Model& model, lti::Band band, const Enclose& enclose_on) {
  const double T = model.sample_time();
  // Odd factors keep the points off undamped poles.
  const lti::Band wide{0.0317 * band.from,
                       std::min(29.3 * band.to, 0.97 * lti::nyquist_frequency(T))};
  return std::ranges::all_of(lti::log_spaced(wide, kComparisons), [&](double w) {
    const Stretch point(w, w, T);
    const EnclosedMatrix enclosed = enclose_on(point).value();
    const lti::CMatrix exact = model.response(lti::Point::at_frequency(w, T));
    for (int k = 0; k < exact.size(); ++k) {
      const Affine& form = enclosed.entries[k].form;
      if (form.lost || !(std::abs(form.centre - exact[k]) <=
                         form.radius() + kAgreement * std::sqrt(exact.squared_norm())))
        return false;
    }
    return true;
  });
}

Enclosure horner(const std::vector<Affine>& coefficients, const Enclosure& variable) {
  Enclosure total;
  for (const Affine& coefficient : coefficients) total = total * variable + Enclosure{coefficient};
  return total;
}

Enclosure from_factors(const std::vector<Complex>& roots, const Enclosure& x) {
  Enclosure total{Complex(1)};
  for (const Complex root : roots) total = total * (x + Enclosure{-root});
  return total;
}

/// The value itself, from the series of its logarithm, in which poles and zeros cancel as they do
/// not in a product of enclosures. Unset near a root.
std::optional<Affine> from_logarithm(const lti::Rational& f, const Enclosure& x) {
  constexpr double kNearest = 0.1;  // The cell's radius over its distance from a root.
  if (x.order != 0 || f.gain == 0) return std::nullopt;
  const double radius = x.form.radius();
  Complex first = 0;
  Complex second = 0;
  double beyond = 0;
  for (const auto& [roots, sign] : {std::pair(&f.zeros, 1.0), std::pair(&f.poles, -1.0)}) {
    for (const Complex root : *roots) {
      const Complex inverse = 1.0 / (x.form.centre - root);
      const double share = radius * std::abs(inverse);
      if (!(share < kNearest)) return std::nullopt;
      first += sign * inverse;
      second -= 0.5 * sign * inverse * inverse;
      beyond += share * share * share / (3 * (1 - share));
    }
  }
  // With log(f / f0) = first d + second d^2 + beyond, the terms of exp from the third order on.
  const double linear = std::abs(first) * radius;
  const double curved = std::abs(second) * radius * radius + beyond;
  const double whole = linear + curved;
  const double rest = std::abs(second + 0.5 * first * first) * radius * radius + beyond +
                      curved * (linear + 0.5 * curved) + std::pow(whole, 3) * std::exp(whole) / 6;
  return f(x.form.centre) * (first * (x.form - x.form.centre) + Affine::disc(1, rest, 0));
}

/// det(xI - A + g b c) = det(xI - A) (1 + g c (xI - A)^-1 b), with g such that neither term is
/// lost.
lti::Rational entry_of(const lti::Realisation& K, const std::vector<Complex>& poles, int row,
                       int col) {
  const lti::Polynomial below = lti::from_roots(poles);
  lti::Polynomial above(below.size(), 0.0);
  const double size = K.B.col(col).norm() * K.C.row(row).norm();
  if (size > 0) {
    const double gain = (K.A.norm() > 0 ? K.A.norm() : 1) / size;
    const lti::MatrixXd closed = K.A - gain * K.B.col(col) * K.C.row(row);
    const lti::Polynomial moved = lti::from_roots(lti::eigenvalues(closed));
    for (std::size_t k = 0; k < below.size(); ++k) above[k] = (moved[k] - below[k]) / gain;
  }
  for (std::size_t k = 0; k < below.size(); ++k) above[k] += K.D(row, col) * below[k];
  while (!above.empty() && above.back() == 0) above.pop_back();
  if (above.empty()) return {};
  return {above.back(), lti::roots(above), poles};
}

}  // namespace

EnclosedMatrix QuotientMatrix::value() const {
  EnclosedMatrix matrix{rows, columns, {}};
  for (const Quotient& entry : entries) matrix.entries.push_back(entry.value());
  return matrix;
}

std::optional<EnclosedPlant> EnclosedPlant::of(const VaryingModel& model, const lti::Model& built,
                                               std::span<const double> x, lti::Band band) {
  if (!std::ranges::all_of(model.transfers, can_enclose) ||
      (model.transfers.empty() && model.matrices[0].rows() > kMostEnclosedStates))
    return std::nullopt;
  const std::vector<Affine> point(x.begin(), x.end());
  EnclosedPlant plant(model, built.sample_time());
  const bool is_held =
      built.sample_time() > 0 && !model.is_discrete &&
      (model.transfers.empty() || !std::ranges::all_of(model.transfers, &VaryingFormula::uses_z));
  // The aliases that are left out must lie beyond every pole.
  for (const int aliases : {8, 32}) {
    plant.aliases_ = is_held ? aliases : 0;
    if (agrees(built, band, [&](const Stretch& at) { return plant.on(at, point); })) return plant;
  }
  return std::nullopt;
}

double EnclosedPlant::cost() const {
  double steps = 0;
  for (const VaryingFormula& formula : model_->transfers)
    steps += static_cast<double>(formula.program.tape.size());
  const int n = model_->transfers.empty() ? model_->matrices[0].rows() : 0;
  steps += 4.0 * n * model_->rows * model_->columns;
  constexpr double kShortFormula = 30;
  // Most cells differ from one before only in frequency.
  constexpr double kNewCellShare = 0.1;
  return (steps * (1 + 2 * aliases_) + kNewCellShare * std::pow(n, 4)) / kShortFormula;
}

/// By the recurrence of Faddeev and LeVerrier.
EnclosedPlant::Coefficients EnclosedPlant::coefficients(const Stretch& stretch,
                                                        std::span<const Affine> x) const {
  if (!model_->transfers.empty()) return {};
  std::vector<EnclosedMatrix> M;
  for (const lti::CMatrix& numbers : model_->matrices) {
    M.push_back({numbers.rows(), numbers.cols(), {}});
    for (int k = 0; k < numbers.size(); ++k) M.back().entries.push_back({numbers[k]});
  }
  for (const VaryingModel::Entry& entry : model_->entries)
    M[entry.matrix](entry.row, entry.column) =
        enclose(entry.formula, stretch, stretch.s, x).value();
  const int n = M[0].rows;
  Coefficients all;
  for (const Enclosure& direct : M[3].entries) all.push_back({direct.form});
  all.push_back({Affine(1)});
  EnclosedMatrix adjugate = plus_identity({n, n, std::vector<Enclosure>(M[0].entries.size())}, 1);
  for (int k = 1; k <= n; ++k) {
    const EnclosedMatrix through = M[2] * (adjugate * M[1]);
    adjugate = M[0] * adjugate;
    Affine next;
    for (int i = 0; i < n; ++i) next = next + Complex(-1.0 / k) * adjugate(i, i).form;
    for (int i = 0; i < n; ++i) adjugate(i, i).form = adjugate(i, i).form + next;
    for (std::size_t e = 0; e + 1 < all.size(); ++e)
      all[e].push_back(through.entries[e].form + next * M[3].entries[e].form);
    all.back().push_back(next);
  }
  return all;
}

Quotient EnclosedPlant::unheld(std::size_t entry, const Stretch& stretch, const Enclosure& s,
                               std::span<const Affine> x, const Coefficients& polynomials) const {
  const Enclosure& variable = model_->is_discrete ? stretch.z : s;
  Quotient G = polynomials.empty() ? enclose(model_->transfers[entry], stretch, s, x)
                                   : Quotient{horner(polynomials[entry], variable),
                                              horner(polynomials.back(), variable)};
  if (model_->fixed_delay == 0 && !model_->delay) return G;
  Enclosure seconds{Complex(model_->fixed_delay)};
  if (model_->delay) seconds = seconds + enclose(*model_->delay, stretch, s, x).value();
  G.above = G.above * delay_factor(-seconds * s);
  return G;
}

/// (1 - 1/z) / T times the sum of G(s) / s over s and all its aliases.
Quotient EnclosedPlant::held(std::size_t entry, const Stretch& stretch, std::span<const Affine> x,
                             const Coefficients& polynomials) const {
  Quotient G = unheld(entry, stretch, stretch.s, x, polynomials);
  if (G.above.form.is_zero()) return G;
  const double spacing = 2 * lti::kPi / sample_time_;
  const Stretch beyond((aliases_ + 0.5) * spacing, lti::kInfinity, 0);
  const Enclosure far = unheld(entry, beyond, beyond.s, x, polynomials).value();
  if (far.form.lost || far.order < 1) return {{as_lost(far.form)}, {}};
  // |G| is under c / |s|^order out there, and the sum under its integral.
  const double c = std::abs(far.form.centre) + far.form.radius();
  Enclosure sum{
      Affine::disc(0, 2 * c / (far.order * spacing * std::pow(aliases_ * spacing, far.order)), 0)};
  for (int k = -aliases_; k <= aliases_; ++k) {
    if (k == 0) continue;
    const Enclosure alias = stretch.s + Enclosure{Complex(0, k * spacing)};
    sum = sum + unheld(entry, stretch, alias, x, polynomials).value() * reciprocal(alias);
  }
  G.above =
      stretch.x * reciprocal(stretch.z) * (G.above * reciprocal(stretch.s) + G.times_below(sum));
  return G;
}

QuotientMatrix EnclosedPlant::on(const Stretch& stretch, std::span<const Affine> x) {
  std::vector<double> cell;
  for (std::size_t k = 0; k < x.size() && model_->transfers.empty(); ++k)
    cell.insert(cell.end(), {x[k].centre.real(), x[k].radius()});
  if (known_.size() > kMostKnownCells) known_.clear();
  const auto [place, is_new] = known_.try_emplace(std::move(cell));
  if (is_new) place->second = coefficients(stretch, x);
  const Coefficients& polynomials = place->second;
  QuotientMatrix G{model_->rows, model_->columns, {}};
  for (std::size_t k = 0; std::cmp_less(k, G.rows * G.columns); ++k) {
    const bool is_held = aliases_ > 0 && (!polynomials.empty() || !model_->transfers[k].uses_z());
    G.entries.push_back(is_held ? held(k, stretch, x, polynomials)
                                : unheld(k, stretch, stretch.s, x, polynomials));
  }
  return G;
}

std::optional<EnclosedController> EnclosedController::of(const lti::Model& K, lti::Band band) {
  if (K.realisation() == nullptr) return std::nullopt;
  EnclosedController controller;
  controller.rows_ = K.outputs();
  controller.columns_ = K.inputs();
  const std::vector<Complex> poles = lti::eigenvalues(K.realisation()->A);
  for (int k = 0; k < K.outputs() * K.inputs(); ++k) {
    lti::Rational& entry = controller.entries_.emplace_back(
        entry_of(*K.realisation(), poles, k / K.inputs(), k % K.inputs()));
    for (std::vector<Complex>* roots : {&entry.zeros, &entry.poles}) {
      for (Complex& root : *roots) root = std::abs(root) < kMovedIntegrator * band.from ? 0 : root;
    }
  }
  const bool is_faithful = agrees(K, band, [&](const Stretch& at) { return controller.on(at); });
  return is_faithful ? std::optional(controller) : std::nullopt;
}

QuotientMatrix EnclosedController::on(const Stretch& stretch) const {
  QuotientMatrix K{rows_, columns_, {}};
  for (const lti::Rational& entry : entries_) {
    if (const std::optional<Affine> value = from_logarithm(entry, stretch.x)) {
      K.entries.push_back({{*value}, Enclosure{Complex(1)}});
      continue;
    }
    K.entries.push_back({Enclosure{Complex(entry.gain)} * from_factors(entry.zeros, stretch.x),
                         from_factors(entry.poles, stretch.x)});
  }
  return K;
}

}  // namespace loopwright::internal
