#include "problem/weighted_plant.hpp"

#include <algorithm>
#include <optional>

#include "lti/cascade.hpp"

namespace loopwright::internal {
namespace {

using lti::MatrixXd;
using lti::Realisation;

/// Where w enters the loop.
enum class Entry : std::uint8_t { kReference, kPlantInput, kGeneralised };

bool starts_at(Entry entry, Map map, bool siso) {
  switch (map) {
    case Map::kS:
    case Map::kT:
    case Map::kTyr:
    case Map::kTer:
      return entry == Entry::kReference || (siso && entry == Entry::kPlantInput);
    case Map::kSi:
    case Map::kTi:
      return entry == Entry::kPlantInput || (siso && entry == Entry::kReference);
    case Map::kKS:
    case Map::kTur:
      return entry == Entry::kReference;
    case Map::kGS:
      return entry == Entry::kPlantInput;
    case Map::kTzw:
      return entry == Entry::kGeneralised;
    case Map::kL:
      break;
  }
  return false;
}

std::optional<Entry> shared_entry(const LoopGoal& goal, bool siso) {
  for (const Entry entry : {Entry::kReference, Entry::kPlantInput, Entry::kGeneralised}) {
    const auto fits = [&](const LoopGoal::Term& term) { return starts_at(entry, term.on, siso); };
    if (std::ranges::all_of(goal.terms, fits)) return entry;
  }
  return std::nullopt;
}

/// The loop cut open at the controller. Each signal is a matrix on (states, w, u).
struct OpenLoop {
  MatrixXd rate, w, y;
  std::vector<MatrixXd> maps;  ///< One for each term, unweighted.
};

MatrixXd side_by_side(const MatrixXd& left, const MatrixXd& right) {
  MatrixXd both(left.rows(), left.cols() + right.cols());
  both.leftCols(left.cols()) = left;
  both.rightCols(right.cols()) = right;
  return both;
}

OpenLoop open_generalised(const Realisation& P, int p, int m, const LoopGoal& goal) {
  const MatrixXd outputs = side_by_side(P.C, P.D);
  const MatrixXd all = MatrixXd::Identity(outputs.cols(), outputs.cols());
  return {side_by_side(P.A, P.B), all.middleRows(P.states(), P.inputs() - m), outputs.bottomRows(p),
          std::vector<MatrixXd>(goal.terms.size(), outputs.topRows(P.outputs() - p))};
}

OpenLoop open_standard(const Realisation& G, Entry entry, const LoopGoal& goal) {
  const bool at_input = entry == Entry::kPlantInput;
  const int n = G.states();
  const int m = G.inputs();
  const int width = at_input ? m : G.outputs();
  const MatrixXd all = MatrixXd::Identity(n + width + m, n + width + m);
  const MatrixXd state = all.topRows(n);
  const MatrixXd w = all.middleRows(n, width);
  const MatrixXd u = all.bottomRows(m);
  const MatrixXd input = at_input ? MatrixXd(u + w) : u;
  const MatrixXd output = G.C.lazyProduct(state) + G.D.lazyProduct(input);
  const MatrixXd error = at_input ? MatrixXd(-output) : MatrixXd(w - output);
  const MatrixXd sensitivity = at_input ? input : error;

  OpenLoop loop{G.A.lazyProduct(state) + G.B.lazyProduct(input), w, error, {}};
  for (const LoopGoal::Term& term : goal.terms) {
    if (term.on == Map::kKS || term.on == Map::kTur) {
      loop.maps.push_back(u);
    } else if (term.on == Map::kGS) {
      loop.maps.push_back(output);
    } else if (term.on == Map::kS || term.on == Map::kSi || term.on == Map::kTer) {
      loop.maps.push_back(sensitivity);
    } else {
      loop.maps.emplace_back(w - sensitivity);
    }
  }
  return loop;
}

/// A weight's entry as a function of x, if it is a proper one with no unstable pole.
std::optional<lti::Rational> rational_weight(const lti::Formula& formula, double T) {
  if (formula.uses_w()) return std::nullopt;
  std::vector<lti::DelayedRational> terms;
  try {
    // The narrower grammar refuses abs, min, max and fractional powers.
    terms = lti::Formula(formula.expression(), lti::Grammar::kSystem).terms(T);
  } catch (const InputError&) {
    return std::nullopt;
  }
  if (terms.size() != 1 || terms[0].delay != 0 || !terms[0].rational.is_proper()) {
    return std::nullopt;
  }
  lti::Rational in_x = lti::tustin(terms[0].rational, formula.is_continuous() ? T : 0);
  const auto grows = [T](Complex x) { return lti::decay_rate(x, T) < -1e-9 * std::abs(x); };
  if (std::ranges::any_of(in_x.poles, grows)) return std::nullopt;
  return in_x;
}

/// The weights along the diagonal, and last the identity that passes y on.
std::variant<Realisation, std::string> output_filter(const LoopGoal& goal, const OpenLoop& loop,
                                                     double T) {
  std::vector<lti::Placed> parts;
  int row = 0;
  int col = 0;
  const auto repeat = [&](const lti::Rational& each, Eigen::Index count) {
    for (int k = 0; k < count; ++k) parts.push_back({lti::realise(each), row++, col++});
  };
  for (std::size_t t = 0; t < goal.terms.size(); ++t) {
    const Weight& weight = goal.terms[t].weight;
    std::vector<lti::Rational> entries;
    for (const lti::Formula& formula : weight.entries()) {
      const std::optional<lti::Rational> entry = rational_weight(formula, T);
      if (!entry) {
        return "the weight " + formula.expression().text +
               " is not a proper rational function without unstable poles";
      }
      entries.push_back(*entry);
    }
    if (weight.is_scalar()) {
      repeat(entries.empty() ? lti::Rational{1, {}, {}} : entries[0], loop.maps[t].rows());
      continue;
    }
    for (int k = 0; k < std::ssize(entries); ++k) {
      parts.push_back({lti::realise(entries[k]), row + k / weight.cols(), col + k % weight.cols()});
    }
    row += weight.rows();
    col += weight.cols();
  }
  repeat({1, {}, {}}, loop.y.rows());
  return lti::parallel(parts, row, col);
}

Realisation unweighted(const OpenLoop& loop, const LoopGoal& goal) {
  MatrixXd columns(loop.y.cols(), 0);
  for (std::size_t t = 0; t < goal.terms.size(); ++t) {
    MatrixXd map = loop.maps[t];
    if (goal.terms[t].shift != 0) map += goal.terms[t].shift * loop.w;
    columns = side_by_side(columns, map.transpose());
  }
  const MatrixXd outputs = side_by_side(columns, loop.y.transpose()).transpose();
  const Eigen::Index n = loop.rate.rows();
  const Eigen::Index inputs = loop.rate.cols() - n;
  return {loop.rate.leftCols(n), loop.rate.rightCols(inputs), outputs.leftCols(n),
          outputs.rightCols(inputs)};
}

bool has_weight_in_s(const LoopGoal& goal) {
  return std::ranges::any_of(goal.terms, [](const LoopGoal::Term& term) {
    return std::ranges::any_of(term.weight.entries(), &lti::Formula::uses_s);
  });
}

}  // namespace

std::variant<WeightedPlant, std::string> weighted_plant(const Scenario& plant, const LoopGoal& goal,
                                                        double T) {
  if (!plant.model) return "the plant is measured data, which has no state-space form";
  if (plant.is_uncertain() && goal.scope != LoopGoal::Scope::kNominal) {
    return "a goal over an uncertainty set is not one H-infinity norm";
  }
  if (goal.sum && goal.terms.size() > 1) return "a sum of gains is not an H-infinity norm";
  if (goal.band.from > 0 || goal.band.to < lti::nyquist_frequency(T)) {
    return "a goal over a band is not an H-infinity norm";
  }
  const int p = plant.outputs();
  const int m = plant.inputs();
  const std::optional<Entry> entry = shared_entry(goal, p * m == 1);
  if (!entry) return "the goal's maps are not closed-loop maps from one shared input";
  const bool generalised = entry == Entry::kGeneralised;
  const Realisation* model = (generalised ? plant.generalised->whole : *plant.model).realisation();
  if (model == nullptr) return "the plant's delay has no state-space form of a workable size";

  const OpenLoop loop =
      generalised ? open_generalised(*model, p, m, goal) : open_standard(*model, *entry, goal);
  const auto filter = output_filter(goal, loop, T);
  if (const auto* reason = std::get_if<std::string>(&filter)) return *reason;
  const auto& weights = std::get<Realisation>(filter);
  return WeightedPlant{lti::series(unweighted(loop, goal), weights), p, m, weights.states(),
                       T == 0 || !has_weight_in_s(goal)};
}

}  // namespace loopwright::internal
