#include "export/diagram_code.hpp"

#include <algorithm>

#include "base/require.hpp"
#include "base/text.hpp"
#include "export/destination.hpp"
#include "export/linear.hpp"
#include "export/ordering.hpp"
#include "numeric/dense.hpp"

namespace loopwright::exporting {
namespace {

using internal::Wiring;
using lti::MatrixXd;

/// From a block's outputs to its inputs: the change of input that would move a saturated block's
/// output by 1 once it has settled. For a PI with its usual tracking time, that is 1 / kp.
MatrixXd inverse_gain(const lti::Realisation& K, const MatrixXd& tracking) {
  // A tracking rate is at most 0.2 / T, so this share of the feedthrough keeps the gain under 1.
  constexpr double kLeastShare = 0.25;
  MatrixXd gain = K.D;
  if (K.states() > 0) {
    const MatrixXd L = tracking.size() > 0 ? tracking : MatrixXd::Zero(K.states(), K.outputs());
    gain -= K.C.lazyProduct(lti::solve(K.A - L.lazyProduct(K.C), K.B - L.lazyProduct(K.D)));
  }
  // A block that passes no constant, such as a derivative, hands nothing back.
  if (!gain.allFinite() || !(gain.norm() > 1e-6 * K.D.norm()))
    return MatrixXd::Zero(K.inputs(), K.outputs());
  gain *= std::max(1.0, kLeastShare * K.D.norm() / gain.norm());
  MatrixXd normal = gain.transpose().lazyProduct(gain);
  normal.diagonal().array() += 1e-12 * normal.trace();
  return lti::solve(normal, gain.transpose());
}

class DiagramWriter {
 public:
  DiagramWriter(const std::vector<BlockResult>& blocks, std::vector<BlockCode> parts,
                const Wiring& wiring, const Arithmetic& arithmetic, const Limits& limits)
      : blocks_(blocks),
        wiring_(wiring),
        limits_(limits),
        names_(wiring.signals().size()),
        ranges_(names_.size(), {-lti::kInfinity, lti::kInfinity}),
        handed_back_(names_.size()),
        written_(blocks.size()) {
    const std::vector<int> controls = controls_of(wiring);
    code_.program = {static_cast<int>(wiring.plant_outputs().size()),
                     static_cast<int>(controls.size()), arithmetic.sample_time,
                     arithmetic.single_precision};
    code_.parts = std::move(parts);
    for (std::size_t b = 0; b < blocks.size(); ++b) {
      code_.program.varies |= code_.parts[b].built.program.varies;
      for (int i = 0; const int signal : wiring.blocks()[b].outputs)
        names_[signal] = prefix(b) + numbered("u", i++);
    }
    for (std::size_t i = 0; i < controls.size(); ++i)
      ranges_[controls[i]] = {limits.min[i], limits.max[i]};
    std::vector<int> externals = wiring.references();
    for (const int signal : wiring.plant_inputs()) {
      if (driver(signal) == Wiring::kExternal && !readers(signal).empty())
        externals.push_back(signal);
    }
    code_.program.references = static_cast<int>(externals.size());
    add_port("r", externals);
    add_port("y", wiring.plant_outputs());
    add_port("u", controls);
  }

  void limit(const std::string& name, std::pair<double, double> range) {
    const int signal = wiring_.find(name, {}, "--limit");
    internal::require(driver(signal) >= 0, {}, "--limit takes a signal that a block drives, not {}",
                      name);
    auto& [low, high] = ranges_[signal];
    low = std::max(low, range.first);
    high = std::min(high, range.second);
    internal::require(range.first < range.second && low < high, {},
                      "the limits of {} leave it no room", name);
  }

  Code write() && {
    for (std::size_t b = 0; b < blocks_.size(); ++b) write_block(b);
    Program& program = code_.program;
    for (const std::optional<std::vector<Assignment>>& steps : written_)
      program.body.insert(program.body.end(), steps->begin(), steps->end());
    std::vector<std::string> tears;
    for (const bool limited : {true, false}) {
      for (int signal = 0; signal < std::ssize(names_); ++signal) {
        if (driver(signal) >= 0 && has_limit(signal) == limited) tears.push_back(names_[signal]);
      }
    }
    program.describe("The controls.");
    for (int i = 0; const int signal : controls_of(wiring_))
      program.assign(numbered("u", i++), {{"", names_[signal]}});
    put_in_order(program, tears);
    program.prune();
    return std::move(code_);
  }

