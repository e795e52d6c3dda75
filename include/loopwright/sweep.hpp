#pragma once

#include <string>
#include <vector>

#include "loopwright/result.hpp"

namespace loopwright {

/// A problem tuned again for each value of one setting, in rising order.
struct TradeOff {
  struct Point {
    double value = 0;
    Result result;
  };
  std::string setting;  ///< What was varied: "max of S", "order".
  std::vector<Point> points;
};

/// Varies the `max` of the goal with this index, from 0. Each search also starts from the answer
/// before it, which meets the looser limit too. The time limit is for each search; an interrupt
/// ends the sweep with the points so far.
TradeOff sweep_limit(const Problem& problem, std::size_t goal, std::vector<double> limits);

/// Varies the order of a `tf`, `ss` or Laguerre controller.
TradeOff sweep_order(const Problem& problem, std::vector<int> orders);

/// A table for a terminal.
std::string summary(const TradeOff& trade_off);
/// `setting`, and `points`, each with its `value` and its whole `result`.
std::string to_json(const TradeOff& trade_off);
/// Gamma, or the maximised figure, against the setting, as an SVG picture.
std::string to_svg(const TradeOff& trade_off);

/// Writes the picture if the path ends in ".svg", else the JSON.
void save_trade_off(const TradeOff& trade_off, const std::string& path);

}  // namespace loopwright
