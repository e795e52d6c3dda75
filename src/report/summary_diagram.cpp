#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "loopwright/io.hpp"
#include "report/summary_parts.hpp"

namespace loopwright::io {

std::string blocks_section(const std::vector<BlockResult>& blocks) {
  std::string text;
  for (const BlockResult& block : blocks) {
    const std::string own = controller_section(block.controller);
    const std::size_t kind = own.find(':');
    const std::string title =
        fmt::format("Block {}, from {} to {}", block.name, fmt::join(block.inputs, ", "),
                    fmt::join(block.outputs, ", "));
    text += "\n" + printable(title) + (kind == std::string::npos ? "\n" : own.substr(kind));
  }
  return text;
}

std::string loops_section(const std::vector<LoopResult>& loops) {
  TextRows rows{{"broken at"}};
  for (const LoopResult& loop : loops) {
    const std::vector<WorstFigure> figures = worst_margins(loop.plants);
    if (figures.empty()) continue;
    TextRows::value_type& row = rows.emplace_back(1, loop.at);
    if (!loop.open.empty()) row[0] += fmt::format(" with {} open", fmt::join(loop.open, ", "));
    for (const auto& [label, heading] : {std::pair{"crossover", "crossover"},
                                         {"phase margin", "phase"},
                                         {"gain margin up", "gain up"},
                                         {"gain margin down", "gain down"},
                                         {"peak of S (Ms)", "Ms"},
                                         {"peak of T (Mt)", "Mt"}}) {
      const std::string& value = std::ranges::find(figures, label, &WorstFigure::label)->value;
      row.push_back(value.substr(0, value.find(" (")));
      if (rows.size() == 2) rows[0].emplace_back(heading);
    }
  }
  if (rows.size() == 1) return "";
  const std::size_t plants = loops.front().plants.size();
  return section(plants == 1 ? "Margins of each loop"
                             : fmt::format("Margins of each loop, the worst of {} plants", plants),
                 rows);
}

}  // namespace loopwright::io
