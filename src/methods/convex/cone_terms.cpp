/// The numerator and denominator of each closed-loop map, for the cones of `ConeGrid`.
#include <algorithm>

#include "methods/convex/cone_grid.hpp"

namespace loopwright::internal::convex {
namespace {

Triple operator*(Complex c, const Triple& a) { return {c * a.Y, c * a.X, c * a.R}; }
Triple operator*(double c, const Triple& a) { return {c * a.Y, c * a.X, c * a.R}; }
Triple operator+(const Triple& a, const Triple& b) { return {a.Y + b.Y, a.X + b.X, a.R + b.R}; }
bool is_zero(const Triple& a) { return a.Y == 0.0 && a.X == 0.0 && a.R == 0.0; }

/// A map is (direct + through) / (Y + G X), where only `through` is proportional to G.
struct Numerator {
  Triple direct, through;
};

Numerator numerator_of(const LoopGoal::Term& term, Complex G) {
  switch (term.on) {
    case Map::kS:
    case Map::kSi:
      return {{1 + term.shift, 0, 0}, {0, term.shift * G, 0}};
    case Map::kKS:
      return {{0, 1, 0}, {}};
    case Map::kGS:
      return {{}, {G, 0, 0}};
    case Map::kTyr:
      return {{}, {0, 0, G}};
    case Map::kTur:
      return {{0, 0, 1}, {}};
    case Map::kTer:
      return {{1, 0, 0}, {0, G, -G}};
    default:  // T, Ti, and L over Y alone.
      return {{}, {0, G, 0}};
  }
}

double radius_of(const ConeGrid::GridPoint& site, const Demand& demand) {
  return demand.kind == Demand::Kind::kClosedLoop ? site.radius : 0;
}

}  // namespace

Triple ConeGrid::denominator(const GridPoint& site, std::size_t demand) const {
  switch (demands_[demand].kind) {
    case Demand::Kind::kClosedLoop:
      return {site.turn, site.turn * site.G, 0};
    case Demand::Kind::kIntegralGain:
      return {0, site.turn * site.G, 0};
    default:
      return {fraction_->has_free_poles() ? site.turn : 1.0, 0, 0};
  }
}

void ConeGrid::split_numerator(const GridPoint& site, std::size_t demand, const Triple& K) const {
  const LoopGoal& goal = demands_[demand].goal;
  const Complex G = demands_[demand].kind == Demand::Kind::kBeyondData ? site.tail : site.G;
  pieces_.clear();
  for (std::size_t k = 0; k < goal.terms.size(); ++k) {
    const auto [direct, through] = numerator_of(goal.terms[k], G);
    const double weight = at(site).weights[demand][k];
    const std::size_t group = goal.sum ? 2 * k : 0;
    // Over the plant's disc, |direct + (1 + r Delta) through| <= |direct + through| + r |through|.
    if (is_zero(direct)) {
      pieces_.push_back({weight * (1 + site.radius) * through, group});
      continue;
    }
    pieces_.push_back({weight * (direct + through), group});
    if (site.radius > 0 && !is_zero(through)) {
      pieces_.push_back({weight * site.radius * through, group + 1});
    }
  }
  norms_.assign(goal.sum ? 2 * goal.terms.size() : 2, 0.0);
  for (const Piece& piece : pieces_) norms_[piece.group] += std::norm(dot(piece.mix, K));
  for (double& norm : norms_) norm = std::sqrt(norm);
}

ConeValue ConeGrid::value(const GridPoint& site, std::size_t demand, const Triple& K) const {
  split_numerator(site, demand, K);
  ConeValue result{.denominator = dot(denominator(site, demand), K).real()};
  for (const double norm : norms_) result.numerator += norm;
  if (const double radius = radius_of(site, demands_[demand]); radius > 0) {
    result.uncertainty = radius * lti::magnitude(site.G * K.X);
  }
  return result;
}

double ConeGrid::ratio(const Cut& cut, const Triple& K) const {
  // The positive root of |rows / level + U|^2 = D^2.
  const double D = dot(denominator(sites_[cut.site], cut.demand), K).real();
  const Complex U = dot(cut.uncertainty, K);
  const double room = D * D - std::norm(U);
  if (!(D > 0 && room > 0)) return lti::kInfinity;
  double square = 0;
  for (const Triple& row : cut.rows) square += std::norm(dot(row, K));
  const double cross = (dot(cut.rows.front(), K) * std::conj(U)).real();
  return (cross + std::sqrt(cross * cross + square * room)) / room;
}

Cut ConeGrid::cut(std::size_t site, std::size_t demand, const Triple& K) const {
  const GridPoint& where = sites_[site];
  const double radius = radius_of(where, demands_[demand]);
  split_numerator(where, demand, K);
  Cut made{.site = site, .demand = demand};
  made.exact =
      radius == 0 && std::ranges::all_of(pieces_, [](const Piece& p) { return p.group == 0; });
  if (made.exact || is_zero(K)) {
    for (const Piece& piece : pieces_) {
      if (piece.group == 0) made.rows.push_back(piece.mix);
    }
    return made;
  }
  Triple aligned;
  for (const Piece& piece : pieces_) {
    if (norms_[piece.group] == 0) continue;
    aligned = aligned + std::conj(dot(piece.mix, K)) / norms_[piece.group] * piece.mix;
  }
  made.rows = {aligned};
  made.uncertainty.X = std::polar(radius, -std::arg(where.G * K.X)) * where.G;
  return made;
}

}  // namespace loopwright::internal::convex
