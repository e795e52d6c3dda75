#include "problem/blocks/entrywise.hpp"

#include <algorithm>

#include "problem/blocks/ideal_derivative.hpp"

namespace loopwright::internal {

namespace {

constexpr double kHighestCorner =
    0.95;  ///< Of the Nyquist frequency, where prewarping is infinite.

}  // namespace

Entrywise::Entrywise(const ControllerStructure& description, const BlockContext& context)
    : Structure(description, context), rows_(context.outputs), cols_(context.inputs) {
  const auto& pattern = description.pattern;
  if (!pattern.empty()) require_controller_shape(pattern, "pattern");
  require(!description.diagonal || rows_ == cols_, at("pattern"),
          "a diagonal pattern needs a square plant, not {} by {}; give rows of 0 and 1", cols_,
          rows_);
  for (int i = 0; i < rows_; ++i) {
    for (int j = 0; j < cols_; ++j) {
      const int flag = pattern.empty() ? (!description.diagonal || i == j ? 1 : 0) : pattern[i][j];
      require(flag == 0 || flag == 1, at("pattern"), "a pattern holds 0 and 1, not {}", flag);
      if (flag == 1) entries_.push_back({i, j, nullptr});
    }
  }
  require(!entries_.empty(), at("pattern"), "the pattern has no 1, so the controller is zero");
}

void Entrywise::apply_all_settings(const std::string& derived) {
  apply_settings(derived);
  for (const int index : positive_) {
    ParameterSpec& spec = parameter(index);
    if (spec.min == 0 && !spec.fixed) spec.min = 1e-9 * std::min(spec.max, 1.0);
    const auto setting = description().parameters.find(spec.family);
    const Source& source =
        setting == description().parameters.end() ? at("parameters") : setting->second.source;
    require(spec.min > 0, source, "{} must be positive", spec.name);
    if (sample_time() == 0 || std::ranges::count(corners_, index) == 0) continue;
    const double nyquist = lti::nyquist_frequency(sample_time());
    require(std::max(spec.min, spec.start.value_or(0)) < nyquist, source,
            "{} must be below the Nyquist frequency, {:.6g} rad/s", spec.name, nyquist);
    spec.max =
        std::min(spec.max, std::max({kHighestCorner * nyquist, spec.min, spec.start.value_or(0)}));
  }
}

void Entrywise::finish() {
  apply_all_settings("");
  // Generic values bring out an improper or non-causal expression now, not during the search.
  Random random(0);
  std::ignore = realise(draw(context().band.centre(), 1, random));
}

int Entrywise::add(const std::string& family, bool linear, const Entry& entry) {
  return rows_ * cols_ == 1 ? add_parameter(family, linear)
                            : add_parameter(family, linear, entry.row, entry.col);
}

int Entrywise::add_positive(const std::string& family, Band bounds, const Entry* entry) {
  const int index = entry != nullptr ? add(family, false, *entry) : add_parameter(family, false);
  parameter(index).min = bounds.from;
  parameter(index).max = bounds.to;
  positive_.push_back(index);
  return index;
}

int Entrywise::add_corner(const std::string& family, const Entry* entry) {
  const double highest = std::min({100 * context().band.to, context().data_end,
                                   kHighestCorner * lti::nyquist_frequency(sample_time())});
  corners_.push_back(
      add_positive(family, {0.01 * std::min(context().band.from, highest), highest}, entry));
  return corners_.back();
}

lti::Model Entrywise::model_of(const std::vector<Entry>& entries, ValuesView theta,
                               double filter) const {
  std::vector<lti::Rational> matrix(static_cast<std::size_t>(rows_) * cols_);
  for (const Entry& entry : entries) {
    matrix[entry.row * cols_ + entry.col] = entry.form->rational(theta, sample_time()) * factor();
  }
  if (filter > 0) return with_filtered_derivatives(rows_, cols_, std::move(matrix), filter);
  return lti::Model::from_entries(rows_, cols_, std::move(matrix), sample_time());
}

Candidate Entrywise::realise(ValuesView theta) const { return {model_of(entries_, theta), {}}; }

ControllerSample Entrywise::bare_response(ValuesView theta, const Point& at) const {
  ControllerSample sample{CMatrix(rows_, cols_), {}};
  for (const Entry& entry : entries_) {
    sample.K(entry.row, entry.col) = entry.form->value(theta, at);
  }
  return sample;
}

void Entrywise::bare_pull_back(ValuesView theta, const Point& at, const ControllerSample& weights,
                               std::span<Complex> out) const {
  for (const Entry& entry : entries_) {
    entry.form->pull_back(theta, at, weights.K(entry.row, entry.col), out);
  }
}

void Entrywise::draw_into(Values& theta, double w, double gain, Random& random) const {
  for (const Entry& entry : entries_) entry.form->draw(theta, parameters(), w, gain, random);
}

void Entrywise::describe_into(ValuesView theta, Controller& controller) const {
  controller.tf.assign(rows_, std::vector<std::string>(cols_, "0"));
  for (const Entry& entry : entries_) {
    const std::string text = entry.form->text(theta);
    controller.tf[entry.row][entry.col] =
        controller.factor.empty() ? text : fmt::format("({})*({})", text, controller.factor);
  }
}

}  // namespace loopwright::internal
