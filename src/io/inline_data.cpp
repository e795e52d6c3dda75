#include "io/inline_data.hpp"

#include <fmt/format.h>

#include <numbers>

#include "base/document/builder.hpp"
#include "loopwright/json.hpp"

namespace loopwright {
namespace io {
namespace {

FitParameter read_fit_parameter(const Field& field) {
  const Table table(field, {"channel", "name", "value", "margin", "unit"});
  FitParameter parameter;
  table.read("channel", parameter.channel, &Field::text);
  table.read("name", parameter.name, &Field::text);
  table.read("value", parameter.value, &Field::extended_number);
  table.read("margin", parameter.margin, &Field::extended_number);
  table.read("unit", parameter.unit, &Field::text);
  return parameter;
}

Node fit_parameter_node(const FitParameter& parameter) {
  TableBuilder table;
  table.add("channel", parameter.channel);
  table.add("name", parameter.name);
  table.add("value", parameter.value);
  table.add("margin", parameter.margin);
  table.add("unit", parameter.unit);
  return table.take();
}

FitSignal read_signal(const Field& field) {
  const Table table(field, {"name", "time_s", "measured", "fitted", "explained_percent",
                            "residual_rms", "quality"});
  FitSignal signal;
  table.read("name", signal.name, &Field::text);
  table.read_list("time_s", signal.time_s, &Field::number);
  table.read_list("measured", signal.measured, &Field::number);
  table.read_list("fitted", signal.fitted, &Field::number);
  table.read("explained_percent", signal.explained_percent, &Field::number);
  table.read("residual_rms", signal.residual_rms, &Field::number);
  table.read("quality", signal.quality, &Field::text);
  return signal;
}

Node signal_node(const FitSignal& signal) {
  TableBuilder table;
  table.add("name", signal.name);
  table.add("time_s", signal.time_s);
  table.add("measured", signal.measured);
  if (signal.fitted.empty()) return table.take();
  table.add("fitted", signal.fitted);
  table.add("explained_percent", signal.explained_percent);
  table.add("residual_rms", signal.residual_rms);
  table.add("quality", signal.quality);
  return table.take();
}

RecordFit read_fit(const Field& field) {
  const Table table(field, {"tf", "rivals", "sample_time", "duration_s", "lead_s", "obstacle",
                            "sign_unknown", "warnings", "parameters", "inputs", "outputs"});
  const auto model = [](const Field& rows) { return rows.rows(&Field::expression); };
  RecordFit fit{model(table.require("tf"))};
  if (const auto rivals = table.find("rivals")) fit.rivals = rivals->list(model);
  table.read("sample_time", fit.sample_time, &Field::number);
  table.read("duration_s", fit.duration_s, &Field::number);
  table.read("lead_s", fit.lead_s, &Field::number);
  table.read("obstacle", fit.obstacle, &Field::text);
  table.read("sign_unknown", fit.sign_unknown, &Field::flag);
  table.read_list("warnings", fit.warnings, &Field::text);
  if (const auto list = table.find("parameters")) fit.parameters = list->list(read_fit_parameter);
  if (const auto list = table.find("inputs")) fit.inputs = list->list(read_signal);
  if (const auto list = table.find("outputs")) fit.outputs = list->list(read_signal);
  return fit;
}

}  // namespace

Node fit_node(const RecordFit& fit) {
  TableBuilder table;
  table.add("tf", fit.tf);
  table.add("rivals", fit.rivals);
  table.add("sample_time", fit.sample_time);
  table.add("duration_s", fit.duration_s);
  table.add_unless("lead_s", fit.lead_s);
  table.add_unless("obstacle", fit.obstacle);
  table.add_unless("sign_unknown", fit.sign_unknown);
  table.add_unless("warnings", fit.warnings);
  table.add("parameters", list_node(fit.parameters, fit_parameter_node));
  table.add("inputs", list_node(fit.inputs, signal_node));
  table.add("outputs", list_node(fit.outputs, signal_node));
  return table.take();
}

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
  if (const auto fit = table.find("fit")) data.fit = read_fit(*fit);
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
