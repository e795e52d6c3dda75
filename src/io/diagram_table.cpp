#include "io/diagram_table.hpp"

#include <algorithm>

#include "base/document/builder.hpp"
#include "base/text.hpp"
#include "io/problem_tables.hpp"

namespace loopwright::io {
namespace {

Node::Members& members_of(Node& table) { return std::get<Node::Members>(table.value); }

/// A block's table apart: the keys that wire it, and those of a controller.
struct BlockKeys {
  explicit BlockKeys(const Field& field) : file(field.source().file), label(field.label()) {
    if (!field.is_table()) field.expected("a table");
    wiring.line = rest.line = field.node().line;
    const std::vector<std::string> own = {"name", "input", "output", "inputs", "outputs"};
    for (const Member& member : *field.node().as<Node::Members>()) {
      members_of(std::ranges::count(own, member.key) > 0 ? wiring : rest).push_back(member);
    }
  }

  template <class Wired>
  void read_wiring(Wired& block) {
    const Table table(Field(wiring, file, label), {"name", "input", "output"});
    block.name = table.require("name").text();
    label = "block " + in_quotes(block.name);
    const Table named(Field(wiring, file, label), {"name", "input", "output"});
    block.inputs = read_signals(named.require("input"));
    block.outputs = read_signals(named.require("output"));
  }

  [[nodiscard]] Field controller() const { return {rest, file, label}; }

  std::string file, label;
  Node wiring{Node::Members{}};
  Node rest{Node::Members{}};
};

/// Moves each `NAME = { same_as = "other.NAME" }` out of a block's `parameters`.
void take_shared(BlockKeys& keys, Block& block) {
  const auto found = std::ranges::find(members_of(keys.rest), "parameters", &Member::key);
  if (found == members_of(keys.rest).end() || found->node.as<Node::Members>() == nullptr) return;
  std::erase_if(members_of(found->node), [&](const Member& parameter) {
    const auto* settings = parameter.node.as<Node::Members>();
    if (settings == nullptr || std::ranges::count(*settings, "same_as", &Member::key) == 0) {
      return false;
    }
    const Table table(Field(parameter.node, keys.file, "a shared parameter"), {"same_as"});
    block.same_as[parameter.key] = table.require("same_as").text();
    return true;
  });
}

template <class Wired>
Node with_wiring(const Wired& block, Node controller) {
  Node::Members& members = members_of(controller);
  members.insert(members.begin(), {{"name", node(block.name)},
                                   {"input", signals_node(block.inputs)},
                                   {"output", signals_node(block.outputs)}});
  return controller;
}

}  // namespace

std::vector<std::string> read_signals(const Field& field) {
  return field.is_list() ? field.list(&Field::text) : std::vector{field.text()};
}

Node signals_node(const std::vector<std::string>& signals) {
  return signals.size() == 1 ? node(signals[0]) : node(signals);
}

Block read_block(const Field& field) {
  BlockKeys keys(field);
  Block block;
  keys.read_wiring(block);
  take_shared(keys, block);
  block.structure = read_structure(keys.controller());
  block.source = field.source();
  for (const auto& [key, value] : field.members()) block.source.key_lines[key] = value.node().line;
  return block;
}

Node block_node(const Block& block) {
  Node table = with_wiring(block, structure_node(block.structure));
  Node::Members& members = members_of(table);
  for (const auto& [name, other] : block.same_as) {
    if (std::ranges::count(members, "parameters", &Member::key) == 0) {
      members.push_back({"parameters", {Node::Members{}}});
    }
    TableBuilder shared;
    shared.add("same_as", other);
    members_of(std::ranges::find(members, "parameters", &Member::key)->node)
        .push_back({name, shared.take()});
  }
  return table;
}

BlockResult read_block_result(const Field& field) {
  BlockKeys keys(field);
  BlockResult block;
  keys.read_wiring(block);
  block.controller = read_controller(keys.controller());
  return block;
}

Node block_result_node(const BlockResult& block) {
  return with_wiring(block, controller_node(block.controller));
}

}  // namespace loopwright::io
