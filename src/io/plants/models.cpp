#include "io/plants/models.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/text.hpp"
#include "loopwright/limits.hpp"
#include "lti/model.hpp"
#include "lti/realisation.hpp"

namespace loopwright::io {
namespace {

constexpr double kTurn = 2 * lti::kPi;

lti::Model model_of(const NamedModel& named, const std::string& path) {
  if (!named.defect.empty()) throw InputError(Source{path}, named.defect);
  const double T = named.sample_time.value_or(0);
  if (!named.entries.empty()) return lti::Model::from_expressions(named.entries, 0, T);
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

StateSpace side_by_side(const std::vector<NamedModel>& models,
                        const std::vector<std::vector<size_t>>& positions, size_t states) {
  const size_t outputs = positions.size();
  const size_t inputs = positions[0].size();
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
  return all;
}

}  // namespace

std::optional<double> common_delay(const NamedModel& model) {
  // Sums of an input's and an output's delay may differ in their last digits.
  constexpr double kRounding = 1e-12;
  const double first = model.delay_s.empty() ? 0 : model.delay_s[0][0];
  for (const std::vector<double>& row : model.delay_s) {
    for (const double delay : row) {
      if (std::abs(delay - first) > kRounding * first) return std::nullopt;
    }
  }
  return first;
}

NamedModel join_models(const std::vector<NamedModel>& models,
                       const std::vector<std::vector<size_t>>& positions, const std::string& path) {
  const NamedModel& first = models[positions[0][0]];
  if (!first.defect.empty()) throw InputError(Source{path}, first.defect);
  if (positions.size() * positions[0].size() == 1) return first;
  NamedModel joined{.name = first.name, .sample_time = first.sample_time};
  size_t states = 0;
  for (const auto& row : positions) {
    std::vector<double> delays;
    std::vector<Expression> entries;
    for (const size_t position : row) {
      const NamedModel& entry = models[position];
      const lti::Model model = model_of(entry, path);
      states += entry.model.A.size();
      if (model.inputs() == 1 && model.outputs() == 1 && entry.sample_time == first.sample_time &&
          entry.entries.empty() == first.entries.empty() && states <= limits::kStates) {
        delays.push_back(common_delay(entry).value_or(0));
        if (!entry.entries.empty()) entries.push_back(entry.entries[0][0]);
        if (!entry.doubt.empty()) joined.doubt = entry.doubt;
        continue;
      }
      throw InputError(
          Source{path},
          fmt::format("{} cannot be an entry of a matrix: each needs one input, one "
                      "output and the same form and sample time, and all at most {} states",
                      in_quotes(entry.name), limits::kStates));
    }
    joined.delay_s.push_back(std::move(delays));
    if (!entries.empty()) joined.entries.push_back(std::move(entries));
  }
  if (joined.entries.empty()) joined.model = side_by_side(models, positions, states);
  return joined;
}

Sweep tabulate(const std::vector<NamedModel>& models, const std::string& path) {
  std::vector<lti::Model> systems;
  for (const NamedModel& named : models) {
    systems.push_back(model_of(named, path));
    if (!named.doubt.empty()) throw InputError(Source{path}, named.doubt);
  }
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
      const lti::CMatrix gain = system.response(lti::Point::at_frequency(w, system.sample_time()));
      for (int k = 0; k < entries; ++k) {
        const Matrix& delays = models[m].delay_s;
        const double delay = delays.empty() ? 0 : delays[k / system.inputs()][k % system.inputs()];
        sweep.channels[first + k].response.push_back(gain[k] * std::polar(1.0, -w * delay));
      }
    }
  }
  return sweep;
}

}  // namespace loopwright::io
