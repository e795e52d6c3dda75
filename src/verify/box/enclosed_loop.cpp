#include "verify/box/enclosed_loop.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace loopwright::internal {
namespace {

using PerSymbol = std::array<double, Affine::kSymbols>;

/// Each holds a few kilobytes.
constexpr std::size_t kMostStretches = 20'000;

int largest_of(const PerSymbol& shares) {
  return static_cast<int>(std::ranges::max_element(shares) - shares.begin());
}

int widest_symbol(const Affine& form) {
  PerSymbol reach{};
  for (int i = 0; i < form.symbols; ++i) reach[i] = form.reach(i);
  return largest_of(reach);
}

/// The norm of an affine matrix is convex, so it is largest at a corner. That of a vector is
/// expanded round the centre instead, which takes no search.
CellBound norm_bound(const EnclosedMatrix& M, const Cell& cell, int symbols) {
  CMatrix centre(M.rows, M.columns);
  std::vector<CMatrix> slopes(symbols, centre);
  PerSymbol blame{};
  double remainder = 0;
  for (int k = 0; k < centre.size(); ++k) {
    const Affine form = flattened(M.entries[k]);
    if (form.lost) return {.cut = widest_symbol(form)};
    centre[k] = form.centre;
    for (int i = 0; i < form.symbols; ++i) {
      slopes[i][k] = form.slope[i];
      blame[i] += form.rest[i];
    }
    remainder = std::sqrt(remainder * remainder + form.remainder() * form.remainder());
  }
  CellBound bound;
  const auto at_corner = [&](unsigned signs) {
    CMatrix value = centre;
    for (int i = 0; i < symbols; ++i) value += ((signs >> i & 1U) != 0 ? 1.0 : -1.0) * slopes[i];
    return lti::norm(value);
  };
  unsigned best = 0;
  if (M.rows > 1 && M.columns > 1) {
    bound.upper = 0;
    for (unsigned signs = 0; signs < 1U << symbols; ++signs) {
      const double value = at_corner(signs);
      if (!(value <= bound.upper)) std::tie(bound.upper, best) = std::pair(value, signs);
    }
  } else {
    const double size = lti::norm(centre);
    double along = size;
    double across = 0;
    PerSymbol sideways{};
    for (int i = 0; i < symbols; ++i) {
      double rise = 0;
      for (int k = 0; k < centre.size() && size > 0; ++k)
        rise += (slopes[i][k] * std::conj(centre[k])).real() / size;
      best |= rise > 0 ? 1U << i : 0;
      along += std::abs(rise);
      across += sideways[i] = std::sqrt(std::max(slopes[i].squared_norm() - rise * rise, 0.0));
    }
    bound.upper = std::sqrt(along * along + across * across);
    for (int i = 0; i < symbols && across > 0; ++i)
      blame[i] += (bound.upper - along) * sideways[i] / across;
  }
  bound.upper += remainder;
  if (std::isnan(bound.upper)) bound.upper = lti::kInfinity;
  bound.lower = at_corner(best) - remainder;
  for (int i = 0; i < symbols; ++i)
    bound.corner[i] = (best >> i & 1U) != 0 ? cell.to[i] : cell.from[i];
  bound.cut = largest_of(blame);
  return bound;
}

/// Far from the crossover, a closed-loop map hardly depends on the plant, since one side of its
/// quotient cancels. Enclosures do not cancel, so that side is divided out first.
void divide_by_dominant(Quotient& g, const Quotient& k) {
  constexpr double kDominant = 3;
  if (!g.below) return;
  const auto size = [](const Enclosure& a, const Enclosure& b) {
    const Affine* t = a.t != nullptr ? a.t : b.t;
    return std::abs(a.form.centre * b.form.centre) *
           (t != nullptr ? std::pow(t->radius(), a.order + b.order) : 1);
  };
  const double gain = size(g.above, k.above) / size(*g.below, *k.below);
  if (gain < kDominant && gain > 1 / kDominant) return;
  const Enclosure ratio = gain > 1 ? *g.below * reciprocal(g.above) : g.value();
  if (ratio.form.lost) return;
  g = gain > 1 ? Quotient{{lti::Complex(1)}, ratio} : Quotient{ratio, {}};
}

}  // namespace

