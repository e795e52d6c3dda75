#include "lti/network.hpp"

#include <algorithm>
#include <map>
#include <tuple>

namespace loopwright::lti {
namespace {

/// Calls `visit(from, to, entry)` for each entry that can be other than zero.
template <class Visit>
void for_each_entry(const Network::Part& part, int first, const Visit& visit) {
  int k = 0;
  for (const int to : part.outputs) {
    for (const int from : part.inputs) {
      if (part.counts && (part.zeros.empty() || !part.zeros[k])) visit(from, to, first + k);
      ++k;
    }
  }
}

/// A value at one point.
struct AtPoint {
  Complex z;

  friend AtPoint operator*(AtPoint a, AtPoint b) { return {a.z * b.z}; }
  friend AtPoint combine(double p, AtPoint a, double q, AtPoint b) { return {p * a.z + q * b.z}; }
  friend AtPoint closed(double p, AtPoint a) { return {1.0 / (1.0 - p * a.z)}; }
  explicit AtPoint(double number = 0) : z(number) {}
  AtPoint(Complex number) : z(number) {}
};

/// A value at the points of one pack.
struct AtPack : Lanes {
  explicit AtPack(double number = 0) {
    re.fill(number);
    im.fill(0);
  }
  AtPack(const Lanes& lanes) : Lanes(lanes) {}

  friend AtPack operator*(const AtPack& a, const AtPack& b) {
    AtPack c;
    for (int k = 0; k < kLanes; ++k) {
      c.re[k] = a.re[k] * b.re[k] - a.im[k] * b.im[k];
      c.im[k] = a.re[k] * b.im[k] + a.im[k] * b.re[k];
    }
    return c;
  }
  friend AtPack combine(double p, const AtPack& a, double q, const AtPack& b) {
    AtPack c;
    for (int k = 0; k < kLanes; ++k) {
      c.re[k] = p * a.re[k] + q * b.re[k];
      c.im[k] = p * a.im[k] + q * b.im[k];
    }
    return c;
  }
  friend AtPack closed(double p, const AtPack& a) {
    AtPack c;
    for (int k = 0; k < kLanes; ++k) {
      const double re = 1 - p * a.re[k];
      const double im = p * a.im[k];
      const double scale = 1 / (re * re + im * im);
      c.re[k] = re * scale;
      c.im[k] = im * scale;
    }
    return c;
  }
};

auto entries_at_point(const CMatrix& first, const CMatrix& second) {
  return [&](int k) { return AtPoint(k < first.size() ? first[k] : second[k - first.size()]); };
}

}  // namespace

std::vector<bool> Network::reach(const std::vector<int>& start, bool backwards) const {
  std::vector<bool> reached(nodes, false);
  for (const int node : start) reached[node] = true;
  for (bool grew = true; grew;) {
    grew = false;
    const auto follow = [&](int from, int to, int /*entry*/) {
      if (backwards) std::swap(from, to);
      if (reached[from] && !reached[to]) reached[to] = grew = true;
    };
    for (const Link& link : links) follow(link.from, link.to, 0);
    for (const Part& part : parts) for_each_entry(part, 0, follow);
  }
  return reached;
}

bool Network::lies_between(std::size_t part, const std::vector<int>& from,
                           const std::vector<int>& to) const {
  const std::vector<bool> after = reach(from, false);
  const std::vector<bool> before = reach(to, true);
  bool found = false;
  for_each_entry(parts[part], 0, [&](int in, int out, int) { found |= after[in] && before[out]; });
  return found;
}

bool Network::is_in_loop(std::size_t part) const {
  return std::ranges::any_of(parts[part].outputs,
                             [&](int node) { return lies_between(part, {node}, {node}); });
}

/// Eliminates the nodes one by one, and records the arithmetic.
class Reduction::Builder {
 public:
  /// Beyond the network's nodes there is a source for each input, then a sink for each output.
  explicit Builder(const Network& network)
      : sources_(network.nodes),
        sinks_(sources_ + static_cast<int>(network.inputs.size())),
        into_(sinks_ + network.outputs.size()),
        out_of_(into_.size()) {
    for (const Network::Link& link : network.links) add(link.from, link.to, {link.gain, 0});
    int first = 0;
    for (const Network::Part& part : network.parts) {
      for_each_entry(part, first, [&](int from, int to, int entry) {
        add(from, to, record({.operation = Operation::kEntry, .entry = entry}));
      });
      first += static_cast<int>(part.inputs.size() * part.outputs.size());
    }
    int end = sources_;
    for (const int node : network.inputs) add(end++, node, {1, 0});
    for (const int node : network.outputs) add(node, end++, {1, 0});

    std::vector<int> left(network.nodes);
    for (int node = 0; node < network.nodes; ++node) left[node] = node;
    while (!left.empty()) {
      // Markowitz's rule, among the nodes that need no division.
      const auto next = std::ranges::min_element(left, {}, [&](int node) {
        return std::tuple(std::ranges::count(network.outputs, node) > 0, into_[node].contains(node),
                          into_[node].size() * out_of_[node].size());
      });
      eliminate(*next);
      left.erase(next);
    }
  }

  [[nodiscard]] Reduction transfer() const {
    std::vector<Scaled> results;
    for (std::size_t sink = sinks_; sink < into_.size(); ++sink) {
      for (int source = sources_; source < sinks_; ++source) {
        results.push_back(into_[sink].contains(source) ? into_[sink].at(source) : Scaled{});
      }
    }
    return extract(std::move(results), static_cast<int>(into_.size()) - sinks_, sinks_ - sources_);
  }

