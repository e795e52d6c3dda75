#pragma once

#include "commands.hpp"

namespace loopwright::app {

struct SweepArguments {
  TuneArguments tune;
  std::optional<std::string> goal;  ///< Its number from 1, or its name.
  std::optional<std::string> limits, orders;
  std::optional<std::string> plot;
};

int run_sweep(const SweepArguments& arguments);

}  // namespace loopwright::app
