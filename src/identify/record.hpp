#pragma once

#include "identify/experiment.hpp"
#include "identify/statistics.hpp"

/// Records ready for estimation. From here on time is counted in samples, and frequency in radians
/// a sample.
namespace loopwright::identification {

/// A stretch over which the inputs are known throughout.
struct Segment {
  int experiment = 0;
  bool follows_gap = false;  ///< Otherwise it opens its experiment.
  double start_s = 0;        ///< On the user's clock.
  Index first = 0;           ///< Its place on the record's grid, and its length there.
  Index size = 0;
};

struct Input {
  std::string name;
  double rest = 0;  ///< Its value before the first experiment.
  /// The value held from each point of the grid, less that before the point's experiment.
  VectorXd held;
  VectorXd fine;  ///< The same for each substep.
};

/// The samples of an output where they were taken.
struct Output {
  std::string name;
  VectorXd values;
  VectorXd places;           ///< On the grid, perhaps between its points.
  std::vector<Index> first;  ///< The first sample of each segment, and then their number.

  [[nodiscard]] Index size() const { return values.size(); }
  /// Without the samples that are marked.
  [[nodiscard]] Output without(const std::vector<bool>& dropped) const;
};

/// Segments one after the other on an even grid.
struct Record {
  double sample_time = 0;
  int substeps = 1;  ///< More than 1 if some samples lie between the points.
  std::vector<Segment> segments;
  std::vector<Input> inputs, references;
  std::vector<Output> outputs;
  /// The one input never moves, so it is taken to have stepped at the first row.
  bool steps_at_start = false;

  [[nodiscard]] Index size() const { return segments.back().first + segments.back().size; }
  [[nodiscard]] int experiments() const { return segments.back().experiment + 1; }
  /// Values that go with the output's samples, joined by straight lines, at every point.
  [[nodiscard]] VectorXd on_grid(const Output& output, const VectorXd& values) const;
  /// The segment in which this input moves most.
  [[nodiscard]] const Segment& liveliest(const Input& input) const;
};

/// From experiments whose times are settled. Each `merged` samples of an output become one.
Record make_record(std::vector<Experiment> experiments, double sample_time, int merged,
                   const Request& request, Notes& notes);

}  // namespace loopwright::identification
