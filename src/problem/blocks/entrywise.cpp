#include <algorithm>
#include <map>

#include "base/require.hpp"
#include "loopwright/limits.hpp"
#include "problem/blocks/forms.hpp"
#include "problem/blocks/kinds.hpp"

namespace loopwright::internal {
namespace {

class Entrywise final : public Structure {
 public:
  Entrywise(const ControllerStructure& description, const Setup& setup)
      : Structure(description, setup), rows_(setup.controls()), cols_(setup.measurements()) {
    place_entries();
    switch (description.type) {
      case ControllerType::kPid:
        build_pid(setup);
        break;
      case ControllerType::kGain:
        for (Entry& entry : entries_) entry.form = pid_form({.kp = add("k", true, entry)});
        break;
      case ControllerType::kTransferFunction:
        build_ratios();
        break;
      case ControllerType::kBasis:
        build_basis();
        break;
      default:
        build_expressions();
    }
    apply_settings();
    check_filter();
    flag_linear_parameters();
    // Generic values bring out an improper or non-causal expression now, not during the search.
    Random random(0);
    std::ignore = realise(draw(setup.band.centre(), 1, random));
  }

  [[nodiscard]] Candidate realise(ValuesView theta) const override {
    std::vector<lti::Rational> matrix(static_cast<std::size_t>(rows_) * cols_);
    for (const Entry& entry : entries_) {
      matrix[entry.row * cols_ + entry.col] = entry.form->rational(theta, sample_time()) * factor();
    }
    return {lti::Model::from_entries(rows_, cols_, std::move(matrix), sample_time()), {}};
  }

  [[nodiscard]] int free_order() const override {
    int order = 0;
    for (const Entry& entry : entries_) {
      order = std::max(order, entry.ratio.order - entry.ratio.integrators);
    }
    return order;
  }

  [[nodiscard]] Values extend(const Structure& lower, ValuesView theta,
                              const PolynomialSource& source, Random& /*random*/) const override {
    Values result(size(), 0.0);
    const auto& smaller = dynamic_cast<const Entrywise&>(lower).entries_;
    for (std::size_t k = 0; k < entries_.size(); ++k) {
      const RatioLayout& from = smaller[k].ratio;
      const lti::Polynomial common = source(entries_[k].ratio.order - from.order);
      entries_[k].ratio.store(lti::multiply(from.numerator(theta), common),
                              lti::multiply(from.denominator(theta), common), result);
    }
    clamp(result);
    return result;
  }

 private:
  struct Entry {
    int row = 0;
    int col = 0;
    std::unique_ptr<Form> form;
    RatioLayout ratio;  ///< Type "tf" only.
  };

  [[nodiscard]] ControllerSample bare_response(ValuesView theta, const Point& at) const override {
    ControllerSample sample{CMatrix(rows_, cols_), {}};
    for (const Entry& entry : entries_) {
      sample.K(entry.row, entry.col) = entry.form->value(theta, at);
    }
    return sample;
  }

  void bare_pull_back(ValuesView theta, const Point& at, const ControllerSample& weights,
                      std::span<Complex> out) const override {
    for (const Entry& entry : entries_) {
      entry.form->pull_back(theta, at, weights.K(entry.row, entry.col), out);
    }
  }

  void draw_into(Values& theta, double w, double gain, Random& random) const override {
    for (const Entry& entry : entries_) entry.form->draw(theta, parameters(), w, gain, random);
  }

  void describe_into(ValuesView theta, Controller& controller) const override {
    controller.tf.assign(rows_, std::vector<std::string>(cols_, "0"));
    for (const Entry& entry : entries_) {
      const std::string text = entry.form->text(theta);
      controller.tf[entry.row][entry.col] =
          controller.factor.empty() ? text : fmt::format("({})*({})", text, controller.factor);
    }
  }

  [[nodiscard]] Source at(const std::string& key) const { return description().source.at(key); }

  int add(const std::string& family, bool linear, const Entry& entry) {
    return rows_ * cols_ == 1 ? add_parameter(family, linear)
                              : add_parameter(family, linear, entry.row, entry.col);
  }

