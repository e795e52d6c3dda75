#include "methods/ccl/extraction.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "lti/cascade.hpp"
#include "methods/ccl/filter_bank.hpp"
#include "numeric/dense.hpp"
#include "problem/blocks/forms.hpp"

namespace loopwright::internal::ccl {
namespace {

using lti::Polynomial;
using lti::Rational;

/// Where a parameter sits in the block.
struct Slot {
  std::size_t parameter;
  int row, col;
};

std::optional<std::size_t> index_of(const Structure& structure, const std::string& name) {
  const auto found = std::ranges::find(structure.parameters(), name, &ParameterSpec::name);
  if (found == structure.parameters().end()) return std::nullopt;
  return found - structure.parameters().begin();
}

Values fixed_values(const Structure& structure) {
  Values theta(structure.size(), 0.0);
  structure.clamp(theta);
  return theta;
}

auto reader_of(const Structure& structure, std::vector<Slot> slots) {
  return [fixed = fixed_values(structure), slots = std::move(slots)](const MatrixXd& K) {
    Values theta = fixed;
    for (const Slot& slot : slots) theta[slot.parameter] = K(slot.row, slot.col);
    return theta;
  };
}

/// The frame with q = bank y and u = v.
Realisation frame_after(const Realisation& bank, int controls) {
  return lti::parallel(
      {{bank, controls, 0}, {constant_system(identity(controls)), 0, bank.inputs()}},
      controls + bank.outputs(), bank.inputs() + controls);
}

/// Gives a frame more states, with more of q and v: `part` leads from the new v to the new q.
Realisation with_states(const Realisation& frame, const Realisation& part) {
  return lti::parallel({{frame, 0, 0}, {part, frame.outputs(), frame.inputs()}},
                       frame.outputs() + part.outputs(), frame.inputs() + part.inputs());
}

Realisation repeated(const Realisation& each, int count) {
  std::vector<lti::Placed> parts;
  for (int k = 0; k < count; ++k) parts.push_back({each, k * each.outputs(), k * each.inputs()});
  return lti::parallel(parts, count * each.outputs(), count * each.inputs());
}

/// The fixed functions of x that a structure combines, with the family of each one's coefficients.
struct Combination {
  std::vector<std::string> families;
  std::vector<Rational> functions;