 private:
  [[nodiscard]] int driver(int signal) const { return wiring_.signals()[signal].driver; }
  [[nodiscard]] bool has_limit(int signal) const {
    return std::isfinite(ranges_[signal].first) || std::isfinite(ranges_[signal].second);
  }
  /// The number keeps apart names that differ only in case, or in what is left out.
  [[nodiscard]] std::string prefix(std::size_t block) const {
    return plain_name(fmt::format("b{}_{}", block + 1, blocks_[block].name.substr(0, 20))) + "_";
  }

  [[nodiscard]] std::vector<std::size_t> readers(int signal) const {
    std::vector<std::size_t> found;
    for (std::size_t b = 0; b < blocks_.size(); ++b) {
      const auto reads = [&](const Wiring::Sum& sum) {
        return std::ranges::count(sum, signal, &Wiring::Term::signal) > 0;
      };
      if (std::ranges::any_of(wiring_.blocks()[b].inputs, reads)) found.push_back(b);
    }
    return found;
  }

  /// True if a path runs from one block to the other without passing through the plant.
  [[nodiscard]] bool feeds(std::size_t from, std::size_t to) const {
    std::vector<std::size_t> reached{from};
    for (std::size_t k = 0; k < reached.size(); ++k) {
      for (const int signal : wiring_.blocks()[reached[k]].outputs) {
        for (const std::size_t next : readers(signal)) {
          if (next == to) return true;
          if (std::ranges::count(reached, next) == 0) reached.push_back(next);
        }
      }
    }
    return false;
  }

  void add_port(const std::string& port, const std::vector<int>& signals) {
    std::string list;
    for (int k = 0; const int signal : signals) {
      list += (k == 0 ? "" : ", ") + wiring_.signals()[signal].name;
      if (port != "u") names_[signal] = numbered(port, k);
      ++k;
    }
    code_.notes.push_back(fmt::format("{} is [{}].", port, list));
  }

  /// After the blocks that it feeds, since those tell it what their limits cut off.
  void write_block(std::size_t b) {
    if (written_[b]) return;
    const Wiring::Ports& ports = wiring_.blocks()[b];
    for (const int signal : ports.outputs) {
      for (const std::size_t next : readers(signal)) {
        if (!feeds(next, b)) write_block(next);
      }
    }
    Program part = code_.parts[b].built.program;
    part.varies = code_.program.varies;
    const bool is_delayed = !part.delays.empty();
    const std::optional<Behaviour> linear =
        is_delayed ? std::nullopt : std::optional(behaviour(part, false));
    const bool winds_up = linear && (blocks_[b].controller.type == "pid" ||
                                     lasting_poles(linear->K.A, part.sample_time) > 0);
    Limits limits{{}, {}, limits_.tracking_time, limits_.crossover_rad_s, {}, linear.has_value()};
    // The crossover of the whole is far below that of an inner loop, and a PID has its own Ti.
    if (blocks_[b].controller.type == "pid") limits.crossover_rad_s.reset();
    bool is_cut = false;
    for (const int signal : ports.outputs) {
      limits.min.push_back(ranges_[signal].first);
      limits.max.push_back(ranges_[signal].second);
      limits.limited_beyond.push_back(winds_up && !handed_back_[signal].empty());
      is_cut |= has_limit(signal) || !handed_back_[signal].empty();
    }
    const AntiWindup anti_windup = add_outputs(part, limits);
    code_.settles &= anti_windup.settles;
    if (anti_windup.tracking_time) {
      code_.notes.push_back(
          fmt::format("The anti-windup of block {} has a tracking time of {:.4g} s.",
                      blocks_[b].name, *anti_windup.tracking_time));
    }
    for (int i = 0; i < part.outputs; ++i) {
      part.assign(numbered("excess", i), {{"", numbered("u", i)}, {"", numbered("v", i), true}});
      if (!handed_back_[ports.outputs[i]].empty())
        part.body.back().sum.push_back({"", numbered("beyond", i)});
    }
    std::vector<Assignment>& steps = written_[b].emplace(merged(b, std::move(part)));
    for (int i = 0; const int signal : ports.outputs) {
      steps.push_back({prefix(b) + numbered("beyond", i++), handed_back_[signal]});
    }
    if (is_cut && linear) hand_back(b, *linear, anti_windup.gains);
  }

