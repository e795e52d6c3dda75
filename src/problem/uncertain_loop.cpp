#include "problem/uncertain_loop.hpp"

#include <algorithm>
#include <array>

namespace loopwright::internal {
namespace {

/// The two places at which a plant is uncertain, in the order of `RoundPlant`.
constexpr int kAtInputs = 0;
constexpr int kAtOutputs = 1;

/// Where the maps of a single loop start. Routes are numbered after these.
enum MapEntry : std::uint8_t {
  kOutputEntry,
  kInputEntry,
  kReferenceEntry,
  kOpenEntry,
  kRouteEntries
};

std::size_t entry_of(const LoopGoal::Term& term, const Loop& loop) {
  if (term.route) return kRouteEntries + term.round_plant->entry;
  switch (term.on) {
    case Map::kGS:
    case Map::kSi:
    case Map::kTi:
      return kInputEntry;
    case Map::kTyr:
    case Map::kTur:
    case Map::kTer:
      return loop.controller().F.size() == 0 ? kOutputEntry : kReferenceEntry;
    case Map::kL:
      return kOpenEntry;
    default:
      return kOutputEntry;
  }
}

CMatrix times(const CMatrix& weight, const CMatrix& map) {
  return weight.is_scalar() ? weight[0] * map : weight * map;
}

}  // namespace

/// A signed transfer of the nominal loop. The plant's inputs are read before their perturbation is
/// added, and so are its outputs.
struct UncertainLoop::Path {
  enum class Kind : std::uint8_t { kZero, kIdentity, kPlant, kController, kMap, kRoute };
  Kind kind = Kind::kZero;
  double sign = 1;
  Map map = Map::kS;
  const Route* route = nullptr;

  static Path of(Map map, double sign = 1) { return {Kind::kMap, sign, map}; }
  static Path of(const Route& route, double sign = 1) { return {Kind::kRoute, sign, {}, &route}; }

  /// Of N, for the loop that this term sees.
  static Path within(const LoopGoal::Term& term, int to, int from) {
    if (term.on == Map::kL && term.route) return of(term.round_plant->within[2 * to + from]);
    if (term.on == Map::kL)
      return {to == kAtOutputs && from == kAtInputs ? Kind::kPlant : Kind::kZero};
    if (to == kAtInputs) return of(from == kAtInputs ? Map::kTi : Map::kKS, -1);
    return from == kAtInputs ? of(Map::kGS) : of(Map::kT, -1);
  }

  /// Of B.
  static Path to_plant(const LoopGoal::Term& term, std::size_t entry, int to) {
    if (term.route) return of(term.round_plant->to_plant[to], term.round_plant->sign);
    if (entry == kOpenEntry) return to == kAtInputs ? Path{Kind::kController} : of(Map::kL);
    if (entry == kInputEntry) return of(to == kAtInputs ? Map::kSi : Map::kGS);
    if (entry == kReferenceEntry) return of(to == kAtInputs ? Map::kTur : Map::kTyr);
    return of(to == kAtInputs ? Map::kKS : Map::kT);
  }

  /// Of A, with the sign that goes with `to_plant`.
  static Path from_plant(const LoopGoal::Term& term, int from) {
    if (term.route) return of(term.round_plant->from_plant[from], term.round_plant->sign);
    const bool at_inputs = from == kAtInputs;
    switch (term.on) {
      case Map::kL:
        return {at_inputs ? Kind::kPlant : Kind::kIdentity};
      case Map::kKS:
      case Map::kTur:
      case Map::kSi:
      case Map::kTi:
        return of(at_inputs ? Map::kTi : Map::kKS, term.on == Map::kTi ? 1 : -1);
      default:
        return of(at_inputs ? Map::kGS : Map::kS,
                  term.on == Map::kS || term.on == Map::kTer ? -1 : 1);
    }
  }

  /// Without the sign.
  [[nodiscard]] CMatrix value(const Loop& loop) const {
    if (kind == Kind::kMap) return loop.map(map);
    if (kind == Kind::kRoute) return route->value(loop.G(), loop.controller().blocks);
    if (kind == Kind::kIdentity) return CMatrix::identity(loop.G().rows());
    return kind == Kind::kPlant ? loop.G() : loop.K();
  }