  void add(std::string family, Rational function) {
    families.push_back(std::move(family));
    functions.push_back(std::move(function));
  }
};

Combination combination_of(const Structure& structure, double T) {
  const ControllerStructure& description = structure.description();
  Combination sum;
  if (description.type == ControllerType::kGain) {
    sum.add("k", {1, {}, {}});
  } else if (description.type == ControllerType::kPid) {
    const Values fixed = fixed_values(structure);
    const auto value = [&](const std::string& name) {
      const std::optional<std::size_t> index = index_of(structure, name);
      return index ? fixed[*index] : 0.0;
    };
    const auto has = [&](char term) { return description.terms.find(term) != std::string::npos; };
    if (has('p')) sum.add("kp", {1, {}, {}});
    if (has('i')) sum.add("ki", lti::tustin({1, {}, {-value("leak")}}, T));
    if (has('d'))
      sum.add("kd", lti::tustin({1 / value("filter"), {0.0}, {-1 / value("filter")}}, T));
  } else if (description.laguerre) {
    const std::unique_ptr<Form> form = laguerre_form(0, *description.laguerre, T);
    for (int k = 0; k <= description.laguerre->order; ++k) {
      Values unit(description.laguerre->order + 1, 0.0);
      unit[k] = 1;
      sum.add(fmt::format("c{}", k), form->rational(unit, T));
    }
  } else {
    for (const Expression& function : description.functions) {
      sum.add(fmt::format("c{}", sum.families.size() + 1),
              controller_rational({function, lti::Grammar::kSystem}, T));
    }
  }
  return sum;
}

/// (4) and (7), for any fixed functions. They filter the side with fewer signals: on the other,
/// some of their integrators could not be stabilised.
std::variant<Extraction, std::string> extract_combination(const Structure& structure, int m, int p,
                                                          double T) {
  const Combination sum = combination_of(structure, T);
  const int count = static_cast<int>(sum.functions.size());
  std::vector<Slot> slots;
  for (int entry = 0; entry < m * p; ++entry) {
    const int i = entry / p;
    const int j = entry % p;
    const std::string suffix = m * p == 1 ? "" : fmt::format("_{}_{}", i + 1, j + 1);
    for (int k = 0; k < count; ++k) {
      const std::optional<std::size_t> index = index_of(structure, sum.families[k] + suffix);
      if (!index) return "the pattern has zeros, so the parameters are not a full block";
      slots.push_back(p <= m ? Slot{*index, i, j * count + k} : Slot{*index, i * count + k, j});
    }
  }
  const Realisation frame =
      frame_after(repeated(filter_bank(sum.functions), std::min(m, p)), std::max(m, p));
  return Extraction{p <= m ? frame : transposed(frame), reader_of(structure, std::move(slots))};
}

/// Remark 4, with K = [D C; B A].
Extraction extract_state_space(const Structure& structure, int m, int p) {
  const int n = structure.free_order();
  std::vector<Slot> slots;
  const auto place = [&](int row, int col, int rows, int cols) {
    for (int k = 0; k < rows * cols; ++k) {
      slots.push_back({slots.size(), row + k / cols, col + k % cols});
    }
  };
  place(m, p, n, n);
  place(m, 0, n, p);
  place(0, p, m, n);
  place(0, 0, m, p);
  const Realisation integrators{MatrixXd::Zero(n, n), identity(n), identity(n),
                                MatrixXd::Zero(n, n)};
  return {with_states(frame_after(constant_system(identity(p)), m), integrators),
          reader_of(structure, std::move(slots))};
}

/// `count` integrators in a row, from the most integrated signal to the least; with `and_input`,
/// the input follows them.
Realisation integrator_chain(int count, bool and_input) {
  const MatrixXd all = identity(count + 1);
  const int outputs = count + (and_input ? 1 : 0);
  return {all.bottomLeftCorner(count, count), all.bottomRightCorner(count, 1),
          all.topLeftCorner(outputs, count), all.topRightCorner(outputs, 1)};
}

/// Remark 3, with integrators and a direct term. The rows of K hold the polynomials [d c; g -a] of
/// (d + c g / (s^r + a)) / s^q. With g free as well, the block is full and the family is the same.
Extraction extract_ratio(const Structure& structure, double T) {
  const int r = structure.free_order();
  const int n = structure.description().order[0][0];
  const int q = n - r;
  Realisation frame = frame_after(integrator_chain(q, true), 1);
  if (r > 0) frame = with_states(frame, integrator_chain(r, false));
  const auto parameters = [n, q, r](const MatrixXd& K) {
    Polynomial denominator(r + 1, 1.0);
    for (int k = 0; k < r; ++k) denominator[k] = -K(1, q + 1 + k);
    Values theta(n + 1, 0.0);
    for (int j = 0; j <= q; ++j) {
      for (int k = 0; k <= r; ++k) theta[j + k] += K(0, j) * denominator[k];
      for (int k = 0; k < r; ++k) theta[j + k] += K(1, j) * K(0, q + 1 + k);
    }
    theta.insert(theta.end(), denominator.begin(), denominator.end() - 1);
    return theta;
  };
  return {bilinear(frame, -T), parameters};
}

/// Puts the fixed factor on the side with fewer signals.
Realisation with_factor(const Realisation& frame, const Rational& factor, int m, int p) {
  if (p > m) return transposed(with_factor(transposed(frame), factor, p, m));
  return lti::series(
      with_states(repeated(lti::realise(factor), p), constant_system(identity(frame.inputs() - p))),
      frame);
}

std::optional<std::string> restriction(const Structure& structure) {
  const bool is_pid = structure.description().type == ControllerType::kPid;
  for (const ParameterSpec& spec : structure.parameters()) {
    if (is_pid && !spec.linear) {
      if (spec.fixed) continue;
      return fmt::format(
          "with a tuned {0} the parameters are not a full block; give the {0} a value", spec.name);
    }
    if (spec.fixed || std::isfinite(spec.min) || std::isfinite(spec.max)) {
      return fmt::format("{} is {}, so the parameters are not a full block of free numbers",
                         spec.name, spec.fixed ? "fixed" : "bounded");
    }
  }
  return std::nullopt;
}

std::variant<Extraction, std::string> extract_bare(const Structure& structure, int m, int p,
                                                   double T) {
  switch (structure.description().type) {
    case ControllerType::kGain:
    case ControllerType::kPid:
    case ControllerType::kBasis:
      return extract_combination(structure, m, p, T);
    case ControllerType::kStateSpace:
      return extract_state_space(structure, m, p);
    case ControllerType::kTransferFunction:
      if (m * p == 1) return extract_ratio(structure, T);
      return R"(a matrix of transfer functions is not a full block; type "ss" is)";
    default:
      return "only the types gain, pid, basis, ss and tf can be written as a full block";
  }
}

}  // namespace

std::variant<Extraction, std::string> extract(const Structure& structure, const Setup& setup) {
  if (const std::optional<std::string> reason = restriction(structure)) return *reason;
  const int m = setup.controls();
  const int p = setup.measurements();
  auto result = extract_bare(structure, m, p, setup.sample_time);
  const std::optional<Expression>& factor = structure.description().factor;
  if (auto* found = std::get_if<Extraction>(&result); found != nullptr && factor) {
    const Rational in_x = controller_rational({*factor, lti::Grammar::kSystem}, setup.sample_time);
    found->frame = with_factor(found->frame, in_x, m, p);
  }
  return result;
}

Realisation bilinear(const Realisation& system, double T) {
  if (T == 0 || system.states() == 0) return system;
  const MatrixXd unit = identity(system.states());
  const MatrixXd M = lti::solve(unit + 0.5 * T * system.A, unit);
  return {times(M, system.A), times(M, system.B), times(system.C, M),
          system.D - 0.5 * T * times(system.C, M, system.B)};
}

}  // namespace loopwright::internal::ccl
