#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>

#include "base/text.hpp"
#include "formats/table/layout.hpp"

namespace loopwright::io {
namespace {

/// The columns of one channel, by role.
struct Group {
  std::string name;
  std::array<std::optional<size_t>, static_cast<size_t>(Role::kError) + 1> columns;

  std::optional<size_t>& operator[](Role role) { return columns[static_cast<size_t>(role)]; }
  std::optional<size_t> operator[](Role role) const { return columns[static_cast<size_t>(role)]; }
  [[nodiscard]] bool has(Role role) const { return (*this)[role].has_value(); }
};

/// "CH3" and "Trace 1" are an instrument's sockets, and say nothing about a lone channel.
bool is_socket(const std::string& name) {
  const std::string lower = lower_case(name);
  const std::string_view stem =
      trim(std::string_view(lower).substr(0, lower.find_last_not_of("0123456789") + 1));
  return stem == "ch" || stem == "channel" || stem == "trace" || stem == "kanal";
}

/// Decides what each column is, and in which unit.
class Columns {
 public:
  Columns(TableLayout& layout, const Reading& reading)
      : titles_(layout.titles), reading_(reading), header_{reading.path, layout.header_line} {
    find_frequencies();
    find_groups(layout.notes);
    for (const size_t column : frequencies)
      settle_unit(column, "freq_unit", "Hz, kHz, MHz or rad/s");
    for (const Group& group : groups) {
      refuse_factors(group);
      if (!group.has(Role::kMagnitude)) {
        add_unit("real and imaginary");
        continue;
      }
      settle_unit(*group[Role::kMagnitude], "magnitude_unit", "dB or linear");
      settle_unit(*group[Role::kPhase], "phase_unit", "deg or rad");
    }
    for (const char* key : {"magnitude_unit", "phase_unit"}) {
      const auto is_polar = [](const Group& group) { return group.has(Role::kMagnitude); };
      if (reading.settings.find(key) == nullptr || std::ranges::any_of(groups, is_polar)) continue;
      throw InputError(header_, key_and_flag(key) +
                                    " does not apply: the response is in real and imaginary parts");
    }
    note_unused(layout.notes);
  }

  std::vector<size_t> frequencies;
  std::vector<Group> groups;
  std::vector<std::string> units;

 private:
  [[noreturn]] void refuse(const std::string& cause) const {
    throw InputError(header_, fmt::format("{}. To say what the columns are, set {}, such as "
                                          "'freq_hz,mag_db,phase_deg' or 'freq_rad_s,skip,re,im'",
                                          cause, key_and_flag("columns")));
  }

  [[nodiscard]] std::string all_titles() const {
    std::vector<std::string> texts;
    for (const Title& title : titles_) texts.push_back(title.text);
    return listed(texts);
  }

  void find_frequencies() {
    for (size_t i = 0; i < titles_.size(); ++i) {
      if (titles_[i].role == Role::kFrequency) frequencies.push_back(i);
    }
    const auto lacks_unit = [&](size_t column) { return !titles_[column].unit; };
    if (!std::ranges::all_of(frequencies, lacks_unit)) std::erase_if(frequencies, lacks_unit);
    if (!frequencies.empty()) return;
    const auto is_time = [](const Title& title) { return title.role == Role::kTime; };
    const std::string keys = key_and_flag("input") + " and " + key_and_flag("output");
    if (std::ranges::any_of(titles_, is_time)) {
      throw InputError(header_, fmt::format("this looks like a time record; choose its signals "
                                            "with {} from {}",
                                            keys, all_titles()));
    }
    refuse(fmt::format("no frequency column among {}; a time record needs {}", all_titles(), keys));
  }

  /// Of two magnitudes or phases, the one that says its unit is the response. A voltage is the
  /// drive.
  [[nodiscard]] int rank(size_t column) const {
    const auto& unit = titles_[column].unit;
    if (!unit) return 1;
    return unit->name == "V" ? 0 : 2;
  }

  void place(size_t column, Group& group) const {
    std::optional<size_t>& slot = group[titles_[column].role];
    if (slot && titles_[*slot].unit == titles_[column].unit) {
      refuse(fmt::format("column {} repeats column {}, {}", column + 1, *slot + 1,
                         in_quotes(titles_[*slot].text)));
    }
    if (!slot || rank(column) > rank(*slot)) slot = column;
  }

  /// Keeps one form of the response. False if the group has none.
  static bool keep_one_form(Group& group) {
    if (group.has(Role::kComplex)) group[Role::kReal] = group[Role::kImaginary] = std::nullopt;
    if (!group.has(Role::kComplex) && !group.has(Role::kReal)) {
      return group.has(Role::kMagnitude) && group.has(Role::kPhase);
    }
    group[Role::kMagnitude] = group[Role::kPhase] = std::nullopt;
    return true;
  }

