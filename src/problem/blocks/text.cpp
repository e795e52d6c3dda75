#include <fmt/core.h>

#include <algorithm>

#include "problem/blocks/forms.hpp"

namespace loopwright::internal {

std::string sum_text(const std::vector<std::string>& terms) {
  std::string text;
  for (const std::string& term : terms) {
    if (text.empty()) {
      text = term;
    } else {
      text += term.starts_with('-') ? " - " + term.substr(1) : " + " + term;
    }
  }
  return text.empty() ? "0" : text;
}

std::string polynomial_text(const lti::Polynomial& p, const std::string& variable, int sign) {
  std::vector<std::string> terms;
  for (std::size_t k = 0; k < p.size(); ++k) {
    if (p[k] == 0) continue;
    const int power = sign * static_cast<int>(k);
    const std::string monomial = power == 1 ? variable : fmt::format("{}^{}", variable, power);
    if (power == 0) {
      terms.push_back(fmt::format("{}", p[k]));
    } else {
      terms.push_back(p[k] == 1 ? monomial : fmt::format("{}*{}", p[k], monomial));
    }
  }
  if (sign > 0) std::ranges::reverse(terms);
  return sum_text(terms);
}

}  // namespace loopwright::internal
