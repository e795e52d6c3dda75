#include "export/forms.hpp"

#include <algorithm>

#include "base/require.hpp"
#include "export/linear.hpp"
#include "export/sections.hpp"
#include "problem/blocks/structure.hpp"
#include "problem/given.hpp"

namespace loopwright::exporting {
namespace {

using internal::require;
using lti::Polynomial;
using lti::Realisation;

lti::Rational rational_of(const std::string& text, double T) {
  return internal::controller_rational({text, lti::Grammar::kSystem}, T);
}

/// "kp_1_2", or "kp" where there is only one.
std::string entry_name(const Program& program, const std::string& stem, int i, int j) {
  return program.inputs * program.outputs == 1 ? stem : fmt::format("{}_{}_{}", stem, i + 1, j + 1);
}

double parameter_or_zero(const Controller& controller, const std::string& name) {
  for (const auto& [known, value] : controller.parameters) {
    if (known == name) return value;
  }
  return 0;
}

/// The factor filters the errors, so that the integrators are the last thing before the limits.
void add_pid(Program& program, const Controller& controller) {
  require(controller.type == "pid", {}, "the controller was not tuned as a PID");
  const double T = program.sample_time;
  const double filter = parameter_or_zero(controller, "filter");
  const double leak = parameter_or_zero(controller, "leak");
  const auto add_gain = [&](Sum& sum, const char* gain, const char* name, double scale, int i,
                            int j, const std::string& signal) {
    const double value = parameter_or_zero(controller, entry_name(program, gain, i, j));
    if (value == 0) return;
    program.define(entry_name(program, name, i, j), value * scale);
    sum.push_back({entry_name(program, name, i, j), signal});
  };

  std::vector<std::string> errors;
  if (!controller.factor.empty()) program.describe("The fixed factor.");
  for (int j = 0; j < program.inputs; ++j) {
    errors.push_back(controller.factor.empty()
                         ? numbered("e", j)
                         : add_sections(program, rational_of(controller.factor, T),
                                        numbered("e", j), numbered("factor", j)));
  }
  program.describe("The PID by Tustin's rule; the gains include the sample time.");
  program.define("filter_rate", 2 * T / (2 * filter + T));
  program.define("leak_rate", leak * T / (1 + 0.5 * leak * T));
  program.define("one_half", 0.5);
  for (int j = 0; j < program.inputs; ++j) {
    program.assign(numbered("slope", j), {{"", errors[j]}, {"", numbered("lagged", j), true}});
    program.states.push_back({numbered("lagged", j), {{"filter_rate", numbered("slope", j)}}});
  }
  for (int i = 0; i < program.outputs; ++i) {
    Sum output;
    Sum area;
    for (int j = 0; j < program.inputs; ++j) {
      add_gain(output, "kp", "kp", 1, i, j, errors[j]);
      add_gain(area, "ki", "ki_step", T / (1 + 0.5 * leak * T), i, j, errors[j]);
      add_gain(output, "kd", "kd_step", 2 / (2 * filter + T), i, j, numbered("slope", j));
    }
    if (!area.empty()) {
      State sum{numbered("total", i), {{"", numbered("area", i)}}};
      program.assign(numbered("area", i), std::move(area));
      program.assign(numbered("integral", i), {{"", sum.name}, {"one_half", numbered("area", i)}});
      if (leak != 0) sum.update.push_back({"leak_rate", numbered("integral", i), true});
      program.states.push_back(std::move(sum));
      output.push_back({"", numbered("integral", i)});
    }
    program.assign(numbered("v", i), std::move(output));
  }
}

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
      const lti::Rational entry = is_rst ? internal::rst_rational(controller.S, controller.R, T)
                                         : rational_of(controller.tf[i][j], T);
      if (entry.gain == 0) continue;
      program.describe(fmt::format("Sections in z - 1, from e{} to v{}.", j + 1, i + 1));
      output.push_back(
          {"", add_sections(program, entry, numbered("e", j), entry_name(program, "sec", i, j))});
    }
    program.assign(numbered("v", i), std::move(output));
  }
}

void add_state_space(Program& program, const Realisation& K) {
  const auto row_sum = [&](const char* on_states, const lti::MatrixXd& M, const char* on_errors,
                           const lti::MatrixXd& N, int i, double scale) {
    Sum sum;
    for (int k = 0; k < K.states(); ++k) {
      program.add(sum, fmt::format("{}_{}_{}", on_states, i + 1, k + 1), scale * M(i, k),
                  numbered("x", k));
    }
    for (int j = 0; j < K.inputs(); ++j) {
      program.add(sum, fmt::format("{}_{}_{}", on_errors, i + 1, j + 1), scale * N(i, j),
                  numbered("e", j));
    }
    return sum;
  };
  program.describe("v = c x + d e, and x changes by a x + b e.");
  for (int i = 0; i < K.outputs(); ++i) {
    program.assign(numbered("v", i), row_sum("c", K.C, "d", K.D, i, 1));
  }
  for (int k = 0; k < K.states(); ++k) {
    program.states.push_back(
        {numbered("x", k), row_sum("a", K.A, "b", K.B, k, program.sample_time)});
  }
}

Program write_program(const Controller& controller, const Realisation& K, ExportForm form,
                      const Arithmetic& arithmetic) {
  require(form == ExportForm::kRst || !has_feedforward(controller), {},
          "T differs from S, which only the form rst can hold");
  Program program{K.inputs(), K.outputs(), arithmetic.sample_time, arithmetic.single_precision};
  for (int j = 0; j < program.inputs; ++j) {
    Sum error{{"", numbered("r", j)}, {"", numbered("y", j), true}};
    if (arithmetic.positive_feedback) std::swap(error[0].signal, error[1].signal);
    program.assign(numbered("e", j), std::move(error));
  }
  if (form == ExportForm::kPid) add_pid(program, controller);
  if (form == ExportForm::kRst) add_rst(program, controller, arithmetic.positive_feedback);
  if (form == ExportForm::kSections) add_entries(program, controller);
  if (form == ExportForm::kStateSpace) add_state_space(program, K);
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

bool has_feedforward(const Controller& controller) {
  return !controller.R.empty() && !controller.T.empty() && controller.T != controller.S;
}

Built build(const Controller& controller, ExportForm form, const Arithmetic& arithmetic) {
  const double T = arithmetic.sample_time;
  const bool positive = arithmetic.positive_feedback;
  const Realisation K = sampled_feedback(controller, T);
  const auto exact_in = [&](ExportForm tried) {
    Realisation built =
        behaviour(write_program(controller, K, tried, {T, false, positive}), positive).K;
    if (controller.R.empty() && tried != ExportForm::kStateSpace) require_faithful(built, K, T);
    return built;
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
    form = !controller.R.empty()         ? ExportForm::kRst
           : fits(ExportForm::kPid)      ? ExportForm::kPid
           : fits(ExportForm::kSections) ? ExportForm::kSections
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
  // A state that forgets over more than about a thousand samples would stall short of its value.
  for (int k = 0; k < rounded.states(); ++k) {
    built.program.states[k].compensated = std::abs(rounded.A(k, k)) * T < 1e-3;
  }
  return built;
}

}  // namespace loopwright::exporting
