#include <fmt/format.h>

#include <algorithm>

#include "io/reading.hpp"

namespace loopwright {
namespace {

using test::are_near;
using test::has_note;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using Complex = std::complex<double>;

/// A dataset 58 of two points. An `increment` of 0 is an abscissa that is listed with the values.
struct Dataset {
  std::string values;
  int type = 4;
  int ordinate = 5;
  std::string response = "y";
  std::string reference = "u";
  double increment = 1;
  std::string unit = "Hz";
  std::string label = "NONE";

  [[nodiscard]] std::string text() const {
    const std::string axis = fmt::format("{:10}{:15} {:20} ", 0, "", label);
    return fmt::format(
        "    -1\n    58\n\n\n\n\n\n{0:5}{1:25} {2:10}{1:14} {3:10}\n"
        "{4:10}{5:10}{6:10}{7:13.7E}{7:13.7E}{1:13}\n{8}{9}\n0\n0\n0\n{10}\n    -1\n",
        type, 0, response, reference, ordinate, 2, increment > 0 ? 1 : 0, increment, axis, unit,
        values);
  }
};

io::DataSet read(const std::string& text, const test::Keys& keys = {}) {
  return test::read_with(io::read_uff, text, keys);
}

TEST(Uff, FieldsMayTouch) {
  const Dataset single{.values = "1.5000000E+002.5000000E+01-3.500000E+004.5000000D-01"};
  EXPECT_THAT(read(single.text()).sweeps.at(0).channels.at(0).response,
              ElementsAre(Complex(1.5, 25), Complex(-3.5, 0.45)));
  const Dataset listed{.values =
                           "2.0000000E+001.50000000000000E+002.50000000000000-101\n"
                           "7.0000000E+003.50000000000000E+004.50000000000000E+00",
                       .ordinate = 6,
                       .increment = 0,
                       .unit = "rad/s"};
  const io::Sweep sweep = read(listed.text()).sweeps.at(0);
  EXPECT_THAT(sweep.frequency_rad_s, ElementsAre(2, 7));
  EXPECT_THAT(sweep.channels.at(0).response,
              ElementsAre(Complex(1.5, 2.5e-101), Complex(3.5, 4.5)));
}

TEST(Uff, LinesMayEndInACarriageReturn) {
  std::string text = Dataset{.values = "1 0 2 0"}.text();
  std::ranges::replace(text, '\n', '\r');
  EXPECT_THAT(read(text).sweeps.at(0).channels.at(0).response, ElementsAre(1.0, 2.0));
}

TEST(Uff, TheUnitMayBeInBracketsOrInTheLabel) {
  for (const Dataset& dataset :
       {Dataset{.values = "1 0 2 0", .unit = "(rad/s)"},
        Dataset{.values = "1 0 2 0", .unit = "NONE", .label = "Frequency [rad/s]"}}) {
    EXPECT_THAT(read(dataset.text()).sweeps.at(0).frequency_rad_s, ElementsAre(1, 2));
  }
}

TEST(Uff, AMultipleCoherenceServesEveryInputOfItsOutput) {
  const std::string responses =
      Dataset{.values = "1 0 2 0"}.text() + Dataset{.values = "3 0 4 0", .reference = "v"}.text();
  Dataset coherence{.values = "0.5 0.25", .type = 26, .ordinate = 2, .reference = "NONE"};
  const io::DataSet data = read(responses + coherence.text());
  ASSERT_EQ(data.sweeps.at(0).channels.size(), 2);
  for (const io::Channel& channel : data.sweeps[0].channels) {
    EXPECT_THAT(channel.coherence, ElementsAre(0.5, 0.25));
  }
  EXPECT_TRUE(data.notes.empty());
  coherence.increment = 2;
  EXPECT_THAT(read(responses + coherence.text()).notes, has_note("at other frequencies"));
}

TEST(Uff, ARecordHasARateOrItsOwnTimes) {
  const Dataset u{
      .values = "1 2", .type = 1, .ordinate = 2, .response = "u", .increment = 4, .unit = "[ms]"};
  Dataset y = u;
  y.response = "y";
  EXPECT_EQ(read(u.text() + y.text(), test::as_record()).record.sample_rate_hz, 250);
  EXPECT_THAT(
      test::refused_by(io::read_uff, u.text() + y.text(), test::as_record({{"time_unit", "s"}})),
      HasSubstr("the file says ms"));
  y.increment = 0;
  y.values = "1 5 9 6";
  const io::Record record = read(u.text() + y.text(), test::as_record()).record;
  EXPECT_FALSE(record.sample_rate_hz);
  EXPECT_THAT(record.signals.at(0).times_s, are_near({0.004, 0.008}));
  EXPECT_THAT(record.signals.at(1).times_s, are_near({0.001, 0.009}));
  y.values = "9 5 1 6";
  EXPECT_THAT(test::refused_by(io::read_uff, u.text() + y.text(), test::as_record()),
              HasSubstr("earlier"));
}

}  // namespace
}  // namespace loopwright
