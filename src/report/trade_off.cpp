#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/document/builder.hpp"
#include "base/files.hpp"
#include "io/documents.hpp"
#include "loopwright/io.hpp"
#include "loopwright/sweep.hpp"
#include "report/summary_parts.hpp"

namespace loopwright {
namespace {

std::optional<double> objective(const Result& result) {
  return result.maximized == Maximize::kNothing ? result.gamma : result.maximized_value;
}

std::string objective_name(const TradeOff& trade_off) {
  const bool maximizes =
      !trade_off.points.empty() && trade_off.points[0].result.maximized != Maximize::kNothing;
  std::string name = maximizes ? to_string(trade_off.points[0].result.maximized) : "gamma";
  std::ranges::replace(name, '_', ' ');
  return name;
}

std::string escaped(const std::string& text) {
  std::string markup;
  for (const char c : printable(text)) {
    markup += c == '<' ? "&lt;" : c == '>' ? "&gt;" : c == '&' ? "&amp;" : std::string(1, c);
  }
  return markup;
}

/// A linear axis from one round number to another.
class Axis {
 public:
  Axis(const std::vector<double>& values, double first_pixel, double last_pixel)
      : first_pixel_(first_pixel), last_pixel_(last_pixel) {
    const auto [low, high] = std::ranges::minmax(values.empty() ? std::vector{0.0} : values);
    const double span =
        std::max({high - low, 1e-3 * std::abs(high), high == 0 && low == 0 ? 1.0 : 0.0});
    const double decade = std::pow(10.0, std::floor(std::log10(span / 4)));
    step_ = decade * (span / decade > 20 ? 5 : span / decade > 8 ? 2 : 1);
    low_ = step_ * std::floor(low / step_);
    steps_ = std::max(1, static_cast<int>(std::ceil((high - low_) / step_ - 1e-9)));
  }

  [[nodiscard]] double pixel(double value) const {
    return std::lerp(first_pixel_, last_pixel_, (value - low_) / (step_ * steps_));
  }
  [[nodiscard]] std::vector<double> ticks() const {
    std::vector<double> values;
    for (int k = 0; k <= steps_; ++k) values.push_back(low_ + k * step_);
    return values;
  }

 private:
  double first_pixel_, last_pixel_;
  double low_ = 0;
  double step_ = 1;
  int steps_ = 1;
};

}  // namespace

std::string summary(const TradeOff& trade_off) {
  const auto number = [](std::optional<double> value) {
    return value ? fmt::format("{:.6g}", *value) : "-";
  };
  io::TextRows rows{{trade_off.setting, "status", objective_name(trade_off), "peak of S"}};
  for (const auto& [value, result] : trade_off.points) {
    const double peak = std::ranges::max(result.plants, {}, &PlantResult::peak_s).peak_s;
    rows.push_back(
        {number(value), to_string(result.status), number(objective(result)), number(peak)});
    for (const auto& [name, gain] : result.controller.parameters) {
      if (result.controller.parameters.size() > 5 || trade_off.setting == "order") break;
      if (rows.size() == 2) rows.front().push_back(name);
      rows.back().push_back(number(gain));
    }
  }
  return io::section("Trade-off", rows).substr(1);
}

std::string to_json(const TradeOff& trade_off) {
  io::TableBuilder root;
  root.add("format", 1);
  root.add("setting", trade_off.setting);
  root.add("points", io::list_node(trade_off.points, [](const TradeOff::Point& point) {
             io::TableBuilder table;
             table.add("value", point.value);
             table.add("result", io::result_node(point.result));
             return table.take();
           }));
  return io::json_text(root.take(), io::Digits::kSeventeen);
}

std::string to_svg(const TradeOff& trade_off) {
  std::vector<double> xs;
  std::vector<double> ys;
  std::vector<bool> met;
  for (const auto& [value, result] : trade_off.points) {
    if (!std::isfinite(objective(result).value_or(NAN))) continue;
    xs.push_back(value);
    ys.push_back(*objective(result));
    met.push_back(result.status == Status::kMet);
  }
  const Axis x(xs, 90, 610);
  const Axis y(ys, 340, 40);
  std::string svg =
      R"(<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 640 400" font-family="sans-serif" font-size="13">)"
      "\n<rect width=\"640\" height=\"400\" fill=\"white\"/>\n";
  const auto label = [&](double at_x, double at_y, const char* anchor, const std::string& text) {
    svg += fmt::format("<text x=\"{:.1f}\" y=\"{:.1f}\" text-anchor=\"{}\">{}</text>\n", at_x, at_y,
                       anchor, escaped(text));
  };
  for (const double tick : x.ticks()) {
    svg += fmt::format("<path d=\"M{:.1f} 40V340\" stroke=\"#ddd\"/>\n", x.pixel(tick));
    label(x.pixel(tick), 358, "middle", fmt::format("{:.6g}", tick));
  }
  for (const double tick : y.ticks()) {
    svg += fmt::format("<path d=\"M90 {:.1f}H610\" stroke=\"#ddd\"/>\n", y.pixel(tick));
    label(82, y.pixel(tick) + 4, "end", fmt::format("{:.6g}", tick));
  }
  label(350, 386, "middle", trade_off.setting);
  label(90, 24, "start", objective_name(trade_off));
  if (std::ranges::count(met, false) > 0) label(610, 24, "end", "red: the hard goals are not met");
  std::string line;
  for (std::size_t k = 0; k < xs.size(); ++k) {
    if (met[k]) line += fmt::format("{:.1f},{:.1f} ", x.pixel(xs[k]), y.pixel(ys[k]));
    svg += fmt::format("<circle cx=\"{:.1f}\" cy=\"{:.1f}\" r=\"4\" fill=\"{}\"/>\n",
                       x.pixel(xs[k]), y.pixel(ys[k]), met[k] ? "#1f5fa8" : "#c62828");
  }
  return svg + fmt::format(
                   "<polyline points=\"{}\" fill=\"none\" stroke=\"#1f5fa8\" "
                   "stroke-width=\"2\"/>\n</svg>\n",
                   line);
}

void save_trade_off(const TradeOff& trade_off, const std::string& path) {
  io::write_text(path, io::extension_of(path) == ".svg" ? to_svg(trade_off) : to_json(trade_off));
}

}  // namespace loopwright
