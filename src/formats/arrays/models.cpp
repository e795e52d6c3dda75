#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <complex>
#include <map>

#include <fmt/ranges.h>
#include "base/text.hpp"
#include "formats/arrays/timing.hpp"
#include "formats/arrays/workspace.hpp"
#include "loopwright/limits.hpp"

namespace loopwright::io::arrays {
namespace {

enum class Form : char { kStateSpace, kZeroPoleGain, kPolynomials };

/// The fields that make a scope a model.
struct Layout {
  Form form;
  std::vector<std::string> needed, optional;
};

const Layout* layout_of(const Workspace& workspace, size_t scope) {
  static const std::vector<Layout> layouts{{Form::kStateSpace, {"A", "B", "C"}, {"D", "E"}},
                                           {Form::kStateSpace, {"a", "b", "c", "d"}, {"d", "e"}},
                                           {Form::kZeroPoleGain, {"Z", "P", "K", "Ts"}},
                                           {Form::kPolynomials, {"Numerator", "Denominator"}},
                                           {Form::kPolynomials, {"num", "den"}}};
  for (const Layout& layout : layouts) {
    // Outside an object, these letters may be anything.
    if (layout.form == Form::kZeroPoleGain && workspace.scopes()[scope].type != "zpk") continue;
    const auto has = [&](const std::string& leaf) {
      const Variable* field = workspace.find(scope, leaf);
      return field != nullptr &&
             (field->value.kind == Value::Kind::kNumbers ||
              (field->value.kind == Value::Kind::kCell && layout.form != Form::kStateSpace));
    };
    if (std::ranges::all_of(layout.needed, has)) return &layout;
  }
  return nullptr;
}

class ModelReader {
 public:
  ModelReader(const Workspace& workspace, size_t scope, const Layout& layout,
              std::vector<std::string>& notes)
      : workspace_(&workspace), scope_(scope), layout_(&layout), notes_(&notes) {}

  void read(NamedModel& model) {
    read_sample_time(model);
    unit_ = sampling_.seconds > 0 ? 1 : time_unit_around(*workspace_, scope_).value_or(1);
    if (unit_ != 1) check_time_unit(model);
    if (layout_->form == Form::kStateSpace) {
      read_matrices(model);
    } else {
      read_entries(model);
    }
  }

 private:
  [[noreturn]] void refuse(const Variable& variable, const std::string& cause) const {
    workspace_->refuse(variable, cause);
  }

  [[nodiscard]] const Variable& field(size_t index) const {
    return *workspace_->find(scope_, layout_->needed[index]);
  }

  /// A `dt` that is all that its model has beside it was saved as a part of it.
  [[nodiscard]] bool is_only_company(const Variable& step) const {
    const auto is_other = [&](const Variable& other) {
      const std::string leaf = other.leaf.substr(0, other.leaf.find('{'));
      return &other != &step && !other.value.real.empty() && !other.key.stem.ends_with("delay") &&
             std::ranges::count(layout_->needed, leaf) == 0 &&
             std::ranges::count(layout_->optional, leaf) == 0;
    };
    return step.scope == scope_ && workspace_->within(scope_, is_other).empty();
  }

  void read_sample_time(NamedModel& model) {
    const auto is_either = [](const Variable& v) { return is_sample_time(v) || is_time_step(v); };
    Variables found = workspace_->nearest(scope_, is_either);
    const bool aside = found.empty();
    if (aside) found = workspace_->aside(scope_, is_either);
    if (found.empty()) return;
    const bool named = std::ranges::any_of(found, [](auto* v) { return is_sample_time(*v); });
    if (named) std::erase_if(found, [](const Variable* v) { return !is_sample_time(*v); });
    const SampleTime stated = sample_time_in(*workspace_, found);
    const Variable& variable = *stated.variable;
    if (stated.seconds < 0) {
      refuse(variable, "must be the sample time in seconds, or 0 for a continuous model");
    }
    model.sample_time = stated.seconds;
    if (stated.seconds == 0 || (!aside && (named || is_only_company(variable)))) {
      sampling_ = stated;
      return;
    }
    model.doubt = fmt::format(
        "{0} may be the sample time of the model, or the step of a simulation. For a continuous "
        "model set ignore (--ignore) to {0}; for a sampled one save it as Ts beside {1}",
        in_quotes(variable.name), in_quotes(field(0).name));
    const auto is_time = [](const Variable& other) { return is_time_vector(other); };
    if (!workspace_->within(variable.scope, is_time).empty()) model.sample_time.reset();
  }

