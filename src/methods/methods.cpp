#include "methods/methods.hpp"

#include <algorithm>

#include "base/require.hpp"
#include "methods/ccl/ccl.hpp"
#include "methods/coprime/coprime.hpp"
#include "methods/lmi/lmi.hpp"
#include "methods/lp/lp.hpp"
#include "methods/method.hpp"
#include "methods/minimax/minimax.hpp"
#include "methods/nyquist/nyquist.hpp"
#include "requirements/kinds.hpp"

namespace loopwright::internal {
namespace {

/// Every method but minimax, which takes any problem and has no settings.
std::vector<Method> special_methods() {
  return {lp::method(), nyquist::method(), coprime::method(), lmi::method(), ccl::method()};
}

const Method& method_named(const std::string& name, const std::vector<Method>& methods,
                           const Source& source) {
  std::string names = "auto, minimax";
  for (const Method& method : methods) {
    if (method.name == name) return method;
    names += std::string(", ") + method.name;
  }
  throw InputError(source, fmt::format("there is no method '{}'; the methods are {}", name, names));
}

std::string chosen_method(const Task& task) {
  const std::vector<Method> methods = special_methods();
  for (const auto& [name, settings] : task.options.methods) {
    method_named(name, methods, settings.source).check_settings(settings);
  }
  std::string name = task.options.method;
  if (name == "auto" && task.setup.maximize == Maximize::kLinearMargin) name = "lp";
  if (lmi::constrains_gains(settings_of(task, "lmi"))) {
    require(name == "auto" || name == "lmi", task.options.source.at("method"),
            "only method lmi keeps to the constraints in the lmi table, not {}", name);
    name = "lmi";
  }
  return name == "auto" ? "minimax" : name;
}

}  // namespace

std::optional<std::string> untaken(const Task& task, const std::vector<std::string>& takes) {
  const auto lacks = [&](const std::string& name) { return std::ranges::count(takes, name) == 0; };
  if (task.setup.diagram) return "it takes a single loop, not a diagram";
  for (const auto& requirement : make_requirements(task.setup)) {
    const std::string& kind = requirement->kind;
    if (requirement->is_minimum && !requirement->limit) {
      if (lacks("maximize " + kind)) return "it cannot maximize " + kind;
    } else if (lacks(kind)) {
      return fmt::format("it takes no limit or goal on the {} ('{}')", find_kind(kind)->label,
                         requirement->name);
    }
  }
  if (!task.structure->superposes() && lacks("nonlinear gains"))
    return "the controller is not linear in its gains; fix its filter";
  for (const std::string& feature : features_of(task.setup)) {
    if (lacks(feature)) return "it takes no " + feature;
  }
  return std::nullopt;
}

bool runs_minimax(const Task& task) { return chosen_method(task) == "minimax"; }

Proposal run_method(const Task& task) {
  const std::string name = chosen_method(task);
  if (name == "minimax") return minimax::solve(task);

  const Source source = task.options.source.at("method");
  const std::vector<Method> methods = special_methods();
  const Method& method = method_named(name, methods, source);
  std::optional<std::string> refusal = untaken(task, method.takes);
  refusal = refusal ? fmt::format("{} ({})", *refusal, method.advice) : method.refusal(task);
  require(!refusal, source, "method {} cannot take this problem: {}", name, refusal.value_or(""));
  task.session.progress().stage = name;
  return method.solve(task);
}

}  // namespace loopwright::internal
