#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "base/document/document.hpp"

namespace loopwright::report {

/// Curves over one axis, thinned together so that any two can be plotted against each other.
class Track {
 public:
  enum class Axis : bool { kLinear, kLogarithmic };

  /// `x` rises.
  Track(std::vector<double> x, Axis axis);

  /// A curve for the page. A value that is not finite is a gap.
  void show(std::string name, std::vector<double> values);
  /// A curve that straight lines through the kept samples should follow within `tolerance`.
  void follow(std::vector<double> values, double tolerance);
  /// Both.
  void add(std::string name, const std::vector<double>& values, double tolerance);

  /// The table of "x" and the shown curves. The ends, and each followed curve's highest and lowest
  /// samples, are always kept; then the sample that is missed most, up to `budget` in all.
  [[nodiscard]] io::Node thinned(std::size_t budget) const;

 private:
  struct Shown {
    std::string name;
    std::vector<double> values;
  };
  struct Followed {
    std::vector<double> values;
    double tolerance = 0;
  };
  /// The stretch between two kept samples.
  struct Span {
    std::size_t from = 0, to = 0;
    std::size_t worst = 0;
    double miss = 0;  ///< At `worst`, in tolerances.

    bool operator<(const Span& other) const { return miss < other.miss; }
  };

  [[nodiscard]] Span measure(std::size_t from, std::size_t to) const;
  [[nodiscard]] std::vector<std::size_t> landmarks() const;
  [[nodiscard]] std::vector<std::size_t> kept(std::size_t budget) const;

  std::vector<double> x_;
  std::vector<double> position_;  ///< Along the plotted axis.
  std::vector<Shown> shown_;
  std::vector<Followed> followed_;
};

}  // namespace loopwright::report
