#include <gmock/gmock.h>

#include <numbers>

#include "loopwright/io.hpp"
#include "support/scratch.hpp"

namespace loopwright {
namespace {

using test::refusal_of;
using test::Scratch;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using Response = std::vector<std::complex<double>>;

constexpr const char* kOneChannel = "freq_hz,y_re,y_im\n1,2,3\n2,4,5\n";

Plant file_entry(const std::string& path, std::vector<std::vector<std::string>> channels = {}) {
  Plant plant;
  plant.model = PlantFile{path, std::move(channels)};
  plant.source = {"problem.toml", 1, {{"file", 2}, {"channels", 3}}};
  return plant;
}

FrequencyData data_of(const Plant& entry) {
  return std::get<FrequencyData>(read_plant_files({entry}).at(0).model);
}

std::vector<std::string> names_of(const Plant& entry) {
  std::vector<std::string> names;
  for (const Plant& plant : read_plant_files({entry})) names.push_back(plant.name);
  return names;
}

TEST(FrequencyCsv, ReadsHertzAsRadiansPerSecond) {
  Scratch scratch;
  const FrequencyData data = data_of(file_entry(scratch.write("a.csv", kOneChannel)));
  EXPECT_THAT(data.frequency_rad_s, ElementsAre(2 * std::numbers::pi, 4 * std::numbers::pi));
  EXPECT_EQ(data.response, (Response{{2, 3}, {4, 5}}));
  EXPECT_TRUE(data.coherence.empty());
}

TEST(FrequencyCsv, ToleratesCommentsQuotesSpacesAndAnyColumnOrder) {
  Scratch scratch;
  const FrequencyData data = data_of(file_entry(scratch.write(
      "a.csv", "# title\r\n\"y_IM\", y_coh ,Freq_rad_s,y_re,\r\n,,,\r\n+3,0.5,\"1E1\",-2,\r\n")));
  EXPECT_THAT(data.frequency_rad_s, ElementsAre(10));
  EXPECT_EQ(data.response, (Response{{-2, 3}}));
  EXPECT_THAT(data.coherence, ElementsAre(0.5));
}

TEST(FrequencyCsv, ChannelsFormAMatrixOfOutputsByInputs) {
  Scratch scratch;
  const std::string path = scratch.write(
      "a.csv",
      "freq_hz,g21_re,g21_im,g11_re,g11_im,g12_re,g12_im,g22_re,g22_im\n1,21,0,11,0,12,0,22,0");
  EXPECT_EQ(data_of(file_entry(path)).response, (Response{11, 12, 21, 22}));
  const FrequencyData row = data_of(file_entry(path, {{"g22", "g11"}}));
  EXPECT_EQ(row.outputs, 1);
  EXPECT_EQ(row.inputs, 2);
  EXPECT_EQ(row.response, (Response{22, 11}));
}

TEST(FrequencyCsv, AnUnclearChannelIsNeverGuessed) {
  Scratch scratch;
  const std::string path = scratch.write("a.csv", "freq_hz,g11_re,g11_im,g22_re,g22_im\n1,1,1,1,1");
  for (const Plant& entry : {file_entry(path), file_entry(path, {{"g12"}})}) {
    const InputError error = refusal_of([&] { data_of(entry); });
    EXPECT_THAT(error.what(), ::testing::StartsWith("problem.toml:3:"));
    EXPECT_THAT(error.cause(), HasSubstr("g11, g22"));
  }
}

TEST(FrequencyCsv, BadDataNamesTheLineAndTheCause) {
  const std::string good = kOneChannel;
  const std::vector<std::tuple<std::string, int, std::string>> cases = {
      {good + "3,NaN,1", 4, "'y_re' must hold a finite number"},
      {good + "3,1,1e999", 4, "'y_im' must hold a finite number"},
      {good + "3,1x,1", 4, "'1x'"},
      {good + "#3,1,1\n# note, 1\n#N/A,1,1", 6, "'#N/A'"},
      {good + "3,,1", 4, "empty cell"},
      {good + "3,1", 4, "ends at column 2"},
      {good + "3,1,5,2,5", 4, "ends at column 5"},
      {"freq_hz,y_re,y_im\n-1,1,1", 2, "negative"},
      {"freq_hz,y_re,y_im,y_coh\n1,1,1,99", 2, "coherence"},
      {"freq_hz,y_re,y_im\n", 1, "no rows"},
      {"freq_hz,y_re\n1,1", 1, "'y_im' is missing"},
      {"freq_hz,freq_rad_s,y_re,y_im\n1,1,1,1", 2, "different frequencies"},
      {"freq_hz,y_re,y_im,y_re\n1,1,1,1", 1, "repeats"},
      {"freq_hz,gain_db,phase\n1,1,1", 1, "phase_unit"},
      {"y_re,y_im\n1,1", 1, "no frequency column"},
  };
  Scratch scratch;
  for (const auto& [text, line, cause] : cases) {
    SCOPED_TRACE(text);
    const std::string path = scratch.write("a.csv", text);
    const InputError error = refusal_of([&] { data_of(file_entry(path)); });
    EXPECT_EQ(error.file(), path);
    EXPECT_EQ(error.line(), line);
    EXPECT_THAT(error.cause(), HasSubstr(cause));
  }
}

TEST(PlantFiles, AGlobGivesNamedPlantsInNaturalOrder) {
  Scratch scratch;
  for (const char* name : {"set [1]/case10.csv", "set [1]/case2.csv", "set [1]/.case3.csv"}) {
    scratch.write(name, kOneChannel);
  }
  Plant entry = file_entry(scratch.path("set [1]/*.csv"));
  entry.delay = 0.5;
  EXPECT_THAT(names_of(entry), ElementsAre("case2", "case10"));
  const Plant last = read_plant_files({entry}).back();
  EXPECT_EQ(last.delay, 0.5);
  EXPECT_EQ(last.source.file, scratch.path("set [1]/case10.csv"));
  entry.name = "hot";
  EXPECT_THAT(names_of(entry), ElementsAre("hot/case2", "hot/case10"));
}

TEST(PlantFiles, EqualStemsAreToldApartByTheirFolders) {
  Scratch scratch;
  for (const char* name : {"x/frf.csv", "y/frf.csv"}) scratch.write(name, kOneChannel);
  EXPECT_THAT(names_of(file_entry(scratch.path("*/frf.csv"))), ElementsAre("x/frf", "y/frf"));
}

TEST(PlantFiles, AMissingFileIsBlamedOnItsKey) {
  const Scratch scratch;
  for (const char* name : {"none.csv", "*.csv"}) {
    const InputError error = refusal_of([&] { names_of(file_entry(scratch.path(name))); });
    EXPECT_EQ(error.line(), 2);
    EXPECT_THAT(error.cause(), HasSubstr(name));
  }
}

TEST(ModelJson, BlocksBecomeAGeneralisedPlant) {
  Scratch scratch;
  const std::string path = scratch.write("p.json", R"({"name": "P", "A": [[1]], "B1": [[2, 3]],
      "B2": [[4]], "C1": [[5]], "C2": [[6], [7]], "D11": [[8, 9]], "D12": [[10]],
      "D21": [[11, 12], [13, 14]]})");
  const Plant plant = read_plant_files({file_entry(path)}).at(0);
  const auto& model = std::get<StateSpace>(plant.model);
  EXPECT_EQ(model.B, (Matrix{{2, 3, 4}}));
  EXPECT_EQ(model.C, (Matrix{{5}, {6}, {7}}));
  EXPECT_EQ(model.D, (Matrix{{8, 9, 10}, {11, 12, 0}, {13, 14, 0}}));
  EXPECT_EQ(plant.measurements, 2);
  EXPECT_EQ(plant.controls, 1);
}

TEST(ModelJson, WrongSizesAndUnknownKeysAreRefused) {
  Scratch scratch;
  for (const char* text : {"{\"A\": 1, \"B1\": 1, \"B2\": 1, \"C1\": 1,\n\"C2\": [[1, 2]]}",
                           "{\"A\": 1, \"B\": 1, \"C\": 1,\n\"dt\": 0.1}"}) {
    const std::string path = scratch.write("p.json", text);
    const InputError error = refusal_of([&] { names_of(file_entry(path)); });
    EXPECT_EQ(error.file(), path);
    EXPECT_EQ(error.line(), 2);
  }
}

TEST(PlantFiles, AreToldFromProblemFiles) {
  Scratch scratch;
  EXPECT_TRUE(is_plant_file("axis*.CSV"));
  EXPECT_TRUE(is_plant_file(scratch.write("model.json", R"({"A": 1, "B": 1, "C": 1})")));
  EXPECT_FALSE(is_plant_file(scratch.write("problem.json", R"({"plant": []})")));
  EXPECT_FALSE(is_plant_file("problem.toml"));
}

}  // namespace
}  // namespace loopwright