  /// Scaling is right only for a model that is surely continuous, and whose unit it surely is.
  void check_time_unit(const NamedModel& model) const {
    if (model.sample_time != 0.0) {
      refuse(field(0),
             "has a time unit other than seconds beside it, but no Ts; save Ts = 0 for a "
             "continuous model in that unit, or leave the unit out with ignore (--ignore)");
    }
    const Variables times = workspace_->nearest(scope_, [](const Variable& other) {
      return other.key.whole == "time" && other.is_real_vector();
    });
    if (times.empty()) return;
    refuse(*times[0],
           "or the model may be what the time unit is for; set ignore (--ignore) to "
           "that vector, or to the unit");
  }

  void require_real(const Variable& variable) const {
    if (!variable.value.imag.empty()) refuse(variable, "is complex; a model must be real");
    require_finite(variable);
  }

  void require_finite(const Variable& variable) const {
    workspace_->require_unscaled(variable);
    const auto finite = [](double x) { return std::isfinite(x); };
    if (std::ranges::all_of(variable.value.real, finite) &&
        std::ranges::all_of(variable.value.imag, finite)) {
      return;
    }
    refuse(variable, "holds a number that is not finite");
  }

  /// NumPy's vectors are a row or a column, as they fit.
  [[nodiscard]] Matrix matrix(const Variable& variable, size_t rows, size_t columns,
                              double scale = 1) const {
    require_real(variable);
    const Value& value = variable.value;
    const bool is_line = value.dims.size() == 1 && (rows == 1 || columns == 1);
    if (value.kind == Value::Kind::kUnread) refuse(variable, value.text);
    if ((value.dims != std::vector{rows, columns} && !is_line) ||
        value.real.size() != rows * columns) {
      refuse(variable, fmt::format("is {}, but the other matrices make it {} by {}",
                                   fmt::join(value.dims, " by "), rows, columns));
    }
    Matrix result(rows, std::vector<double>(columns));
    for (size_t k = 0; k < value.real.size(); ++k)
      result[k % rows][k / rows] = value.real[k] / scale;
    return result;
  }

  void check_size(size_t states, size_t outputs, size_t inputs) const {
    if (states > limits::kStates || std::max(inputs, outputs) > limits::kChannels) {
      refuse(field(0), fmt::format("is of a model beyond the limit of {} states or {} channels",
                                   limits::kStates, limits::kChannels));
    }
    if (inputs == 0 || outputs == 0) refuse(field(0), "is of a model without an input or output");
  }

  void read_matrices(NamedModel& named) const {
    const auto extent = [](const Variable& variable, size_t which) -> size_t {
      return variable.value.dims.size() < 2 ? 1 : variable.value.dims[which];
    };
    const Variable* direct = workspace_->find(scope_, layout_->optional[0]);
    if (direct != nullptr && direct->value.kind == Value::Kind::kText) direct = nullptr;
    const size_t states = field(0).value.real.empty() ? 0 : extent(field(0), 0);
    const bool gain_only = states == 0 && direct != nullptr;
    const size_t inputs = extent(gain_only ? *direct : field(1), 1);
    const size_t outputs = extent(gain_only ? *direct : field(2), 0);
    check_size(states, outputs, inputs);
    StateSpace& model = named.model;
    if (!gain_only) {
      model.A = matrix(field(0), states, states, unit_);
      model.B = matrix(field(1), states, inputs, unit_);
      model.C = matrix(field(2), outputs, states);
    }
    // As in MATLAB, a scalar 0 stands for a D of any size.
    const bool zero = direct == nullptr || direct->is_empty() ||
                      (direct->value.real == std::vector{0.0} && direct->value.imag.empty());
    model.D =
        zero ? Matrix(outputs, std::vector<double>(inputs)) : matrix(*direct, outputs, inputs);
    check_explicit(workspace_->find(scope_, layout_->optional[1]), states);
    named.delay_s = stated_delays(*workspace_, scope_, outputs, inputs, sampling_, *notes_);
  }

