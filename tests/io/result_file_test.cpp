#include <gmock/gmock.h>

#include <cmath>

#include "loopwright/io.hpp"
#include "support/scratch.hpp"

namespace loopwright {
namespace {

namespace fs = std::filesystem;
using test::refusal_of;
using test::Scratch;
using ::testing::ElementsAre;
using ::testing::HasSubstr;

Result mimo_result() {
  Result result;
  result.status = Status::kUnmet;
  result.method = "minimax";
  result.seed = UINT64_MAX;
  result.gamma = 0.1;
  result.maximized = Maximize::kIntegralGain;
  result.controller.type = "pid";
  result.controller.parameters = {{"kp_1_1", 1.0 / 3}, {"kp_2_2", -2}, {"filter", 5e-324}};
  result.controller.feedback.D = {{1.0 / 3, 0}, {0, -2}};
  result.controller.tf = {{"1/3", "0"}, {"0", "-2"}};
  result.goals = {{"S", HUGE_VAL, 2, false, "p", HUGE_VAL}};
  result.margins = {{"gain_db", -HUGE_VAL, 6, false, "p", 1}};
  PlantResult& plant = result.plants.emplace_back();
  plant.name = "p";
  plant.gain_margin_down = 0.5;
  plant.gain_crossovers = {{1, 45}};
  plant.phase_crossovers = {{2, 0.5}};
  plant.integrators = 1;
  result.warnings = {"line\nbreak"};
  return result;
}

TEST(ResultFile, ReadsBackExactly) {
  const Scratch scratch;
  const Result saved = mimo_result();
  save_result(saved, scratch.path("r.json"));
  const Result loaded = load_result(scratch.path("r.json"));
  EXPECT_EQ(to_json(loaded), to_json(saved));
  EXPECT_EQ(loaded.seed, saved.seed);
  EXPECT_EQ(loaded.controller.parameters, saved.controller.parameters);
  EXPECT_EQ(loaded.goals.at(0).value, HUGE_VAL);
  EXPECT_EQ(loaded.margins.at(0).value, -HUGE_VAL);
  EXPECT_FALSE(loaded.plants.at(0).gain_margin_up);
  EXPECT_EQ(loaded.warnings, saved.warnings);
}

TEST(ResultFile, HasTheDocumentedForms) {
  std::string json = to_json(mimo_result());
  std::erase_if(json, [](char c) { return c == ' ' || c == '\n'; });
  for (const char* part : {R"("format":1,"status":"unmet")", R"("gamma":0.10000000000000001)",
                           R"("lower_bound":null)", R"("gain_margin_up":null)", R"("value":"inf")",
                           R"("A":[])", R"("kp":[[0.33333333333333331,0.0],[0.0,-2.0]])"}) {
    EXPECT_THAT(json, HasSubstr(part));
  }
}

TEST(ResultFile, InvalidUtf8IsReplaced) {
  Scratch scratch;
  Result result = mimo_result();
  result.plants[0].name = "caf\xE9\"\\";
  EXPECT_EQ(load_result(scratch.write("r.json", to_json(result))).plants[0].name, "caf\uFFFD\"\\");
}

TEST(ResultFile, AControllerAloneIsEnough) {
  Scratch scratch;
  const auto load = [&](const char* text) {
    return load_result(scratch.write("k.json", text)).controller;
  };
  EXPECT_EQ(load(R"({"controller": {"A": [], "D": [[2]]}})").feedback.D, (Matrix{{2}}));
  EXPECT_THAT(load(R"({"R": [1, -1], "S": [2], "T": [3]})").R, ElementsAre(1, -1));
  EXPECT_THAT(refusal_of([&] { load(R"({"D": 2, "sampletime": 1})"); }).cause(),
              HasSubstr("'sample_time'"));
}

TEST(OutputFile, IsReplacedWholeAndKeepsItsLinkAndPermissions) {
  Scratch scratch;
  scratch.write("target.json", "old");
  const fs::path target = scratch.file("target.json");
  fs::permissions(target, fs::perms::owner_read | fs::perms::owner_write);
  fs::create_hard_link(target, scratch.file("old.json"));
  // Symbolic links and these permissions are for POSIX systems.
  constexpr bool kPosix = fs::path::preferred_separator == '/';
  if (kPosix) fs::create_symlink(target, scratch.file("link.json"));

  save_result(mimo_result(), scratch.path(kPosix ? "link.json" : "target.json"));
  EXPECT_EQ(scratch.read("target.json"), to_json(mimo_result()));
  EXPECT_EQ(scratch.read("old.json"), "old");
  if (!kPosix) return;
  EXPECT_TRUE(fs::is_symlink(scratch.file("link.json")));
  EXPECT_EQ(fs::status(target).permissions(), fs::perms::owner_read | fs::perms::owner_write);
  EXPECT_EQ(std::distance(fs::directory_iterator(scratch.file("")), {}), 3);
}

TEST(OutputFile, IsCheckedWithoutLeavingATrace) {
  const Scratch scratch;
  require_writable(scratch.path("r.json"));
  EXPECT_TRUE(fs::is_empty(scratch.file("")));
  for (const std::string& path : {scratch.path("none/r.json"), scratch.path(""), std::string()}) {
    EXPECT_THROW(require_writable(path), InputError) << path;
  }
}

}  // namespace
}  // namespace loopwright
