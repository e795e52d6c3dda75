#include "export/sections.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace loopwright::exporting {
namespace {

using lti::Complex;

/// Roots are values of z - 1. There are one or two poles, and at most as many zeros.
struct Section {
  std::vector<Complex> poles, zeros;
};

/// The size of a root; for one at z = 1, that of the slowest other root.
class RootSize {
 public:
  RootSize(const lti::Rational& filter, double T) {
    for (const auto* roots : {&filter.zeros, &filter.poles}) {
      for (const Complex root : *roots) {
        if (root != 0.0) slowest_ = std::min(slowest_, T * std::abs(root));
      }
    }
  }
  double operator()(Complex root) const { return std::max(std::abs(root), slowest_); }

 private:
  double slowest_ = 1;
};

/// Gives each zero to the nearest poles with room for it. The slowest section comes last, where
/// the anti-windup reaches it without disturbing the others.
std::vector<Section> pair_roots(const lti::Rational& filter, double T, const RootSize& size) {
  std::vector<Section> sections;
  for (const Complex pole : filter.poles) {
    if (pole.imag() == 0) sections.push_back({{T * pole}, {}});
    if (pole.imag() > 0) sections.push_back({{T * pole, T * std::conj(pole)}, {}});
  }
  const auto nearest = [&](Complex zero, auto allowed) {
    return std::ranges::min_element(sections, {}, [&](const Section& section) {
      const Complex pole = section.poles[0];
      return allowed(section) ? std::abs(zero - pole) / std::min(size(zero), size(pole))
                              : lti::kInfinity;
    });
  };
  const auto is_single = [](const Section& section) { return section.poles.size() == 1; };
  for (const Complex root : filter.zeros) {
    if (root.imag() <= 0) continue;
    const Complex zero = T * root;
    const bool can_join = std::ranges::count_if(sections, is_single) > 1;
    const auto home =
        nearest(zero, [&](const Section& s) { return is_single(s) ? can_join : s.zeros.empty(); });
    home->zeros = {zero, std::conj(zero)};
    if (!is_single(*home)) continue;
    const auto other =
        nearest(zero, [&](const Section& s) { return is_single(s) && &s != &*home; });
    home->poles.push_back(other->poles[0]);
    sections.erase(other);
  }
  for (const Complex root : filter.zeros) {
    if (root.imag() != 0) continue;
    nearest(T * root, [](const Section& s) {
      return s.zeros.size() < s.poles.size();
    })->zeros.push_back(T * root);
  }
  std::ranges::stable_sort(sections, std::ranges::greater(), [](const Section& s) {
    return std::min(std::abs(s.poles.front()), std::abs(s.poles.back()));
  });
  return sections;
}

double power_of_two(double value) { return std::ldexp(1.0, std::ilogb(value)); }

/// What brings the larger of a section's gains at low and high frequency to about 1.
double scale_of(const Section& section, const RootSize& size) {
  double scale = 1;
  for (const Complex pole : section.poles) scale *= size(pole);
  for (const Complex zero : section.zeros) scale /= size(zero);
  return power_of_two(section.zeros.size() < section.poles.size() ? scale : std::min(scale, 1.0));
}

/// The transposed direct form in d = z - 1: (b0 d^2 + b1 d + b2) / (d^2 + a1 d + a2). The second
/// state is divided by `link`, the size of the poles, so that both are of the output's size.
void add_section(Program& program, const Section& section, double gain, double link,
                 const std::string& input, const std::string& name) {
  const int order = static_cast<int>(section.poles.size());
  const lti::Polynomial a = lti::from_roots(section.poles);
  lti::Polynomial b = lti::multiply(lti::from_roots(section.zeros), {gain});
  b.resize(a.size());

  Sum output{{"", name + "_x1"}};
  program.add(output, name + "_b0", b[order], input);
  program.assign(name, std::move(output));
  for (int k = 0; k < order; ++k) {
    const double divisor = k == 0 ? 1 : link;
    State state{numbered(name + "_x", k), {}};
    program.add(state.update, numbered(name + "_b", k), b[order - 1 - k] / divisor, input);
    const std::size_t fed_back = state.update.size();
    program.add(state.update, numbered(name + "_a", k), a[order - 1 - k] / divisor, name);
    if (state.update.size() > fed_back) state.update.back().negative ^= true;
    if (k + 1 < order) program.add(state.update, name + "_link", link, name + "_x2");
    program.states.push_back(std::move(state));
  }
}

}  // namespace

std::string add_sections(Program& program, const lti::Rational& filter, std::string input,
                         const std::string& prefix) {
  const double T = program.sample_time;
  if (filter.gain == 0 || filter.poles.empty()) {
    Sum scaled;
    program.add(scaled, prefix + "_gain", filter.gain, input);
    program.assign(prefix, std::move(scaled));
    return prefix;
  }
  const RootSize size(filter, T);
  const std::vector<Section> sections = pair_roots(filter, T, size);
  double gain = filter.gain;
  for (std::size_t k = 0; k < sections.size(); ++k) {
    const Section& section = sections[k];
    gain *= std::pow(T, static_cast<double>(section.poles.size() - section.zeros.size()));
    const double scale = k + 1 < sections.size() ? scale_of(section, size) : gain;
    gain /= scale;
    const double link =
        power_of_two(std::sqrt(size(section.poles.front()) * size(section.poles.back())));
    const std::string name = fmt::format("{}_{}", prefix, k + 1);
    add_section(program, section, scale, link, input, name);
    input = name;
  }
  return input;
}

}  // namespace loopwright::exporting