  void check_explicit(const Variable* mass, size_t states) const {
    if (mass == nullptr) return;
    if (mass->value.kind == Value::Kind::kUnread)
      refuse(*mass, mass->value.text + or_ignore(*mass));
    if (mass->value.dims != std::vector{states, states}) return;
    for (size_t k = 0; k < mass->value.real.size(); ++k) {
      if (mass->value.real[k] != (k % (states + 1) == 0 ? 1 : 0) || !mass->value.imag.empty()) {
        refuse(*mass, "makes this a descriptor model; save E\\A and E\\B as A and B, without E");
      }
    }
  }

  [[nodiscard]] std::string variable_text() const {
    if (sampling_.seconds > 0) return "z";
    return unit_ == 1 ? "s" : fmt::format("({}*s)", unit_);
  }

  /// The vector of one entry: the field itself, or its cell.
  [[nodiscard]] const Variable& entry_of(const Variable& whole, size_t index) const {
    const Variable* entry =
        whole.value.kind == Value::Kind::kCell
            ? workspace_->find(scope_, fmt::format("{}{{{}}}", whole.leaf, index + 1))
        : index == 0 ? &whole
                     : nullptr;
    if (entry == nullptr || entry->value.kind != Value::Kind::kNumbers ||
        entry->value.real.size() > limits::kExpressionOrder + 1 ||
        (!entry->is_empty() &&
         std::ranges::count(entry->value.dims, entry->value.real.size()) == 0)) {
      refuse(whole, fmt::format("must have a vector for each entry, of an order up to {}",
                                limits::kExpressionOrder));
    }
    return *entry;
  }

  [[nodiscard]] std::string polynomial(const Variable& coefficients) const {
    require_real(coefficients);
    std::vector<std::string> terms;
    size_t power = coefficients.value.real.size();
    for (const double coefficient : coefficients.value.real) {
      if (--power > 0 && coefficient != 0) {
        terms.push_back(fmt::format("({})*{}^{}", coefficient, variable_text(), power));
      } else if (coefficient != 0) {
        terms.push_back(fmt::format("({})", coefficient));
      }
    }
    return terms.empty() ? "0" : fmt::format("({})", fmt::join(terms, " + "));
  }

  [[nodiscard]] std::string factors(const Variable& roots) const {
    /// MATLAB keeps conjugates to within rounding.
    constexpr double kRounding = 1e-10;
    require_finite(roots);
    std::string text = "(1";
    std::vector<std::complex<double>> upper;
    std::vector<std::complex<double>> mirrored;
    for (size_t k = 0; k < roots.value.real.size(); ++k) {
      const double re = roots.value.real[k];
      const double im = roots.value.imag.empty() ? 0 : roots.value.imag[k];
      if (im == 0) text += fmt::format("*({} - ({}))", variable_text(), re);
      if (im > 0) text += fmt::format("*(({} - ({}))^2 + ({})^2)", variable_text(), re, im);
      if (im != 0) (im > 0 ? upper : mirrored).emplace_back(re, std::abs(im));
    }
    const auto same = [](auto a, auto b) { return std::abs(a - b) <= kRounding * std::abs(a); };
    if (!std::ranges::is_permutation(upper, mirrored, same)) {
      refuse(roots, "has a complex root without its conjugate; a model must be real");
    }
    return text + ")";
  }