/// The closed-loop maps. Those of a single loop are quotients of one characteristic function, so a
/// pole of the plant may lie on the axis, or cross it.
class EnclosedLoop::Maps {
 public:
  Maps(const QuotientMatrix& G, const Shared& shared) : G_(&G), shared_(&shared) {
    if (G.entries.size() == 1) {
      const Quotient& g = G.entries[0];
      const Quotient& k = shared.K.entries[0];
      const Enclosure function = g.times_below(*k.below) + g.above * k.above;
      witness_ = function.form;
      scale_ = reciprocal(function);
      return;
    }
    plant_ = G.value();
    controller_ = shared.K.value();
    const bool at_output = G.rows <= G.columns;
    small_ = inverse(plus_identity(at_output ? plant_ * controller_ : controller_ * plant_, 1));
    load_ = at_output ? small_ * plant_ : plant_ * small_;
    const auto is_lost = [](const Enclosure& entry) { return entry.form.lost; };
    const auto lost = std::ranges::find_if(load_.entries, is_lost);
    witness_ = lost == load_.entries.end() ? Affine(1) : lost->form;
  }

  /// Excludes zero if no closed-loop pole lies in the cell.
  [[nodiscard]] const Affine& witness() const { return witness_; }

  [[nodiscard]] EnclosedMatrix map(Map which) const {
    const EnclosedMatrix& F = shared_->F;
    switch (which) {
      case Map::kTyr:
        return F.rows == 0 ? map(Map::kT) : map(Map::kGS) * F;
      case Map::kTur:
        return F.rows == 0 ? map(Map::kKS) : map(Map::kSi) * F;
      case Map::kTer:
        return F.rows == 0 ? map(Map::kS) : complement(map(Map::kTyr));
      case Map::kL:
        return G_->value() * shared_->K.value();
      default:
        return G_->entries.size() == 1 ? EnclosedMatrix{1, 1, {numerator(which) * scale_}}
                                       : matrix_map(which);
    }
  }

 private:
  static EnclosedMatrix complement(EnclosedMatrix a) {
    for (Enclosure& entry : a.entries) entry = -entry;
    return plus_identity(std::move(a), 1);
  }

  [[nodiscard]] Enclosure numerator(Map which) const {
    const Quotient& g = G_->entries[0];
    const Quotient& k = shared_->K.entries[0];
    const bool has_K = which == Map::kT || which == Map::kTi || which == Map::kKS;
    const bool has_G = which == Map::kT || which == Map::kTi || which == Map::kGS;
    const Enclosure& of_K = has_K ? k.above : *k.below;
    return has_G ? g.above * of_K : g.times_below(of_K);
  }

  [[nodiscard]] EnclosedMatrix matrix_map(Map which) const {
    const bool at_output = plant_.rows <= plant_.columns;
    switch (which) {
      case Map::kS:
        return at_output ? small_ : complement(load_ * controller_);
      case Map::kT:
        return load_ * controller_;
      case Map::kKS:
        return at_output ? controller_ * small_ : small_ * controller_;
      case Map::kSi:
        return plant_.rows >= plant_.columns ? inverse(plus_identity(controller_ * plant_, 1))
                                             : complement(controller_ * load_);
      case Map::kTi:
        return controller_ * load_;
      default:
        return load_;
    }
  }

  const QuotientMatrix* G_;
  const Shared* shared_;
  Affine witness_;
  Enclosure scale_;
  EnclosedMatrix plant_, controller_, small_, load_;
};

EnclosedLoop::EnclosedLoop(const Box& box, std::size_t origin, const Setup& setup,
                           const Candidate& controller)
    : box_(&box), origin_(origin), setup_(&setup) {
  const Scenario middle = box.scenario(box.middle(origin));
  if (setup.scheduled) {
    obstacle_ = "the controller changes with the operating point";
  } else if (box.axes(origin).size() >= Affine::kSymbols) {
    obstacle_ = fmt::format("a proof takes at most {} ranges", Affine::kSymbols - 1);
  } else if (middle.is_uncertain()) {
    obstacle_ = "the plant has an uncertainty weight as well";
  } else if (!box.model(origin)) {
    obstacle_ = "a proof needs the plant as tf, or as A, B, C and D, and not generalised";
  } else if (plant_ = EnclosedPlant::of(*box.model(origin), *middle.model, box.middle(origin).x,
                                        setup.band);
             !plant_) {
    obstacle_ = "the plant is too large, or behind a hold has feedthrough or very fast poles";
  } else if (K_ = EnclosedController::of(controller.K, setup.band); !K_) {
    obstacle_ = "the controller has a delay, or too high an order";
  }
  if (!obstacle_.empty() || setup.diagram) return;
  if (controller.F) F_ = EnclosedController::of(*controller.F, setup.band);
  if (F_.has_value() != controller.F.has_value() || box.goals_vary()) return;
  for (std::size_t g = 0; g < setup.goals.size(); ++g) add_goal(g);
}

