#include "export/scheduled_code.hpp"

#include <algorithm>
#include <map>

#include "base/require.hpp"
#include "export/interpolation.hpp"
#include "export/linear.hpp"

namespace loopwright::exporting {
namespace {

/// A coefficient such as a filter's is not linear in the parameters, so the degree rises until the
/// response is this close: within the tolerance of a goal, or near what a float can hold.
constexpr double kCloseInDouble = 3e-7;
constexpr double kCloseInSingle = 3e-5;
constexpr int kMostExtraDegrees = 10;
/// Each is a line of code for every coefficient that changes.
constexpr std::size_t kUsualFunctions = 400;
constexpr std::size_t kMostFunctions = 5000;

class Follower {
 public:
  Follower(const GainSchedule& schedule, const BlocksAt& blocks_at, const Arithmetic& arithmetic,
           double fade_rad_s)
      : blocks_at_(&blocks_at), arithmetic_(arithmetic) {
    const ScheduleBasis basis(schedule, 0);
    internal::require(basis.size() <= kMostFunctions, {},
                      "the schedule has {} coefficients for each parameter; the export takes {}",
                      basis.size(), kMostFunctions);
    std::vector<std::vector<Controller>> members;
    for (const std::vector<NamedValues>& points : {basis.nodes(), basis.between_nodes()}) {
      for (const NamedValues& point : points) {
        const std::vector<BlockResult> blocks = blocks_at(point);
        members.resize(blocks.size());
        for (std::size_t b = 0; b < blocks.size(); ++b) members[b].push_back(blocks[b].controller);
      }
    }
    const std::vector<BlockResult> first = blocks_at(basis.nodes().front());
    const double T = arithmetic.sample_time;
    for (std::size_t b = 0; b < first.size(); ++b) {
      const bool is_fixed = first.size() > 1 && std::ranges::all_of(members[b], [&](const auto& K) {
                              return K.parameters == members[b].front().parameters;
                            });
      families_.emplace_back();
      fixed_.emplace_back();
      if (is_fixed) fixed_[b] = build_block(first[b], arithmetic);
      if (!is_fixed) families_[b].emplace(members[b], T, T * fade_rad_s);
    }
  }

  [[nodiscard]] std::vector<BlockCode> exact_at(const NamedValues& point) const {
    std::vector<BlockCode> parts;
    for (const BlockResult& block : (*blocks_at_)(point)) {
      const std::size_t b = parts.size();
      parts.push_back(fixed_[b]
                          ? *fixed_[b]
                          : block_code(build_varying(block.controller, *families_[b], arithmetic_),
                                       arithmetic_.positive_feedback));
    }
    return parts;
  }

  /// The parts between the nodes, from those at them.
  [[nodiscard]] PartsAt interpolated(const ScheduleBasis& basis,
                                     const std::vector<std::vector<BlockCode>>& at_nodes) const {
    std::map<std::size_t, InterpolatedProgram> programs;
    for (std::size_t b = 0; b < fixed_.size(); ++b) {
      if (fixed_[b]) continue;
      std::vector<Program> own;
      for (const std::vector<BlockCode>& parts : at_nodes) own.push_back(parts[b].built.program);
      programs.try_emplace(b, basis, own);
    }
    return [programs = std::move(programs), first = at_nodes.front(),
            positive = arithmetic_.positive_feedback](const NamedValues& point) {
      std::vector<BlockCode> parts = first;
      for (const auto& [b, program] : programs)
        parts[b] = block_code({program.at(point), first[b].built.form}, positive);
      return parts;
    };
  }

  [[nodiscard]] double error_of(const PartsAt& parts_at, const ScheduleBasis& basis) const {
    double worst = 0;
    for (const NamedValues& point : basis.between_nodes()) {
      const std::vector<BlockCode> exact = exact_at(point);
      const std::vector<BlockCode> fitted = parts_at(point);
      for (std::size_t b = 0; b < exact.size(); ++b) {
        if (fixed_[b]) continue;
        const double miss = response_error(*fitted[b].both->realisation(),
                                           *exact[b].both->realisation(), arithmetic_.sample_time);
        worst = std::max(worst, miss);
      }
    }
    return worst;
  }

 private:
  const BlocksAt* blocks_at_;
  Arithmetic arithmetic_;
  // Each block has one of these.
  std::vector<std::optional<Family>> families_;
  std::vector<std::optional<BlockCode>> fixed_;
};

}  // namespace

ScheduledCode follow_schedule(const GainSchedule& schedule, const BlocksAt& blocks_at,
                              const std::function<Code(std::vector<BlockCode>)>& join,
                              const Arithmetic& arithmetic, double fade_rad_s) {
  const Follower follower(schedule, blocks_at, arithmetic, fade_rad_s);
  const double close = arithmetic.single_precision ? kCloseInSingle : kCloseInDouble;
  ScheduledCode best{.error = lti::kInfinity};
  int best_extra = 0;
  std::vector<std::vector<BlockCode>> best_parts;
  for (int extra = 0; extra <= kMostExtraDegrees && !(best.error <= close); extra += 2) {
    const ScheduleBasis basis(schedule, extra);
    if (extra > 0 && basis.size() > kUsualFunctions) break;
    std::vector<std::vector<BlockCode>> at_nodes;
    for (const NamedValues& node : basis.nodes()) at_nodes.push_back(follower.exact_at(node));
    PartsAt parts_at = follower.interpolated(basis, at_nodes);
    const double error = follower.error_of(parts_at, basis);
    // Longer code must pay for itself.
    if (extra > 0 && !(error < 0.5 * best.error)) continue;
    best = {{}, std::move(parts_at), error};
    best_extra = extra;
    best_parts = std::move(at_nodes);
  }
  std::vector<Program> wholes;
  bool settles = true;
  for (std::vector<BlockCode>& parts : best_parts) {
    Code code = join(std::move(parts));
    settles = settles && code.settles;
    wholes.push_back(code.program);
    if (wholes.size() == (best_parts.size() + 1) / 2) best.code = std::move(code);
  }
  best.code.settles = settles;
  best.code.program = InterpolatedProgram({schedule, best_extra}, wholes).written();
  return best;
}

}  // namespace loopwright::exporting
