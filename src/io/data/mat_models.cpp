#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "io/data/mat_variables.hpp"
#include "io/text.hpp"
#include "loopwright/limits.hpp"

namespace loopwright::io::mat {
namespace {

/// The variables of one struct, by their own names.
class Fields {
 public:
  explicit Fields(const std::string& path) : source_{path} {}

  void add(const Variable& variable) { members_[variable.leaf()] = &variable; }

  [[nodiscard]] bool is_model() const { return has_all("ABC") || has_all("abcd"); }

  [[nodiscard]] NamedModel model() const {
    const std::string letters = has_all("ABC") ? "ABCDE" : "abcde";
    const auto block = [&](size_t index) { return find(letters.substr(index, 1)); };
    const size_t states = block(0)->dims[0];
    const Variable* direct = block(3);
    const bool gain_only = states == 0 && direct != nullptr;
    const size_t inputs = (gain_only ? direct : block(1))->dims[1];
    const size_t outputs = (gain_only ? direct : block(2))->dims[0];
    if (states > limits::kStates || std::max(inputs, outputs) > limits::kChannels) {
      refuse(*block(0), fmt::format("is of a model beyond the limit of {} states or {} channels",
                                    limits::kStates, limits::kChannels));
    }
    NamedModel named;
    if (!gain_only) {
      named.model.A = matrix(*block(0), states, states);
      named.model.B = matrix(*block(1), states, inputs);
      named.model.C = matrix(*block(2), outputs, states);
    }
    // As in MATLAB, a scalar 0 stands for a D of any size.
    const bool zero = direct == nullptr || (direct->real.size() <= 1 && is_zero(*direct));
    named.model.D =
        zero ? Matrix(outputs, std::vector<double>(inputs)) : matrix(*direct, outputs, inputs);
    check_explicit(block(4), states);
    check_no_delay();
    named.sample_time = sample_time();
    return named;
  }

 private:
  static bool is_zero(const Variable& variable) {
    return variable.imag.empty() &&
           std::ranges::all_of(variable.real, [](double x) { return x == 0; });
  }

  [[noreturn]] void refuse(const Variable& variable, const std::string& cause) const {
    throw InputError(source_, in_quotes(variable.name) + " " + cause);
  }

  [[nodiscard]] const Variable* find(const std::string& name) const {
    const auto found = members_.find(name);
    return found == members_.end() ? nullptr : found->second;
  }

  [[nodiscard]] bool has_all(std::string_view letters) const {
    return std::ranges::all_of(letters, [&](char c) { return members_.contains({c}); });
  }

  [[nodiscard]] Matrix matrix(const Variable& variable, size_t rows, size_t columns) const {
    if (!variable.imag.empty()) refuse(variable, "is complex; a model's matrices must be real");
    if (variable.dims != std::vector{rows, columns} || variable.real.size() != rows * columns) {
      refuse(variable, fmt::format("is {}, but the other matrices make it {} by {}",
                                   fmt::join(variable.dims, " by "), rows, columns));
    }
    Matrix result(rows, std::vector<double>(columns));
    for (size_t k = 0; k < variable.real.size(); ++k) {
      if (!std::isfinite(variable.real[k])) refuse(variable, "holds a number that is not finite");
      result[k % rows][k / rows] = variable.real[k];
    }
    return result;
  }

  void check_explicit(const Variable* mass, size_t states) const {
    if (mass == nullptr || mass->dims != std::vector{states, states}) return;
    for (size_t k = 0; k < mass->real.size(); ++k) {
      if (mass->real[k] != (k % (states + 1) == 0 ? 1 : 0)) {
        refuse(*mass, "makes this a descriptor model; save E\\A and E\\B as A and B, without E");
      }
    }
  }

  void check_no_delay() const {
    for (const auto& [name, variable] : members_) {
      if (lower_case(name).ends_with("delay") && !is_zero(*variable)) {
        refuse(*variable, "is not read; save the model without it and set the plant's delay");
      }
    }
  }

  [[nodiscard]] std::optional<double> sample_time() const {
    for (const char* name : {"Ts", "ts", "TS", "dt", "sample_time"}) {
      const Variable* variable = find(name);
      if (variable == nullptr || variable->real.empty()) continue;
      const double seconds = variable->real[0];
      if (variable->real.size() > 1 || !std::isfinite(seconds) || seconds < 0) {
        refuse(*variable, "must be the sample time in seconds, or 0 for a continuous model");
      }
      return seconds;
    }
    return std::nullopt;
  }

  Source source_;
  std::map<std::string, const Variable*> members_;
};

}  // namespace

std::vector<NamedModel> find_models(const Variables& variables, const std::string& path) {
  std::map<std::string, Fields> structs;
  std::vector<std::string> scopes;
  for (const Variable& variable : variables) {
    if (variable.kind == Variable::Kind::kText || variable.dims.size() < 2) continue;
    if (variable.kind == Variable::Kind::kObject) continue;
    const auto [fields, is_new] = structs.try_emplace(variable.scope(), path);
    if (is_new) scopes.push_back(fields->first);
    fields->second.add(variable);
  }
  std::vector<NamedModel> models;
  std::map<std::string, int> uses;
  const auto last_part = [](const std::string& name) { return name.substr(name.rfind('.') + 1); };
  for (const std::string& scope : scopes) {
    if (!structs.at(scope).is_model()) continue;
    NamedModel& model = models.emplace_back(structs.at(scope).model());
    model.name = scope.empty() ? "model" : scope.substr(0, scope.size() - 1);
    ++uses[last_part(model.name)];
  }
  for (NamedModel& model : models) {
    if (uses[last_part(model.name)] == 1) model.name = last_part(model.name);
  }
  return models;
}

}  // namespace loopwright::io::mat
