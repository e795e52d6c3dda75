#include <algorithm>
#include <concepts>

#include "base/document/builder.hpp"
#include "base/files.hpp"
#include "io/diagram_table.hpp"
#include "io/documents.hpp"
#include "io/problem_tables.hpp"
#include "io/varying_tables.hpp"
#include "loopwright/io.hpp"

namespace loopwright {
namespace io {
namespace {

// Each record's keys are listed once, in `visit_keys`, which drives both writing and reading.
// The record is const for writing.

template <typename T, typename Plain>
concept Is = std::same_as<std::remove_const_t<T>, Plain>;

void visit_keys(Is<GoalResult> auto& goal, auto&& visit) {
  visit("name", goal.name);
  visit("value", goal.value);
  visit("limit", goal.limit);
  visit("met", goal.met);
  visit("plant", goal.plant);
  visit("frequency_rad_s", goal.frequency_rad_s);
  visit("slack_gain_percent", goal.slack_gain_percent);
  visit("measure", goal.measure);
  visit("estimated", goal.estimated);
  visit("note", goal.note);
  visit("at", goal.at);
  visit("proved_bound", goal.proved_bound);
  visit("lower_bound", goal.lower_bound);
}

void visit_keys(Is<MarginResult> auto& margin, auto&& visit) {
  visit("name", margin.name);
  visit("value", margin.value);
  visit("limit", margin.limit);
  visit("met", margin.met);
  visit("plant", margin.plant);
  visit("frequency_rad_s", margin.frequency_rad_s);
  visit("slack_gain_percent", margin.slack_gain_percent);
  visit("loop", margin.loop);
  visit("at", margin.at);
}

void visit_keys(Is<GainCrossover> auto& crossover, auto&& visit) {
  visit("frequency_rad_s", crossover.frequency_rad_s);
  visit("phase_margin_deg", crossover.phase_margin_deg);
}

void visit_keys(Is<PhaseCrossover> auto& crossover, auto&& visit) {
  visit("frequency_rad_s", crossover.frequency_rad_s);
  visit("gain_margin", crossover.gain_margin);
}

void visit_keys(Is<StepFigures> auto& step, auto&& visit) {
  visit("peak", step.peak);
  visit("overshoot_percent", step.overshoot_percent);
  visit("rise_time_s", step.rise_time_s);
  visit("settling_time_s", step.settling_time_s);
  visit("ie", step.ie);
  visit("iae", step.iae);
  visit("estimated", step.estimated);
}

void visit_keys(Is<PlantResult> auto& plant, auto&& visit) {
  visit("name", plant.name);
  visit("stable", plant.stable);
  visit("inconclusive", plant.inconclusive);
  visit("reason", plant.reason);
  visit("peak_s", plant.peak_s);
  visit("peak_t", plant.peak_t);
  visit("modulus_margin", plant.modulus_margin);
  visit("gain_margin_up", plant.gain_margin_up);
  visit("gain_margin_down", plant.gain_margin_down);
  visit("phase_margin_deg", plant.phase_margin_deg);
  visit("crossover_rad_s", plant.crossover_rad_s);
  visit("bandwidth_rad_s", plant.bandwidth_rad_s);
  visit("delay_margin_s", plant.delay_margin_s);
  visit("disk_margin", plant.disk_margin);
  visit("loop_disk_margin", plant.loop_disk_margin);
  visit("gain_crossovers", plant.gain_crossovers);
  visit("phase_crossovers", plant.phase_crossovers);
  visit("integrators", plant.integrators);
  visit("unstable_poles", plant.unstable_poles);
  visit("setpoint_step", plant.setpoint_step);
  visit("load_step", plant.load_step);
  visit("step_note", plant.step_note);
  visit("experiment", plant.experiment);
  visit("sign_unknown", plant.sign_unknown);
  visit("noise_gain", plant.noise_gain);
  visit("at", plant.at);
  visit("origin", plant.origin);
}

void visit_keys(Is<BoxResult> auto& box, auto&& visit) {
  visit("stability_proved", box.stability_proved);
  visit("goals_proved", box.goals_proved);
  visit("coverage", box.coverage);
  visit("growth", box.growth);
  visit("lost_at", box.lost_at);
  visit("searched_growth", box.searched_growth);
}

void visit_keys(Is<LoopResult> auto& loop, auto&& visit) {
  visit("at", loop.at);
  visit("open", loop.open);
  visit("plants", loop.plants);
}

void visit_keys(Is<Result> auto& result, auto&& visit) {
  // `require_format_1` has read the format.
  int format = 1;

  visit("format", format);
  visit("status", result.status);
  visit("method", result.method);
  visit("seed", result.seed);
  visit("seconds", result.seconds);
  visit("gamma", result.gamma);
  visit("lower_bound", result.lower_bound);
  visit("upper_bound", result.upper_bound);
  visit("proof", result.proof);
  visit("maximized", result.maximized);
  visit("maximized_value", result.maximized_value);
  visit("controller", result.controller);
  visit("goals", result.goals);
  visit("margins", result.margins);
  visit("plants", result.plants);
  visit("warnings", result.warnings);
  visit("assumptions", result.assumptions);
  visit("details", result.details);
  visit("trace", result.trace);
  visit("unbounded", result.unbounded);
  visit("ending", result.ending);
  visit("trouble", result.trouble);
  visit("fragility", result.fragility);
  visit("blocks", result.blocks);
  visit("loops", result.loops);
  visit("box", result.box);
}

struct IgnoreKeys {
  void operator()(const char* /*key*/, auto& /*item*/) const {}
};

template <typename T>
concept Record = requires(T& record) {
  visit_keys(record, IgnoreKeys());
};

struct Encoder {
  static Node encode(Status status) { return node(to_string(status)); }

