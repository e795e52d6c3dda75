#include "export/varying_form.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "export/forms.hpp"
#include "export/linear.hpp"
#include "export/sections.hpp"
#include "problem/blocks/structure.hpp"
#include "problem/given.hpp"

namespace loopwright::exporting {
namespace {

/// In z - 1. Written in z, an integrator is only known to the rounding of 1.
constexpr double kNearOne = 1e-13;
/// In samples. Under Tustin's rule, a shorter filter rings for dozens of them.
constexpr double kNoFilter = 0.02;

bool has_entries(const Controller& controller) {
  return controller.type != "pid" && controller.type != "ss";
}

/// By rows. For RST, S / R and then (T - S) / R, which acts on the reference.
std::vector<lti::Rational> entries_of(const Controller& controller, double T) {
  std::vector<lti::Rational> entries;
  if (controller.R.empty()) {
    const Controller proper =
        controller.improper ? internal::with_backward_difference(controller, T) : controller;
    for (const std::vector<std::string>& row : proper.tf) {
      for (const std::string& text : row)
        entries.push_back(internal::controller_rational({text, lti::Grammar::kSystem}, T));
    }
  } else {
    lti::Polynomial extra = controller.T.empty() ? controller.S : controller.T;
    extra.resize(std::max(extra.size(), controller.S.size()));
    for (std::size_t k = 0; k < controller.S.size(); ++k) extra[k] -= controller.S[k];
    for (const lti::Polynomial& top : {controller.S, extra})
      entries.push_back(internal::rst_rational(top, controller.R, T));
  }
  for (lti::Rational& entry : entries) {
    for (lti::Complex& pole : entry.poles) pole = std::abs(pole) * T < kNearOne ? 0 : pole;
  }
  return entries;
}

/// With the poles of `fullest` that have cancelled here put back, and their zeros with them.
lti::Rational padded(lti::Rational entry, lti::Rational fullest) {
  for (const lti::Complex pole : entry.poles) {
    if (fullest.poles.empty()) break;
    fullest.poles.erase(std::ranges::min_element(
        fullest.poles, {}, [&](lti::Complex other) { return std::abs(other - pole); }));
  }
  for (const lti::Complex pole : fullest.poles) {
    const bool is_whole = std::ranges::count(fullest.poles, std::conj(pole)) > 0;
    entry.poles.push_back(is_whole ? pole : pole.real());
    entry.zeros.push_back(entry.poles.back());
  }
  return entry;
}

/// With d = z - 1, a filter is b(d) / (d^m a(d)). The states are w = a(0) / a(d) times the input,
/// and its differences; so at rest they are the input and zeros, whatever the coefficients.
struct Chain {
  Chain(Program& program, const lti::Rational& filter, const std::string& input,
        const std::string& name) {
    const double T = program.sample_time;
    std::vector<lti::Complex> poles;
    std::vector<lti::Complex> zeros;
    for (const lti::Complex pole : filter.poles) {
      if (pole != 0.0) poles.push_back(T * pole);
    }
    for (const lti::Complex zero : filter.zeros) zeros.push_back(T * zero);
    const lti::Polynomial a = lti::from_roots(poles);
    const double excess = static_cast<double>(std::ssize(filter.poles) - std::ssize(zeros));
    lti::Polynomial b = lti::multiply(lti::from_roots(zeros), {filter.gain * std::pow(T, excess)});
    b.resize(filter.poles.size() + 1);
    const int n = static_cast<int>(poles.size());
    const int m = static_cast<int>(filter.poles.size()) - n;
    const auto state = [&](int k) { return numbered(name + "_w", k); };

    integrated.resize(m);
    for (int j = 0; j < m; ++j) {
      program.add(integrated[j], numbered(name + "_i", j), b[m - 1 - j] / a[0],
                  n > 0 ? state(0) : input);
    }
    program.add(direct, name + "_d", b.back(), input);
    if (n == 0) return;
    program.assign(name + "_gap", {{"", state(0)}, {"", input, true}});
    Sum last;
    for (int k = 0; k < n; ++k) {
      program.add(direct, numbered(name + "_c", k), (b[m + k] - b.back() * a[k]) / a[0], state(k));
      program.add(last, numbered(name + "_a", k), -a[k], k == 0 ? name + "_gap" : state(k));
      program.states.push_back({state(k), k + 1 < n ? Sum{{"", state(k + 1)}} : last});
    }
  }

