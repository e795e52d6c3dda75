#pragma once

#include <complex>
#include <string>
#include <string_view>
#include <vector>

#include "loopwright/error.hpp"

/// The syntax of a Universal File: its datasets 58 and 58b, "function at nodal DOF".
namespace loopwright::io::uff {

struct Function {
  Source source;
  int type = 0;           ///< 1 time response, 4 frequency response, 6 coherence, ...
  std::string response;   ///< Point and direction: "12+Z".
  std::string reference;  ///< The same.
  bool is_complex = false;
  double increment = 0;   ///< Of an even abscissa, else 0.
  int abscissa_type = 0;  ///< 0 unknown, 17 time, 18 frequency, ...
  std::string abscissa_unit, numerator_unit, denominator_unit;  ///< Empty if not given.
  std::string abscissa_label;
  std::vector<double> abscissa;
  std::vector<std::complex<double>> values;
};

/// Skips datasets of other numbers.
std::vector<Function> parse_functions(std::string_view bytes, const std::string& path);

}  // namespace loopwright::io::uff
