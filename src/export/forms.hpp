#pragma once

#include "export/varying_form.hpp"
#include "loopwright/export.hpp"
#include "lti/realisation.hpp"

namespace loopwright::exporting {

struct Arithmetic {
  double sample_time = 0;
  bool single_precision = false;
  bool positive_feedback = false;
};

struct Built {
  Program program;  ///< Up to v: it has no limits and no u yet.
  ExportForm form = ExportForm::kAuto;
  double rounding_error = 0;  ///< The largest relative change of the frequency response.
};

/// The controller in the form asked for, or in the most readable one that fits it. Throws
/// `InputError` if the form would change its response or repeat an integrator.
Built build(const Controller& controller, ExportForm form, const Arithmetic& arithmetic);

/// The controller at one point of a schedule.
Built build_varying(const Controller& controller, const Family& family,
                    const Arithmetic& arithmetic);

/// Adds the states of a system in x, which the `errors` drive. Returns each output.
std::vector<Sum> add_state_space(Program& program, const lti::Realisation& K,
                                 const std::vector<std::string>& errors);

/// True for a controller whose reference takes another path than its measurement.
bool has_feedforward(const Controller& controller);

}  // namespace loopwright::exporting
