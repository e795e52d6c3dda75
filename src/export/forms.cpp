#include "export/forms.hpp"

#include <algorithm>

#include "base/require.hpp"
#include "export/linear.hpp"
#include "export/pid.hpp"
#include "export/sections.hpp"
#include "problem/blocks/structure.hpp"
#include "problem/given.hpp"

namespace loopwright::exporting {
namespace {

using internal::require;
using lti::Polynomial;
using lti::Realisation;

/// Adds p(z^-1) times a signal. At fast sampling the sum and the first moments of p are tiny
/// beside its coefficients, so they become coefficients themselves, of the signal's differences.
void add_polynomial(Program& program, Sum& sum, Polynomial p, const std::string& name,
                    const std::string& input) {
  constexpr int kDifferences = 2;
  std::string signal = input;
  for (int k = 0; k < kDifferences && p.size() > 1; ++k) {
    // p = p(1) + (1 - z^-1) q
    double tail = 0;
    double size = 0;
    Polynomial q(p.size() - 1);
    for (std::size_t i = p.size(); i-- > 0;) {
      if (i < q.size()) q[i] = -tail;
      tail += p[i];
      size += std::abs(p[i]);
    }
    program.add(sum, fmt::format("{}_d{}", name, k), std::abs(tail) < 4e-16 * size ? 0 : tail,
                signal);
    const std::string difference = fmt::format("{}_d{}", input, k + 1);
    program.states.push_back({signal + "_last", {{"", signal}}, true});
    program.assign(difference, {{"", signal}, {"", signal + "_last", true}});
    signal = difference;
    p = std::move(q);
  }
  for (std::size_t k = 0; k < p.size(); ++k) {
    if (k > 0) {
      const std::string older = fmt::format("{}_past{}", input, k);
      program.states.push_back({older, {{"", signal}}, true});
      signal = older;
    }
    program.add(sum, fmt::format("{}_tap{}", name, k), p[k], signal);
  }
}

void add_rst(Program& program, const Controller& controller, bool positive_feedback) {
  require(!controller.R.empty(), {}, "the controller has no R, S and T");
  program.describe("R v = S e + (T - S) r, with S and T - S in differences of their signals.");
  Sum drive;
  add_polynomial(program, drive, controller.S, "s", "e1");
  if (has_feedforward(controller)) {
    Polynomial extra = controller.T;
    extra.resize(std::max(extra.size(), controller.S.size()));
    for (std::size_t k = 0; k < controller.S.size(); ++k) extra[k] -= controller.S[k];
    add_polynomial(program, drive, lti::multiply(extra, {positive_feedback ? -1.0 : 1.0}), "t",
                   "r1");
  }
  program.assign("drive", std::move(drive));
  program.describe("Divided by R.");
  const lti::Rational inverse = internal::rst_rational({1}, controller.R, program.sample_time);
  program.assign("v1", {{"", add_sections(program, inverse, "drive", "over_r")}});
}

void add_entries(Program& program, const Controller& controller) {
  const double T = program.sample_time;
  const bool is_rst = !controller.R.empty();
  require(is_rst || internal::has_shape(controller.tf, program.outputs, program.inputs), {},
          "the controller is given only in state space");
  for (int i = 0; i < program.outputs; ++i) {
    Sum output;
    for (int j = 0; j < program.inputs; ++j) {
      const lti::Rational entry =
          is_rst ? internal::rst_rational(controller.S, controller.R, T)
                 : internal::controller_rational({controller.tf[i][j], lti::Grammar::kSystem}, T);
      if (entry.gain == 0) continue;
      program.describe(fmt::format("Sections in z - 1, from e{} to v{}.", j + 1, i + 1));
      output.push_back(
          {"", add_sections(program, entry, numbered("e", j), program.entry_name("sec", i, j))});
    }
    program.assign(numbered("v", i), std::move(output));
  }
}

/// With e, and nothing else yet.
Program new_program(int inputs, int outputs, const Arithmetic& arithmetic) {
  Program program{inputs, outputs, arithmetic.sample_time, arithmetic.single_precision};
  for (int j = 0; j < program.inputs; ++j) {
    Sum error{{"", numbered("r", j)}, {"", numbered("y", j), true}};
    if (arithmetic.positive_feedback) std::swap(error[0].signal, error[1].signal);
    program.assign(numbered("e", j), std::move(error));
  }
  return program;
}

/// A state that forgets over more than about a thousand samples would stall short of its value.
void compensate_slow_states(Program& program, const Realisation& K) {
  for (int k = 0; k < K.states(); ++k)
    program.states[k].compensated = std::abs(K.A(k, k)) * program.sample_time < 1e-3;
}

Program write_program(const Controller& controller, const Realisation& K, ExportForm form,
                      const Arithmetic& arithmetic) {
  require(form == ExportForm::kPid || !controller.feedforward, {},
          "it has set-point weights, which only the form pid can hold");
  require(form == ExportForm::kRst || controller.R.empty() || !has_feedforward(controller), {},
          "T differs from S, which only the form rst can hold");
  Program program = new_program(K.inputs(), K.outputs(), arithmetic);
  if (form == ExportForm::kPid) add_pid(program, controller, arithmetic.positive_feedback);
  if (form == ExportForm::kRst) add_rst(program, controller, arithmetic.positive_feedback);
  if (form == ExportForm::kSections) add_entries(program, controller);
  if (form == ExportForm::kStateSpace) {
    std::vector<std::string> errors;
    for (int j = 0; j < program.inputs; ++j) errors.push_back(numbered("e", j));
    for (int i = 0; Sum & output : add_state_space(program, K, errors))
      program.assign(numbered("v", i++), std::move(output));
  }
  program.prune();
  return program;
}

/// A result states its controller several times over. A, B, C and D, or R, S and T, are what the
/// verifier judged, so a form built from anything else must agree with them.
void require_faithful(const Realisation& built, const Realisation& K, double T) {
  require(lasting_poles(built.A, T) <= lasting_poles(K.A, T), {},
          "it would repeat an integrator or an unstable pole, and the copies would drift apart");
  require(response_error(built, K, T) < 1e-4, {},
          "the parameters or tf in the result do not agree with its A, B, C and D");
}

}  // namespace

std::vector<Sum> add_state_space(Program& program, const Realisation& K,
                                 const std::vector<std::string>& errors) {
  const auto row_sum = [&](const char* on_states, const lti::MatrixXd& M, const char* on_errors,
                           const lti::MatrixXd& N, int i, double scale) {
    Sum sum;
    for (int k = 0; k < K.states(); ++k) {
      program.add(sum, fmt::format("{}_{}_{}", on_states, i + 1, k + 1), scale * M(i, k),
                  numbered("x", k));
    }
    for (int j = 0; j < K.inputs(); ++j) {
      program.add(sum, fmt::format("{}_{}_{}", on_errors, i + 1, j + 1), scale * N(i, j),
                  errors[j]);
    }
    return sum;
  };
  program.describe("v = c x + d e, and x changes by a x + b e.");
  std::vector<Sum> outputs;
  for (int i = 0; i < K.outputs(); ++i) outputs.push_back(row_sum("c", K.C, "d", K.D, i, 1));
  for (int k = 0; k < K.states(); ++k) {
    program.states.push_back(
        {numbered("x", k), row_sum("a", K.A, "b", K.B, k, program.sample_time)});
  }
  return outputs;
}

bool has_feedforward(const Controller& controller) {
  if (controller.R.empty()) return controller.feedforward.has_value();
  return !controller.T.empty() && controller.T != controller.S;
}

Built build(const Controller& controller, ExportForm form, const Arithmetic& arithmetic) {
  const double T = arithmetic.sample_time;
  const bool positive = arithmetic.positive_feedback;
  const Realisation K = sampled_feedback(controller, T);
  const auto exact_in = [&](ExportForm tried) {
    Behaviour built =
        behaviour(write_program(controller, K, tried, {T, false, positive}), positive);
    if (controller.R.empty() && tried != ExportForm::kStateSpace) require_faithful(built.K, K, T);
    if (tried == ExportForm::kPid) {
      Controller reference = controller;
      reference.feedback = controller.feedforward.value_or(controller.feedback);
      require(response_error(built.F, sampled_feedback(reference, T), T) < 1e-4, {},
              "the set-point weights in the result do not agree with its feedforward");
    }
    return std::move(built.K);
  };
  const auto fits = [&](ExportForm tried) {
    try {
      const int states = exact_in(tried).states();
      return tried == ExportForm::kPid || states <= K.states();
    } catch (const InputError&) {
      return false;
    }
  };
  if (form == ExportForm::kAuto) {
    form = !controller.R.empty()                              ? ExportForm::kRst
           : controller.feedforward || fits(ExportForm::kPid) ? ExportForm::kPid
           : fits(ExportForm::kSections)                      ? ExportForm::kSections
                                                              : ExportForm::kStateSpace;
  }
  Realisation exact;
  try {
    exact = exact_in(form);
  } catch (const InputError& error) {
    throw InputError(fmt::format("the form {} does not fit: {}", to_string(form), error.cause()));
  }

  Built built{write_program(controller, K, form, arithmetic), form};
  if (!arithmetic.single_precision) return built;
  const Realisation rounded = behaviour(built.program, positive).K;
  built.rounding_error = response_error(rounded, exact, T);
  compensate_slow_states(built.program, rounded);
  return built;
}

Built build_varying(const Controller& controller, const Family& family,
                    const Arithmetic& arithmetic) {
  const Matrix& D = controller.feedback.D;
  Built built{new_program(static_cast<int>(D.at(0).size()), static_cast<int>(D.size()), arithmetic),
              controller.type == "pid"  ? ExportForm::kPid
              : controller.type == "ss" ? ExportForm::kStateSpace
              : controller.R.empty()    ? ExportForm::kSections
                                        : ExportForm::kRst};
  Program& program = built.program;
  program.varies = true;
  if (built.form == ExportForm::kPid) {
    add_pid(program, controller, arithmetic.positive_feedback, &family);
  } else {
    add_varying_system(program, controller, family, arithmetic.positive_feedback);
  }
  program.prune();
  if (arithmetic.single_precision) compensate_slow_states(program, behaviour(program, false).K);
  return built;
}

}  // namespace loopwright::exporting
