#include "loopwright/json.hpp"

#include <algorithm>
#include <bit>

#include "base/files.hpp"
#include "base/system/numbers.hpp"
#include "io/documents.hpp"
#include "io/problem_tables.hpp"

namespace loopwright {
namespace {

/// More inline data than this would swamp a result file.
constexpr std::size_t kMostRecordedValues = 200'000;

std::size_t inline_values(const Problem& problem) {
  std::size_t count = 0;
  for (const Plant& plant : problem.plants) {
    if (const auto* data = std::get_if<FrequencyData>(&plant.model)) count += data->response.size();
  }
  return count;
}

io::Node::List numbers_in(std::string_view digits) {
  constexpr std::size_t kDigits = 2 * sizeof(double);
  io::Node::List numbers(digits.size() / kDigits);
  bool valid = digits.size() % kDigits == 0;
  for (std::size_t k = 0; valid && k < numbers.size(); ++k) {
    const char* const end = digits.data() + (k + 1) * kDigits;
    std::uint64_t bits = 0;
    valid = os::from_chars(end - kDigits, end, bits, 16).ptr == end;
    numbers[k].value = std::bit_cast<double>(bits);
  }
  if (!valid) throw InputError(Source{}, "float64 takes 16 hexadecimal digits for each number");
  return numbers;
}

using Lists = std::vector<std::span<const double>>;

io::Node::List numbers_in(const Lists& lists, std::uint64_t index) {
  if (index >= lists.size()) throw InputError(Source{}, "float64 names a list that was not given");
  const std::span<const double> list = lists[index];
  io::Node::List numbers(list.size());
  for (std::size_t k = 0; k < list.size(); ++k) numbers[k].value = list[k];
  return numbers;
}

void unpack_lists(io::Node& node, const Lists& lists) {
  if (auto* list = std::get_if<io::Node::List>(&node.value)) {
    for (io::Node& item : *list) unpack_lists(item, lists);
  }
  auto* members = std::get_if<io::Node::Members>(&node.value);
  if (members == nullptr) return;
  for (io::Member& member : *members) unpack_lists(member.node, lists);
  if (members->size() != 1 || members->front().key != "float64") return;
  if (const auto* digits = members->front().node.as<std::string>()) {
    node.value = numbers_in(*digits);
  } else if (const auto* index = members->front().node.as<std::uint64_t>()) {
    node.value = numbers_in(lists, *index);
  }
}

}  // namespace

Problem parse_problem(const std::string& json) { return parse_problem_with_lists(json, {}); }

Problem parse_problem_with_lists(const std::string& json, const Lists& lists) {
  io::Node root = io::parse_json(json, "");
  unpack_lists(root, lists);
  return io::read_problem(root, "");
}

std::string to_json(const Problem& problem) {
  return io::json_text(io::problem_node(problem, ""), io::Digits::kFewest);
}

Settings parse_settings(const std::string& json) {
  const std::string file;
  const io::Node root = io::parse_json(json, file);
  Settings settings;
  for (const auto& [key, value] : io::Field(root, file, "the settings").members()) {
    settings[key] = io::setting_as_written(value);
  }
  return settings;
}

Result parse_result(const std::string& json) {
  return io::read_result(io::parse_json(json, ""), "");
}

void save_result(const Result& result, const std::string& path, const Problem& problem) {
  io::Node root = io::result_node(result);
  if (inline_values(problem) <= kMostRecordedValues) {
    std::get<io::Node::Members>(root.value)
        .push_back({"problem", io::problem_node(problem, io::folder_of(path))});
  }
  io::write_text(path, io::json_text(root, io::Digits::kSeventeen));
}

std::optional<Problem> load_result_problem(const std::string& path) {
  const io::Node root = io::load_document(path);
  const auto* members = root.as<io::Node::Members>();
  if (members == nullptr) return std::nullopt;
  const auto found = std::ranges::find(*members, "problem", &io::Member::key);
  if (found == members->end() || found->node.is_null()) return std::nullopt;
  return io::read_problem(found->node, path);
}

}  // namespace loopwright
