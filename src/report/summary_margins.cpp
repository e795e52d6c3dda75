#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "report/summary_parts.hpp"

namespace loopwright::io {
namespace {

/// One line of the section, which shows the plant of least `safety`.
struct Figure {
  const char* label;
  double (*safety)(const PlantResult&);
  std::string (*text)(const PlantResult&);
};

std::string ratio_text(double ratio) {
  const double decibels = 20 * std::log10(ratio);
  return fmt::format("{:.4g} ({:.2f} dB)", ratio, std::abs(decibels) < 0.005 ? 0.0 : decibels);
}

std::string gain_margin_text(const PlantResult& plant, std::optional<double> margin) {
  if (!margin) return "unlimited";
  for (const PhaseCrossover& crossover : plant.phase_crossovers) {
    if (crossover.gain_margin == *margin) {
      return ratio_text(*margin) + " at " + frequency_text(crossover.frequency_rad_s);
    }
  }
  return ratio_text(*margin);
}

std::string phase_margin_text(const PlantResult& plant) {
  if (!plant.phase_margin_deg) return "unlimited";
  const std::string at =
      plant.crossover_rad_s ? " at " + frequency_text(*plant.crossover_rad_s) : "";
  return fmt::format("{:.4g} deg{}", *plant.phase_margin_deg, at);
}

std::string disk_margin_text(const PlantResult& plant) {
  std::string text = fmt::format("{:.4g}", plant.disk_margin);
  if (plant.loop_disk_margin > plant.disk_margin * (1 + 1e-6)) {
    text += fmt::format(" for all loops at once, {:.4g} for one at a time", plant.loop_disk_margin);
  }
  return text;
}

const std::vector<Figure>& figures() {
  using P = const PlantResult&;
  static const std::vector<Figure> all = {
      {"gain margin up", [](P p) { return p.gain_margin_up.value_or(HUGE_VAL); },
       [](P p) { return gain_margin_text(p, p.gain_margin_up); }},
      {"gain margin down", [](P p) { return -p.gain_margin_down.value_or(0); },
       [](P p) { return gain_margin_text(p, p.gain_margin_down); }},
      {"phase margin", [](P p) { return std::abs(p.phase_margin_deg.value_or(HUGE_VAL)); },
       phase_margin_text},
      {"delay margin", [](P p) { return p.delay_margin_s.value_or(HUGE_VAL); },
       [](P p) {
         return p.delay_margin_s ? fmt::format("{:.4g} s", *p.delay_margin_s) : "unlimited";
       }},
      {"modulus margin", [](P p) { return p.modulus_margin; },
       [](P p) { return fmt::format("{:.4g}", p.modulus_margin); }},
      {"disk margin", [](P p) { return p.disk_margin; }, disk_margin_text},
      {"peak of S (Ms)", [](P p) { return -p.peak_s; }, [](P p) { return ratio_text(p.peak_s); }},
      {"peak of T (Mt)", [](P p) { return -p.peak_t; }, [](P p) { return ratio_text(p.peak_t); }},
      {"noise gain (peak of KS)", [](P p) { return -p.noise_gain.value_or(0); },
       [](P p) {
         return !p.noise_gain               ? "not recorded"
                : std::isinf(*p.noise_gain) ? "unbounded"
                                            : fmt::format("{:.4g}", *p.noise_gain);
       }},
      {"crossover", [](P p) { return p.bandwidth_rad_s.value_or(0); },
       [](P p) { return p.bandwidth_rad_s ? frequency_text(*p.bandwidth_rad_s) : "none"; }}};
  return all;
}

/// The margins of a loop that is not stable would only mislead.
bool has_margins(const PlantResult& plant) { return plant.stable && plant.peak_s > 0; }

}  // namespace

std::vector<WorstFigure> worst_margins(const std::vector<PlantResult>& plants) {
  std::vector<const PlantResult*> stable;
  for (const PlantResult& plant : plants) {
    if (has_margins(plant)) stable.push_back(&plant);
  }
  if (stable.empty()) return {};

  std::vector<WorstFigure> lines;
  for (const Figure& figure : figures()) {
    const PlantResult& worst = **std::ranges::min_element(
        stable, {}, [&](const PlantResult* plant) { return figure.safety(*plant); });
    const std::string text = figure.text(worst);
    const size_t detail = std::min({text.find(" at "), text.find(" for "), text.size()});
    lines.push_back({figure.label, text.substr(0, detail), text.substr(detail), worst.name});
  }
  return lines;
}

std::string margins_section(const std::vector<PlantResult>& plants) {
  TextRows rows;
  for (const WorstFigure& line : worst_margins(plants)) {
    rows.push_back({line.label, line.value + line.detail});
    if (plants.size() > 1 && line.value != "unlimited") rows.back().push_back("on " + line.plant);
  }
  if (plants.size() == 1) return section("Margins", rows);
  const auto stable = std::ranges::count_if(plants, has_margins);
  const char* which = stable == std::ssize(plants) ? "plants" : "with a stable loop";
  return section(fmt::format("Margins, the worst of {} {}", stable, which), rows);
}

}  // namespace loopwright::io