  template <typename T>
  void require_controller_shape(const std::vector<std::vector<T>>& table,
                                const std::string& key) const {
    require(has_shape(table, rows_, cols_), at(key),
            "{} must have {} rows of {}: the plant's inputs by its outputs", key, rows_, cols_);
  }

  void place_entries() {
    const auto& pattern = description().pattern;
    if (!pattern.empty()) require_controller_shape(pattern, "pattern");
    require(!description().diagonal || rows_ == cols_, at("pattern"),
            "a diagonal pattern needs a square plant, not {} by {}; give rows of 0 and 1", cols_,
            rows_);
    for (int i = 0; i < rows_; ++i) {
      for (int j = 0; j < cols_; ++j) {
        const int flag =
            pattern.empty() ? (!description().diagonal || i == j ? 1 : 0) : pattern[i][j];
        require(flag == 0 || flag == 1, at("pattern"), "a pattern holds 0 and 1, not {}", flag);
        if (flag == 1) entries_.push_back({i, j, nullptr, {}});
      }
    }
    require(!entries_.empty(), at("pattern"), "the pattern has no 1, so the controller is zero");
  }

  int add_fixed(const std::string& name, double value) {
    const int index = add_parameter(name, false);
    parameter(index).start = value;
    parameter(index).fixed = true;
    return index;
  }

  /// A tuned filter may be as fast as the data or the sampling can vouch for.
  int add_tuned_filter(const Setup& setup) {
    double fastest = setup.sample_time > 0 ? 2 / setup.sample_time : 1e3 * setup.band.to;
    for (const Scenario& plant : setup.plants) {
      if (plant.data) fastest = std::min(fastest, plant.data->band().to);
    }
    const int index = add_parameter("filter", false);
    parameter(index).min = 1 / fastest;
    parameter(index).max = 1e3 / setup.band.from;
    return index;
  }

  void build_pid(const Setup& setup) {
    const ControllerStructure& pid = description();
    const std::string& terms = pid.terms;
    require(terms == "pid" || terms == "pi" || terms == "pd" || terms == "i" || terms == "p",
            at("terms"), R"(terms must be "pid", "pi", "pd", "i" or "p", not "{}")", terms);
    require_not_negative(pid.leak, pid.source, "leak");
    const auto has = [&](char term) { return terms.find(term) != std::string::npos; };

    std::vector<PidIndices> indices(entries_.size());
    for (const auto& [name, member] :
         {std::pair{"kp", &PidIndices::kp}, {"ki", &PidIndices::ki}, {"kd", &PidIndices::kd}}) {
      for (std::size_t k = 0; has(name[1]) && k < entries_.size(); ++k) {
        indices[k].*member = add(name, true, entries_[k]);
      }
    }
    if (has('d')) filter_ = pid.filter ? add_fixed("filter", *pid.filter) : add_tuned_filter(setup);
    const int leak = has('i') && pid.leak > 0 ? add_fixed("leak", pid.leak) : -1;
    for (std::size_t k = 0; k < entries_.size(); ++k) {
      indices[k].filter = filter_;
      indices[k].leak = leak;
      entries_[k].form = pid_form(indices[k]);
    }
  }

  void check_filter() {
    if (filter_ < 0) return;
    ParameterSpec& filter = parameter(filter_);
    if (!filter.fixed && filter.min == 0) filter.min = 1e-12 * std::min(filter.max, 1.0);
    const double least = filter.fixed ? *filter.start : filter.min;
    require(least > 0 && std::isfinite(least), at("filter"),
            "filter must be a positive time, not {}: without one the derivative is improper. Leave "
            "it out to have it tuned",
            least);
  }

  void build_ratios() {
    const ControllerStructure& tf = description();
    require(!tf.order.empty(), tf.source, R"(a controller of type "tf" needs an order)");
    if (!has_shape(tf.order, 1, 1)) require_controller_shape(tf.order, "order");
    if (!tf.integrators.empty() && !has_shape(tf.integrators, 1, 1)) {
      require_controller_shape(tf.integrators, "integrators");
    }
    for (Entry& entry : entries_) {
      const int n = entry_of(tf.order, entry.row, entry.col);
      const int q = entry_of(tf.integrators, entry.row, entry.col);
      require(n >= 0 && n <= limits::kControllerOrder, at("order"),
              "order must be from 0 to the limit of {}, not {}", limits::kControllerOrder, n);
      require(q >= 0 && q <= n, at("integrators"),
              "integrators must be from 0 to the order, {}, which includes them, not {}", n, q);
      entry.ratio = {static_cast<int>(size()), n, q};
      for (int k = 0; k <= n; ++k) add(fmt::format("b{}", k), true, entry);
      for (int k = q; k < n; ++k) add(fmt::format("a{}", k), false, entry);
      entry.form = ratio_form(entry.ratio);
    }
  }

