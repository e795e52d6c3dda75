#include "methods/minimax/watch.hpp"

#include <algorithm>

namespace loopwright::internal::minimax {
namespace {

constexpr double kLargestChange = 0.7;

Complex return_difference(const Gain& G, const Gain& K) {
  return lti::determinant((G.rows() <= G.cols() ? G * K : K * G).add_identity());
}

}  // namespace

Stability StabilityWatch::assess(const WorkingSet::View& view, const lti::Model& K,
                                 const std::vector<ControllerSample>& controller,
                                 const Point& slow) {
  if (view.plant->model && view.plant->model->realisation() != nullptr) {
    Stability stability = assess_stability(view.stand_in, K);
    const auto n = static_cast<double>(stability.poles.size());
    work_ = 10 + 0.3 * n * n + 0.004 * n * n * n;
    return stability;
  }

  std::vector<Complex> now{return_difference(view.plant->response(slow), K.response(slow))};
  for (std::size_t k = 0; k < view.nodes.size(); ++k) {
    now.push_back(return_difference(view.samples[k].G, controller[view.nodes[k]].K));
  }
  const auto damping = [&](Complex pole) {
    return pole == 0.0 ? 1 : lti::decay_rate(pole, K.sample_time()) / std::abs(pole);
  };
  const auto unstable = std::ranges::count_if(K.poles(), [&](Complex p) { return damping(p) < 0; });
  const bool resonant =
      std::ranges::any_of(K.poles(), [&](Complex p) { return std::abs(damping(p)) < 0.03; });
  const auto is_close = [](Complex a, Complex b) {
    return std::norm(a - b) <
           kLargestChange * kLargestChange * std::min(std::norm(a), std::norm(b));
  };
  work_ = 0;
  if (!view.doubted && !resonant && unstable == unstable_poles_ &&
      std::ranges::equal(now, counted_, is_close)) {
    return {.verdict = Verdict::kInconclusive, .stable_if_extended = true};
  }

  Stability stability = assess_stability(view.stand_in, K);
  const std::size_t samples =
      view.stand_in.data ? view.stand_in.data->frequencies().size() : view.nodes.size();
  work_ = (60 + 0.15 * static_cast<double>(samples)) * view.samples.front().G.size();
  if (stability.stable_if_extended) {
    counted_ = std::move(now);
    unstable_poles_ = unstable;
  }
  return stability;
}

}  // namespace loopwright::internal::minimax
