#include "export/block_code.hpp"

#include <algorithm>

#include "base/require.hpp"
#include "export/linear.hpp"
#include "export/sections.hpp"
#include "lti/interconnection.hpp"
#include "problem/blocks/forms.hpp"

namespace loopwright::exporting {
namespace {

constexpr double kLongestLine = 1e6;  ///< Samples: 8 MB of state.
/// A delay this near a whole number of samples is one, written in decimals.
constexpr double kWholeSample = 1e-6;

bool has_delays(const Controller& controller) {
  return std::ranges::any_of(controller.tf, [](const std::vector<std::string>& row) {
    return std::ranges::any_of(row, [](const std::string& text) {
      return lti::Formula(text, lti::Grammar::kSystem).has_delay();
    });
  });
}

/// Each term of each entry is a delay line, then sections.
class DelayedBlock {
 public:
  DelayedBlock(const BlockResult& block, const Arithmetic& arithmetic)
      : program_{static_cast<int>(block.inputs.size()), static_cast<int>(block.outputs.size()),
                 arithmetic.sample_time, arithmetic.single_precision} {
    internal::require(internal::has_shape(block.controller.tf, program_.outputs, program_.inputs),
                      {}, "its tf does not match its inputs and outputs");
    for (int j = 0; j < program_.inputs; ++j) {
      program_.assign(numbered("e", j), {{"", numbered("r", j)}, {"", numbered("y", j), true}});
      network_.inputs.push_back(network_.add_node());
    }
    for (int i = 0; i < program_.outputs; ++i) {
      network_.outputs.push_back(network_.add_node());
      Sum output;
      for (int j = 0; j < program_.inputs; ++j) {
        const lti::Formula formula(block.controller.tf[i][j], lti::Grammar::kSystem);
        for (const auto& [rational, delay] : formula.terms(block.controller.sample_time)) {
          internal::require(rational.is_proper(), {}, "it has more zeros than poles");
          if (rational.gain == 0) continue;
          const lti::Rational filter =
              formula.is_continuous() ? lti::tustin(rational, program_.sample_time) : rational;
          output.push_back({"", add_term(filter, delay, i, j)});
        }
      }
      program_.assign(numbered("v", i), std::move(output));
    }
  }

  [[nodiscard]] BlockCode code() const {
    return {{program_, ExportForm::kSections}, lti::Interconnection(network_).connect(parts_), {}};
  }

 private:
  std::string add_term(const lti::Rational& filter, double delay, int row, int col) {
    const double T = program_.sample_time;
    internal::require(delay / T <= kLongestLine, {}, "its delay of {} s is over {:g} samples",
                      delay, kLongestLine);
    const int whole = static_cast<int>(delay / T + kWholeSample);
    const double part = delay / T - whole;
    const std::string name = numbered("term", static_cast<int>(parts_.size()));
    std::string input = numbered("e", col);
    if (whole > 0) {
      program_.delays.push_back({name + "_late", input, whole});
      input = name + "_late";
    }
    const auto write = [&](Program& into, std::string signal) {
      if (part > kWholeSample) {
        into.states.push_back({name + "_older", {{"", signal}}, true});
        Sum between;
        into.add(between, name + "_near", 1 - part, signal);
        into.add(between, name + "_far", part, name + "_older");
        into.assign(signal = name + "_between", std::move(between));
      }
      const std::size_t first = into.states.size();
      signal = add_sections(into, filter, signal, name);
      for (State& state : std::span(into.states).subspan(first))
        state.compensated = into.single_precision;
      return signal;
    };
    // The same arithmetic on its own tells what it computes.
    Program alone{1, 1, T, program_.single_precision};
    alone.assign("v1", {{"", write(alone, "r1")}});
    parts_.push_back(
        lti::Model::from_realisation(lti::balanced(behaviour(alone, false).F), T, whole * T));
    network_.parts.push_back({{network_.inputs[col]}, {network_.outputs[row]}});
    return write(program_, input);
  }

  Program program_;
  lti::Network network_;
  std::vector<lti::Model> parts_;
};

}  // namespace

BlockCode block_code(Built built, bool positive_feedback) {
  const Behaviour code = behaviour(built.program, positive_feedback);
  const auto model = [T = built.program.sample_time](const lti::Realisation& system) {
    return lti::Model::from_realisation(lti::balanced(system), T);
  };
  lti::Realisation both{code.K.A, lti::MatrixXd(code.K.states(), 2 * code.K.inputs()), code.K.C,
                        lti::MatrixXd(code.K.outputs(), 2 * code.K.inputs())};
  for (const auto matrix : {&lti::Realisation::B, &lti::Realisation::D}) {
    (both.*matrix).leftCols(code.K.inputs()) = code.F.*matrix;
    (both.*matrix).rightCols(code.K.inputs()) = code.K.*matrix;
  }
  return {std::move(built), model(code.K), model(both)};
}

BlockCode build_block(const BlockResult& block, const Arithmetic& arithmetic) {
  try {
    if (has_delays(block.controller)) return DelayedBlock(block, arithmetic).code();
    Built built = build(block.controller, ExportForm::kAuto, arithmetic);
    internal::require(built.program.inputs == std::ssize(block.inputs) &&
                          built.program.outputs == std::ssize(block.outputs),
                      {}, "its matrices do not match its inputs and outputs");
    return block_code(std::move(built), false);
  } catch (const InputError& error) {
    throw InputError(fmt::format("block '{}': {}", block.name, error.cause()));
  }
}

}  // namespace loopwright::exporting