void EnclosedLoop::add_goal(std::size_t index) {
  const LoopGoal& goal = setup_->goals[index];
  const bool has_held_reference = setup_->sample_time > 0 && !goal.reference.entries().empty();
  if (goal.measure != "peak" || has_held_reference) return;
  std::vector<Formulas> weights;
  for (std::size_t k = 0; k < goal.weight_count(); ++k) {
    const Weight& weight = goal.weight(k);
    if (goal.sum && !(weight.is_scalar() && setup_->is_siso())) return;
    Formulas& formulas = weights.emplace_back(Formulas{weight.rows(), weight.cols(), {}});
    for (const lti::Formula& entry : weight.entries())
      formulas.entries.emplace_back(entry.expression(), lti::Grammar::kWeight);
    if (formulas.entries.empty()) formulas.entries.emplace_back("1", lti::Grammar::kWeight);
    if (!std::ranges::all_of(formulas.entries, can_enclose)) return;
  }
  goals_.push_back(index);
  weights_.push_back(std::move(weights));
}

double EnclosedLoop::cost() const {
  const double entries = setup_->measurements() * setup_->controls();
  const double corners = std::ldexp(0.05, static_cast<int>(box_->axes(origin_).size()));
  return std::max(1.0, plant_->cost()) + (entries > 1 ? std::pow(entries, 1.5) + corners : 0);
}

const EnclosedLoop::Shared& EnclosedLoop::shared_on(const Cell& cell) {
  if (shared_.size() > kMostStretches) shared_.clear();
  const auto [place, is_new] = shared_.try_emplace({cell.from[0], cell.to[0]}, cell.from[0],
                                                   cell.to[0], setup_->sample_time);
  Shared& shared = place->second;
  if (!is_new) return shared;
  shared.K = K_->on(shared.stretch);
  if (F_) shared.F = F_->on(shared.stretch).value();
  for (const std::vector<Formulas>& of_goal : weights_) {
    shared.weights.emplace_back();
    for (const Formulas& weight : of_goal) {
      EnclosedMatrix matrix{weight.rows, weight.columns, {}};
      for (const VaryingFormula& entry : weight.entries)
        matrix.entries.push_back(enclose(entry, shared.stretch, shared.stretch.s, {}).value());
      shared.weights.back().push_back(std::move(matrix));
    }
  }
  return shared;
}

QuotientMatrix EnclosedLoop::plant_on(const Cell& cell, const Stretch& stretch) {
  const std::vector<double>& middle = box_->middle(origin_).x;
  std::vector<Affine> x(middle.begin(), middle.end());
  int symbol = 0;
  for (const std::size_t range : box_->axes(origin_)) {
    ++symbol;
    x[range] = Affine::line(0.5 * (cell.from[symbol] + cell.to[symbol]),
                            0.5 * (cell.to[symbol] - cell.from[symbol]), symbol);
  }
  return plant_->on(stretch, x);
}

std::optional<int> EnclosedLoop::doubt(const Cell& cell) {
  const Shared& shared = shared_on(cell);
  const QuotientMatrix G = plant_on(cell, shared.stretch);
  const Affine witness = Maps(G, shared).witness();
  return witness.excludes_zero() ? std::nullopt : std::optional(widest_symbol(witness));
}

std::vector<CellBound> EnclosedLoop::gains(const Cell& cell, std::span<const std::size_t> wanted) {
  const Shared& shared = shared_on(cell);
  QuotientMatrix G = plant_on(cell, shared.stretch);
  if (G.entries.size() == 1) divide_by_dominant(G.entries[0], shared.K.entries[0]);
  const Maps maps(G, shared);
  const auto symbols = static_cast<int>(box_->axes(origin_).size()) + 1;
  std::vector<CellBound> bounds;
  for (const std::size_t g : wanted) {
    const LoopGoal& goal = setup_->goals[goals_[g]];
    const std::vector<EnclosedMatrix>& weights = shared.weights[g];
    const std::size_t terms = goal.terms.size();
    EnclosedMatrix stack;
    Affine total;
    for (std::size_t k = 0; k < terms; ++k) {
      EnclosedMatrix term = plus_identity(maps.map(goal.terms[k].on), goal.terms[k].shift);
      if (weights.size() > terms + 1) {
        const EnclosedMatrix identity =
            plus_identity({term.rows, term.columns, std::vector<Enclosure>(term.entries.size())},
                          term.rows == term.columns ? 1 : 0);
        const EnclosedMatrix& reference = weights[terms + 1];
        term = term - (reference.entries.size() == 1 ? reference * identity : reference);
      }
      term = weights[k] * term;
      if (weights.size() > terms) term = term * weights[terms];
      if (goal.sum) total = total + abs(flattened(term.entries[0]));
      stack = {stack.rows + term.rows, term.columns, std::move(stack.entries)};
      stack.entries.insert(stack.entries.end(), term.entries.begin(), term.entries.end());
    }
    bounds.push_back(norm_bound(goal.sum ? EnclosedMatrix{1, 1, {{total}}} : stack, cell, symbols));
  }
  return bounds;
}

}  // namespace loopwright::internal