  void find_groups(std::vector<std::string>& notes) {
    std::map<std::string, int> uses;
    for (const Title& title : titles_) ++uses[title.channel];
    std::map<std::string, size_t> positions;
    for (size_t i = 0; i < titles_.size(); ++i) {
      if (titles_[i].role > Role::kError) continue;
      const std::string& name = titles_[i].channel;
      // Letter case tells channels apart only where each spelling has columns of its own.
      std::string key = uses[name] > 1 || positions.contains(name) ? name : lower_case(name);
      if (lower_case(key) == "gain") key.clear();
      const auto [entry, is_new] = positions.try_emplace(key, groups.size());
      if (is_new) groups.push_back({key.empty() ? "gain" : name, {}});
      place(i, groups[entry->second]);
    }
    if (const auto unnamed = positions.find(""); unnamed != positions.end() && groups.size() == 2) {
      adopt(groups[unnamed->second], groups[1 - unnamed->second]);
    }
    std::vector<Group> whole;
    for (Group& group : groups) {
      if (group.has(Role::kReal) != group.has(Role::kImaginary)) {
        refuse(fmt::format("the column {} is missing",
                           in_quotes(group.name + (group.has(Role::kReal) ? "_im" : "_re"))));
      }
      if (keep_one_form(group)) whole.push_back(group);
    }
    if (whole.empty()) whole = pair_across_names(notes);
    groups = std::move(whole);
    if (groups.empty()) {
      refuse(
          fmt::format("a response needs real and imaginary parts, magnitude and phase, or "
                      "complex numbers, but the columns are {}",
                      all_titles()));
    }
    if (groups.size() == 1 && is_socket(groups[0].name)) groups[0].name = "gain";
  }

  /// "Gain (dB)" and "Phase diff (deg)" are one channel, if they are the only two of their kind.
  std::vector<Group> pair_across_names(std::vector<std::string>& notes) const {
    std::vector<const Group*> gains;
    std::vector<const Group*> phases;
    for (const Group& group : groups) {
      if (const auto column = group[Role::kMagnitude]; column && rank(*column) > 0) {
        gains.push_back(&group);
      }
      if (group.has(Role::kPhase)) phases.push_back(&group);
    }
    if (gains.size() != 1 || phases.size() != 1) return {};
    Group pair = *gains[0];
    for (const Group& group : groups) {
      if (&group != phases[0] && group.name != "gain") continue;
      for (const Role role : {Role::kPhase, Role::kCoherence}) {
        if (!pair.has(role)) pair[role] = group[role];
      }
    }
    const std::string both = in_quotes(titles_[*pair[Role::kMagnitude]].text) + " and " +
                             in_quotes(titles_[*pair[Role::kPhase]].text);
    if (pair.name != "gain" && phases[0]->name != "gain") {
      refuse(both + " name different channels, each of which lacks its other half");
    }
    notes.push_back(both + " are taken for one response");
    return {pair};
  }

  void refuse_factors(const Group& group) const {
    for (const auto& column : group.columns) {
      if (!column || !states_factor(titles_[*column])) continue;
      refuse(fmt::format("the title {} states a factor, which is not applied; scale the column",
                         in_quotes(titles_[*column].text)));
    }
  }

  /// A plain "Phase" or "Coherence" belongs to the only channel.
  static void adopt(Group& unnamed, Group& named) {
    if (unnamed.has(Role::kMagnitude) || unnamed.has(Role::kReal)) return;
    for (const Role role : {Role::kPhase, Role::kCoherence}) {
      if (!named.has(role)) std::swap(named[role], unnamed[role]);
    }
  }

  void add_unit(std::string_view name) {
    if (std::ranges::find(units, name) == units.end()) units.emplace_back(name);
  }

  void settle_unit(size_t column, const std::string& key, const char* choices) {
    Title& title = titles_[column];
    const bool level = title.unit && title.unit->name == "V";
    if (level) title.unit.reset();
    if (const auto text = reading_.settings.text(key)) {
      const auto stated = unit_named(*text);
      if (!stated || stated->role != title.role || stated->name == "V") {
        reading_.settings.refuse(key, fmt::format("must be {}, not {}", choices, in_quotes(*text)));
      }
      if (title.unit && title.unit != stated) {
        throw InputError(header_,
                         fmt::format("column {} is in {}, but {} says {}; if the header "
                                     "is wrong, replace it with {}",
                                     in_quotes(title.text), title.unit->name, key_and_flag(key),
                                     stated->name, key_and_flag("columns")));
      }
      title.unit = stated;
    }
    if (!title.unit) {
      throw InputError(header_, fmt::format("column {} {}; set {} to {}", in_quotes(title.text),
                                            level ? "is a signal level, which is a gain only for "
                                                    "a drive of 1"
                                                  : "does not say its unit",
                                            key_and_flag(key), choices));
    }
    add_unit(title.unit->name);
  }

  void note_unused(std::vector<std::string>& notes) const {
    std::vector<bool> used(titles_.size());
    for (const size_t column : frequencies) used[column] = true;
    for (const Group& group : groups) {
      for (const auto& column : group.columns) {
        if (column) used[*column] = true;
      }
    }
    std::vector<std::string> unused;
    for (size_t i = 0; i < titles_.size(); ++i) {
      if (!used[i] && titles_[i].role != Role::kIndex) unused.push_back(titles_[i].text);
    }
    if (!unused.empty()) notes.push_back("these columns are not used: " + listed(unused));
  }

