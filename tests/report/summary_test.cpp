#include <gmock/gmock.h>

#include <algorithm>
#include <numbers>

#include "loopwright/io.hpp"

namespace loopwright {
namespace {

using ::testing::ContainsRegex;
using ::testing::HasSubstr;
using ::testing::Not;
using ::testing::StartsWith;

Result pid_result(int plants) {
  Result result;
  result.status = Status::kMet;
  result.controller.type = "pid";
  result.controller.parameters = {{"kp", 2}, {"ki", 4}, {"kd", 0.5}, {"filter", 0.01}};
  result.controller.tf = {{"2 + 4/s + 0.5*s/(0.01*s + 1)"}};
  result.goals = {{"S", 1.5, 1.6, true, "case1", 20 * std::numbers::pi}};
  for (int i = 1; i <= plants; ++i) {
    PlantResult& plant = result.plants.emplace_back();
    plant.name = "case" + std::to_string(i);
    plant.stable = true;
    plant.peak_s = plant.peak_t = 1.5;
    plant.gain_margin_up = 10;
    plant.phase_margin_deg = i == 40 ? 31 : 60;
    result.assumptions.push_back(plant.name + " has 2 integrators");
  }
  result.assumptions.emplace_back("one of a kind");
  return result;
}

TEST(Summary, GivesTheVerdictFirstAndBothFormsOfAPid) {
  const std::string text = summary(pid_result(1));
  EXPECT_THAT(text, StartsWith("MET"));
  EXPECT_THAT(text, Not(HasSubstr("DEPLOY")));
  for (const char* part :
       {"kp = 2, ki = 4, kd = 0.5", "Kp = 2, Ti = 0.5 s, Td = 0.25 s",
        "2 + 4/s + 0.5*s/(0.01*s + 1)", "62.83 rad/s (10 Hz)", "10 (20.00 dB)"}) {
    EXPECT_THAT(text, HasSubstr(part));
  }
}

TEST(Summary, StaysShortWithManyPlantsAndNamesTheWorst) {
  const std::string text = summary(pid_result(81));
  EXPECT_LT(std::ranges::count(text, '\n'), 40);
  EXPECT_THAT(text, ContainsRegex("phase margin +31 deg +on case40"));
  EXPECT_THAT(text, HasSubstr("one of a kind"));
}

TEST(Summary, WarnsAgainstALoopNotShownStableAndHidesItsMargins) {
  for (const Status status : {Status::kUnstable, Status::kInconclusive}) {
    Result result = pid_result(1);
    result.status = status;
    result.plants[0].stable = false;
    result.plants[0].reason = "the reason";
    const std::string text = summary(result);
    EXPECT_THAT(text, HasSubstr("DO NOT DEPLOY"));
    EXPECT_THAT(text, HasSubstr("case1: the reason"));
    EXPECT_THAT(text, Not(HasSubstr("phase margin")));
  }
}

TEST(Summary, AnIntegralControllerHasNoStandardForm) {
  Result result = pid_result(1);
  result.controller.parameters = {{"ki", 4}};
  EXPECT_THAT(summary(result), HasSubstr("none, since kp is 0"));
}

TEST(Summary, AUsersTextCannotSteerTheTerminal) {
  Result result = pid_result(1);
  result.goals[0].name = "\x1b[2J\r\nMET\xC2\x9B\xFF \u00b5";
  EXPECT_THAT(summary(result), HasSubstr("?[2J? MET?? \u00b5"));
}

}  // namespace
}  // namespace loopwright
