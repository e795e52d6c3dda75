#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>

#include "loopwright/io.hpp"
#include "report/summary_parts.hpp"
#include "requirements/kinds.hpp"

namespace loopwright {
namespace io {
namespace {

std::string plants_text(size_t count, size_t all) {
  if (all == 1) return "";
  if (count == 2 && all == 2) return " on both plants";
  return count == all ? fmt::format(" on all {} plants", all)
                      : fmt::format(" on {} of {} plants", count, all);
}

std::string verdict(const Result& result) {
  const size_t all = result.plants.size();
  const auto count = [&](auto test) {
    return static_cast<size_t>(std::ranges::count_if(result.plants, test));
  };
  const bool has_limits =
      !result.margins.empty() ||
      std::ranges::any_of(result.goals, [](const GoalResult& g) { return g.limit.has_value(); });
  const std::string everywhere = !result.box                    ? plants_text(all, all)
                                 : result.box->stability_proved ? " over the whole box"
                                                                : " wherever it was verified";
  const auto somewhere = [&](size_t failing) {
    return result.box ? " within the box" : plants_text(failing, all);
  };
  switch (result.status) {
    case Status::kMet:
      return fmt::format("MET: the loop is stable{}{}.\n", everywhere,
                         has_limits ? ", and every hard goal is met" : "");
    case Status::kUnmet:
      if (result.unbounded) {
        return "UNMET: nothing limits the gain, so there is no best controller. State the loop's "
               "delay.\n";
      }
      return fmt::format(
          "UNMET: the loop is stable{}, but a hard goal is not met.\n"
          "Do not deploy this controller unless the figures below are good enough.\n",
          everywhere);
    case Status::kUnstable:
      return fmt::format(
          "UNSTABLE: the loop is unstable{}.\nDO NOT DEPLOY this controller.\n",
          somewhere(count([](const auto& p) { return !p.stable && !p.inconclusive; })));
    case Status::kInconclusive:
      break;
  }
  return fmt::format(
      "INCONCLUSIVE: the data cannot show whether the loop is stable{}.\n"
      "DO NOT DEPLOY this controller on this evidence.\n",
      somewhere(count([](const auto& p) { return p.inconclusive; })));
}

/// Messages as rows. Those that differ only in their numbers, as for a family of plants, are cut
/// to the first few, so that they cannot crowd out one that is different.
TextRows message_rows(const std::vector<std::string>& messages) {
  constexpr int kMostAlike = 3;
  constexpr size_t kMostRows = 20;
  constexpr size_t kShortList = 10;
  std::map<std::string, int> seen;
  TextRows rows;
  for (const std::string& message : messages) {
    std::string shape = message;
    std::erase_if(shape, [](char c) { return (c >= '0' && c <= '9') || c == '.' || c == '-'; });
    const bool wanted = ++seen[shape] <= kMostAlike || messages.size() <= kShortList;
    if (wanted && rows.size() < kMostRows) rows.push_back({"- " + message});
  }
  if (rows.size() < messages.size()) {
    rows.push_back({fmt::format("and {} more in the JSON result", messages.size() - rows.size())});
  }
  return rows;
}

std::string reasons_section(const std::vector<PlantResult>& plants) {
  std::vector<std::string> reasons;
  std::vector<std::string> experiments;
  for (const PlantResult& plant : plants) {
    if (plant.stable) continue;
    const std::string state = plant.inconclusive ? "inconclusive" : "unstable";
    reasons.push_back(plant.name + ": " + (plant.reason.empty() ? state : plant.reason));
    if (!plant.experiment.empty()) experiments.push_back(plant.name + ": " + plant.experiment);
  }
  return section("Stability", message_rows(reasons)) +
         section("What would settle it", message_rows(experiments));
}

bool is_stable(const Result& result) {
  return result.status == Status::kMet || result.status == Status::kUnmet;
}

std::string met_text(const Result& result, bool met) {
  if (!is_stable(result)) return "";
  return met ? "met" : "NOT MET";
}

std::string place_text(const Result& result, const std::string& plant, double rad_s) {
  const std::string at = std::isnan(rad_s) ? "" : "at " + frequency_text(rad_s);
  if ((result.plants.size() == 1 && !result.box) || plant.empty()) return at;
  return at + (at.empty() ? "on " : " on ") + plant;
}

std::string with_slack(const std::string& place, std::optional<double> gain_percent) {
  if (!gain_percent) return place;
  return fmt::format("{}{}1 % of slack buys {:.2f} %", place, place.empty() ? "" : "; ",
                     *gain_percent);
}

std::vector<std::string> goal_row(const Result& result, const GoalResult& goal) {
  const internal::RequirementKind* kind = internal::find_kind(goal.measure);
  const std::string unit = kind != nullptr ? kind->unit : "";
  const std::string value =
      std::isinf(goal.value)
          ? "unbounded"
          : fmt::format("{:.6g}{}{}", goal.value, unit, goal.estimated ? " (estimate)" : "");
  std::string place = place_text(result, goal.plant, goal.frequency_rad_s);
  if (goal.lower_bound) place += fmt::format("; mu is at least {:.6g}", *goal.lower_bound);
  if (!goal.limit) return {goal.name, value, "soft", "", place};
  return {goal.name, value, fmt::format("max {:.6g}{}", *goal.limit, unit),
          met_text(result, goal.met), with_slack(place, goal.slack_gain_percent)};
}

std::vector<std::string> margin_row(const Result& result, const MarginResult& margin) {
  const internal::RequirementKind* kind = internal::find_kind(margin.name);
  const std::string label = (kind != nullptr ? kind->label : margin.name) +
                            (margin.loop.empty() ? "" : " at " + margin.loop);
  const std::string unit = kind != nullptr ? kind->unit : "";
  const bool unlimited = margin.value == HUGE_VAL;
  return {label, unlimited ? "unlimited" : fmt::format("{:.6g}{}", margin.value, unit),
          fmt::format("min {:.6g}{}", margin.limit, unit), met_text(result, margin.met),
          unlimited ? ""
                    : with_slack(place_text(result, margin.plant, margin.frequency_rad_s),
                                 margin.slack_gain_percent)};
}

std::string goals_section(const Result& result) {
  TextRows rows;
  for (const GoalResult& goal : result.goals) rows.push_back(goal_row(result, goal));
  for (const MarginResult& margin : result.margins) rows.push_back(margin_row(result, margin));
  return section(
      is_stable(result) ? "Goals" : "Goals, which mean nothing unless the loop is stable", rows);
}

std::string objective_lines(const Result& result) {
  std::string text;
  if (result.gamma) text += fmt::format("gamma = {:.6g}, the worst soft goal\n", *result.gamma);
  if (result.maximized != Maximize::kNothing && result.maximized_value) {
    std::string name = to_string(result.maximized);
    std::ranges::replace(name, '_', ' ');
    const double value = *result.maximized_value;
    const bool is_frequency = result.maximized == Maximize::kCrossover;
    text += fmt::format("{} = {}\n", name,
                        is_frequency ? frequency_text(value) : fmt::format("{:.6g}", value));
  }
  return text;
}

std::string bounds_section(const Result& result) {
  TextRows rows;
  if (result.lower_bound && result.gamma) {
    rows.push_back(
        {fmt::format("lower bound on gamma {:.6g}, a gap of {:.2f} %", *result.lower_bound,
                     100 * (1 - *result.lower_bound / *result.gamma))});
  }
  if (result.upper_bound && result.maximized_value) {
    rows.push_back({fmt::format("upper bound {:.6g}, a gap of {:.2f} %", *result.upper_bound,
                                100 * (*result.upper_bound / *result.maximized_value - 1))});
  }
  for (const std::string& step : result.proof) rows.push_back({"- " + step});
  return section("Bounds", rows);
}

std::string details_section(const Result& result) {
  TextRows rows;
  for (const auto& [name, value] : result.details)
    rows.push_back({name, fmt::format("{:.6g}", value)});
  return section("The method's own figures, not verified", rows);
}

std::string notes_and_run(const Result& result) {
  std::vector<std::string> warnings = result.warnings;
  std::erase(warnings, result.fragility);
  for (const std::string& trouble : result.trouble) std::erase(warnings, trouble);
  const std::string notes = section("Assumptions", message_rows(result.assumptions)) +
                            section("Warnings", message_rows(warnings)) +
                            section("The method's own trouble", message_rows(result.trouble));
  if (result.method == "check") return notes;
  std::string ending = to_string(result.ending);
  std::ranges::replace(ending, '_', ' ');
  return notes +
         fmt::format("\nTuned by {} with seed {} in {:.2f} s{}.\n", printable(result.method),
                     result.seed, result.seconds,
                     result.ending == Ending::kNoSearch ? "" : "; the search ended: " + ending);
}

}  // namespace

std::string section(const std::string& title, const TextRows& rows) {
  // A longer cell pushes its own row out of line, and not all the others.
  constexpr size_t kWidestColumn = 52;
  if (rows.empty()) return "";
  std::vector<size_t> widths;
  for (const auto& row : rows) {
    widths.resize(std::max(widths.size(), row.size()));
    for (size_t i = 0; i < row.size(); ++i) {
      if (row[i].size() <= kWidestColumn) widths[i] = std::max(widths[i], row[i].size());
    }
  }
  std::string text = "\n" + printable(title) + "\n";
  for (const auto& row : rows) {
    for (size_t i = 0; i < row.size(); ++i) {
      if (widths[i] == 0 && row[i].empty()) continue;
      text += fmt::format("  {:<{}}", printable(row[i]), widths[i]);
    }
    text.erase(text.find_last_not_of(' ') + 1);
    text += '\n';
  }
  return text;
}

std::string frequency_text(double rad_s) {
  if (std::isinf(rad_s)) return "infinite frequency";
  const auto digits = [](double value) {
    return value >= 1e3 && value < 1e6 ? fmt::format("{:.0f}", value)
                                       : fmt::format("{:.4g}", value);
  };
  return digits(rad_s) + " rad/s (" + digits(rad_s / (2 * std::numbers::pi)) + " Hz)";
}

}  // namespace io

std::string summary(const Result& result) {
  if (!result.is_proposal()) {
    return io::verdict(result) + "No controller is proposed.\n" +
           io::reasons_section(result.plants) + io::notes_and_run(result);
  }
  const std::string fragile =
      result.fragility.empty() ? "" : "FRAGILE: " + printable(result.fragility) + "\n";
  return io::verdict(result) + fragile + io::objective_lines(result) +
         io::reasons_section(result.plants) +
         (result.blocks.empty() ? io::controller_section(result.controller)
                                : io::blocks_section(result.blocks)) +
         io::schedule_section(result.controller) + io::goals_section(result) +
         io::box_section(result) +
         (result.loops.empty() ? io::margins_section(result.plants)
                               : io::loops_section(result.loops)) +
         io::steps_section(result.plants) + io::bounds_section(result) +
         io::details_section(result) + io::notes_and_run(result);
}

}  // namespace loopwright