  [[nodiscard]] std::string rational(size_t index, size_t outputs, size_t inputs) const {
    const Variable& above = entry_of(field(0), index);
    const Variable& below = entry_of(field(1), index);
    if (layout_->form == Form::kZeroPoleGain) {
      const Value& gains = field(2).value;
      if (gains.real.size() != outputs * inputs || !gains.imag.empty() ||
          !std::isfinite(gains.real[index])) {
        refuse(field(2), "must have a real gain for each entry");
      }
      return fmt::format("({})*{}/{}", gains.real[index], factors(above), factors(below));
    }
    if (sampling_.seconds > 0 && above.value.real.size() != below.value.real.size()) {
      refuse(above, fmt::format("and {} may be in powers of z or of 1/z; pad them to one length",
                                in_quotes(below.name)));
    }
    return polynomial(above) + "/" + polynomial(below);
  }

  [[nodiscard]] std::string delay_factor(double seconds) const {
    /// Of a sample, for a delay that was saved in single precision.
    constexpr double kRounding = 1e-4;
    if (seconds == 0) return "";
    if (sampling_.seconds == 0) return fmt::format("*exp(-{}*s)", seconds);
    const double samples = seconds / sampling_.seconds;
    if (!(std::abs(samples - std::round(samples)) < kRounding)) {
      refuse(field(0), "is of a sampled model whose delay is not a whole number of samples");
    }
    return fmt::format("*z^-{:.0f}", samples);
  }

  void read_entries(NamedModel& named) const {
    if (sampling_.variable == nullptr) {
      refuse(field(0), "may be in s or in z; save Ts beside it, which is 0 for a continuous model");
    }
    const Value& first = field(0).value;
    const bool is_cell = first.kind == Value::Kind::kCell;
    if (is_cell && (first.dims.size() != 2 || first.dims != field(1).value.dims)) {
      refuse(field(0), "must be a matrix of cells, of the size of " + in_quotes(field(1).name));
    }
    const size_t outputs = is_cell ? first.dims[0] : 1;
    const size_t inputs = is_cell ? first.dims[1] : 1;
    check_size(0, outputs, inputs);
    const Matrix delays = stated_delays(*workspace_, scope_, outputs, inputs, sampling_, *notes_);
    named.entries.resize(outputs);
    for (size_t i = 0; i < outputs; ++i) {
      for (size_t j = 0; j < inputs; ++j) {
        named.entries[i].emplace_back(
            rational(j * outputs + i, outputs, inputs) + delay_factor(delays[i][j]),
            Source{workspace_->reading().path});
      }
    }
  }

  const Workspace* workspace_;
  size_t scope_;
  const Layout* layout_;
  std::vector<std::string>* notes_;
  SampleTime sampling_;  ///< If it is beyond doubt.
  double unit_ = 1;      ///< The seconds in the time unit of a continuous model.
};

}  // namespace

void find_models(const Workspace& workspace, DataSet& data) {
  std::vector<std::pair<size_t, const Layout*>> found;
  for (size_t scope = 0; scope < workspace.scopes().size(); ++scope) {
    if (const Layout* layout = layout_of(workspace, scope)) found.emplace_back(scope, layout);
  }
  // A loose `num` and `den` are mostly what a script made its model from.
  const auto is_loose = [](const auto& model) { return model.second->needed[0] == "num"; };
  if (!std::ranges::all_of(found, is_loose)) std::erase_if(found, is_loose);

  std::map<std::string, int> uses;
  const auto last_part = [](const std::string& name) { return name.substr(name.rfind('.') + 1); };
  for (const auto& [scope, layout] : found) {
    NamedModel& model = data.models.emplace_back();
    model.name = scope == 0 ? "model" : workspace.scopes()[scope].name;
    ++uses[last_part(model.name)];
    try {
      ModelReader(workspace, scope, *layout, data.notes).read(model);
    } catch (const InputError& error) {
      model.defect = error.cause();
    }
  }
  for (NamedModel& model : data.models) {
    if (uses[last_part(model.name)] == 1) model.name = last_part(model.name);
  }
}

}  // namespace loopwright::io::arrays