  /// Of a^H value b.
  [[nodiscard]] ControllerSample derivative(const Loop& loop, const CMatrix& a,
                                            const CMatrix& b) const {
    if (kind == Kind::kMap) return loop.derivative(map, a, b);
    if (kind == Kind::kRoute)
      return {{}, {}, route->derivative(loop.G(), loop.controller().blocks, a, b)};
    if (kind == Kind::kController) return {(b * a.adjoint()).transpose(), {}};
    return {};
  }
};

/// The part left * path * right of the matrix, whose corner is at `row` and `col`. A weight that is
/// 1 by 1 is a factor.
struct UncertainLoop::Piece {
  Path path;
  int row = 0;
  int col = 0;
  const CMatrix& left;
  const CMatrix& right;
  Path factor{Path::Kind::kIdentity};  ///< If folded: a scalar that multiplies the whole.

  [[nodiscard]] bool has_factor() const { return factor.kind != Path::Kind::kIdentity; }

  [[nodiscard]] CMatrix value(const Loop& loop) const {
    CMatrix weighted = times(left, path.value(loop));
    const Complex scale = path.sign * (has_factor() ? factor.sign * factor.value(loop)[0] : 1);
    if (right.is_scalar()) return (scale * right[0]) * std::move(weighted);
    return scale * (weighted * right);
  }

