#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "loopwright/problem.hpp"
#include "loopwright/result.hpp"

/// A controller as code to deploy. See docs/export.md.
namespace loopwright {

enum class Language : std::uint8_t { kC, kMatlab, kPython, kStructuredText };
enum class ExportForm : std::uint8_t { kAuto, kPid, kRst, kSections, kStateSpace };

/// From "c", "matlab" (or "octave"), "python" or "st". Throws `InputError` for any other name.
Language language_named(const std::string& name);
/// The languages' names, as a list for a message.
std::string language_names();
/// From "auto", "pid", "rst", "sections" or "ss". Throws `InputError` for any other name.
ExportForm export_form_named(const std::string& name);
std::string to_string(ExportForm form);

struct ExportOptions {
  Language language = Language::kC;
  /// Where the files are meant to go, with or without an extension. Its stem prefixes the names.
  std::string path = "ctl";
  ExportForm form = ExportForm::kAuto;
  std::optional<double> sample_time;  ///< For a continuous controller, by Tustin's rule.
  bool single_precision = false;
  std::vector<double> min, max;  ///< Output limits: none, one for all outputs, or one for each.
  std::optional<double> tracking_time;  ///< Of the anti-windup. Default: from the controller.
  /// u = K (y - r), as on a generalised plant. Default: as the problem or the result shows.
  std::optional<bool> positive_feedback;
  bool force = false;  ///< Give code even for an unstable loop.
  /// For a diagram: the least and the most of signals that its blocks drive, by name.
  std::map<std::string, std::pair<double, double>> limits;
  bool verify = true;  ///< False: the problem only tells what a diagram or a schedule needs.
};

struct ExportedFile {
  std::string path;
  std::string text;
};

/// One goal or margin, as designed and as exported.
struct ExportedFigure {
  std::string name;
  std::optional<double> designed;
  double exported = 0;
  std::optional<double> limit;
  bool is_minimum = false;  ///< The limit is a margin's minimum, not a goal's maximum.
  bool met = true;
  bool lost = false;  ///< Met as designed, and not as exported.
};

struct Export {
  std::vector<ExportedFile> files;  ///< Empty if there is a `refusal`.
  std::string refusal;              ///< Why there is no code: the loop is unstable.
  ExportForm form = ExportForm::kAuto;
  double sample_time = 0;
  bool single_precision = false;
  bool positive_feedback = false;
  int states = 0;
  std::optional<double> tracking_time;  ///< Set if the code has an anti-windup.
  bool verified = false;                ///< The exported controller was judged on a problem.
  /// Of the exported controller if `verified`, else the result's own; unset for a bare controller.
  std::optional<Status> status;
  std::vector<ExportedFigure> figures;
  std::vector<std::string> warnings;
  /// For a diagram, as sentences: the signals of r, y and u, and each block's anti-windup.
  std::vector<std::string> diagram;
  std::vector<std::string> schedule;  ///< Likewise for a schedule: its variables and their ranges.
};

/// The code as text; nothing is written. With a problem, the controller that the code computes,
/// with its rounded coefficients and behind a hold, is verified on it. Throws `InputError`.
Export export_controller(const Result& result, const ExportOptions& options,
                         const std::optional<Problem>& problem = std::nullopt);

/// Replaces each file atomically, after making sure that all of them can be written.
void save_export(const Export& exported);

/// What was exported and what it cost, as text for a terminal.
std::string summary(const Export& exported);

}  // namespace loopwright
