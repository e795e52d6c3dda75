#pragma once

#include "loopwright/export.hpp"

/// What the summary and the code's opening comment say.
namespace loopwright::exporting {

/// See `Export::schedule`.
std::vector<std::string> schedule_notes(const GainSchedule& schedule);

/// The paragraphs of the opening comment.
std::vector<std::string> notes_for(const Result& result, const Export& exported);

}  // namespace loopwright::exporting