  /// Adds the derivative of u^H matrix v.
  void pull_back(const Loop& loop, const CMatrix& u, const CMatrix& v,
                 ControllerSample& total) const {
    const CMatrix map = path.value(loop);
    const CMatrix a =
        times(left.adjoint(), u.block(row, 0, left.is_scalar() ? map.rows() : left.rows(), 1));
    const CMatrix b =
        times(right, v.block(col, 0, right.is_scalar() ? map.cols() : right.cols(), 1));
    if (!has_factor()) return accumulate(total, path.sign, path.derivative(loop, a, b));
    const double sign = path.sign * factor.sign;
    accumulate(total, sign, path.derivative(loop, a, factor.value(loop)[0] * b));
    accumulate(total, sign, factor.derivative(loop, CMatrix(1.0), a.adjoint() * map * b));
  }
};

template <class Use>
void UncertainLoop::for_each_piece(const Use& use) const {
  const CMatrix one(1.0);
  const CMatrix& right = weights_.size() > goal_.terms.size() ? weights_[goal_.terms.size()] : one;
  std::array<CMatrix, 2> radii{CMatrix(at_inputs_, at_inputs_), CMatrix(loop_.plant().radius)};
  for (int i = 0; i < at_inputs_; ++i) radii[kAtInputs](i, i) = loop_.plant().input_radii[i];
  const int first_side = at_inputs_ > 0 ? kAtInputs : kAtOutputs;
  const int last_side = channels_ > at_inputs_ ? kAtOutputs : kAtInputs;
  const auto place = [&](int copy, int side) { return copy * channels_ + side * at_inputs_; };
  const auto add_loop = [&](const LoopGoal::Term& term, int copy) {
    for (int to = first_side; to <= last_side; ++to) {
      for (int from = first_side; from <= last_side; ++from) {
        const Path path = Path::within(term, to, from);
        if (path.kind != Path::Kind::kZero)
          use(Piece{path, place(copy, to), place(copy, from), radii.at(to), one});
      }
    }
  };
  if (terms_.empty()) add_loop(goal_.terms.front(), 0);
  const int corner = copies_ * channels_;
  for (const Placed& placed : terms_) {
    const LoopGoal::Term& term = goal_.terms[placed.term];
    if (placed.leads) add_loop(term, placed.copy);
    for (int side = first_side; side <= last_side; ++side) {
      const int channel = place(placed.copy, side);
      Piece into{Path::from_plant(term, side), corner + placed.row, channel, weights_[placed.term],
                 one};
      if (is_folded_) into.factor = Path::to_plant(term, placed.entry, kAtInputs);
      use(into);
      if (!placed.leads) continue;
      const Path folded{side == kAtInputs ? Path::Kind::kIdentity : Path::Kind::kPlant};
      use(Piece{is_folded_ ? folded : Path::to_plant(term, placed.entry, side), channel, corner,
                radii.at(side), right});
    }
  }
}

UncertainLoop::UncertainLoop(const LoopGoal& goal, const Loop& loop,
                             std::span<const CMatrix> weights, std::optional<std::size_t> only)
    : goal_(goal),
      loop_(loop),
      weights_(weights),
      at_inputs_(loop.plant().input_radii.size()),
      channels_(at_inputs_ + (loop.plant().radius > 0 ? loop.G().rows() : 0)) {
  if (goal.scope != LoopGoal::Scope::kTimesRadius)
    place_terms(only.value_or(0), only ? *only + 1 : goal.terms.size());
  blocks_.reserve(copies_ * (at_inputs_ + 1) + 1);
  for (int copy = 0; copy < copies_; ++copy) {
    blocks_.insert(blocks_.end(), at_inputs_, {1, 1});
    if (channels_ > at_inputs_) blocks_.push_back({loop.G().rows(), loop.G().rows()});
  }
  lti::MuBlock performance{0, 0};
  if (!terms_.empty()) {
    const Placed& last = terms_.back();
    performance =
        blocks_.emplace_back(lti::MuBlock{last.row + last.value.rows(), last.value.cols()});
  }
  const int corner = copies_ * channels_;
  matrix_ = CMatrix(corner + performance.rows, corner + performance.cols);
  for (const Placed& placed : terms_) matrix_.set_block(corner + placed.row, corner, placed.value);
  for_each_piece(
      [&](const Piece& piece) { matrix_.set_block(piece.row, piece.col, piece.value(loop)); });
}

void UncertainLoop::place_terms(std::size_t first, std::size_t end) {
  terms_.reserve(end - first);
  int row = 0;
  bool has_scalar_entries = loop_.G().is_scalar();
  for (std::size_t k = first; k < end; ++k) {
    const LoopGoal::Term& term = goal_.terms[k];
    terms_.push_back({k, entry_of(term, loop_), 0, false, row, goal_.term(k, loop_, weights_)});
    row += terms_.back().value.rows();
    has_scalar_entries = has_scalar_entries && (!term.route || term.route->cols() == 1);
  }
  is_folded_ = has_scalar_entries && std::ranges::any_of(terms_, [&](const Placed& placed) {
                 return placed.entry != terms_.front().entry;
               });
  copies_ = 0;
  for (Placed& placed : terms_) {
    const auto is_closed = [&](const Placed& each) { return goal_.terms[each.term].on != Map::kL; };
    const Placed& leader = *std::ranges::find_if(terms_, [&](const Placed& other) {
      return other.entry == placed.entry || (is_folded_ && is_closed(other) && is_closed(placed));
    });
    placed.leads = &leader == &placed;
    placed.copy = placed.leads ? copies_++ : leader.copy;
  }
}

CMatrix UncertainLoop::with_one_plant(CMatrix delta, int copy) const {
  const CMatrix own = delta.block(copy * channels_, copy * channels_, channels_, channels_);
  for (int other = 0; other < copies_; ++other)
    delta.set_block(other * channels_, other * channels_, own);
  return delta;
}

ControllerSample UncertainLoop::pull_back(std::span<const lti::MatrixFunction::Pair> slope) const {
  ControllerSample total;
  const int corner = copies_ * channels_;
  for (const lti::MatrixFunction::Pair& pair : slope) {
    for_each_piece([&](const Piece& piece) { piece.pull_back(loop_, pair.u, pair.v, total); });
    for (const Placed& placed : terms_) {
      accumulate(total, 1,
                 goal_.term_derivative(placed.term, loop_, weights_,
                                       pair.u.block(corner + placed.row, 0, placed.value.rows(), 1),
                                       pair.v.block(corner, 0, placed.value.cols(), 1)));
    }
  }
  return total;
}

}  // namespace loopwright::internal
