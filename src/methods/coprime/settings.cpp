#include "methods/coprime/settings.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/settings.hpp"
#include "methods/method.hpp"

namespace loopwright::internal::coprime {
namespace {

using convex::Denominator;
using convex::Moved;

constexpr int kLargestMultiplier = 100;

SettingsReader reader_of(const Settings& settings) {
  return {settings,
          "coprime",
          {"pole", "plant_pole", "factors", "denominator", "multiplier_order", "multiplier_pole",
           "shared_multiplier"}};
}

std::optional<double> read_pole(const SettingsReader& reader, const std::string& key, double T) {
  if (T == 0) return reader.positive(key);
  const std::optional<double> z = reader.number(key, -lti::kInfinity, lti::kInfinity);
  if (!z) return std::nullopt;
  if (std::abs(*z) >= 1) {
    reader.refuse(key, fmt::format("is a z between -1 and 1 in a sampled problem, not {}", *z));
  }
  return 2 / T * (1 - *z) / (1 + *z);
}

std::optional<Moved> read_moved(const SettingsReader& reader) {
  const std::optional<std::string> name = reader.choice("factors", {"unstable", "slow", "all"});
  if (!name) return std::nullopt;
  return *name == "all" ? Moved::kAll : *name == "slow" ? Moved::kSlow : Moved::kUnstable;
}

const Setting::List* list_of(const Setting& item) {
  return std::get_if<Setting::List>(&item.value);
}

/// One entry for each plant, or one for all: an expression, or a list of [re, im].
Setting::List denominator_entries(const SettingsReader& reader) {
  const Setting* item = reader.find("denominator");
  if (item == nullptr) return {};
  const Setting::List* list = list_of(*item);
  if (list == nullptr) return Setting::List(1, *item);
  if (list->empty()) reader.refuse("denominator", "is empty");
  const Setting::List* first = list_of(list->front());
  const bool is_table = first != nullptr && !first->empty() && list_of(first->front()) == nullptr;
  return is_table ? Setting::List(1, *item) : *list;
}

std::vector<Complex> read_samples(const SettingsReader& reader, const Setting::List& rows) {
  std::vector<Complex> samples;
  for (const Setting& row : rows) {
    const Setting::List* pair = list_of(row);
    const auto part = [&](std::size_t k) {
      const double* value =
          pair != nullptr && pair->size() == 2 ? std::get_if<double>(&(*pair)[k].value) : nullptr;
      if (value == nullptr || !std::isfinite(*value)) {
        reader.refuse("denominator", "needs each sample as [re, im], two finite numbers");
      }
      return *value;
    };
    samples.emplace_back(part(0), part(1));
    if (samples.back() == 0.0) reader.refuse("denominator", "has a sample that is 0");
  }
  return samples;
}

/// Outside the data it continues as `model`, which has the plant's poles by number.
Denominator from_samples(const SettingsReader& reader, std::vector<Complex> samples,
                         const Scenario& plant, const Denominator& model, const Setup& setup) {
  if (!plant.data) {
    reader.refuse("denominator",
                  fmt::format("has samples, but '{}' is a model; give an expression", plant.name));
  }
  const std::span<const double> grid = plant.data->frequencies();
  if (samples.size() != grid.size()) {
    reader.refuse("denominator", fmt::format("has {} samples, but '{}' has {}", samples.size(),
                                             plant.name, grid.size()));
  }
  const Complex below = samples.front() / model(setup.point(grid.front()));
  const Complex above = samples.back() / model(setup.point(grid.back()));
  return [=, samples = std::move(samples)](const Point& at) {
    const double w = at.s.imag();
    if (w < grid.front()) return below * model(at);
    if (w > grid.back()) return above * model(at);
    return samples[static_cast<std::size_t>(std::ranges::lower_bound(grid, w) - grid.begin())];
  };
}

Denominator from_expression(const SettingsReader& reader, const Expression& expression,
                            const Scenario& plant, const Denominator& model, const Setup& setup) {
  const lti::Formula formula(expression, lti::Grammar::kSystem);
  if (formula.uses_z() && setup.sample_time == 0) {
    reader.refuse("denominator", "uses z, but the problem has no sample_time");
  }
  if (formula.terms(setup.sample_time).front().rational.gain == 0) {
    reader.refuse("denominator", "is zero");
  }
  Denominator M = [formula](const Point& at) { return formula.value({at.tustin(), at.z(), 0}); };
  const auto quotient = [&](const Point& at) { return M(at) / model(at); };
  if (convex::quarter_turns(quotient, formula.features(setup.sample_time), setup) != 0) {
    reader.refuse("denominator",
                  fmt::format("does not fit '{}': it must be stable, with as many zeros as poles, "
                              "and a zero for each integrator and unstable pole of the plant",
                              plant.name));
  }
  return M;
}

Denominator read_denominator(const SettingsReader& reader, const Setting& entry,
                             const Scenario& plant, const Setup& setup) {
  const double centre = setup.band.centre();
  const convex::Factors plain{.plant_pole = centre, .unstable_pole = centre};
  const Denominator model = [centre, zeros = moved_poles(plant, plain, setup)](const Point& at) {
    return convex::stable_factor(zeros, centre, at);
  };
  const Setting::List* rows = list_of(entry);
  const Denominator M = rows != nullptr
                            ? from_samples(reader, read_samples(reader, *rows), plant, model, setup)
                            : from_expression(reader, reader.as_expression("denominator", entry),
                                              plant, model, setup);
  // N and M may share any real factor; the cones need M positive, and near 1, at high frequency.
  const Point low = setup.point(1e-3 * setup.band.from);
  const Point high = setup.point(setup.band.to);
  const double scale = std::copysign(std::abs(model(high) / M(high)), (M(low) / model(low)).real());
  return [M, scale](const Point& at) { return scale * M(at); };
}

}  // namespace

void check_settings(const Settings& settings) {
  const SettingsReader reader = reader_of(settings);
  for (const char* key : {"pole", "plant_pole", "multiplier_pole"}) {
    std::ignore = reader.number(key, -lti::kInfinity, lti::kInfinity);
  }
  std::ignore = reader.whole("multiplier_order", 0, kLargestMultiplier);
  std::ignore = reader.flag("shared_multiplier");
  read_moved(reader);
  for (const Setting& entry : denominator_entries(reader)) {
    if (const Setting::List* rows = list_of(entry)) {
      read_samples(reader, *rows);
    } else {
      std::ignore = lti::Formula(reader.as_expression("denominator", entry), lti::Grammar::kSystem);
    }
    for (const char* key : {"plant_pole", "factors"}) {
      if (reader.find(key) != nullptr) reader.refuse(key, "has no use once denominator is given");
    }
  }
}

Choices read_choices(const Task& task) {
  const Setup& setup = task.setup;
  const SettingsReader reader = reader_of(settings_of(task, "coprime"));
  Choices choices;
  choices.factors.pole = read_pole(reader, "pole", setup.sample_time);
  choices.factors.plant_pole = read_pole(reader, "plant_pole", setup.sample_time);
  choices.factors.plant = read_moved(reader);
  choices.multiplier_pole = read_pole(reader, "multiplier_pole", setup.sample_time);
  choices.multiplier_order =
      reader.whole("multiplier_order", 0, kLargestMultiplier).value_or(choices.multiplier_order);
  choices.shared_multiplier = reader.flag("shared_multiplier").value_or(false);

  const Setting::List entries = denominator_entries(reader);
  if (entries.size() > 1 && entries.size() != setup.plants.size()) {
    reader.refuse("denominator", fmt::format("has {} entries; give one, or one for each of the {} "
                                             "plants",
                                             entries.size(), setup.plants.size()));
  }
  for (std::size_t k = 0; !entries.empty() && k < setup.plants.size(); ++k) {
    choices.factors.supplied.push_back(
        read_denominator(reader, entries[k % entries.size()], setup.plants[k], setup));
  }
  return choices;
}

double pole_as_given(double pole_rad_s, double T) {
  return T == 0 ? pole_rad_s : (2 - T * pole_rad_s) / (2 + T * pole_rad_s);
}

}  // namespace loopwright::internal::coprime