  std::vector<Title>& titles_;
  const Reading& reading_;
  Source header_;
};

double read_frequency(const TableRows& rows, const std::vector<Title>& titles,
                      const std::vector<size_t>& columns) {
  constexpr double kRounding = 1e-3;
  const double written = rows.real(columns[0]);
  const double frequency = written * titles[columns[0]].unit->scale;
  if (frequency < 0 || std::isinf(frequency)) {
    rows.refuse(fmt::format("the frequency must be finite and not negative, not {}", written));
  }
  for (size_t i = 1; i < columns.size(); ++i) {
    const double other = rows.real(columns[i]) * titles[columns[i]].unit->scale;
    if (std::abs(other - frequency) <= kRounding * frequency) continue;
    rows.refuse(fmt::format("columns {} and {} give different frequencies; choose one with {}",
                            columns[0] + 1, columns[i] + 1, key_and_flag("columns")));
  }
  return frequency;
}

std::complex<double> read_response(const TableRows& rows, const std::vector<Title>& titles,
                                   const Group& group) {
  if (group.has(Role::kComplex)) return rows.complex(*group[Role::kComplex]);
  if (group.has(Role::kReal)) {
    return {rows.ratio(*group[Role::kReal]), rows.ratio(*group[Role::kImaginary])};
  }
  const Title& title = titles[*group[Role::kMagnitude]];
  const size_t magnitude = *group[Role::kMagnitude];
  const bool decibels = title.unit->name == "dB";
  if (decibels && is_minus_infinity(rows.cell(magnitude))) return 0;
  const double written = decibels ? rows.real(magnitude) : rows.ratio(magnitude);
  const double size = decibels ? std::pow(10, written / 20) : written;
  if (size < 0 || std::isinf(size)) {
    rows.refuse(fmt::format("{} in column {} is no magnitude in the unit '{}'", written,
                            in_quotes(title.text), title.unit->name));
  }
  const size_t phase = *group[Role::kPhase];
  return std::polar(size, rows.real(phase) * titles[phase].unit->scale);
}

void read_channel(const TableRows& rows, const std::vector<Title>& titles, const Group& group,
                  Channel& channel) {
  channel.response.push_back(read_response(rows, titles, group));
  if (const auto column = group[Role::kCoherence]) {
    // An estimate in single precision can exceed 1 by its rounding.
    constexpr double kRounding = 1e-5;
    const double coherence = rows.cell(*column).ends_with('%')
                                 ? rows.ratio(*column)
                                 : rows.real(*column) * titles[*column].unit.value_or(Unit{}).scale;
    if (coherence < 0 || coherence > 1 + kRounding) {
      rows.refuse(fmt::format("the coherence in column {} must be from 0 to 1, not {}",
                              in_quotes(titles[*column].text), coherence));
    }
    channel.coherence.push_back(std::min(coherence, 1.0));
  }
  if (const auto column = group[Role::kError]) {
    channel.error_radius.push_back(rows.real(*column));
    if (channel.error_radius.back() < 0) {
      rows.refuse(fmt::format("the error radius in column {} must not be negative",
                              in_quotes(titles[*column].text)));
    }
  }
}

bool is_whole(const TableRows& rows, const std::vector<Group>& groups) {
  return std::ranges::all_of(groups, [&](const Group& group) {
    return std::ranges::all_of(group.columns, [&](auto at) { return !at || rows.is_finite(*at); });
  });
}

}  // namespace

DataSet read_table(std::string_view text, const Reading& reading) {
  const auto mended = with_whole_cells(text);
  TableLayout layout = find_table(mended ? *mended : text, reading);
  if (!reading.signal_names().empty()) return read_table_record(layout, reading);

  const Columns columns(layout, reading);
  DataSet data{"table", listed(columns.units)};
  if (layout.style.decimal == ',') data.format += " with decimal commas";
  data.notes = layout.notes;
  Sweep& sweep = data.sweeps.emplace_back();
  sweep.frequency_rad_s.reserve(layout.rows);
  for (const Group& group : columns.groups) {
    sweep.channels.push_back({group.name});
    sweep.channels.back().response.reserve(layout.rows);
  }
  TableRows rows(layout, reading.path);
  while (rows.next()) {
    const double frequency = read_frequency(rows, layout.titles, columns.frequencies);
    // An FFT divides by zero at 0 Hz.
    if (frequency == 0 && !is_whole(rows, columns.groups)) {
      data.notes.push_back(
          fmt::format("line {}, at 0 Hz, has no value and is left out", rows.line()));
      continue;
    }
    sweep.frequency_rad_s.push_back(frequency);
    for (size_t i = 0; i < sweep.channels.size(); ++i) {
      read_channel(rows, layout.titles, columns.groups[i], sweep.channels[i]);
    }
  }
  rows.add_notes(data.notes);
  if (sweep.frequency_rad_s.empty()) {
    throw InputError(Source{reading.path, layout.header_line}, "there are no rows of data");
  }
  return data;
}

}  // namespace loopwright::io
