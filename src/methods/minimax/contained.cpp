#include "methods/minimax/contained.hpp"

#include <algorithm>

#include "lti/realisation.hpp"
#include "problem/diagram/diagram.hpp"

namespace loopwright::internal::minimax {
namespace {

using Held = std::vector<std::pair<std::size_t, double>>;

/// A structure with some more of its parameters fixed.
class Restricted final : public Structure {
 public:
  /// `whole` must have no factor.
  Restricted(std::shared_ptr<const Structure> whole, const Held& held)
      : Structure(whole->description(), whole->context()), whole_(std::move(whole)) {
    for (const ParameterSpec& spec : whole_->parameters())
      parameter(add_parameter("", false)) = spec;
    for (const auto& [index, value] : held) fix(static_cast<int>(index), value);
  }

  [[nodiscard]] bool superposes() const override { return whole_->superposes(); }
  [[nodiscard]] std::vector<ParameterConstraint> constraints(ValuesView theta) const override {
    return whole_->constraints(theta);
  }
  [[nodiscard]] std::vector<Complex> fixed_features() const override {
    return whole_->fixed_features();
  }
  [[nodiscard]] Candidate realise(ValuesView theta) const override {
    return whole_->realise(theta);
  }
  [[nodiscard]] double typical_size(ValuesView theta, std::size_t k) const override {
    return whole_->typical_size(theta, k);
  }

 private:
  [[nodiscard]] ControllerSample bare_response(ValuesView theta, const Point& at) const override {
    return whole_->response(theta, at);
  }
  void bare_pull_back(ValuesView theta, const Point& at, const ControllerSample& weights,
                      std::span<Complex> out) const override {
    whole_->pull_back(theta, at, weights, out);
  }
  void draw_into(Values& theta, double w, double gain, Random& random) const override {
    theta = whole_->draw(w, gain, random);
  }
  void describe_into(ValuesView theta, Controller& controller) const override {
    controller = whole_->describe(theta);
  }

