#include "problem/idle_channels.hpp"

#include <algorithm>

#include "lti/realisation.hpp"
#include "lti/system.hpp"
#include "problem/loop_gain.hpp"

namespace loopwright::internal {
namespace {

/// Rounding error stays under these shares of the strongest entry: among the fast poles, and at the
/// slowest, where integrators amplify it. A channel that merely rolls off is strong there.
constexpr double kFastRounding = 1e-9;
constexpr double kSlowRounding = 1e-6;
/// A pole under this share of the fastest is an integrator that rounding has moved.
constexpr double kMovedIntegrator = 1e-6;

}  // namespace

IdleChannels::IdleChannels(const lti::Model& G) {
  // Transfer functions hold their zeros exactly.
  if (G.outputs() * G.inputs() == 1 || G.system().terms() != nullptr) return;
  const lti::Realisation* system = G.realisation();
  Scales all;
  all.add(G.poles());
  if (system == nullptr || all.empty()) return;
  Scales poles;
  for (const lti::Complex pole : G.poles()) {
    if (lti::magnitude(pole) > kMovedIntegrator * all.largest) poles.add(lti::magnitude(pole));
  }
  for (int i = 0; i < G.outputs(); ++i) outputs_.push_back({system->C.row(i).norm(), true});
  for (int j = 0; j < G.inputs(); ++j) inputs_.push_back({system->B.col(j).norm(), true});
  is_zero_.assign(outputs_.size() * inputs_.size(), true);
  for (const double w :
       {poles.smallest, std::sqrt(poles.smallest * poles.largest), poles.largest}) {
    const lti::CMatrix value = G.response(lti::Point::at_x({0.61 * w, 0.73 * w}, G.sample_time()));
    const double least =
        (w < poles.largest && w == poles.smallest ? kSlowRounding : kFastRounding) *
        strongest(value);
    for (int k = 0; k < value.size(); ++k) {
      const int i = k / G.inputs();
      const int j = k % G.inputs();
      if (std::abs(value[k]) <= least * unit(i, j)) continue;
      is_zero_[k] = false;
      outputs_[i].is_idle = inputs_[j].is_idle = false;
    }
  }
}

double IdleChannels::strongest(const lti::CMatrix& G) const {
  double most = 0;
  for (int k = 0; k < G.size(); ++k) {
    const double size = unit(k / G.cols(), k % G.cols());
    if (size > 0) most = std::max(most, std::abs(G[k]) / size);
  }
  return most;
}

lti::CMatrix IdleChannels::zeroed(lti::CMatrix G) const {
  for (int k = 0; k < std::ssize(is_zero_); ++k) {
    if (is_zero_[k]) G[k] = 0;
  }
  return G;
}

lti::Model IdleChannels::zeroed(const lti::Model& G) const {
  if (std::ranges::none_of(outputs_, &Channel::is_idle) &&
      std::ranges::none_of(inputs_, &Channel::is_idle))
    return G;
  lti::Realisation system = *G.realisation();
  for (int i = 0; i < G.outputs(); ++i) system.C.row(i) *= outputs_[i].is_idle ? 0 : 1;
  for (int j = 0; j < G.inputs(); ++j) system.B.col(j) *= inputs_[j].is_idle ? 0 : 1;
  return lti::Model::from_realisation(system, G.sample_time());
}

lti::CMatrix IdleChannels::scale(const lti::CMatrix& G) const {
  if (is_zero_.empty()) return natural_scale(G);
  lti::CMatrix filled = zeroed(G);
  const double level = strongest(G);
  for (int k = 0; k < G.size(); ++k) {
    const int i = k / G.cols();
    const int j = k % G.cols();
    if (outputs_[i].is_idle || inputs_[j].is_idle) filled[k] = level * unit(i, j);
  }
  std::vector<double> col;
  for (const Channel& input : inputs_) col.push_back(input.unit > 0 ? 1 / input.unit : 1);
  return natural_scale(filled, std::move(col));
}

lti::CMatrix natural_scale(const lti::CMatrix& G, std::vector<double> col) {
  std::vector<double> row(G.rows(), 1.0);
  col.resize(G.cols(), 1.0);
  const auto normalise = [&](bool rows) {
    for (int i = 0; i < (rows ? G.rows() : G.cols()); ++i) {
      double sum = 0;
      for (int j = 0; j < (rows ? G.cols() : G.rows()); ++j) {
        sum += rows ? std::norm(G(i, j) * col[j]) : std::norm(G(j, i) * row[j]);
      }
      if (sum > 0 && std::isfinite(sum)) (rows ? row : col)[i] = 1 / std::sqrt(sum);
    }
  };
  for (int pass = 0; pass < 8; ++pass) normalise(pass % 2 == 0);
  lti::CMatrix scale(G.cols(), G.rows());
  for (int k = 0; k < scale.size(); ++k) scale[k] = col[k / G.rows()] * row[k % G.rows()];
  return scale;
}

}  // namespace loopwright::internal
