#include "problem/diagram/route.hpp"

#include <algorithm>

#include "base/require.hpp"
#include "base/text.hpp"

namespace loopwright::internal {
namespace {

std::vector<int> find_signals(const Wiring& wiring, const std::vector<std::string>& names,
                              const Source& source, const std::string& key) {
  require(!names.empty(), source.at(key), "{} needs a signal", key);
  std::vector<int> signals;
  for (const std::string& name : names) {
    signals.push_back(wiring.find(name, source, key));
    require(std::ranges::count(signals, signals.back()) == 1, source.at(key), "{} has '{}' twice",
            key, name);
  }
  return signals;
}

std::optional<Map> map_between(const Wiring& wiring, const std::vector<int>& from,
                               const std::vector<Wiring::Sum>& to) {
  if (!wiring.is_single_loop()) return {};
  const auto ends_at = [&](const std::vector<int>& signals) {
    return std::ranges::equal(to, signals, [](const Wiring::Sum& sum, int signal) {
      return sum == Wiring::Sum{{signal, 1}};
    });
  };
  const std::vector<int>& u = wiring.plant_inputs();
  const std::vector<int>& y = wiring.plant_outputs();
  if (from == u && ends_at(y)) return Map::kGS;
  if (from == u && ends_at(u)) return Map::kSi;
  if (from == y && ends_at(y)) return Map::kS;
  if (from != wiring.references()) return {};
  if (ends_at(y)) return Map::kTyr;
  if (ends_at(u)) return Map::kTur;
  if (std::ranges::equal(to, wiring.blocks()[0].inputs, std::ranges::is_permutation)) {
    return Map::kTer;
  }
  return {};
}

std::optional<Map> map_at(const Wiring& wiring, Map on, const std::vector<int>& signals) {
  if (!wiring.is_single_loop()) return {};
  if (signals == wiring.plant_outputs()) return on;
  if (signals != wiring.plant_inputs()) return {};
  if (signals.size() * wiring.plant_outputs().size() == 1) return on;
  if (on == Map::kL) return {};
  return on == Map::kS ? Map::kSi : Map::kTi;
}

lti::Network without_idle_parts(lti::Network network) {
  for (std::size_t k = 0; k < network.parts.size(); ++k) {
    network.parts[k].counts =
        network.lies_between(k, network.inputs, network.outputs) || network.is_in_loop(k);
  }
  return network;
}

}  // namespace

Route::Route(const lti::Network& network, std::optional<Map> map)
    : whole_(network), closed_(without_idle_parts(network)), map_(map) {}

Route Route::between(const Wiring& wiring, const std::vector<std::string>& from,
                     const std::vector<std::string>& to, const Source& source) {
  const std::vector<int> starts = find_signals(wiring, from, source, "from");
  require(!to.empty(), source.at("to"), "to needs a signal");
  std::vector<Wiring::Sum> sums;
  for (const std::string& text : to) sums.push_back(wiring.find_sum(text, source, "to"));
  lti::Network network = wiring.network(true, sums);
  for (const int signal : starts) network.inputs.push_back(Wiring::read(signal));
  const std::vector<bool> reached = network.reach(network.inputs, false);
  require(std::ranges::any_of(network.outputs, [&](int node) { return reached[node]; }),
          source.at("to"), "nothing leads from {} to {}", io::listed(from), io::listed(to));
  return {network, map_between(wiring, starts, sums)};
}

Route Route::at(const Wiring& wiring, Map on, const std::vector<std::string>& signals,
                const Source& source) {
  require(on == Map::kS || on == Map::kT || on == Map::kL, source.at("on"),
          "at a signal, on is S, T or L, not {}; for another transfer, give from and to",
          to_string(on));
  const std::vector<int> points = find_signals(wiring, signals, source, "at");
  lti::Network network = wiring.network(true);
  for (const int signal : points) {
    const std::string& name = wiring.signals()[signal].name;
    require(!wiring.signals()[signal].open, source.at("at"), "'{}' is under both at and open",
            name);
    require(network.reach({Wiring::read(signal)}, false)[Wiring::driven(signal)], source.at("at"),
            "at: no loop runs through '{}'{}", name,
            wiring.is_open() ? " once the open signals are cut" : "");
  }
  if (on == Map::kL) network = wiring.opened(signals, source).network(true);
  for (const int signal : points) {
    // What comes back to the break is -T, or -L, times what is added.
    const int source_node = network.inputs.emplace_back(network.add_node());
    network.links.push_back({source_node, Wiring::read(signal), on == Map::kS ? 1.0 : -1.0});
    network.outputs.push_back(on == Map::kS ? Wiring::read(signal) : Wiring::driven(signal));
  }
  return {network, map_at(wiring, on, points)};
}

Route Route::with(End from, End to) const {
  lti::Network network = whole_;
  // Each of the plant's ports becomes two nodes: what leaves the first is read, and the second is
  // added to.
  std::vector<int> added, seen;
  for (const End end : {End::kPlantInputs, End::kPlantOutputs}) {
    lti::Network::Part& plant = network.parts.back();
    for (int& port : end == End::kPlantInputs ? plant.inputs : plant.outputs) {
      const int outside = std::exchange(port, network.add_node());
      const lti::Network::Link link = end == End::kPlantInputs ? lti::Network::Link{outside, port}
                                                               : lti::Network::Link{port, outside};
      network.links.push_back(link);
      if (from == end) added.push_back(link.to);
      if (to == end) seen.push_back(link.from);
    }
  }
  if (from != End::kSame) network.inputs = added;
  if (to != End::kSame) network.outputs = seen;
  return {network, std::nullopt};
}

lti::CMatrix Route::derivative(const lti::CMatrix& G, const lti::CMatrix& blocks,
                               const lti::CMatrix& a, const lti::CMatrix& b) const {
  lti::CMatrix weights(rows(), cols());
  for (int i = 0; i < rows(); ++i) {
    for (int j = 0; j < cols(); ++j) weights(i, j) = std::conj(a[i]) * b[j];
  }
  return closed_.transfer().pull_back(weights, blocks, G);
}

lti::Model Route::model(const lti::Model& G, std::vector<lti::Model> blocks) const {
  blocks.push_back(G);
  return closed_.connect(std::move(blocks));
}

bool Route::sees(std::size_t block) const {
  return whole_.lies_between(block, whole_.inputs, whole_.outputs);
}

}  // namespace loopwright::internal
