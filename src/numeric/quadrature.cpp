#include "numeric/quadrature.hpp"

#include <array>
#include <cmath>

namespace loopwright::lti {
namespace {

constexpr std::array kKronrodNodes{
    -0.9604912687080203, -0.7745966692414834, -0.4342437493468026, 0.0,
    0.4342437493468026,  0.7745966692414834,  0.9604912687080203};
constexpr std::array kKronrodWeights{0.1046562260264673, 0.2684880898683334, 0.4013974147759622,
                                     0.4509165386584741, 0.4013974147759622, 0.2684880898683334,
                                     0.1046562260264673};
constexpr std::array kGaussWeights{0.0, 5.0 / 9, 0.0, 8.0 / 9, 0.0, 5.0 / 9, 0.0};
constexpr int kMostHalvings = 40;

/// In log x.
struct Panel {
  double centre, half;
  double value = 0, error = -1;  ///< The error is negative until it is evaluated.

  [[nodiscard]] double node(std::size_t i) const {
    return std::exp(centre + half * kKronrodNodes[i]);
  }
};

void evaluate_new(const BatchFunction& f, std::vector<Panel>& panels) {
  std::vector<double> x;
  for (const Panel& panel : panels) {
    for (std::size_t i = 0; panel.error < 0 && i < kKronrodNodes.size(); ++i)
      x.push_back(panel.node(i));
  }
  std::vector<double> values(x.size());
  f(x, values);
  std::size_t k = 0;
  for (Panel& panel : panels) {
    if (!(panel.error < 0)) continue;
    double gauss = 0;
    for (std::size_t i = 0; i < kKronrodNodes.size(); ++i, ++k) {
      panel.value += kKronrodWeights[i] * panel.half * x[k] * values[k];
      gauss += kGaussWeights[i] * panel.half * x[k] * values[k];
    }
    panel.error = std::abs(panel.value - gauss);
  }
}

}  // namespace

Quadrature integrate(const BatchFunction& f, std::span<const double> breakpoints, double tolerance,
                     std::size_t most) {
  std::vector<Panel> panels;
  for (std::size_t k = 0; k + 1 < breakpoints.size(); ++k) {
    const double half = 0.5 * std::log(breakpoints[k + 1] / breakpoints[k]);
    panels.push_back({std::log(breakpoints[k]) + half, half});
  }
  Quadrature sum;
  for (int round = 0; !panels.empty(); ++round) {
    evaluate_new(f, panels);
    sum = {};
    for (const Panel& panel : panels) {
      sum.value += panel.value;
      sum.error += panel.error;
    }
    if (!(sum.error > tolerance * sum.value) || panels.size() >= most || round == kMostHalvings)
      break;
    std::vector<Panel> finer;
    for (const Panel& panel : panels) {
      if (panel.error * static_cast<double>(panels.size()) < sum.error) {
        finer.push_back(panel);
        continue;
      }
      for (const double side : {-0.5, 0.5})
        finer.push_back({panel.centre + side * panel.half, 0.5 * panel.half});
    }
    if (finer.size() == panels.size()) break;
    panels = std::move(finer);
  }
  for (const Panel& panel : panels) {
    for (std::size_t i = 0; i < kKronrodNodes.size(); ++i) {
      sum.nodes.push_back(panel.node(i));
      sum.weights.push_back(kKronrodWeights[i] * panel.half * sum.nodes.back());
    }
  }
  return sum;
}

}  // namespace loopwright::lti
