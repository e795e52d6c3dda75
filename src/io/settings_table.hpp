#pragma once

#include "base/document/builder.hpp"
#include "base/document/field.hpp"
#include "loopwright/settings.hpp"

namespace loopwright::io {

/// Text that is a frequency with a unit becomes its number in rad/s.
Setting read_setting(const Field& field);
Settings read_settings(const Field& table);

void add_settings(const Settings& settings, TableBuilder& table);

}  // namespace loopwright::io