  Sum direct;
  std::vector<Sum> integrated;  ///< What is to be summed once, twice and so on.
};

void append(Sum& sum, const Sum& more) { sum.insert(sum.end(), more.begin(), more.end()); }

/// The entries of a row share their integrators, which come last.
void add_rows(Program& program, const Controller& controller, const Family& family,
              bool positive_feedback) {
  std::vector<lti::Rational> entries = entries_of(controller, program.sample_time);
  const bool is_rst = !controller.R.empty();
  if (is_rst && positive_feedback) entries[1].gain *= -1;
  const int columns = is_rst ? 2 : program.inputs;
  for (int i = 0; i < program.outputs; ++i) {
    Sum output;
    std::vector<Sum> integrated;
    for (int j = 0; j < columns; ++j) {
      const lti::Rational& fullest = family.fullest.at(i * columns + j);
      if (fullest.gain == 0) continue;
      const bool on_reference = is_rst && j == 1;
      const std::string input = on_reference ? "r1" : numbered("e", j);
      program.describe(fmt::format("A filter in z - 1, from {} to v{}.", input, i + 1));
      const Chain chain(program, padded(entries.at(i * columns + j), fullest), input,
                        on_reference ? "forward" : program.entry_name("k", i, j));
      append(output, chain.direct);
      integrated.resize(std::max(integrated.size(), chain.integrated.size()));
      for (std::size_t k = 0; k < chain.integrated.size(); ++k)
        append(integrated[k], chain.integrated[k]);
    }
    const auto total = [&](int k) { return numbered(numbered("total", i) + "_", k); };
    for (int k = 0; k < std::ssize(integrated); ++k) {
      if (k + 1 < std::ssize(integrated)) integrated[k].push_back({"", total(k + 1)});
      program.states.push_back({total(k), integrated[k]});
    }
    if (!integrated.empty()) output.push_back({"", total(0)});
    assign_without_bumps(program, numbered("v", i), std::move(output),
                         integrated.empty() ? "" : total(0), family);
  }
}

/// In the coordinates in which it was tuned, since any others might jump between points.
void add_free_states(Program& program, const Controller& controller, const Family& family) {
  const double T = program.sample_time;
  const int m = program.outputs;
  const int p = program.inputs;
  int n = 0;
  while ((n + m) * (n + p) < std::ssize(controller.parameters)) ++n;
  lti::Realisation K{lti::MatrixXd(n, n), lti::MatrixXd(n, p), lti::MatrixXd(m, n),
                     lti::MatrixXd(m, p)};
  std::size_t next = 0;
  for (lti::MatrixXd* M : {&K.A, &K.B, &K.C, &K.D}) {
    for (int k = 0; k < M->size(); ++k)
      (*M)(k / M->cols(), k % M->cols()) = controller.parameters.at(next++).second;
  }
  if (controller.sample_time == 0) K = by_tustin(K, T);
  // The factor lies on the narrower side, as in the controller that was verified.
  const auto factored = [&](const std::string& signal, int k, bool is_here) {
    if (controller.factor.empty() || !is_here) return signal;
    return add_sections(
        program, internal::controller_rational({controller.factor, lti::Grammar::kSystem}, T),
        signal, numbered("factor", k));
  };
  std::vector<std::string> errors;
  for (int j = 0; j < p; ++j) errors.push_back(factored(numbered("e", j), j, p <= m));
  std::vector<Sum> outputs = add_state_space(program, K, errors);
  for (int i = 0; i < m; ++i) {
    assign_without_bumps(program, numbered("sum", i), std::move(outputs[i]), "", family);
    program.assign(numbered("v", i), {{"", factored(numbered("sum", i), i, p > m)}});
  }
}

}  // namespace

Family::Family(std::span<const Controller> members, double sample_time, double fade) : fade(fade) {
  for (const Controller& member : members) {
    for (const auto& [name, value] : member.parameters) {
      if (value != 0) terms.insert(name);
      if (name.starts_with("filter") && value < kNoFilter * sample_time) vanishing.insert(name);
    }
    if (!has_entries(member)) continue;
    const std::vector<lti::Rational> entries = entries_of(member, sample_time);
    fullest.resize(entries.size());
    for (std::size_t k = 0; k < entries.size(); ++k) {
      if (entries[k].gain != 0 && entries[k].poles.size() >= fullest[k].poles.size())
        fullest[k] = entries[k];
    }
  }
}

Sum varying_filter(Program& program, const lti::Rational& filter, const std::string& input,
                   const std::string& name) {
  return Chain(program, filter, input, name).direct;
}

void assign_without_bumps(Program& program, const std::string& target, Sum sum,
                          std::string integrator, const Family& family) {
  if (integrator.empty()) {
    integrator = target + "_offset";
    Sum fading;
    program.add(fading, target + "_fade", -family.fade, integrator);
    program.states.push_back({integrator, std::move(fading)});
    sum.push_back({"", integrator});
  }
  program.assign(target, std::move(sum));
  program.buffers.push_back({target, std::move(integrator)});
}

void add_varying_system(Program& program, const Controller& controller, const Family& family,
                        bool positive_feedback) {
  if (has_entries(controller)) {
    add_rows(program, controller, family, positive_feedback);
  } else {
    add_free_states(program, controller, family);
  }
}

}  // namespace loopwright::exporting
