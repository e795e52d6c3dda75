#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include <cmath>
#include <numbers>

#include "io/pid_gains.hpp"
#include "report/summary_parts.hpp"

namespace loopwright::io {
namespace {

constexpr size_t kMostParameters = 48;
constexpr size_t kLongestFormulas = 600;

std::optional<double> find_parameter(const Controller& controller, const std::string& name) {
  for (const auto& [key, value] : controller.parameters) {
    if (key == name) return value;
  }
  return std::nullopt;
}

std::string assignment(const std::string& name, double value, const std::string& unit = "") {
  return fmt::format("{} = {:.6g}{}", name, value, unit);
}

/// With the filter on the whole, so that it is exactly the same controller. It needs real zeros.
void add_series_form(double kp, double ki, double kd, double filter, TextRows& rows) {
  // The numerator over s (filter s + 1) is ki (Ti s + 1) (Td s + 1).
  const double sum = kp / ki + filter;
  const double product = (kd + kp * filter) / ki;
  if (!(sum > 0 && product > 0 && sum * sum >= 4 * product)) return;
  const double Ti = 0.5 * (sum + std::sqrt(sum * sum - 4 * product));
  rows.push_back(
      {"series", fmt::format("{}, {}, {}", assignment("Kc", ki * Ti), assignment("Ti", Ti, " s"),
                             assignment("Td", product / Ti, " s"))});
  rows.push_back({"", filter != 0 ? "in Kc (1 + 1/(Ti s)) (Td s + 1)/(filter s + 1)"
                                  : "in Kc (1 + 1/(Ti s)) (Td s + 1)"});
}

void add_weights_and_notches(const Controller& controller, TextRows& rows) {
  if (const auto b = find_parameter(controller, "b")) {
    const auto c = find_parameter(controller, "c");
    rows.push_back({"set point", assignment("b", *b) + (c ? ", " + assignment("c", *c) : "")});
    rows.push_back({"", c ? "kp acts on b r - y, and kd on c r - y" : "kp acts on b r - y"});
  }
  for (int k = 1; const auto w = find_parameter(controller, fmt::format("notch{}_frequency", k));
       ++k) {
    const double depth = find_parameter(controller, fmt::format("notch{}_depth", k)).value_or(1);
    rows.push_back(
        {fmt::format("notch {}", k),
         fmt::format("{:.6g} rad/s ({:.4g} Hz), depth = {:.6g} ({:.1f} dB), width = {:.6g}", *w,
                     *w / (2 * std::numbers::pi), depth, 20 * std::log10(depth),
                     find_parameter(controller, fmt::format("notch{}_width", k)).value_or(0))});
  }
}

/// Both forms describe the same controller, so each is shown with its formula.
void add_siso_pid(const Controller& controller, TextRows& rows) {
  const double kp = find_parameter(controller, "kp").value_or(0);
  const double ki = find_parameter(controller, "ki").value_or(0);
  const double kd = find_parameter(controller, "kd").value_or(0);
  const double filter = find_parameter(controller, "filter").value_or(0);
  const double leak = find_parameter(controller, "leak").value_or(0);
  const std::string integrator = leak != 0 ? "(s + leak)" : "s";
  const std::string derivative = filter != 0 ? "s/(filter s + 1)" : "s";

  std::string parallel_form = "kp";
  std::string standard_form = "Kp (1";
  std::string parallel = assignment("kp", kp);
  std::string standard = assignment("Kp", kp);
  if (ki != 0) {
    parallel_form += " + ki/" + integrator;
    standard_form += " + 1/(Ti " + integrator + ")";
    parallel += ", " + assignment("ki", ki);
    standard += ", " + assignment("Ti", kp / ki, " s");
  }
  if (kd != 0) {
    parallel_form += " + kd " + derivative;
    standard_form += " + Td " + derivative;
    parallel += ", " + assignment("kd", kd);
    if (kp != 0) standard += ", " + assignment("Td", kd / kp, " s");
  }
  std::string shared;
  if (kd != 0 && filter != 0) shared += ", " + assignment("filter", filter, " s");
  if (ki != 0 && leak != 0) shared += ", " + assignment("leak", leak, " rad/s");

  rows.push_back({"parallel", parallel + shared});
  rows.push_back({"", "in " + parallel_form});
  if (kp == 0) {
    rows.push_back({"standard", "none, since kp is 0"});
  } else {
    rows.push_back({"standard", standard + shared});
    rows.push_back({"", "in " + standard_form + ")"});
  }
  if (ki != 0 && kd != 0 && leak == 0) add_series_form(kp, ki, kd, filter, rows);
  if (kp != 0)
    rows.push_back(
        {"band", fmt::format("{:.4g} % proportional band, if u and y are in % of their spans",
                             100 / std::abs(kp))});
}

void add_matrix(const std::string& name, const Matrix& matrix, TextRows& rows) {
  for (const auto& row : matrix) {
    rows.push_back(
        {&row == matrix.data() ? name : "", fmt::format("{:12.6g}", fmt::join(row, " "))});
  }
}

/// False if the controller is not a MIMO PID.
bool add_mimo_pid(const Controller& controller, TextRows& rows) {
  const size_t before = rows.size();
  for (const char* gain : {"kp", "ki", "kd"}) {
    add_matrix(gain, pid_gain_matrix(controller, gain), rows);
  }
  if (rows.size() == before) return false;
  add_matrix("filter", pid_gain_matrix(controller, "filter"), rows);
  for (const auto& [name, unit] : {std::pair{"filter", "s"}, std::pair{"leak", "rad/s"}}) {
    const double value = find_parameter(controller, name).value_or(0);
    if (value != 0) rows.push_back({name, fmt::format("{:.6g} {}", value, unit)});
  }
  return true;
}

void add_parameters(const Controller& controller, TextRows& rows) {
  constexpr size_t kPerRow = 4;
  const auto& parameters = controller.parameters;
  if (parameters.size() > kMostParameters) {
    rows.push_back({"parameters", fmt::format("{}; see the JSON result", parameters.size())});
    return;
  }
  for (size_t i = 0; i < parameters.size(); ++i) {
    const std::string text = assignment(parameters[i].first, parameters[i].second);
    if (i % kPerRow == 0) {
      rows.push_back({i == 0 ? "parameters" : "", text});
    } else {
      rows.back().back() += ", " + text;
    }
  }
}

void add_polynomials(const Controller& controller, TextRows& rows) {
  rows.push_back({"form", "R u = T r - S y, in rising powers of z^-1"});
  rows.push_back({"R", fmt::format("{:.10g}", fmt::join(controller.R, ", "))});
  rows.push_back({"S", fmt::format("{:.10g}", fmt::join(controller.S, ", "))});
  if (controller.T.empty()) return;
  rows.push_back({"T", fmt::format("{:.10g}", fmt::join(controller.T, ", "))});
}

void add_formulas(const Controller& controller, TextRows& rows) {
  const auto& tf = controller.tf;
  TextRows formulas;
  size_t length = 0;
  for (size_t i = 0; i < tf.size(); ++i) {
    for (size_t j = 0; j < tf[i].size(); ++j) {
      const bool siso = tf.size() == 1 && tf[i].size() == 1;
      formulas.push_back({siso ? "K" : fmt::format("K({},{})", i + 1, j + 1), tf[i][j]});
      length += tf[i][j].size();
    }
  }
  if (formulas.empty() || length > kLongestFormulas) {
    rows.push_back({"K", fmt::format("of order {}; see A, B, C, D in the JSON result",
                                     controller.feedback.A.size())});
  } else {
    rows.insert(rows.end(), formulas.begin(), formulas.end());
  }
}

}  // namespace

std::string controller_section(const Controller& controller) {
  TextRows rows;
  if (!controller.R.empty()) {
    add_polynomials(controller, rows);
  } else if (controller.type != "pid" || controller.parameters.empty()) {
    add_parameters(controller, rows);
  } else if (!add_mimo_pid(controller, rows)) {
    add_siso_pid(controller, rows);
  }
  if (controller.type == "pid") add_weights_and_notches(controller, rows);
  if (controller.R.empty()) {
    if (!controller.factor.empty()) rows.push_back({"in series", controller.factor});
    add_formulas(controller, rows);
  }

  std::string title = controller.type.empty() ? "Controller" : "Controller: " + controller.type;
  if (controller.sample_time > 0) {
    title += fmt::format(", sampled every {:.6g} s", controller.sample_time);
    if (controller.type == "pid") title += ", with s by Tustin's rule";
  }
  return section(title, rows);
}

}  // namespace loopwright::io
