#include <fmt/format.h>

#include "io/plants/cleanup.hpp"
#include "loopwright/data.hpp"
#include "loopwright/io.hpp"
#include "report/summary_parts.hpp"

namespace loopwright {
namespace {

std::string describe(const DataChannel& channel) {
  const std::vector<double>& w = channel.frequency_rad_s;
  std::string text = fmt::format("{} point{}", w.size(), w.size() == 1 ? "" : "s");
  if (w.empty()) return text;
  const auto [lowest, highest] = std::ranges::minmax(w);
  text += fmt::format(", {} to {}", io::in_hertz(lowest), io::in_hertz(highest));
  if (!channel.coherence.empty()) text += ", coherence";
  if (!channel.error_radius.empty()) text += ", error discs";
  if (!channel.integrators) return text;
  text += fmt::format("; estimated: {} integrator{}, ", *channel.integrators,
                      *channel.integrators == 1 ? "" : "s");
  return text + (channel.delay ? fmt::format("delay {:.2g} s", *channel.delay) : "delay unclear");
}

}  // namespace

std::string summary(const DataFile& data) {
  std::string text;
  const auto add = [&](const char* label, const std::string& value) {
    if (!value.empty()) text += fmt::format("{:<9}{}\n", label, printable(value));
  };
  add("Format", data.format);
  add("Units", data.units);
  for (const DataChannel& channel : data.channels) {
    add("Channel", channel.name + ": " + describe(channel));
  }
  for (const std::string& note : data.notes) add("Note", note);
  for (const RecordFit& fit : data.fits) text += summary(fit);
  return text;
}

std::string summary(const RecordFit& fit) {
  std::string text;
  for (size_t i = 0; i < fit.outputs.size() && i < fit.tf.size(); ++i) {
    const FitSignal& output = fit.outputs[i];
    for (size_t j = 0; j < fit.inputs.size() && j < fit.tf[i].size(); ++j) {
      const std::string channel = output.name + " from " + fit.inputs[j].name;
      io::TextRows rows{{"G = " + fit.tf[i][j].text}};
      for (const FitParameter& each : fit.parameters) {
        if (each.channel != channel) continue;
        rows.push_back({fmt::format("{:<22}{:.5g} +- {:.2g} {}", each.name, each.value, each.margin,
                                    each.unit)});
      }
      text += io::section("Fitted model: " + channel, rows);
    }
    text +=
        io::section("Quality of the fit: " + output.name,
                    {{fmt::format("it explains {:.1f} % of the output, and misses it by {:.3g} rms",
                                  output.explained_percent, output.residual_rms)},
                     {output.quality}});
  }
  io::TextRows warnings;
  if (!fit.obstacle.empty()) warnings.push_back({"- " + fit.obstacle});
  if (fit.lead_s > 0.05 * fit.sample_time) {
    warnings.push_back(
        {fmt::format("- the output leads the held input by {:.3g} s, which no real loop allows; G "
                     "is that much later",
                     fit.lead_s)});
  }
  for (const std::string& warning : fit.warnings) warnings.push_back({"- " + warning});
  return text + io::section("Warnings", warnings);
}

}  // namespace loopwright
