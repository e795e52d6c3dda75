#include "methods/lmi/fraction.hpp"

#include <algorithm>

namespace loopwright::internal::lmi {
namespace {

enum class Input : std::uint8_t { kPlantOutput, kPlantInput, kOpenLoop, kPerformance };

Input input_of(Map map) {
  if (map == Map::kTzw) return Input::kPerformance;
  if (map == Map::kL) return Input::kOpenLoop;
  const bool at_input = map == Map::kGS || map == Map::kSi || map == Map::kTi;
  return at_input ? Input::kPlantInput : Input::kPlantOutput;
}

/// A, B and C of one unweighted map.
Fraction channels(Map map, const Loop& loop) {
  const Input input = input_of(map);
  const int p = loop.G().rows();
  if (input == Input::kOpenLoop)
    return {{}, loop.G(), CMatrix::identity(p), CMatrix(p, loop.G().cols())};
  if (input == Input::kPerformance) {
    const PerformanceSample& P = *loop.plant().performance;
    const CMatrix Q = loop.K() - P.offset;
    const CMatrix S = inverse((-1.0 * (P.P22 * Q)).add_identity());
    return {{}, P.P12 * (Q * S * P.P22).add_identity(), S * P.P21, -1.0 * (S * P.P22)};
  }
  const CMatrix GS = loop.map(Map::kGS);
  const bool to_control = map == Map::kKS || map == Map::kTur || map == Map::kSi || map == Map::kTi;
  const bool negated = map == Map::kS || map == Map::kTer || map == Map::kGS || map == Map::kSi;
  return {{},
          (negated ? -1.0 : 1.0) * (to_control ? loop.map(Map::kSi) : GS),
          input == Input::kPlantInput ? GS : loop.map(Map::kS),
          GS};
}

}  // namespace

bool shares_input(const LoopGoal& goal) {
  return std::ranges::all_of(goal.terms, [&](const LoopGoal::Term& term) {
    return input_of(term.on) == input_of(goal.terms.front().on);
  });
}

Fraction fraction_of(const LoopGoal& goal, const Loop& loop, std::span<const CMatrix> weights) {
  Fraction whole;
  whole.T = goal.stack(loop, weights);
  whole.A = CMatrix(whole.T.rows(), loop.K().rows());
  int row = 0;
  for (std::size_t k = 0; k < goal.terms.size(); ++k) {
    Fraction part = channels(goal.terms[k].on, loop);
    const CMatrix weighted = weights[k].is_scalar() ? weights[k][0] * part.A : weights[k] * part.A;
    whole.A.set_block(row, 0, weighted);
    row += weighted.rows();
    whole.B = std::move(part.B);
    whole.C = std::move(part.C);
  }
  return whole;
}

}  // namespace loopwright::internal::lmi
