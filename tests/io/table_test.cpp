#include <numbers>

#include "io/reading.hpp"

namespace loopwright {
namespace {

using test::has_note;
using test::Keys;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using Complex = std::complex<double>;

io::DataSet read(std::string_view text, const Keys& keys = {}) {
  return test::read_with(io::read_table, text, keys);
}

std::string refusal(std::string_view text, const Keys& keys = {}) {
  return test::refused_by(io::read_table, text, keys);
}

const io::Channel& channel_of(const io::DataSet& data) { return data.sweeps.at(0).channels.at(0); }

TEST(Table, ARemarkThatStartsLikeACommentKeepsItsRow) {
  const std::string rows = "* start,1,1,0\n,2,2,0\n# a real comment\n#2 mode,3,3,0\n!,4,4,0\n";
  for (const io::DataSet& data :
       {read("Note,freq_hz,re,im\n" + rows),
        read(rows, {{"columns", Setting::List{"skip", "freq_hz", "re", "im"}}})}) {
    EXPECT_THAT(channel_of(data).response, ElementsAre(1.0, 2.0, 3.0, 4.0));
    EXPECT_THAT(data.notes, has_note("read as data: 3"));
  }
}

TEST(Table, ARowThatIsCommentedOutIsReported) {
  const io::DataSet data = read("freq_hz re im\n1 1 0\n# 2 2 0\n3 3 0\n");
  EXPECT_THAT(channel_of(data).response, ElementsAre(1.0, 3.0));
  EXPECT_THAT(data.notes, has_note("not read: 1, first in line 3"));
}

TEST(Table, AShortFirstRowIsNoPreamble) {
  EXPECT_THAT(refusal("1,5\n2,5,0\n", {{"columns", Setting::List{"freq_hz", "re", "im"}}}),
              HasSubstr("data:1:"));
}

TEST(Table, ALoneGainAndPhaseArePairedUnlessBothHaveNames) {
  const io::DataSet data = read("f (Hz),In ampl (V),Delta phase (rad),Gain (dB)\n5,2,0,40\n");
  EXPECT_EQ(channel_of(data).name, "gain");
  EXPECT_THAT(channel_of(data).response, ElementsAre(100.0));
  EXPECT_THAT(refusal("f (Hz),Motor gain (dB),Load phase (deg)\n5,0,0\n"),
              HasSubstr("different channels"));
}

TEST(Table, MinusInfinityIsZeroOnlyInDecibels) {
  EXPECT_THAT(channel_of(read("freq_hz,mag_db,phase_deg\n1,-Inf,0\n2,20,0\n")).response,
              ElementsAre(0.0, 10.0));
  EXPECT_THAT(refusal("freq_hz,abs,phase_deg\n1,-inf,0\n"), HasSubstr("data:2:"));
}

TEST(Table, APercentSignCountsOnce) {
  for (const std::string title : {"Coherence", "Coherence (%)"}) {
    const io::DataSet data = read("freq_hz;abs;phase_deg;" + title + "\n1;50%;0;87,5 %\n");
    EXPECT_THAT(channel_of(data).response, ElementsAre(0.5));
    EXPECT_THAT(channel_of(data).coherence, ElementsAre(0.875));
  }
}

TEST(Table, ASignOrFactorInATitleIsNotIgnored) {
  for (const std::string titles :
       {"abs,-Phase (deg)", "Re(Z),-Im(Z)", "abs,Phase (rad/pi)", "Real (x1e-3),Imag (x1e-3)",
        "Magnitude [10^-6 m/N],phase_deg"}) {
    EXPECT_THAT(refusal("freq_hz," + titles + "\n1,2,3\n"), HasSubstr("data:1:")) << titles;
  }
}

TEST(Table, AUnitThatAppliesToNoColumnIsRefused) {
  EXPECT_THAT(refusal("freq_hz,re,im\n1,2,3\n", {{"phase_unit", "deg"}}),
              HasSubstr("--phase-unit"));
}

TEST(Table, TotalsUnderItAreNoRows) {
  const io::DataSet data = read("Run,freq_hz,re,im\na,1,1,0\nmax,2,2,0\nb,3,3,0\n");
  EXPECT_THAT(channel_of(data).response, ElementsAre(1.0, 2.0, 3.0));
  const io::DataSet summed =
      read("Run,freq_hz,re,im\na,1,1,0\nb,2,2,0\nSum,3,3,0\nMean:,1.5,1.5,0\n");
  EXPECT_THAT(channel_of(summed).response, ElementsAre(1.0, 2.0));
  EXPECT_THAT(summed.notes, has_note("from line 4"));
}

TEST(Table, AQuotedCellMayHaveSeveralLines) {
  const std::string text = "\"Frequency\n(Hz)\",re,im,note\n1,1,0,\"a\nb\"\n2,2,0,\"\n3,3,0,\"\n";
  EXPECT_THAT(channel_of(read(text)).response, ElementsAre(1.0, 2.0, 3.0));
  EXPECT_THAT(refusal(text + "4,x,0\n"), HasSubstr("data:7:"));
}

TEST(Table, ACellBetweenTabsMayHaveBlanks) {
  EXPECT_THAT(channel_of(read("Run\tfreq_hz\tre\tim\nrun 7\t1\t5\t0\n")).response,
              ElementsAre(5.0));
}

TEST(Ltspice, ReadsEachStepInBothForms) {
  const io::DataSet data = test::read_with(
      io::read_ltspice,
      "Freq.\tV(out)\nStep Information: R=1K  (Step: 1/2)\n1\t(20dB,0°)\n2\t(-1.#INFdB,0°)\n"
      "Step Information: R=2K  (Step: 2/2)\n1\t3e+00,-4e+00\n");
  ASSERT_EQ(data.sweeps.size(), 2);
  EXPECT_THAT(channel_of(data).response, ElementsAre(10.0, 0.0));
  EXPECT_EQ(data.sweeps[1].name, "R=2K");
  EXPECT_THAT(data.sweeps[1].frequency_rad_s, ElementsAre(2 * std::numbers::pi));
  EXPECT_THAT(data.sweeps[1].channels.at(0).response, ElementsAre(Complex(3, -4)));
  EXPECT_THAT(test::refused_by(io::read_ltspice, "Freq.\tV(out)\n1\t(2dB,1rad)\n"),
              HasSubstr("data:2:"));
}

}  // namespace
}  // namespace loopwright
