#include "problem/blocks/entrywise.hpp"

namespace loopwright::internal {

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

void Entrywise::finish() {
  apply_settings();
  // Generic values bring out an improper or non-causal expression now, not during the search.
  Random random(0);
  std::ignore = realise(draw(context().band.centre(), 1, random));
}

int Entrywise::add(const std::string& family, bool linear, const Entry& entry) {
  return rows_ * cols_ == 1 ? add_parameter(family, linear)
                            : add_parameter(family, linear, entry.row, entry.col);
}

Candidate Entrywise::realise(ValuesView theta) const {
  std::vector<lti::Rational> matrix(static_cast<std::size_t>(rows_) * cols_);
  for (const Entry& entry : entries_) {
    matrix[entry.row * cols_ + entry.col] = entry.form->rational(theta, sample_time()) * factor();
  }
  return {lti::Model::from_entries(rows_, cols_, std::move(matrix), sample_time()), {}};
}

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
