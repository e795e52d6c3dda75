#include "problem/diagram/wiring.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/require.hpp"
#include "base/spelling.hpp"
#include "base/text.hpp"
#include "loopwright/limits.hpp"

namespace loopwright::internal {
namespace {

constexpr std::string_view kSignalNameRule = "a letter, then letters, digits and _";

bool holds_signal(const std::vector<int>& list, int signal) {
  return std::ranges::count(list, signal) > 0;
}

/// True if two names differ as by a slip: in case, or, unless they are short, in one letter or the
/// order of two. Names that differ in a digit are of different things.
bool is_slip(std::string a, std::string b) {
  constexpr std::size_t kShortestWord = 5;
  a = lower_case(a);
  b = lower_case(b);
  if (a == b) return true;
  if (std::max(a.size(), b.size()) < kShortestWord) return false;
  for (int end = 0; end < 2; ++end) {
    const auto same = std::ranges::mismatch(a, b).in1 - a.begin();
    for (std::string* name : {&a, &b}) std::ranges::reverse(name->erase(0, same));
  }
  if ((a + b).find_first_of("0123456789") != std::string::npos) return false;
  return std::max(a.size(), b.size()) == 1 || (a.size() == 2 && b == std::string{a[1], a[0]});
}

/// If `sum` holds all of `part` times 1 or -1, takes it out and returns that factor; else 0.
double take_part(Wiring::Sum& sum, const Wiring::Sum& part) {
  for (const double sign : {1.0, -1.0}) {
    Wiring::Sum rest = sum;
    for (const Wiring::Term& term : part)
      std::erase(rest, Wiring::Term{term.signal, sign * term.sign});
    if (rest.size() + part.size() != sum.size()) continue;
    sum = std::move(rest);
    return sign;
  }
  return 0;
}

}  // namespace

bool is_identifier(const std::string& text) {
  const auto is_letter = [](char c) {
    return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_';
  };
  return !text.empty() && is_letter(text[0]) &&
         std::ranges::all_of(text, [&](char c) { return is_letter(c) || (c >= '0' && c <= '9'); });
}

std::vector<NamedTerm> parse_sum(const std::string& text, const Source& source,
                                 const std::string& owner) {
  std::vector<NamedTerm> terms;
  std::string_view rest = io::trim(text);
  do {
    const double sign = rest.starts_with('-') ? -1 : 1;
    if (rest.starts_with('-') || rest.starts_with('+')) rest.remove_prefix(1);
    const std::size_t end = std::min(rest.find_first_of("+-"), rest.size());
    const std::string name(io::trim(rest.substr(0, end)));
    require(is_identifier(name), source,
            "{} must be names of signals joined by + and -, such as \"r - y\", not {}", owner,
            io::in_quotes(text));
    require(std::ranges::count(terms, name, &NamedTerm::name) == 0, source, "{} has '{}' twice",
            owner, name);
    require(std::ssize(terms) < limits::kChannels, source, "{} has more than the limit of {} terms",
            owner, limits::kChannels);
    terms.push_back({name, sign});
    rest.remove_prefix(end);
  } while (!rest.empty());
  return terms;
}

void PlantSignals::complete(int input_count, int output_count) {
  const auto fill = [&](std::vector<std::string>& names, int count, char letter, const char* kind) {
    require(names.empty() || std::ssize(names) == count, source.at(fmt::format("{}_names", kind)),
            "{0}_names has {1} name{2}, but the plant has {3} {0}{4}", kind, names.size(),
            names.size() == 1 ? "" : "s", count, count == 1 ? "" : "s");
    while (std::ssize(names) < count) {
      names.push_back(letter + (count == 1 ? "" : std::to_string(names.size() + 1)));
    }
  };
  fill(inputs, input_count, 'u', "input");
  fill(outputs, output_count, 'y', "output");
}

Wiring::Wiring(const std::vector<Block>& blocks, const PlantSignals& plant,
               const std::vector<std::string>& mentioned) {
  add_plant(plant);
  for (const Block& block : blocks) add_outputs(block);
  for (std::size_t b = 0; b < blocks.size(); ++b) {
    for (const std::string& text : blocks[b].inputs) {
      Sum& sum = blocks_[b].inputs.emplace_back();
      for (const NamedTerm& term : parse_sum(text, blocks[b].source.at("input"),
                                             fmt::format("block '{}': input", blocks[b].name))) {
        sum.push_back({add_signal(term.name), term.sign});
      }
    }
    require(signals_.size() <= limits::kSignals, blocks[b].source,
            "the diagram has more than the limit of {} signals", limits::kSignals);
  }
  std::vector<bool> named(signals_.size(), false);
  for (std::string text : mentioned) {
    std::ranges::replace_if(
        text, [](char c) { return c == '+' || c == '-' || c == '\t'; }, ' ');
    for (std::size_t k = 0; k < signals_.size(); ++k) {
      if ((" " + text + " ").find(" " + signals_[k].name + " ") != io::kNone) named[k] = true;
    }
  }
  refuse_loose_ends(blocks, named);
}

int Wiring::add_signal(const std::string& name) {
  const auto index = std::ranges::find(signals_, name, &Signal::name) - signals_.begin();
  if (index == std::ssize(signals_)) signals_.push_back({name});
  return static_cast<int>(index);
}

void Wiring::add_plant(const PlantSignals& plant) {
  for (const bool is_output : {false, true}) {
    const Source source = plant.source.at(is_output ? "output_names" : "input_names");
    for (const std::string& name : is_output ? plant.outputs : plant.inputs) {
      require(is_identifier(name), source, "a signal's name is {}, not {}", kSignalNameRule,
              io::in_quotes(name));
      require(std::ranges::count(signals_, name, &Signal::name) == 0, source,
              "the plant has two signals named '{}'", name);
      (is_output ? plant_outputs_ : plant_inputs_).push_back(add_signal(name));
      if (is_output) signals_.back().driver = kPlant;
    }
  }
}

void Wiring::add_outputs(const Block& block) {
  require(is_identifier(block.name), block.source.at("name"), "a block's name is {}, not {}",
          kSignalNameRule, io::in_quotes(block.name));
  require(std::ranges::count(blocks_, block.name, &Ports::name) == 0, block.source.at("name"),
          "there are two blocks named '{}'", block.name);
  require(!block.inputs.empty() && !block.outputs.empty(), block.source,
          "block '{}' needs an input and an output", block.name);
  require(blocks_.size() < limits::kBlocks &&
              std::max(block.inputs.size(), block.outputs.size()) <= limits::kSignals,
          block.source, "block '{}' is beyond the limits of {} blocks and {} signals", block.name,
          limits::kBlocks, limits::kSignals);
  blocks_.push_back({block.name});
  const Source source = block.source.at("output");
  for (const std::string& name : block.outputs) {
    require(is_identifier(name), source, "block '{}': an output is one name ({}), not {}",
            block.name, kSignalNameRule, io::in_quotes(name));
    const int signal = add_signal(name);
    if (const int driver = signals_[signal].driver; driver != kExternal) {
      throw InputError(
          source,
          fmt::format("block '{}' drives '{}', which {} drives already; name the two apart, and "
                      "add them in the input of a block with tf = \"1\"",
                      block.name, name,
                      driver == kPlant ? "the plant" : "block '" + blocks_[driver].name + "'"));
    }
    signals_[signal].driver = static_cast<int>(blocks_.size()) - 1;
    blocks_.back().outputs.push_back(signal);
  }
}

bool Wiring::is_read(int signal) const {
  for (const Ports& block : blocks_) {
    for (const Sum& sum : block.inputs) {
      if (std::ranges::count(sum, signal, &Term::signal) > 0) return true;
    }
  }
  return holds_signal(plant_inputs_, signal);
}

std::vector<std::string> Wiring::names(bool of_driven) const {
  std::vector<std::string> list;
  for (const Signal& signal : signals_) {
    if ((signal.driver != kExternal) == of_driven) list.push_back(signal.name);
  }
  return list;
}

void Wiring::refuse_loose_ends(const std::vector<Block>& blocks,
                               const std::vector<bool>& named) const {
  std::vector<std::string> unmeasured;
  for (const int signal : plant_outputs_) {
    if (!is_read(signal)) unmeasured.push_back(signals_[signal].name);
  }
  const auto is_driven = [&](const Term& term) {
    return signals_[term.signal].driver != kExternal;
  };
  const auto is_measured = [&](const Term& term) { return signals_[term.signal].driver == kPlant; };
  for (std::size_t b = 0; b < blocks.size(); ++b) {
    for (const Sum& sum : blocks_[b].inputs) {
      for (const Term& term : sum) {
        if (is_driven(term) || named[term.signal] || holds_signal(plant_inputs_, term.signal)) {
          continue;
        }
        const std::string& name = signals_[term.signal].name;
        std::vector<std::string> meant = names(true);
        std::erase_if(meant, [&](const std::string& other) { return !is_slip(name, other); });
        // It stands where a measurement belongs, and one is left over.
        if (meant.empty() && term.sign < 0 && std::ranges::none_of(sum, is_measured)) {
          meant = unmeasured;
        }
        if (meant.empty()) continue;
        throw InputError(blocks[b].source.at("input"),
                         fmt::format("block '{}' reads '{}', which nothing drives; did you mean "
                                     "'{}'? If it comes from outside, name it in a goal",
                                     blocks[b].name, name, nearest(name, meant)));
      }
    }
  }
  const std::vector<std::string> undriven = names(false);
  for (std::size_t b = 0; b < blocks.size(); ++b) {
    for (const int signal : blocks_[b].outputs) {
      const std::string& name = signals_[signal].name;
      require(is_read(signal) || named[signal], blocks[b].source.at("output"),
              "block '{}' drives '{}', which nothing reads{}", blocks[b].name, name,
              undriven.empty() ? "" : "; did you mean '" + nearest(name, undriven) + "'?");
    }
  }
  require(std::ranges::any_of(plant_inputs_, [&](int k) { return signals_[k].driver >= 0; }),
          blocks.empty() ? Source{} : blocks.back().source.at("output"),
          "no block drives an input of the plant, such as '{}'", signals_.front().name);
}

std::vector<int> Wiring::references() const {
  std::vector<std::pair<int, int>> found;  // The output that it is compared with, and the signal.
  for (const Ports& block : blocks_) {
    for (const Sum& sum : block.inputs) {
      int partner = static_cast<int>(signals_.size());
      for (const Term& term : sum) {
        if (signals_[term.signal].driver == kPlant) partner = std::min(partner, term.signal);
      }
      for (const auto& [signal, sign] : sum) {
        if (signals_[signal].driver != kExternal || holds_signal(plant_inputs_, signal)) continue;
        found.emplace_back(partner, signal);
      }
    }
  }
  std::ranges::sort(found);
  std::vector<int> references;
  for (const auto& [partner, signal] : found) {
    if (!holds_signal(references, signal)) references.push_back(signal);
  }
  return references;
}

std::vector<int> Wiring::output_references() const {
  const lti::Network controller = network(false);
  // The one signal from outside the blocks that this one is made of, if there is just one.
  const auto origin = [&](const Term& term) {
    const std::vector<bool> feeds = controller.reach({read(term.signal)}, true);
    std::vector<int> found;
    for (int k = 0; k < std::ssize(signals_); ++k) {
      if (signals_[k].driver < 0 && feeds[driven(k)]) found.push_back(k);
    }
    return found.size() == 1 ? found[0] : kExternal;
  };
  const std::vector<int> outside = references();
  std::vector<int> paired(plant_outputs_.size(), kExternal);
  for (const Ports& block : blocks_) {
    for (const Sum& sum : block.inputs) {
      for (const Term& measured : sum) {
        const auto output = std::ranges::find(plant_outputs_, origin(measured));
        if (output == plant_outputs_.end()) continue;
        const auto wanted = std::ranges::find_if(sum, [&](const Term& term) {
          return term.sign != measured.sign && holds_signal(outside, origin(term));
        });
        if (wanted != sum.end()) paired[output - plant_outputs_.begin()] = origin(*wanted);
      }
    }
  }
  return paired;
}

std::vector<std::string> Wiring::loop_signals() const {
  const lti::Network closed = network(true);
  std::vector<std::string> list;
  for (const auto* side : {&plant_inputs_, &plant_outputs_}) {
    for (const int k : *side) {
      if (signals_[k].open || !closed.reach({read(k)}, false)[driven(k)]) continue;
      list.push_back(signals_[k].name);
    }
  }
  return list;
}

bool Wiring::is_single_loop() const {
  if (blocks_.size() != 1 || blocks_[0].outputs != plant_inputs_ || is_open()) return false;
  const std::vector<int> r = references();
  const std::vector<Sum>& sums = blocks_[0].inputs;
  if (r.size() != plant_outputs_.size() || sums.size() != r.size()) return false;
  for (std::size_t k = 0; k < r.size(); ++k) {
    if (!std::ranges::is_permutation(sums[k], Sum{{r[k], 1}, {plant_outputs_[k], -1}}))
      return false;
  }
  return true;
}

int Wiring::find(const std::string& name, const Source& source, const std::string& key) const {
  const auto found = std::ranges::find(signals_, name, &Signal::name);
  if (found != signals_.end()) return static_cast<int>(found - signals_.begin());
  std::vector<std::string> all;
  for (const Signal& signal : signals_) all.push_back(signal.name);
  throw InputError(source.at(key),
                   fmt::format("{}: there is no signal {}; did you mean '{}'? The signals are {}",
                               key, io::in_quotes(name), nearest(name, all), io::listed(all)));
}

Wiring::Sum Wiring::find_sum(const std::string& text, const Source& source,
                             const std::string& key) const {
  Sum sum;
  for (const NamedTerm& term : parse_sum(text, source.at(key), key)) {
    sum.push_back({find(term.name, source, key), term.sign});
  }
  return sum;
}

Wiring Wiring::opened(const std::vector<std::string>& names, const Source& source) const {
  Wiring cut = *this;
  for (const std::string& name : names) {
    Signal& signal = cut.signals_[find(name, source, "open")];
    require(signal.driver != kExternal, source.at("open"),
            "open: nothing drives '{}', so there is nothing to cut", name);
    signal.open = true;
  }
  return cut;
}

bool Wiring::is_open() const { return std::ranges::any_of(signals_, &Signal::open); }

void Wiring::set_shape(std::size_t block, bool two_paths, std::vector<bool> zeros) {
  blocks_[block].two_paths = two_paths;
  blocks_[block].zeros = std::move(zeros);
}

lti::Network Wiring::network(bool with_plant, const std::vector<Sum>& taps) const {
  lti::Network network{.nodes = 2 * static_cast<int>(signals_.size())};
  for (int k = 0; k < std::ssize(signals_); ++k) {
    if (!signals_[k].open) network.links.push_back({driven(k), read(k)});
  }
  const auto is_cut = [&](const Term& term) { return signals_[term.signal].open; };
  for (const Sum& tap : taps) {
    const int node = network.outputs.emplace_back(network.add_node());
    for (const Term& term : tap) {
      network.links.push_back({(is_cut(term) ? driven : read)(term.signal), node, term.sign});
    }
  }
  // A block reads a tap that is part of its input, so that an error is found as such, and not as
  // the difference of two nearly equal signals.
  const auto add_sum = [&](Sum sum) {
    const int node = network.add_node();
    for (std::size_t k = 0; k < taps.size(); ++k) {
      if (std::ranges::any_of(taps[k], is_cut)) continue;
      const double sign = take_part(sum, taps[k]);
      if (sign != 0) network.links.push_back({network.outputs[k], node, sign});
    }
    for (const Term& term : sum) network.links.push_back({read(term.signal), node, term.sign});
    return node;
  };
  for (const Ports& block : blocks_) {
    lti::Network::Part part{.zeros = block.zeros};
    for (const double side : block.two_paths ? std::vector{1.0, -1.0} : std::vector{0.0}) {
      for (Sum sum : block.inputs) {
        std::erase_if(sum, [&](const Term& term) { return term.sign == -side; });
        part.inputs.push_back(add_sum(std::move(sum)));
      }
    }
    for (const int signal : block.outputs) part.outputs.push_back(driven(signal));
    network.parts.push_back(std::move(part));
  }
  if (!with_plant) return network;
  lti::Network::Part plant;
  for (const int signal : plant_inputs_) plant.inputs.push_back(add_sum({{signal, 1}}));
  for (const int signal : plant_outputs_) plant.outputs.push_back(driven(signal));
  network.parts.push_back(std::move(plant));
  return network;
}

}  // namespace loopwright::internal
