#pragma once

#include <functional>

#include "loopwright/options.hpp"

namespace loopwright::app {

/// From now on the first Ctrl-C only makes the returned function true; a second ends the program.
std::function<bool()> catch_interrupt();

/// One line on standard error that rewrites itself, and is erased at the end. It appears only on a
/// terminal, and only once the run is long enough for someone to wait for it.
class ProgressLine {
 public:
  ProgressLine();
  ProgressLine(const ProgressLine&) = delete;
  ProgressLine& operator=(const ProgressLine&) = delete;
  ~ProgressLine();

  void show(const Progress& progress);

 private:
  bool enabled_;
  bool visible_ = false;
  double next_seconds_ = 0.5;
};

}  // namespace loopwright::app
