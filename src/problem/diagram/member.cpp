#include "problem/diagram/member.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/require.hpp"
#include "lti/formula.hpp"
#include "lti/realisation.hpp"
#include "lti/term.hpp"

namespace loopwright::internal {
namespace {

bool holds_delay(const ControllerStructure& structure) {
  if (structure.type != ControllerType::kExpression) return false;
  for (const auto& row : structure.tf) {
    for (const Expression& entry : row) {
      if (lti::Formula(entry, lti::Grammar::kParametric).has_delay()) return true;
    }
  }
  return false;
}

/// The entry with the values of its parameters, all of which must be fixed, and with the factor.
Expression fixed_entry(const Expression& entry, const ControllerStructure& structure) {
  const lti::Formula formula(entry, lti::Grammar::kParametric);
  Values values;
  for (const std::string& name : formula.parameter_names()) {
    const auto found = structure.parameters.find(name);
    require(found != structure.parameters.end() && found->second.fixed && found->second.start,
            entry.source,
            "a block with a delay is fixed, but '{}' is free; write its value, or put the delay in "
            "a block of its own",
            name);
    values.push_back(*found->second.start);
  }
  const std::string text = formula.substitute(values);
  return {structure.factor ? fmt::format("({})*({})", text, structure.factor->text) : text,
          entry.source};
}

}  // namespace

bool stands_alone(const Block& block) {
  const auto borrows = [](const Expression& entry) {
    const lti::Formula formula(entry, lti::Grammar::kParametric);
    return std::ranges::any_of(formula.parameter_names(), [](const std::string& name) {
      return name.find('.') != std::string::npos;
    });
  };
  return block.same_as.empty() && !holds_delay(block.structure) &&
         std::ranges::none_of(block.structure.tf,
                              [&](const auto& row) { return std::ranges::any_of(row, borrows); });
}

DiagramMember::DiagramMember(Block block, BlockContext context)
    : block_(std::move(block)),
      rows_(static_cast<int>(block_.outputs.size())),
      cols_(static_cast<int>(block_.inputs.size())) {
  context.outputs = rows_;
  context.inputs = cols_;
  context.strictly_proper = false;
  // The reference path of an inner block is in the outer loop, so it is never left to a default.
  context.sees_reference = true;
  const ControllerStructure& description = block_.structure;
  try {
    require(description.tf.empty() || description.type != ControllerType::kExpression ||
                has_shape(description.tf, rows_, cols_),
            description.source.at("tf"),
            "tf must have {} row{} of {}: a row for each output, and in it an entry for each input",
            rows_, rows_ == 1 ? "" : "s", cols_);
    Values own;
    if (holds_delay(description)) {
      make_delayed(context.sample_time);
    } else {
      structure_ = make_structure(description, context);
      Random random(0);
      own = structure_->draw(context.band.centre(), 1, random);
      require(!structure_->realise(own).improper, description.source.at("filter"),
              "in a diagram, a derivative needs a filter");
    }
    // Nothing but a structural zero vanishes at an arbitrary point, with arbitrary parameters.
    for (std::size_t k = 0; k < own.size(); ++k) {
      if (!structure_->parameters()[k].fixed && own[k] == 0) own[k] = 0.37;
    }
    const Point at = Point::at_frequency(0.7317 * context.band.centre(), context.sample_time);
    two_paths_ = structure_ && structure_->response(own, at).F.size() > 0;
    std::vector<Complex> values(static_cast<std::size_t>(rows_) * cols_ * (two_paths_ ? 2 : 1));
    response(own, at, values.data());
    for (const Complex value : values) zeros_.push_back(value == 0.0 && values.size() > 1);
    std::ignore = realise(own);
  } catch (const InputError& error) {
    throw InputError(error.file().empty() ? block_.source : Source{error.file(), error.line(), {}},
                     fmt::format("block '{}': {}", block_.name, error.cause()));
  }
}

void DiagramMember::make_delayed(double T) {
  require(block_.same_as.empty(), block_.source, "a block with a delay shares no parameters");
  std::vector<lti::Term> terms;
  for (int i = 0; i < rows_; ++i) {
    fixed_tf_.emplace_back();
    for (int j = 0; j < cols_; ++j) {
      const Expression entry = fixed_entry(block_.structure.tf[i][j], block_.structure);
      fixed_tf_.back().push_back(entry.text);
      const lti::Formula formula(entry, lti::Grammar::kSystem);
      for (const auto& [rational, delay] : formula.terms(T)) {
        require(rational.is_proper(), entry.source, "it has more zeros than poles");
        if (rational.gain == 0) continue;
        terms.push_back(
            {i, j, formula.is_continuous() ? lti::tustin(rational, T) : rational, delay});
      }
    }
  }
  fixed_ = lti::Model::from_terms(rows_, cols_, std::move(terms), T);
}

void DiagramMember::response(ValuesView own, const Point& at, Complex* out) const {
  const ControllerSample sample =
      fixed_ ? ControllerSample{fixed_->response(at), {}} : structure_->response(own, at);
  for (int first = 0; first < sample.K.size(); first += cols_) {
    if (two_paths_) out = std::copy_n(sample.F.data() + first, cols_, out);
    out = std::copy_n(sample.K.data() + first, cols_, out);
  }
}

void DiagramMember::pull_back(ValuesView own, const Point& at, const Complex* weights,
                              std::span<Complex> out) const {
  const CMatrix all(rows_, entries() / rows_, weights);
  structure_->pull_back(own, at,
                        two_paths_ ? ControllerSample{all.block(0, cols_, rows_, cols_),
                                                      all.block(0, 0, rows_, cols_)}
                                   : ControllerSample{all, {}},
                        out);
}

lti::Model DiagramMember::realise(ValuesView own) const {
  if (fixed_) return *fixed_;
  const Candidate candidate = structure_->realise(own);
  if (!two_paths_) return candidate.K;
  return lti::Model::side_by_side(candidate.F.value_or(candidate.K), candidate.K);
}

BlockResult DiagramMember::describe(ValuesView own) const {
  BlockResult result{block_.name, block_.inputs, block_.outputs, {}};
  if (structure_) {
    result.controller = structure_->describe(own);
    return result;
  }
  Controller& controller = result.controller;
  controller.type = "expression";
  controller.sample_time = fixed_->sample_time();
  controller.feedback =
      lti::to_public(fixed_->approximation(kDescribedPadeOrder), controller.sample_time);
  controller.tf = fixed_tf_;
  return result;
}

}  // namespace loopwright::internal
