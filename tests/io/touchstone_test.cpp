#include <map>

#include "io/reading.hpp"

namespace loopwright {
namespace {

using test::has_note;
using ::testing::HasSubstr;
using Matrix = std::map<std::string, double>;

io::DataSet read(const std::string& text, const std::string& path = "a.ts") {
  return test::read_with(io::read_touchstone, text, {}, path);
}

std::string refusal(const std::string& text, const std::string& path = "a.ts") {
  return test::refused_by(io::read_touchstone, text, {}, path);
}

/// The real parts at the last frequency.
Matrix matrix_of(const io::DataSet& data) {
  Matrix matrix;
  for (const io::Channel& channel : data.sweeps.at(0).channels) {
    matrix[channel.name] = channel.response.back().real();
  }
  return matrix;
}

std::string two_port(const std::string& keywords, const std::string& end = "[End]\n") {
  return "[Version] 2.0\n# kHz Z RI R 50\n[Number of Ports] 2\n" + keywords +
         "[Number of Frequencies] 1\n[Network Data]\n3 1 0 2 0\n3 0 4 0\n" + end;
}

TEST(Touchstone1, EachPortMayHaveItsOwnResistance) {
  const std::string row = "\n1 1 0 2 0 3 0 4 0\n";
  const io::DataSet waves = read("# Hz S RI R 4 16" + row, "a.s2p");
  EXPECT_EQ(matrix_of(waves), (Matrix{{"S11", 1}, {"S21", 2}, {"S12", 3}, {"S22", 4}}));
  EXPECT_THAT(waves.notes, has_note("4, 16 ohm"));
  EXPECT_EQ(matrix_of(read("# Hz Z RI R 4 16" + row, "a.s2p")),
            (Matrix{{"Z11", 4}, {"Z21", 16}, {"Z12", 24}, {"Z22", 64}}));
  EXPECT_EQ(matrix_of(read("# R 4 Hz H RI" + row, "a.s2p")),
            (Matrix{{"H11", 4}, {"H21", 2}, {"H12", 3}, {"H22", 1}}));
  EXPECT_THAT(refusal("# Hz S RI R 1 2 3" + row, "a.s2p"), HasSubstr("3 reference resistances"));
}

TEST(Touchstone1, MinusInfinityIsZeroOnlyAsALevel) {
  EXPECT_EQ(matrix_of(read("# Hz S DB\n1 -INF 30\n", "a.s1p")), (Matrix{{"S11", 0}}));
  EXPECT_THAT(refusal("# Hz S DB\n1 0 -inf\n", "a.s1p"), HasSubstr("not a finite"));
  EXPECT_THAT(refusal("# Hz S RI\n1 -inf 0\n", "a.s1p"), HasSubstr("not a finite"));
}

TEST(Touchstone1, NothingHidesBehindNoiseOrASecondOptionLine) {
  const std::string start = "# Hz S RI\n2 1 0 2 0 3 0 4 0\n";
  EXPECT_THAT(refusal(start + "1 1 1 1 1\n3 1 0 2 0 3 0 4 0\n", "a.s2p"), HasSubstr("a.s2p:4:"));
  EXPECT_THAT(refusal(start + "# kHz S RI\n3 1 0 2 0 3 0 4 0\n", "a.s2p"), HasSubstr("a.s2p:3:"));
}

TEST(Touchstone2, FollowsTheDataOrderAndIsNotNormalised) {
  EXPECT_EQ(matrix_of(read(two_port("[Two-Port Data Order] 12_21\n[Reference] 20\n75\n"))),
            (Matrix{{"Z11", 1}, {"Z12", 2}, {"Z21", 3}, {"Z22", 4}}));
  const io::DataSet data = read(
      two_port("[two-port_data_order] 21_12\n[Begin Information]\n[Maker] 7\n[End Information]\n",
               "[Noise Data]\n9 1 1 1 1\n[End]\n"));
  EXPECT_EQ(matrix_of(data), (Matrix{{"Z11", 1}, {"Z21", 2}, {"Z12", 3}, {"Z22", 4}}));
  EXPECT_EQ(data.format, "Touchstone 2");
  EXPECT_THAT(data.sweeps.at(0).frequency_rad_s, test::are_near({18849.555922}));
  EXPECT_THAT(data.notes, has_note("noise"));
}

TEST(Touchstone2, HalfAMatrixIsMirrored) {
  const auto half = [](const std::string& format, const std::string& values) {
    return matrix_of(read("[Version] 2.1\n# Hz S MA\n[Number of Ports] 3\n[Matrix Format] " +
                          format + "\n[Number of Frequencies] 1\n[Network Data]\n1 " + values));
  };
  const Matrix whole{{"S11", 1}, {"S12", 2}, {"S13", 3}, {"S21", 2}, {"S22", 4},
                     {"S23", 5}, {"S31", 3}, {"S32", 5}, {"S33", 6}};
  EXPECT_EQ(half("Upper", "1 0 2 0 3 0\n4 0 5 0\n6 0\n"), whole);
  EXPECT_EQ(half("Lower", "1 0\n2 0 4 0\n3 0 5 0 6 0\n"), whole);
}

TEST(Touchstone2, Refusals) {
  const std::string order = "[Two-Port Data Order] 12_21\n";
  for (const auto& [text, cause] : std::map<std::string, std::string>{
           {two_port(""), "[Two-Port Data Order]"},
           {two_port(order + order), "twice"},
           {two_port(order + "[Mixed-Mode Order] D1,2 C1,2\n"), "mixed-mode"},
           {two_port(order + "[Reference] 50\n"), "each port"},
           {two_port(order + "[Scale] 2\n"), "[Scale]"},
           {two_port(order, "4 1 0 2 0 3 0 4 0\n"), "is 1, but the file has 2"},
           {two_port(order, "4 1 0\n[End]\n"), "in the middle"},
           {two_port(order, "[End]\n4 1 0 2 0 3 0 4 0\n"), "after [End]"},
           {"[Version] 3.0\n", "2.0 or 2.1"}}) {
    EXPECT_THAT(refusal(text), HasSubstr(cause));
  }
}

}  // namespace
}  // namespace loopwright