  std::shared_ptr<const Structure> whole_;
};

/// The value at which a parameter takes a notch or a lead out of the loop.
std::optional<double> neutral_value(const ParameterSpec& spec, ControllerType type) {
  const bool has_notch = type == ControllerType::kNotch || type == ControllerType::kPid;
  if (has_notch && spec.family.ends_with("depth")) return 1;
  if (type == ControllerType::kLead && spec.family.ends_with("ratio")) return 1;
  return std::nullopt;
}

Values generic_member(const Structure& structure) {
  Random random(0);
  return structure.draw(structure.context().band.centre(), 1, random);
}

bool has_feedback(const Structure& structure) {
  const BlockContext& context = structure.context();
  const Point at = Point::at_frequency(0.7317 * context.band.centre(), context.sample_time);
  return structure.response(generic_member(structure), at).K.squared_norm() > 0;
}

Structures parts_of_diagram(const Task& task) {
  const Diagram& diagram = *task.setup.diagram;
  Structures parts;
  for (std::size_t b = 0; b < diagram.members().size(); ++b) {
    Held plain;  // Without its lead or notch.
    Held off;    // Without the whole block; of a PID, without the derivative.
    for (const std::size_t k : diagram.tuned_in(b)) {
      const ControllerType type = diagram.members()[b].structure()->description().type;
      const ParameterSpec& spec = task.structure->parameters()[k];
      const auto hold = [&](Held& held, double value) {
        if (!spec.fixed && spec.min <= value && value <= spec.max) held.emplace_back(k, value);
      };
      if (const std::optional<double> value = neutral_value(spec, type)) hold(plain, *value);
      if (type == ControllerType::kPid ? spec.family.ends_with(".kd") : spec.linear) hold(off, 0);
    }
    for (const Held& held : {plain, off}) {
      if (held.empty()) continue;
      const auto part = std::make_shared<const Restricted>(task.structure, held);
      if (has_feedback(*part)) parts.push_back(part);
    }
  }
  return parts;
}

/// With those of the user's settings that apply to it. Null if there is no such structure.
std::shared_ptr<const Structure> made_like(ControllerStructure description,
                                           const Structure& whole) {
  try {
    auto settings = std::exchange(description.parameters, {});
    const auto bare = make_structure(description, whole.context());
    if (description.type != whole.description().type) return bare;
    std::erase_if(settings, [&](const auto& named) {
      return std::ranges::none_of(bare->parameters(), [&](const ParameterSpec& spec) {
        return spec.name == named.first || spec.family == named.first;
      });
    });
    description.parameters = std::move(settings);
    return description.parameters.empty() ? bare : make_structure(description, whole.context());
  } catch (const InputError&) {
    return nullptr;
  }
}

/// A diagram and a schedule are more than their descriptions say.
bool is_single(const Task& task, ControllerType type) {
  return !task.setup.diagram && task.setup.frozen.empty() &&
         task.structure->description().type == type;
}

std::shared_ptr<const Structure> without_term(const Task& task, char term) {
  if (!is_single(task, ControllerType::kPid)) return nullptr;
  ControllerStructure pid = task.structure->description();
  if (std::erase(pid.terms, term) == 0) return nullptr;
  if (term == 'd') pid.n = pid.filter = std::nullopt;
  return made_like(std::move(pid), *task.structure);
}

std::shared_ptr<const Structure> diagonal_ratios(const Structure& ss) {
  const int size = ss.context().outputs;
  if (size != ss.context().inputs || (size > 1 && ss.free_order() < size)) return nullptr;
  ControllerStructure tf = ss.description();
  tf.type = ControllerType::kTransferFunction;
  tf.order = {{ss.free_order() / size}};
  tf.pattern.clear();
  tf.diagonal = size > 1;
  return made_like(std::move(tf), ss);
}

/// The parameters of `ss` for a `tf` with no more states. The others stay stable and unseen.
Values as_state_space(const Structure& tf, const Values& theta, const Structure& ss) {
  ControllerStructure bare = tf.description();
  bare.factor.reset();
  BlockContext context = tf.context();
  context.strictly_proper = false;
  const lti::Model model = make_structure(bare, context)->realise(theta).K;
  const lti::Realisation& K = *model.realisation();
  const int n = ss.free_order();
  const double rate =
      std::min(context.band.centre(), lti::nyquist_frequency(context.sample_time) / 4);
  lti::Realisation padded{-rate * lti::MatrixXd::Identity(n, n),
                          lti::MatrixXd::Constant(n, K.inputs(), rate),
                          lti::MatrixXd::Zero(K.outputs(), n), K.D};
  padded.A.topLeftCorner(K.states(), K.states()) = K.A;
  padded.B.topRows(K.states()) = K.B;
  padded.C.leftCols(K.states()) = K.C;
  Values result;
  for (const lti::MatrixXd* M : {&padded.A, &padded.B, &padded.C, &padded.D}) {
    for (int k = 0; k < M->size(); ++k) result.push_back((*M)(k / M->cols(), k % M->cols()));
  }
  return result;
}

}  // namespace

Structures contained_structures(const Task& task) {
  if (!task.setup.frozen.empty()) return {};
  if (task.setup.diagram) return parts_of_diagram(task);
  using enum ControllerType;
  const Structure& whole = *task.structure;
  const ControllerStructure& description = whole.description();
  Structures parts{without_term(task, 'd')};
  const auto add = [&](const auto& change) {
    ControllerStructure smaller = description;
    change(smaller);
    parts.push_back(made_like(std::move(smaller), whole));
  };
  if (description.type == kPid && description.notches > 0)
    add([](ControllerStructure& pid) { --pid.notches; });
  if (description.type == kLead) add([](ControllerStructure& lead) { lead.type = kGain; });
  if (description.type == kStateSpace) {
    parts.push_back(diagonal_ratios(whole));
  } else if (description.type != kExpression && !description.diagonal && !task.setup.is_siso()) {
    add([](ControllerStructure& full) {
      full.pattern.clear();
      full.diagonal = true;
    });
  }
  // A pattern may lack part of the diagonal.
  std::erase_if(parts, [&](const auto& part) {
    const auto is_foreign = [&](const ParameterSpec& spec) {
      return std::ranges::count(whole.parameters(), spec.name, &ParameterSpec::name) == 0;
    };
    return !part ||
           (part->description().type == description.type &&
            (part->size() >= whole.size() || std::ranges::any_of(part->parameters(), is_foreign)));
  });
  return parts;
}

std::shared_ptr<const Structure> as_transfer_function(const Task& task) {
  const bool is_same = is_single(task, ControllerType::kStateSpace) && task.setup.is_siso() &&
                       task.structure->description().parameters.empty();
  return is_same ? diagonal_ratios(*task.structure) : nullptr;
}

std::shared_ptr<const Structure> without_integrator(const Task& task) {
  return without_term(task, 'i');
}

std::shared_ptr<const Structure> with_fixed_filter(const Task& task, double filter) {
  if (!is_single(task, ControllerType::kPid) || task.structure->superposes() ||
      task.setup.is_siso() || task.structure->description().diagonal)
    return nullptr;
  ControllerStructure pid = task.structure->description();
  pid.n.reset();
  pid.filter = filter;
  pid.parameters.erase("filter");
  return made_like(std::move(pid), *task.structure);
}

Values embedded(const Structure& part, const Values& theta, const Structure& whole) {
  const ControllerType type = whole.description().type;
  Values result = type == ControllerType::kStateSpace ? as_state_space(part, theta, whole)
                                                      : generic_member(whole);
  for (std::size_t k = 0; type != ControllerType::kStateSpace && k < result.size(); ++k) {
    const ParameterSpec& spec = whole.parameters()[k];
    const bool is_lead_gain = type != part.description().type && spec.linear;
    const std::string name = is_lead_gain ? "k" + spec.name.substr(spec.family.size()) : spec.name;
    const auto same = std::ranges::find(part.parameters(), name, &ParameterSpec::name);
    if (same != part.parameters().end()) {
      result[k] = theta[same - part.parameters().begin()];
    } else {
      result[k] = spec.linear ? 0 : neutral_value(spec, type).value_or(result[k]);
    }
  }
  whole.clamp(result);
  return result;
}

}  // namespace loopwright::internal::minimax