  static Node encode(Ending ending) { return node(to_string(ending)); }
  static Node encode(Maximize figure) {
    return figure == Maximize::kNothing ? Node{} : node(to_string(figure));
  }

  static Node encode(const NamedValues& values) { return named_values_node(values); }

  static Node encode(const BlockResult& block) { return block_result_node(block); }
  static Node encode(const Controller& controller) { return controller_node(controller); }

  template <Record T>
  static Node encode(const std::optional<T>& record) {
    return record ? encode(*record) : Node{};
  }

  template <typename T>
  static Node encode(const std::vector<T>& values) {
    return list_node(values, [](const T& value) { return encode(value); });
  }

  template <typename T>
  static Node encode(const T& value) {
    if constexpr (Record<T>) {
      TableBuilder table;
      visit_keys(value, [&](const char* key, const auto& item) { table.add(key, encode(item)); });
      return table.take();
    } else {
      return node(value);
    }
  }
};

struct Decoder {
  static void decode(const Field& field, bool& value) { value = field.flag(); }
  static void decode(const Field& field, int& value) { value = field.whole(); }
  static void decode(const Field& field, std::uint64_t& value) { value = field.seed(); }
  static void decode(const Field& field, double& value) { value = field.extended_number(); }
  static void decode(const Field& field, std::string& value) { value = field.text(); }
  static void decode(const Field& field, Maximize& value) { value = read_maximize(field); }

  static void decode(const Field& field, Status& value) {
    value = read_named(field, Status::kInconclusive);
  }
  static void decode(const Field& field, Ending& value) {
    value = read_named(field, Ending::kNoStableStart);
  }
  static void decode(const Field& field, BlockResult& value) { value = read_block_result(field); }
  static void decode(const Field& field, Controller& value) { value = read_controller(field); }

  static void decode(const Field& field, NamedValues& values) { values = read_named_values(field); }

  template <typename T>
  static void decode(const Field& field, std::optional<T>& value) {
    decode(field, value.emplace());
  }

  template <typename T>
  static void decode(const Field& field, std::vector<T>& values) {
    for (const Field& item : field.items()) decode(item, values.emplace_back());
  }

  template <Record T>
  static void decode(const Field& field, T& record) {
    std::vector<std::string> keys;
    visit_keys(record, [&](const char* key, auto& /*item*/) { keys.emplace_back(key); });
    // A result may record its problem, which `load_result_problem` reads.
    if constexpr (std::same_as<T, Result>) keys.emplace_back("problem");
    const Table table(field, keys);
    visit_keys(record, [&](const char* key, auto& item) {
      if (const auto found = table.find(key)) decode(*found, item);
    });
  }
};

bool is_whole_result(const Field& root) {
  return std::ranges::any_of(root.members(), [](const auto& member) {
    return member.first == "controller" || member.first == "status" || member.first == "format";
  });
}

}  // namespace

Node result_node(const Result& result) { return Encoder::encode(result); }

Result read_result(const Node& document, const std::string& path) {
  const Field root(document, path, "the result");
  require_format_1(root);
  Result result;
  if (is_whole_result(root)) {
    Decoder::decode(root, result);
  } else {
    Decoder::decode(root, result.controller);
  }
  return result;
}

}  // namespace io

bool Result::is_proposal() const {
  return method == "check" ||
         !(unbounded || std::ranges::any_of(plants, &PlantResult::sign_unknown));
}

std::string to_json(const Result& result) {
  return io::json_text(io::result_node(result), io::Digits::kSeventeen);
}

void save_result(const Result& result, const std::string& path) {
  io::write_text(path, to_json(result));
}

Result load_result(const std::string& path) {
  return io::read_result(io::load_document(path), path);
}

}  // namespace loopwright
