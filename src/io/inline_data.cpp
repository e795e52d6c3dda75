#include "io/inline_data.hpp"

#include <fmt/format.h>

#include <numbers>

#include "base/document/builder.hpp"
#include "loopwright/json.hpp"

namespace loopwright {
namespace io {
namespace {

// Each key of a fit is listed once: with its member, what reads a value of it, and whether it is
// written.

const auto kParameterKeys = [](auto& parameter, auto&& key) {
  key("channel", parameter.channel, &Field::text);
  key("name", parameter.name, &Field::text);
  key("value", parameter.value, &Field::extended_number);
  key("margin", parameter.margin, &Field::extended_number);
  key("unit", parameter.unit, &Field::text);
};

const auto kSignalKeys = [](auto& signal, auto&& key) {
  const bool is_fitted = !signal.fitted.empty();
  key("name", signal.name, &Field::text);
  key("time_s", signal.time_s, &Field::number);
  key("measured", signal.measured, &Field::number);
  key("fitted", signal.fitted, &Field::number, is_fitted);
  key("explained_percent", signal.explained_percent, &Field::number, is_fitted);
  key("residual_rms", signal.residual_rms, &Field::number, is_fitted);
  key("quality", signal.quality, &Field::text, is_fitted);
};

auto read_fitted_model(const Field& field) { return field.rows(&Field::expression); }

const auto kFitKeys = [](auto& fit, auto&& key) {
  key("tf", fit.tf, read_fitted_model);
  key("rivals", fit.rivals, read_fitted_model);
  key("sample_time", fit.sample_time, &Field::number);
  key("duration_s", fit.duration_s, &Field::number);
  key("lead_s", fit.lead_s, &Field::number, fit.lead_s != 0);
  key("obstacle", fit.obstacle, &Field::text, !fit.obstacle.empty());
  key("sign_unknown", fit.sign_unknown, &Field::flag, fit.sign_unknown);
  key("warnings", fit.warnings, &Field::text, !fit.warnings.empty());
  key("parameters", fit.parameters, kParameterKeys);
  key("inputs", fit.inputs, kSignalKeys);
  key("outputs", fit.outputs, kSignalKeys);
};

template <typename Record, typename Keys>
Table read_by_keys(const Field& field, const Keys& keys, Record& record) {
  std::vector<std::string> names;
  keys(record, [&](const char* name, auto&&... /*rest*/) { names.emplace_back(name); });
  const Table table(field, names);
  keys(record, [&]<typename Item, typename Read>(const char* name, Item& item, Read read,
                                                 bool /*written*/ = true) {
    const std::optional<Field> found = table.find(name);
    if (!found) return;
    if constexpr (std::is_class_v<Read>) {
      for (const Field& each : found->items()) read_by_keys(each, read, item.emplace_back());
    } else if constexpr (std::is_same_v<std::invoke_result_t<Read, const Field&>, Item>) {
      item = std::invoke(read, *found);
    } else {
      item = found->list(read);
    }
  });
  return table;
}

template <typename Record, typename Keys>
Node node_by_keys(const Record& record, const Keys& keys) {
  TableBuilder table;
  keys(record, [&]<typename Read>(const char* name, const auto& item, Read read,
                                  bool written = true) {
    if constexpr (std::is_class_v<Read>) {
      table.add(name, list_node(item, [&](const auto& each) { return node_by_keys(each, read); }));
    } else if (written) {
      table.add(name, item);
    }
  });
  return table.take();
}

}  // namespace

Node fit_node(const RecordFit& fit) { return node_by_keys(fit, kFitKeys); }

FrequencyData read_inline_data(const Field& field) {
  const Table table(field, {"freq_hz", "freq_rad_s", "re", "im", "coherence", "error_radius",
                            "outputs", "inputs", "notes", "fit"});
  FrequencyData data;
  const std::string axis = table.one_of({"freq_hz", "freq_rad_s"});
  table.read_list(axis, data.frequency_rad_s, &Field::number);
  if (axis == "freq_hz") {
    for (double& frequency : data.frequency_rad_s) frequency *= 2 * std::numbers::pi;
  }
  const std::vector<double> re = table.require("re").list(&Field::number);
  const std::vector<double> im = table.require("im").list(&Field::number);
  if (im.size() != re.size()) {
    table.require("im").refuse(fmt::format("has length {}, but 're' has {}", im.size(), re.size()));
  }
  for (size_t i = 0; i < re.size(); ++i) data.response.emplace_back(re[i], im[i]);
  table.read_list("coherence", data.coherence, &Field::number);
  table.read_list("error_radius", data.error_radius, &Field::number);
  table.read("outputs", data.outputs, &Field::whole);
  table.read("inputs", data.inputs, &Field::whole);
  table.read_list("notes", data.notes, &Field::text);
  if (const auto fit = table.find("fit")) {
    std::ignore = read_by_keys(*fit, kFitKeys, data.fit.emplace()).require("tf");
  }
  return data;
}

Node data_node(const FrequencyData& data) {
  TableBuilder table;
  table.add_unless("outputs", data.outputs, 1);
  table.add_unless("inputs", data.inputs, 1);
  table.add("freq_rad_s", data.frequency_rad_s);
  table.add("re", list_node(data.response, [](auto value) { return node(value.real()); }));
  table.add("im", list_node(data.response, [](auto value) { return node(value.imag()); }));
  table.add_unless("coherence", data.coherence);
  table.add_unless("error_radius", data.error_radius);
  table.add_unless("notes", data.notes);
  if (data.fit) table.add("fit", fit_node(*data.fit));
  return table.take();
}

}  // namespace io

std::string to_json(const FrequencyData& data) {
  return io::json_text(io::data_node(data), io::Digits::kFewest);
}

}  // namespace loopwright
