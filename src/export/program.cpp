#include "export/program.hpp"

#include <algorithm>
#include <limits>
#include <set>

#include "base/require.hpp"

namespace loopwright::exporting {
namespace {

/// Subnormal numbers become 0, since many processors treat them so.
template <typename Real>
double rounded_to(const std::string& name, double value) {
  internal::require(std::abs(value) <= std::numeric_limits<Real>::max(), {},
                    "the coefficient {} = {} is out of range for this precision", name, value);
  return std::abs(value) < std::numeric_limits<Real>::min() ? 0 : static_cast<Real>(value);
}

}  // namespace

std::string numbered(const std::string& stem, int index) {
  return stem + std::to_string(index + 1);
}

std::string Program::entry_name(const std::string& stem, int i, int j) const {
  return inputs * outputs == 1 ? stem : fmt::format("{}_{}_{}", stem, i + 1, j + 1);
}

double Program::rounded(const std::string& name, double value) const {
  return single_precision ? rounded_to<float>(name, value) : rounded_to<double>(name, value);
}

void Program::define(const std::string& name, double value) {
  constants.emplace_back(name, rounded(name, value));
}

void Program::add(Sum& sum, const std::string& name, double value, const std::string& signal) {
  if (value == 0 && !varies) return;
  if (std::abs(value) == 1 && !varies) {
    sum.push_back({"", signal, value < 0});
  } else {
    define(name, value);
    sum.push_back({name, signal});
  }
}

void Program::assign(const std::string& target, Sum sum) {
  body.push_back({target, std::move(sum), "", "", std::exchange(pending_comment, "")});
}

void Program::prune() {
  std::set<std::string> live;
  for (int i = 0; i < outputs; ++i) live.insert({numbered("u", i), numbered("v", i)});
  const auto keep = [&](const Sum& sum) {
    for (const Term& term : sum) live.insert({term.constant, term.signal});
  };
  for (std::size_t known = 0; known != live.size();) {
    known = live.size();
    for (auto step = body.rbegin(); step != body.rend(); ++step) {
      if (!live.contains(step->target)) continue;
      keep(step->sum);
      live.insert({step->low, step->high});
    }
    for (const State& state : states) {
      if (live.contains(state.name)) keep(state.update);
    }
    for (const DelayLine& line : delays) {
      if (live.contains(line.name)) live.insert(line.input);
    }
  }
  for (std::size_t k = 0; k + 1 < body.size(); ++k) {
    if (!live.contains(body[k].target) && body[k + 1].comment.empty()) {
      body[k + 1].comment = body[k].comment;
    }
  }
  std::erase_if(body, [&](const Assignment& step) { return !live.contains(step.target); });
  std::erase_if(states, [&](const State& state) { return !live.contains(state.name); });
  std::erase_if(delays, [&](const DelayLine& line) { return !live.contains(line.name); });
  std::erase_if(constants, [&](const auto& constant) { return !live.contains(constant.first); });
}

Listing listing(const Program& program) {
  Listing result{{}, program.body};
  std::vector<Assignment> stores;
  for (const State& state : program.states) {
    const std::string& x = state.name;
    const std::string step = x + (state.is_delay ? "_next" : "_step");
    result.memory.push_back(x);
    result.steps.push_back({step, state.update});
    if (state.is_delay) {
      stores.push_back({x, {{"", step}}});
    } else if (!state.compensated) {
      stores.push_back({x, {{"", x}, {"", step}}});
    } else {
      const std::string carry = x + "_carry";
      result.memory.push_back(carry);
      result.steps.back().sum.push_back({"", carry});
      stores.push_back({x + "_next", {{"", x}, {"", step}}});
      stores.push_back({x + "_moved", {{"", x + "_next"}, {"", x, true}}});
      stores.push_back({carry, {{"", step}, {"", x + "_moved", true}}});
      stores.push_back({x, {{"", x + "_next"}}});
    }
  }
  if (stores.empty()) return result;
  result.steps[program.body.size()].comment = "How the states change.";
  stores.front().comment = std::ranges::any_of(program.states, &State::compensated)
                               ? "The next states. A carry keeps steps too small for a slow state."
                               : "The next states.";
  result.steps.insert(result.steps.end(), stores.begin(), stores.end());
  return result;
}

}  // namespace loopwright::exporting
