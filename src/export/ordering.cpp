#include "export/ordering.hpp"

#include <algorithm>
#include <map>
#include <set>

#include "base/require.hpp"
#include "lti/realisation.hpp"
#include "numeric/dense.hpp"

namespace loopwright::exporting {
namespace {

/// The assignments that are not yet placed, by their targets.
using Waiting = std::map<std::string, Assignment>;

/// The waiting signals that this one depends on; itself only through a loop.
std::set<std::string> sources_of(const std::string& signal, const Waiting& waiting) {
  std::set<std::string> found;
  std::vector<std::string> open{signal};
  while (!open.empty()) {
    const Sum& sum = waiting.at(open.back()).sum;
    open.pop_back();
    for (const Term& term : sum) {
      if (waiting.contains(term.signal) && found.insert(term.signal).second)
        open.push_back(term.signal);
    }
  }
  return found;
}

/// `tear` in terms of what enters its loop: with x = M x + N known, its row of (I - M)^-1 N.
Sum solved(Program& program, const std::string& tear, const std::set<std::string>& loop,
           const Waiting& waiting) {
  const auto index = [&](const std::string& signal) {
    return std::distance(loop.begin(), loop.find(signal));
  };
  std::map<std::string, double> constants(program.constants.begin(), program.constants.end());
  constants[""] = 1;
  const auto factor = [&](const Term& term) {
    return (term.negative ? -1 : 1) * constants.at(term.constant);
  };
  lti::MatrixXd transposed = lti::MatrixXd::Identity(std::ssize(loop), std::ssize(loop));
  for (const std::string& signal : loop) {
    for (const Term& term : waiting.at(signal).sum) {
      if (loop.contains(term.signal)) transposed(index(term.signal), index(signal)) -= factor(term);
    }
  }
  lti::MatrixXd unit = lti::MatrixXd::Zero(std::ssize(loop), 1);
  unit(index(tear), 0) = 1;
  const lti::MatrixXd row = lti::solve(transposed, unit);
  internal::require(row.allFinite(), {},
                    "at this sample time, the algebraic loop through {} has no solution", tear);
  std::map<std::string, double> weights;
  for (const std::string& signal : loop) {
    for (const Term& term : waiting.at(signal).sum) {
      if (!loop.contains(term.signal)) weights[term.signal] += row(index(signal), 0) * factor(term);
    }
  }
  Sum sum;
  for (const auto& [signal, weight] : weights) {
    program.add(sum, numbered(tear + "_solved", static_cast<int>(sum.size())), weight, signal);
  }
  return sum;
}

/// Opens a loop that waits for nothing outside itself.
void tear_one_loop(Program& program, const std::vector<std::string>& tears, Waiting& waiting) {
  for (const std::string& tear : tears) {
    if (!waiting.contains(tear)) continue;
    const std::set<std::string> loop = sources_of(tear, waiting);
    const auto is_in_loop = [&](const std::string& signal) {
      return sources_of(signal, waiting).contains(tear);
    };
    if (!loop.contains(tear) || !std::ranges::all_of(loop, is_in_loop)) continue;
    waiting.at(tear).sum = solved(program, tear, loop, waiting);
    waiting.at(tear).comment =
        "Blocks feed each other within the sample here, so this is solved for.";
    return;
  }
  throw std::logic_error("an algebraic loop passes through no block's output");
}

}  // namespace

void put_in_order(Program& program, const std::vector<std::string>& tears) {
  Waiting waiting;
  std::vector<std::string> order;
  for (Assignment& step : std::exchange(program.body, {})) {
    order.push_back(step.target);
    waiting[order.back()] = std::move(step);
  }
  while (!order.empty()) {
    const auto ready = std::ranges::find_if(order, [&](const std::string& target) {
      return std::ranges::none_of(waiting.at(target).sum,
                                  [&](const Term& term) { return waiting.contains(term.signal); });
    });
    if (ready == order.end()) {
      tear_one_loop(program, tears, waiting);
      continue;
    }
    program.body.push_back(std::move(waiting.extract(*ready).mapped()));
    order.erase(ready);
  }
}

}  // namespace loopwright::exporting
