#include "problem/diagram/diagram.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/require.hpp"
#include "base/spelling.hpp"
#include "base/text.hpp"

namespace loopwright::internal {
namespace {

/// No type's own treatment applies to a diagram, as none does to an expression.
ControllerStructure diagram_description(const std::vector<DiagramMember>& members) {
  ControllerStructure description;
  description.type = ControllerType::kExpression;
  description.source = members.front().block().source;
  for (const DiagramMember& member : members) {
    for (const auto& [name, settings] : member.block().structure.parameters) {
      description.parameters[member.block().name + "." + name] = settings;
    }
  }
  return description;
}

/// The blocks alone, from `sign` times these signals to the plant's inputs.
lti::Network controller_network(const Wiring& wiring, const std::vector<int>& from, double sign) {
  lti::Network network = wiring.network(false);
  for (const int signal : from) {
    const int node = network.inputs.emplace_back(network.add_node());
    if (signal != Wiring::kExternal) network.links.push_back({node, Wiring::driven(signal), sign});
  }
  for (const int signal : wiring.plant_inputs()) network.outputs.push_back(Wiring::read(signal));
  return network;
}

lti::Network feedback_network(const Wiring& wiring) {
  lti::Network network = controller_network(wiring, wiring.plant_outputs(), -1);
  if (!wiring.is_open()) return network;
  const lti::Network closed = wiring.network(true);
  for (std::size_t k = 0; k < network.parts.size(); ++k) {
    network.parts[k].counts = closed.is_in_loop(k);
  }
  return network;
}

/// The full name of the parameter whose value this one takes; empty if it is its own.
std::string borrowed_name(const Block& block, const ParameterSpec& spec) {
  if (const auto found = block.same_as.find(spec.name); found != block.same_as.end()) {
    return found->second;
  }
  return spec.name.find('.') == io::kNone ? "" : spec.name;
}

void gather_own(const DiagramMember& member, ValuesView theta, Values& own) {
  own.resize(member.indices.size());
  for (std::size_t k = 0; k < own.size(); ++k) own[k] = theta[member.indices[k]];
}

}  // namespace

std::shared_ptr<const Diagram> Diagram::make(const std::vector<Block>& blocks, PlantSignals plant,
                                             const BlockContext& context,
                                             const std::vector<std::string>& mentioned) {
  plant.complete(context.outputs, context.inputs);
  Wiring wiring(blocks, plant, mentioned);
  std::vector<DiagramMember> members;
  for (const Block& block : blocks) {
    const DiagramMember& member = members.emplace_back(block, context);
    wiring.set_shape(members.size() - 1, member.two_paths(), member.zeros());
  }
  std::shared_ptr<const Diagram> diagram(new Diagram(std::move(members), wiring, context));
  diagram->check_inner_loops();
  return diagram;
}

std::shared_ptr<const Diagram> Diagram::opened(const std::vector<std::string>& signals,
                                               const Source& source) const {
  std::shared_ptr<const Diagram> diagram(
      new Diagram(members_, wiring_.opened(signals, source), context()));
  diagram->check_inner_loops();
  return diagram;
}

Diagram::Diagram(std::vector<DiagramMember> members, Wiring wiring, const BlockContext& context)
    : Structure(diagram_description(members), context),
      members_(std::move(members)),
      wiring_(std::move(wiring)),
      feedback_(feedback_network(wiring_)) {
  const std::vector<int> references = wiring_.output_references();
  if (std::ranges::max(references) != Wiring::kExternal && !wiring_.is_open()) {
    reference_.emplace(controller_network(wiring_, references, 1));
  }
  for (const DiagramMember& member : members_) entries_ += member.entries();
  add_parameters();
  share_parameters();
  std::vector<std::string> external;
  for (const Wiring::Signal& signal : wiring_.signals()) {
    if (signal.driver == Wiring::kExternal) external.push_back(signal.name);
  }
  if (external.empty()) return;
  assume(fmt::format("Nothing drives {}: {} from outside the diagram.", io::listed(external),
                     external.size() == 1 ? "it comes" : "they come"));
}

void Diagram::add_parameters() {
  for (std::size_t b = 0; b < members_.size(); ++b) {
    DiagramMember& member = members_[b];
    if (member.structure() == nullptr) continue;
    const Block& block = member.block();
    const std::vector<ParameterSpec>& specs = member.structure()->parameters();
    member.indices.assign(specs.size(), 0);
    for (std::size_t k = 0; k < specs.size(); ++k) {
      if (!borrowed_name(block, specs[k]).empty()) continue;
      ParameterSpec& spec = parameter(add_parameter("", false));
      spec = specs[k];
      spec.name = block.name + "." + spec.name;
      spec.family = block.name + "." + spec.family;
      member.indices[k] = owners_.size();
      owners_.push_back({b, k});
    }
    for (const std::string& sentence : member.structure()->assumptions()) {
      assume(fmt::format("Block '{}': {}", block.name, sentence));
    }
  }
}

void Diagram::share_parameters() {
  std::vector<std::string> names;
  for (const ParameterSpec& spec : parameters()) names.push_back(spec.name);
  for (DiagramMember& member : members_) {
    if (member.structure() == nullptr) continue;
    const Block& block = member.block();
    const std::vector<ParameterSpec>& specs = member.structure()->parameters();
    for (const auto& [name, other] : block.same_as) {
      require(std::ranges::count(specs, name, &ParameterSpec::name) > 0 && !other.empty(),
              block.source.at("parameters"), "block '{}' has no parameter {} to share", block.name,
              io::in_quotes(name));
    }
    for (std::size_t k = 0; k < specs.size(); ++k) {
      const std::string other = borrowed_name(block, specs[k]);
      if (other.empty()) continue;
      const Source source = block.source.at(other == specs[k].name ? "tf" : "parameters");
      const auto found = std::ranges::find(names, other);
      require(found != names.end(), source,
              "block '{}' takes the value of {}, but no block has such a parameter of its own{}",
              block.name, io::in_quotes(other),
              names.empty() ? "" : "; did you mean '" + nearest(other, names) + "'?");
      require(!block.structure.parameters.contains(specs[k].name), block.source.at("parameters"),
              "block '{}': {} is shared, so its settings belong to the block that owns it",
              block.name, other);
      member.indices[k] = found - names.begin();
      ParameterSpec& spec = parameter(static_cast<int>(member.indices[k]));
      spec.linear = spec.linear && specs[k].linear;
      // It must make sense in both places: a gain that is another block's time constant is
      // positive.
      if (spec.fixed || specs[k].min < 0 || spec.min > 0 || spec.max <= specs[k].min) continue;
      spec.min = std::min(specs[k].min, spec.start.value_or(specs[k].min));
    }
  }
}

void Diagram::check_inner_loops() const {
  Random random(0);
  try {
    std::ignore = realise(draw(context().band.centre(), 1, random));
  } catch (const InputError& error) {
    std::vector<std::string> names;
    Source source = description().source;
    for (std::size_t b = 0; b < members_.size(); ++b) {
      if (!feedback_.network().is_in_loop(b)) continue;
      names.push_back("'" + members_[b].block().name + "'");
      source = members_[b].block().source;
    }
    if (names.empty()) throw;
    throw InputError(source.at("input"), fmt::format("block{} {}: {}", names.size() > 1 ? "s" : "",
                                                     io::listed(names), error.cause()));
  }
}

std::vector<std::size_t> Diagram::tuned_in(std::size_t block) const {
  std::vector<std::size_t> tuned;
  for (std::size_t k = 0; k < size(); ++k) {
    if (owners_[k].block == block && !parameters()[k].fixed) tuned.push_back(k);
  }
  return tuned;
}

void Diagram::require_seen(const std::vector<Route>& routes, bool whole_loop) const {
  const auto is_between = [](const lti::Interconnection& path, std::size_t block) {
    return path.network().lies_between(block, path.network().inputs, path.network().outputs);
  };
  std::vector<bool> seen(size(), false);
  for (std::size_t b = 0; b < members_.size(); ++b) {
    if (std::ranges::any_of(routes, [b](const Route& route) { return route.sees(b); }) ||
        (whole_loop && (is_between(feedback_, b) || (reference_ && is_between(*reference_, b))))) {
      for (const std::size_t k : members_[b].indices) seen[k] = true;
    }
  }
  for (std::size_t k = 0; k < size(); ++k) {
    const Block& block = members_[owners_[k].block].block();
    require(seen[k] || parameters()[k].fixed, block.source,
            "no goal can see block '{}', so nothing would tune it; add a goal from a signal before "
            "it to one after it, or fix its parameters",
            block.name);
  }
}

Values Diagram::own_values(ValuesView theta, std::size_t block) const {
  Values own;
  gather_own(members_[block], theta, own);
  return own;
}

std::vector<lti::Model> Diagram::realise_blocks(ValuesView theta) const {
  std::vector<lti::Model> models;
  for (std::size_t b = 0; b < members_.size(); ++b) {
    models.push_back(members_[b].realise(own_values(theta, b)));
  }
  return models;
}

Candidate Diagram::connect(std::vector<lti::Model> blocks) const {
  Candidate candidate{feedback_.connect(blocks), {}};
  if (reference_) candidate.F = reference_->connect(blocks);
  candidate.blocks = std::move(blocks);
  return candidate;
}

Candidate Diagram::realise(ValuesView theta) const { return connect(realise_blocks(theta)); }

std::vector<BlockResult> Diagram::describe_blocks(ValuesView theta) const {
  std::vector<BlockResult> results;
  for (std::size_t b = 0; b < members_.size(); ++b) {
    results.push_back(members_[b].describe(own_values(theta, b)));
  }
  return results;
}

Values Diagram::values_of(const Controller& controller) const {
  require(controller.type == "diagram" || controller.feedback.D.empty(), description().source,
          "a diagram is checked with the result of tuning it, or with no controller at its starts");
  Values theta;
  std::size_t used = 0;
  for (const ParameterSpec& spec : parameters()) {
    const auto given =
        std::ranges::find(controller.parameters, spec.name, &std::pair<std::string, double>::first);
    const bool is_given = given != controller.parameters.end();
    require(is_given ? std::isfinite(given->second) : spec.start.has_value(),
            members_[owners_[theta.size()].block].block().source,
            "there is no value for {}; give it a start, or check the result of tuning this diagram",
            spec.name);
    theta.push_back(is_given ? given->second : *spec.start);
    used += is_given ? 1 : 0;
  }
  require(used == controller.parameters.size(), description().source,
          "the controller has parameters that this diagram lacks; it is the result of another");
  return theta;
}

std::vector<ParameterConstraint> Diagram::constraints(ValuesView theta) const {
  std::vector<ParameterConstraint> all;
  for (std::size_t b = 0; b < members_.size(); ++b) {
    if (members_[b].structure() == nullptr) continue;
    for (const ParameterConstraint& own :
         members_[b].structure()->constraints(own_values(theta, b))) {
      all.push_back({own.value, Values(size(), 0.0)});
      for (std::size_t k = 0; k < own.gradient.size(); ++k) {
        all.back().gradient[members_[b].indices[k]] += own.gradient[k];
      }
    }
  }
  return all;
}

std::vector<Complex> Diagram::fixed_features() const {
  std::vector<Complex> features;
  for (const DiagramMember& member : members_) {
    const bool is_fixed = member.indices.empty();
    for (const Complex s :
         is_fixed ? member.realise({}).features() : member.structure()->fixed_features()) {
      features.push_back(s);
    }
  }
  return features;
}

double Diagram::typical_size(ValuesView theta, std::size_t k) const {
  const auto [block, index] = owners_[k];
  return members_[block].structure()->typical_size(own_values(theta, block), index);
}

CMatrix Diagram::block_entries(ValuesView theta, const Point& at) const {
  thread_local Values own;
  CMatrix entries(entries_, 1);
  Complex* next = entries.data();
  for (const DiagramMember& member : members_) {
    gather_own(member, theta, own);
    member.response(own, at, next);
    next += member.entries();
  }
  return entries;
}

ControllerSample Diagram::bare_response(ValuesView theta, const Point& at) const {
  ControllerSample sample;
  sample.blocks = block_entries(theta, at);
  sample.K = feedback_.transfer().value(sample.blocks);
  if (reference_) sample.F = reference_->transfer().value(sample.blocks);
  return sample;
}

void Diagram::bare_pull_back(ValuesView theta, const Point& at, const ControllerSample& weights,
                             std::span<Complex> out) const {
  CMatrix total = weights.blocks.size() > 0 ? weights.blocks : CMatrix(entries_, 1);
  if (weights.K.size() + weights.F.size() > 0) {
    const CMatrix entries = block_entries(theta, at);
    total += feedback_.transfer().pull_back(weights.K, entries);
    if (reference_) total += reference_->transfer().pull_back(weights.F, entries);
  }
  thread_local Values own;
  thread_local std::vector<Complex> by_own;
  const Complex* next = total.data();
  for (const DiagramMember& member : members_) {
    const Complex* on_member = std::exchange(next, next + member.entries());
    if (member.indices.empty()) continue;
    gather_own(member, theta, own);
    by_own.assign(own.size(), 0.0);
    member.pull_back(own, at, on_member, by_own);
    for (std::size_t k = 0; k < own.size(); ++k) out[member.indices[k]] += by_own[k];
  }
}

void Diagram::draw_into(Values& theta, double w, double gain, Random& random) const {
  for (std::size_t b = 0; b < members_.size(); ++b) {
    if (members_[b].indices.empty()) continue;
    const Values own = members_[b].structure()->draw(w, gain, random);
    for (const std::size_t k : tuned_in(b)) theta[k] = own[owners_[k].index];
  }
}

void Diagram::describe_into(ValuesView /*theta*/, Controller& controller) const {
  controller.type = "diagram";
}

}  // namespace loopwright::internal