  void build_basis() {
    const ControllerStructure& basis = description();
    require(basis.functions.empty() == basis.laguerre.has_value(), basis.source,
            R"(a controller of type "basis" needs either functions or laguerre)");
    if (basis.laguerre) {
      build_laguerre(*basis.laguerre);
      return;
    }
    require(basis.functions.size() <= limits::kControllerOrder, at("functions"),
            "there are {} functions; the limit is {}", basis.functions.size(),
            limits::kControllerOrder);
    std::vector<std::string> terms;
    for (const Expression& function : basis.functions) {
      controller_rational({function, lti::Grammar::kSystem}, sample_time());
      terms.push_back(fmt::format("c{}*({})", terms.size() + 1, function.text));
    }
    const lti::Formula sum({sum_text(terms), at("functions")}, lti::Grammar::kParametric);
    for (Entry& entry : entries_) {
      std::vector<int> indices;
      for (const std::string& name : sum.parameter_names())
        indices.push_back(add(name, true, entry));
      entry.form = formula_form(sum, std::move(indices));
    }
  }

  void build_laguerre(const Laguerre& basis) {
    require(basis.order >= 0 && basis.order <= limits::kControllerOrder, at("laguerre"),
            "order must be from 0 to the limit of {}, not {}", limits::kControllerOrder,
            basis.order);
    if (sample_time() > 0) {
      require(std::abs(basis.pole) < 1, at("laguerre"),
              "with a sample time, the Laguerre pole is a z between -1 and 1, not {}", basis.pole);
    } else {
      require(basis.pole > 0 && std::isfinite(basis.pole), at("laguerre"),
              "the Laguerre pole must be a positive frequency, not {}", basis.pole);
    }
    for (Entry& entry : entries_) {
      entry.form = laguerre_form(static_cast<int>(size()), basis, sample_time());
      for (int k = 0; k <= basis.order; ++k) add(fmt::format("c{}", k), true, entry);
    }
  }

  void build_expressions() {
    require(!description().tf.empty(), description().source,
            R"(a controller of type "expression" needs tf)");
    require_controller_shape(description().tf, "tf");
    std::map<std::string, int> known;
    for (Entry& entry : entries_) {
      const lti::Formula formula(description().tf[entry.row][entry.col], lti::Grammar::kParametric);
      std::vector<int> indices;
      for (const std::string& name : formula.parameter_names()) {
        if (!known.contains(name)) known[name] = add_parameter(name, false);
        indices.push_back(known[name]);
      }
      entry.form = formula_form(formula, indices);
      formulas_.emplace_back(formula, std::move(indices));
    }
  }

  /// Greedily, in the order written, so that a leading gain is always among them.
  void flag_linear_parameters() {
    const auto is_affine = [&](const auto& entry) {
      std::vector<bool> flags;
      for (const int index : entry.second) flags.push_back(parameters()[index].linear);
      return entry.first.is_affine(flags);
    };
    for (int k = 0; !formulas_.empty() && k < static_cast<int>(size()); ++k) {
      parameter(k).linear = !parameter(k).fixed;
      if (!std::ranges::all_of(formulas_, is_affine)) parameter(k).linear = false;
    }
  }

  int rows_;
  int cols_;
  int filter_ = -1;
  std::vector<Entry> entries_;
  std::vector<std::pair<lti::Formula, std::vector<int>>> formulas_;  ///< Type "expression" only.
};

}  // namespace

std::shared_ptr<const Structure> make_entrywise(const ControllerStructure& description,
                                                const Setup& setup) {
  return std::make_shared<Entrywise>(description, setup);
}

}  // namespace loopwright::internal
