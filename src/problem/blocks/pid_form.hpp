#pragma once

#include "problem/blocks/forms.hpp"

namespace loopwright::internal {

/// b kp + ki/(s + leak) + c kd s/(filter s + 1): the index of each parameter, or -1 if it has none.
struct PidLayout {
  int kp = -1;
  int ki = -1;
  int kd = -1;
  int filter = -1;
  int leak = -1;
  int b = -1;
  int c = -1;
  double n = 0;  ///< If positive, the filter is |kd / kp| / n, and no parameter.
  Band filters;  ///< Such a filter is kept between these times.

  [[nodiscard]] double filter_time(ValuesView theta) const;
};

std::unique_ptr<Form> pid_form(const PidLayout& layout);

}  // namespace loopwright::internal
