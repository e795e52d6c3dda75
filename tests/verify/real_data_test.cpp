// Measurements that may not be redistributed here. These tests skip unless they lie in
// ../shared/data beside the repository.

#include <fmt/format.h>
#include <gtest/gtest.h>

#include <filesystem>
#include <fstream>
#include <sstream>

#include "verify/support.hpp"

namespace loopwright::internal::testing {
namespace {

class RealData : public ::testing::Test {
 protected:
  void SetUp() override {
    if (!std::filesystem::exists(folder_)) GTEST_SKIP() << "no " << folder_;
  }

  /// Consecutive channels, from `first` on, of a table of Hz and real and imaginary parts.
  [[nodiscard]] Plant load(const std::string& name, int outputs, int inputs, int first = 0) const {
    std::ifstream file(folder_ / name);
    FrequencyData data{.outputs = outputs, .inputs = inputs};
    std::string line;
    std::getline(file, line);
    while (std::getline(file, line)) {
      std::istringstream fields(line);
      std::vector<double> row;
      for (std::string field; std::getline(fields, field, ',');) row.push_back(std::stod(field));
      data.frequency_rad_s.push_back(2 * lti::kPi * row.at(0));
      for (int k = first; k < first + outputs * inputs; ++k) {
        data.response.emplace_back(row.at(1 + 2 * k), row.at(2 + 2 * k));
      }
    }
    return {.name = name, .model = std::move(data)};
  }

  /// K is stable whether the integrators are declared or estimated, and -K is not.
  static void expect_only_one_sign(Plant plant, int integrators, const ExpressionMatrix& K,
                                   double T = 0) {
    ExpressionMatrix negated = K;
    for (auto& row : negated) {
      for (Expression& entry : row) entry.text = fmt::format("-({})", entry.text);
    }
    for (const std::optional<int> declared : {std::optional<int>(), {integrators}}) {
      plant.integrators = declared;
      const Stability found = stability_of(plant, K, T);
      EXPECT_EQ(found.verdict, Verdict::kStable) << plant.name << ": " << found.reason;
      EXPECT_EQ(stability_of(plant, negated, T).verdict, Verdict::kUnstable) << plant.name;
    }
  }

 private:
  std::filesystem::path folder_ = LOOPWRIGHT_SOURCE_DIR "/../shared/data";
};

TEST_F(RealData, StageIsRoughBelowOneHertz) {
  Plant stage = load("stage/position.csv", 1, 1);
  stage.delay = 0.001;
  expect_only_one_sign(stage, 1, scalar("500 + 1000/s + 30*s/(0.002*s + 1)"));
}

TEST_F(RealData, TwoMassDriveCoversLittleMoreThanADecade) {
  Plant drive = load("two-mass/frf.csv", 1, 1, 1);
  drive.delay = 0.0006;
  expect_only_one_sign(drive, 2,
                       scalar("60*(1 + 10/s)*(1 + s/50)/(1 + s/2000)"
                              " * (s^2 + 20*s + 484^2)/(s^2 + 700*s + 484^2)"));
}

TEST_F(RealData, DiskDriveHasTwoActuators) {
  for (int k = 1; k <= 9; ++k) {
    expect_only_one_sign(load(fmt::format("hdd/case{}.csv", k), 1, 2), 2,
                         {{"2*(z - 0.98)/(z - 0.8)*(z - 0.998)/(z - 1)"}, {"0.03/(z - 0.9)"}},
                         1 / 50400.0);
  }
}

TEST_F(RealData, MirrorIsNoisyAtItsLowestSamples) {
  for (const int level : {100, 200, 300}) {
    const Plant mirror = load(fmt::format("mirror/frf_{}mV.csv", level), 3, 3);
    const CMatrix near_50_hz(3, 3, &std::get<FrequencyData>(mirror.model).response.at(540));
    const CMatrix decoupler = lti::inverse(near_50_hz);
    ExpressionMatrix K(3);
    for (int k = 0; k < 9; ++k) {
      K[k / 3].emplace_back(
          fmt::format("{}*400/s*1500^2/(s^2 + 2100*s + 1500^2)", decoupler[k].real()));
    }
    expect_only_one_sign(mirror, 0, K);
  }
}

}  // namespace
}  // namespace loopwright::internal::testing