  [[nodiscard]] Reduction loop_gains() const {
    return extract(loops_, static_cast<int>(loops_.size()), 1);
  }

 private:
  Scaled record(Step step) {
    steps_.push_back(step);
    return {1, static_cast<int>(steps_.size()) - 1};
  }

  Scaled product(Scaled a, Scaled b) {
    const bool is_constant = a.step == 0 || b.step == 0;
    return {a.factor * b.factor,
            is_constant ? a.step + b.step : record({Operation::kProduct, a, b}).step};
  }

  void add(int from, int to, Scaled gain) {
    const auto [edge, is_new] = into_[to].emplace(from, gain);
    if (is_new) {
      out_of_[from].push_back(to);
    } else if (edge->second.step == gain.step) {
      edge->second.factor += gain.factor;
    } else {
      edge->second = record({Operation::kSum, edge->second, gain});
    }
  }

  void eliminate(int node) {
    std::map<int, Scaled> arriving = std::move(into_[node]);
    if (const auto self = arriving.extract(node)) {
      loops_.push_back({-self.mapped().factor, self.mapped().step});
      const Scaled sensitivity = record({Operation::kClose, self.mapped()});
      for (auto& [from, gain] : arriving) gain = product(gain, sensitivity);
    }
    for (const auto& [from, gain] : arriving) std::erase(out_of_[from], node);
    for (const int to : out_of_[node]) {
      if (to == node) continue;
      const Scaled onward = into_[to].extract(node).mapped();
      for (const auto& [from, gain] : arriving) add(from, to, product(gain, onward));
    }
  }

  /// Only the steps that these results need.
  [[nodiscard]] Reduction extract(std::vector<Scaled> results, int rows, int cols) const {
    std::vector<bool> needed(steps_.size(), false);
    needed[0] = true;
    for (const Scaled& result : results) needed[result.step] = true;
    for (std::size_t k = steps_.size(); k-- > 0;) {
      if (needed[k]) needed[steps_[k].a.step] = needed[steps_[k].b.step] = true;
    }
    Reduction reduction;
    std::vector<int> place(steps_.size(), 0);
    for (std::size_t k = 0; k < steps_.size(); ++k) {
      if (!needed[k]) continue;
      place[k] = static_cast<int>(reduction.steps_.size());
      Step& step = reduction.steps_.emplace_back(steps_[k]);
      step.a.step = place[step.a.step];
      step.b.step = place[step.b.step];
    }
    for (Scaled& result : results) result.step = place[result.step];
    reduction.results_ = std::move(results);
    reduction.rows_ = rows;
    reduction.cols_ = cols;
    return reduction;
  }

  int sources_;
  int sinks_;
  std::vector<std::map<int, Scaled>> into_;  ///< For each node, the edges by where they start.
  std::vector<std::vector<int>> out_of_;
  std::vector<Step> steps_{Step{}};
  std::vector<Scaled> loops_;
};

Reduction Reduction::transfer(const Network& network) { return Builder(network).transfer(); }

Reduction Reduction::loop_gains(const Network& network) { return Builder(network).loop_gains(); }

CMatrix Reduction::value(const CMatrix& first, const CMatrix& second) const {
  thread_local std::vector<AtPoint> values;
  run(entries_at_point(first, second), values);
  CMatrix result(rows_, cols_);
  for (int k = 0; k < result.size(); ++k) {
    result[k] = results_[k].factor * values[results_[k].step].z;
  }
  return result;
}

Series Reduction::value(const Series& first, const Series& second) const {
  thread_local std::vector<AtPack> values;
  Series result(rows_, cols_, first.length());
  for (std::size_t p = 0; p < result.packs(); ++p) {
    run(
        [&](int k) {
          return AtPack(k < first.size() ? first.pack(p)[k] : second.pack(p)[k - first.size()]);
        },
        values);
    for (int k = 0; k < result.size(); ++k) {
      result.pack(p)[k] = combine(results_[k].factor, values[results_[k].step], 0, values[0]);
    }
  }
  return result;
}

CMatrix Reduction::pull_back(const CMatrix& weights, const CMatrix& first,
                             const CMatrix& second) const {
  thread_local std::vector<AtPoint> values;
  thread_local std::vector<Complex> adjoints;
  run(entries_at_point(first, second), values);
  adjoints.assign(steps_.size(), 0.0);
  for (int k = 0; k < weights.size(); ++k) {
    adjoints[results_[k].step] += results_[k].factor * weights[k];
  }
  CMatrix derivative(first.rows(), first.cols());
  for (std::size_t k = steps_.size(); k-- > 0;) {
    const auto& [operation, a, b, entry] = steps_[k];
    const Complex adjoint = adjoints[k];
    switch (operation) {
      case Operation::kOne:
        break;
      case Operation::kEntry:
        if (entry < first.size()) derivative[entry] += adjoint;
        break;
      case Operation::kProduct:
        adjoints[a.step] += adjoint * values[b.step].z;
        adjoints[b.step] += adjoint * values[a.step].z;
        break;
      case Operation::kSum:
        adjoints[a.step] += a.factor * adjoint;
        adjoints[b.step] += b.factor * adjoint;
        break;
      case Operation::kClose:
        adjoints[a.step] += a.factor * adjoint * values[k].z * values[k].z;
        break;
    }
  }
  return derivative;
}

}  // namespace loopwright::lti
