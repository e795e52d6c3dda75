#include "loopwright/report.hpp"

#include <algorithm>

#include "api/result.hpp"
#include "base/document/builder.hpp"
#include "base/files.hpp"
#include "io/inline_data.hpp"
#include "loopwright/loopwright.hpp"
#include "problem/box/box.hpp"
#include "problem/diagram/diagram.hpp"
#include "report/curves.hpp"

namespace loopwright {
namespace report {

/// The page before and after its data. cmake/EmbedPage.cmake makes them from page/.
extern const char* const kPageHead;
extern const char* const kPageTail;

namespace {

/// Without its folder, which the reader of a report has no business knowing.
std::string title_of(const Problem& problem) {
  std::string path = problem.source.file;
  if (path.empty() && !problem.plants.empty()) {
    if (const auto* file = std::get_if<PlantFile>(&problem.plants[0].model)) path = file->path;
  }
  return io::file_name_of(path);
}

/// Those who measure or sample think in hertz.
bool prefers_hertz(const Problem& read) {
  return read.sample_time > 0 || std::ranges::any_of(read.plants, [](const Plant& plant) {
           return std::holds_alternative<FrequencyData>(plant.model);
         });
}

/// `cases` lists the plants to plot: those of the problem, or some of its box.
io::Node design(const Problem& cases, const Result& result) {
  const bool has_its_plants =
      result.box ? internal::varies(cases) : result.plants.size() == cases.plants.size();
  if (!has_its_plants || result.goals.size() < cases.goals.size()) {
    throw InputError(
        "the result is not of this problem; check its controller on the problem first");
  }
  io::TableBuilder table;
  table.add("result", io::parse_json(to_json(result), "the result"));
  table.add("is_proposal", result.is_proposal());
  table.add("lower_bound", result.lower_bound);
  table.add("upper_bound", result.upper_bound);
  table.add("proof", result.proof);
  table.add("curves", loop_curves(cases, result.controller));
  return table.take();
}

/// In JSON, '<' occurs only in strings. Escaped, no name can close the script or open a comment.
std::string script_safe(const std::string& json) {
  std::string safe;
  safe.reserve(json.size());
  for (const char c : json) {
    if (c == '<') {
      safe += "\\u003c";
    } else {
      safe += c;
    }
  }
  return safe;
}

/// The names of a diagram's plant's signals, and of each output's reference or null.
io::Node diagram_signals(const Problem& read) {
  const internal::Setup setup = internal::prepare(read);
  if (!setup.diagram) return {};
  const internal::Wiring& wiring = setup.diagram->wiring();
  const auto name = [&](int k) { return k < 0 ? io::Node{} : io::node(wiring.signals()[k].name); };
  io::TableBuilder table;
  table.add("inputs", io::list_node(wiring.plant_inputs(), name));
  table.add("outputs", io::list_node(wiring.plant_outputs(), name));
  table.add("references", io::list_node(wiring.output_references(), name));
  return table.take();
}

std::string page_data(const Problem& problem, const Result& result, const Result* before) {
  const Problem read = listed_cases(problem, result);
  io::TableBuilder data;
  data.add("title", title_of(problem));
  data.add("version", version());
  data.add("hertz", prefers_hertz(read));
  data.add("fits", io::list_node(read.plants, [](const Plant& plant) {
             const auto* measured = std::get_if<FrequencyData>(&plant.model);
             return measured != nullptr && measured->fit ? io::fit_node(*measured->fit)
                                                         : io::Node{};
           }));
  data.add("signals", result.loops.empty() ? io::Node{} : diagram_signals(read));
  data.add("after", design(read, result));
  data.add("before", before != nullptr ? design(read, *before) : io::Node{});
  return script_safe(io::json_text(data.take(), io::Digits::kFewest));
}

}  // namespace
}  // namespace report

std::string report_html(const Problem& problem, const Result& result, const Result* before) {
  return report::kPageHead + report::page_data(problem, result, before) + report::kPageTail;
}

void save_report(const Problem& problem, const Result& result, const std::string& path,
                 const Result* before) {
  io::write_text(path, report_html(problem, result, before));
}

}  // namespace loopwright
