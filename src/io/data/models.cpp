#include "io/data/models.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "io/text.hpp"
#include "loopwright/limits.hpp"
#include "lti/model.hpp"
#include "lti/realisation.hpp"

namespace loopwright::io {
namespace {

constexpr double kTurn = 2 * lti::kPi;

lti::Model model_of(const NamedModel& named, const std::string& path) {
  const double T = named.sample_time.value_or(0);
  return lti::Model::from_realisation(lti::from_public(named.model, T, Source{path}), T);
}

std::vector<double> decade_grid(const std::vector<lti::Model>& models) {
  constexpr int kPerDecade = 50;
  constexpr double kWidest = 12;
  double low = -1;
  double high = 2;
  double nyquist = lti::kInfinity;
  for (const lti::Model& model : models) {
    nyquist = std::min(nyquist, lti::nyquist_frequency(model.sample_time()));
    for (const lti::Complex feature : model.features()) {
      const double decade = std::log10(std::abs(feature) / kTurn);
      if (!(std::abs(decade) < kWidest)) continue;
      low = std::min(low, std::floor(decade) - 1);
      high = std::max(high, std::ceil(decade) + 1);
    }
  }
  low = std::min(low, std::max(std::floor(std::log10(nyquist / kTurn)) - 3, -2 * kWidest));
  std::vector<double> grid;
  for (int k = static_cast<int>(low) * kPerDecade; k <= high * kPerDecade; ++k) {
    const double w = kTurn * std::pow(10, static_cast<double>(k) / kPerDecade);
    if (w <= nyquist) grid.push_back(w);
  }
  return grid;
}

}  // namespace

NamedModel join_models(const std::vector<NamedModel>& models,
                       const std::vector<std::vector<size_t>>& positions, const std::string& path) {
  const NamedModel& first = models[positions[0][0]];
  const size_t outputs = positions.size();
  const size_t inputs = positions[0].size();
  if (outputs * inputs == 1) return first;
  size_t states = 0;
  for (const auto& row : positions) {
    for (const size_t position : row) {
      const NamedModel& entry = models[position];
      const lti::Model model = model_of(entry, path);
      states += entry.model.A.size();
      if (model.inputs() == 1 && model.outputs() == 1 && entry.sample_time == first.sample_time &&
          states <= limits::kStates) {
        continue;
      }
      throw InputError(Source{path},
                       fmt::format("{} cannot be an entry of a matrix: each needs one input, one "
                                   "output and the same sample time, and all at most {} states",
                                   in_quotes(entry.name), limits::kStates));
    }
  }
  const auto zeros = [](size_t rows, size_t columns) {
    return Matrix(rows, std::vector<double>(columns));
  };
  StateSpace all{zeros(states, states), zeros(states, inputs),
                 zeros(states > 0 ? outputs : 0, states), zeros(outputs, inputs)};
  size_t offset = 0;
  for (size_t entry = 0; entry < outputs * inputs; ++entry) {
    const size_t i = entry / inputs;
    const size_t j = entry % inputs;
    const StateSpace& part = models[positions[i][j]].model;
    for (size_t k = 0; k < part.A.size(); ++k) {
      std::ranges::copy(part.A[k], &all.A[offset + k][offset]);
      all.B[offset + k][j] = part.B[k][0];
      all.C[i][offset + k] = part.C[0][k];
    }
    if (!part.D.empty()) all.D[i][j] = part.D[0][0];
    offset += part.A.size();
  }
  return {first.name, std::move(all), first.sample_time};
}

Sweep tabulate(const std::vector<NamedModel>& models, const std::string& path) {
  std::vector<lti::Model> systems;
  for (const NamedModel& named : models) systems.push_back(model_of(named, path));
  Sweep sweep{"", decade_grid(systems)};
  for (size_t m = 0; m < models.size(); ++m) {
    const lti::Model& system = systems[m];
    const size_t first = sweep.channels.size();
    const int entries = system.outputs() * system.inputs();
    const std::string prefix = models.size() > 1 ? models[m].name + "/" : "";
    const char* gap = std::max(system.outputs(), system.inputs()) > 9 ? "_" : "";
    for (int k = 0; k < entries; ++k) {
      sweep.channels.push_back({entries == 1
                                    ? models[m].name
                                    : fmt::format("{}g{}{}{}", prefix, k / system.inputs() + 1, gap,
                                                  k % system.inputs() + 1)});
    }
    for (const double w : sweep.frequency_rad_s) {
      const lti::Gain gain = system.response(lti::Point::at_frequency(w, system.sample_time()));
      for (int k = 0; k < entries; ++k) sweep.channels[first + k].response.push_back(gain[k]);
    }
  }
  return sweep;
}

}  // namespace loopwright::io