  void hand_back(std::size_t b, const Behaviour& linear, const MatrixXd& tracking) {
    const MatrixXd added = inverse_gain(linear.F, tracking);
    const MatrixXd subtracted = -inverse_gain(linear.K, tracking);
    for (int j = 0; j < added.rows(); ++j) {
      for (const auto& [signal, sign] : wiring_.blocks()[b].inputs[j]) {
        if (driver(signal) < 0 || feeds(b, driver(signal))) continue;
        for (int i = 0; i < added.cols(); ++i) {
          const std::string name =
              numbered(names_[signal] + "_back", static_cast<int>(handed_back_[signal].size()));
          code_.program.add(handed_back_[signal], name, (sign > 0 ? added : subtracted)(j, i),
                            prefix(b) + numbered("excess", i));
          code_.program.rough.insert(name);
        }
      }
    }
  }

  /// Moves a block's constants and memory into the whole under its prefix, and returns its steps.
  std::vector<Assignment> merged(std::size_t b, Program part) {
    std::vector<Assignment> steps;
    for (int j = 0; j < part.inputs; ++j) {
      Assignment added{prefix(b) + numbered("r", j)};
      Assignment subtracted{prefix(b) + numbered("y", j)};
      for (const auto& [signal, sign] : wiring_.blocks()[b].inputs[j]) {
        (sign > 0 ? added : subtracted).sum.push_back({"", names_[signal]});
      }
      steps.insert(steps.end(), {added, subtracted});
    }
    steps.front().comment = fmt::format("Block {}.", plain_name(blocks_[b].name));
    const auto rename = [&](std::string& name) { name.insert(0, name.empty() ? "" : prefix(b)); };
    const auto rename_all = [&](Sum& sum) {
      for (Term& term : sum) {
        rename(term.constant);
        rename(term.signal);
      }
    };
    for (Assignment& step : part.body) {
      for (std::string* name : {&step.target, &step.low, &step.high}) rename(*name);
      rename_all(step.sum);
      steps.push_back(std::move(step));
    }
    Program& whole = code_.program;
    for (auto& [name, value] : part.constants)
      whole.constants.emplace_back(prefix(b) + name, value);
    for (State& state : part.states) {
      rename(state.name);
      rename_all(state.update);
      whole.states.push_back(std::move(state));
    }
    for (const std::string& name : part.rough) whole.rough.insert(prefix(b) + name);
    for (const Buffer& buffer : part.buffers)
      whole.buffers.push_back({prefix(b) + buffer.sum, prefix(b) + buffer.state});
    for (const DelayLine& line : part.delays)
      whole.delays.push_back({prefix(b) + line.name, prefix(b) + line.input, line.samples});
    return steps;
  }

  const std::vector<BlockResult>& blocks_;
  const Wiring& wiring_;
  const Limits& limits_;
  // For each signal:
  std::vector<std::string> names_;  ///< In the program.
  std::vector<std::pair<double, double>> ranges_;
  std::vector<Sum> handed_back_;  ///< What limits further on cut off it.
  std::vector<std::optional<std::vector<Assignment>>> written_;  ///< For each block.
  Code code_;
};

}  // namespace

std::vector<int> controls_of(const Wiring& wiring) {
  std::vector<int> controls = wiring.plant_inputs();
  std::erase_if(controls, [&](int signal) { return wiring.signals()[signal].driver < 0; });
  return controls;
}

Code build_diagram(const std::vector<BlockResult>& blocks, std::vector<BlockCode> parts,
                   const Wiring& wiring, const Arithmetic& arithmetic, const Limits& limits,
                   const std::map<std::string, std::pair<double, double>>& inner) {
  DiagramWriter writer(blocks, std::move(parts), wiring, arithmetic, limits);
  for (const auto& [name, range] : inner) writer.limit(name, range);
  return std::move(writer).write();
}

}  // namespace loopwright::exporting
