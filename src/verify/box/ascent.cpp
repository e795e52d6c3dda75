#include "verify/box/ascent.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "numeric/scalar_search.hpp"

namespace loopwright::internal {
namespace {

constexpr int kSweeps = 5;

class Climber {
 public:
  Climber(const std::function<double(std::span<const double>)>& f, Summit start)
      : f_(&f), top_(std::move(start)) {}

  [[nodiscard]] const Summit& top() const { return top_; }
  [[nodiscard]] bool is_done() const {
    return top_.value == std::numeric_limits<double>::infinity();
  }

  void along(std::size_t k, double stride) {
    const Probe here{top_.at[k], -top_.value};
    std::array<Probe, 3> bracket{here, here, here};
    for (const int side : {2, 0}) {
      const double sign = side - 1;
      bracket[side] = probe(k, here.w + sign * stride);
      if (top_.at[k] == here.w) continue;
      // Downhill is known now, so go on for as long as it pays.
      bracket = {here, bracket[side], bracket[side]};
      while (top_.at[k] == bracket[2].w) {
        bracket[2] = probe(k, bracket[1].w + sign * (stride *= 2));
        if (bracket[2].w == bracket[1].w) return;
        if (top_.at[k] == bracket[2].w) bracket = {bracket[1], bracket[2], bracket[2]};
      }
      if (sign < 0) std::swap(bracket[0], bracket[2]);
      break;
    }
    if (!(bracket[0].w < bracket[1].w && bracket[1].w < bracket[2].w)) return;
    const double best = vertex(bracket).w;
    if (best > bracket[0].w && best < bracket[2].w) probe(k, best);
  }

  /// Repeats the move from `earlier`, which follows a ridge that lies across the axes.
  void onward(const std::vector<double>& earlier) {
    std::vector<double> move = top_.at;
    for (std::size_t k = 0; k < move.size(); ++k) move[k] -= earlier[k];
    if (std::ranges::count(move, 0.0) + 1 >= std::ssize(move)) return;
    for (double scale = 1; !is_done(); scale *= 2) {
      std::vector<double> next = top_.at;
      for (std::size_t k = 0; k < move.size(); ++k)
        next[k] = std::clamp(next[k] + scale * move[k], 0.0, 1.0);
      const double before = top_.value;
      if (next == top_.at || !(visit(std::move(next)) > before)) return;
    }
  }

 private:
  double visit(std::vector<double> at) {
    const double value = (*f_)(at);
    if (value > top_.value) top_ = {std::move(at), value};
    return value;
  }

  /// With the value negated, as `vertex` wants it.
  Probe probe(std::size_t k, double coordinate) {
    coordinate = std::clamp(coordinate, 0.0, 1.0);
    if (coordinate == top_.at[k] || is_done()) return {top_.at[k], -top_.value};
    std::vector<double> at = top_.at;
    at[k] = coordinate;
    return {coordinate, -visit(std::move(at))};
  }

  const std::function<double(std::span<const double>)>* f_;
  Summit top_;
};

}  // namespace

Summit ascend(const std::function<double(std::span<const double>)>& f, Summit start,
              Strides strides) {
  const std::size_t size = start.at.size();
  Climber climber(f, std::move(start));
  for (double stride = strides.first; stride >= strides.last; stride /= 4) {
    for (int sweep = 0; sweep < kSweeps && !climber.is_done(); ++sweep) {
      const Summit before = climber.top();
      for (std::size_t k = 0; k < size; ++k) climber.along(k, stride);
      climber.onward(before.at);
      if (!(climber.top().value - before.value > strides.gain)) break;
    }
  }
  return climber.top();
}

}  // namespace loopwright::internal
