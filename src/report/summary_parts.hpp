#pragma once

#include <string>
#include <vector>

#include "loopwright/result.hpp"

/// The sections of `summary`, and the layout that they share.
namespace loopwright::io {

using TextRows = std::vector<std::vector<std::string>>;

/// An empty line, the title, and the rows indented in aligned columns; nothing if there is no row.
/// Cells are made printable here.
std::string section(const std::string& title, const TextRows& rows);

/// "12.57 rad/s (2 Hz)".
std::string frequency_text(double rad_s);

/// A figure on the plant where it is worst.
struct WorstFigure {
  std::string label;
  std::string value;   ///< With its unit; empty if no plant has it.
  std::string detail;  ///< What follows the value where there is room, such as its frequency.
  std::string plant;
};
/// Over the plants with a stable loop; none without such a plant.
std::vector<WorstFigure> worst_margins(const std::vector<PlantResult>& plants);
std::vector<WorstFigure> worst_steps(const std::vector<PlantResult>& plants);
bool has_estimated_steps(const std::vector<PlantResult>& plants);

std::string controller_section(const Controller& controller);
std::string blocks_section(const std::vector<BlockResult>& blocks);
std::string loops_section(const std::vector<LoopResult>& loops);
std::string margins_section(const std::vector<PlantResult>& plants);
std::string steps_section(const std::vector<PlantResult>& plants);

std::string box_section(const Result& result);
std::string schedule_section(const Controller& controller);

}  // namespace loopwright::io
