#include "formats/table/time_stamp.hpp"
#include "io/reading.hpp"

namespace loopwright {
namespace {

using test::are_near;
using test::has_note;
using test::Keys;
using ::testing::AllOf;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

/// From `date -u -d 2026-12-21 +%s`.
constexpr double kSolstice = 1'797'811'200;
constexpr double kSeven = kSolstice + 7 * 3600;

io::DataSet read(std::string_view text, const Keys& keys = {}) {
  return test::read_with(io::read_table, text, test::as_record(keys));
}

std::string refusal(std::string_view text, const Keys& keys = {}) {
  return test::refused_by(io::read_table, text, test::as_record(keys));
}

std::string log_at(const std::vector<std::string>& times, const std::string& title = "Time") {
  std::string text = title + ";u;y\n";
  for (size_t k = 0; k < times.size(); ++k) text += times[k] + ";" + std::to_string(k) + ";5\n";
  return text;
}

std::vector<double> times_in(std::string_view text, const Keys& keys = {}) {
  return read(text, keys).record.signals.at(0).times_s;
}

TEST(TimeStamp, EveryNotationGivesTheSameSeconds) {
  for (const char* text :
       {"2026-12-21T07:00:01.5", "2026-12-21 07:00:01,500", "2026/12/21 07:00:01:500",
        "20261221T070001.5Z", "2026-12-21T08:30:01.5+01:30", "2026-12-20 23:00:01.5 -0800",
        "2026-12-21 08:00:01.5 CET", "2026-12-21 09:00:01.5 UTC+2", "21.12.2026 07:00:01,5",
        "12/21/2026 7:00:01.5 AM", "21/12/2026, 07:00:01.5", "21-Dec-26 07:00:01.5",
        "December 21, 2026 7:00:01.5 am", "07:00:01.5"}) {
    EXPECT_EQ(io::parse_wall_clock(text, kSeven, kSeven + 60), kSeven + 1.5) << text;
  }
  EXPECT_EQ(io::parse_wall_clock("12/21/2026 12:00:01 AM", 0, 0), kSolstice + 1);
  EXPECT_EQ(io::parse_wall_clock("12/21/2026 12:30 PM", 0, 0), kSolstice + 12.5 * 3600);
  EXPECT_EQ(io::parse_wall_clock("2024-02-29", 0, 0), 1'709'164'800);
}

TEST(TimeStamp, NumbersAndImpossibleTimesAreNone) {
  for (const char* text : {"", "12", "20261221", "1.5", "1e-3", "2026-02-29", "13/13/2026", "7:61",
                           "07:00:", "13:00 PM", "2026-12-21 25:00", "07:00:00 CST", "1-2-3"}) {
    EXPECT_FALSE(io::parse_time_stamp(text)) << text;
  }
}

TEST(TimeStamp, WhatIsLeftOpenIsTakenFromTheRecord) {
  EXPECT_EQ(io::parse_wall_clock("00:10", 86000, 90000), 87000);
  EXPECT_EQ(io::parse_wall_clock("23:00", 86000, 90000), 82800);
  const double december_11 = kSolstice - 10 * 86400;
  for (const char* text : {"11/12/2026", "12/11/2026"}) {
    EXPECT_EQ(io::parse_wall_clock(text, december_11, kSolstice), december_11);
  }
}

TEST(LogTimes, MayBeUnevenOrRepeated) {
  const io::Record record = read(log_at({"0", "2", "2", "90"}, "t [ms]")).record;
  EXPECT_THAT(record.signals.at(1).times_s, are_near({0, 0.002, 0.002, 0.09}));
  EXPECT_FALSE(record.sample_rate_hz);
  EXPECT_FALSE(record.wall_clock);
}

TEST(LogTimes, AUnitIsAskedForAndNeverOverridden) {
  const std::string bare = log_at({"1", "3"});
  EXPECT_THAT(refusal(bare), AllOf(HasSubstr("'Time' does not say"), HasSubstr("--time-unit")));
  EXPECT_THAT(times_in(bare, {{"time_unit", "min"}}), ElementsAre(60, 180));
  EXPECT_THAT(times_in(bare, {{"sample_rate_hz", 5}}), IsEmpty());
  EXPECT_THAT(times_in(log_at({"1", "3"}, "Time (h)")), ElementsAre(3600, 10800));
  EXPECT_THAT(times_in(log_at({"1", "3"}, "timeMin")), ElementsAre(60, 180));
  for (const char* scaled : {"Time (5 ms)", "Time 10 ms", "Time (s x 1e-3)"}) {
    EXPECT_THAT(refusal(log_at({"1", "3"}, scaled)), HasSubstr("--time-unit")) << scaled;
  }
  EXPECT_THAT(refusal(log_at({"1", "3"}, "Time (s)"), {{"time_unit", "ms"}}), HasSubstr("is in s"));
  EXPECT_THAT(refusal(log_at({"7:00:00", "7:00:01"}), {{"time_unit", "h"}}), HasSubstr("clock"));
  const std::string unnamed = log_at({"1", "3"}, "x");
  EXPECT_THAT(refusal(unnamed, {{"time_unit", "d"}}), HasSubstr("(--time)"));
  EXPECT_THAT(times_in(unnamed, {{"time", "x"}, {"time_unit", "d"}}), ElementsAre(86400, 259200));
}

TEST(LogTimes, AFallIsRefusedUnlessARateStandsIn) {
  const std::string text = log_at({"0", "1", "2", "1.5", "3"}, "Time (s)");
  EXPECT_THAT(refusal(text), AllOf(HasSubstr("data:5:"), HasSubstr("falls by 0.5 s")));
  const io::DataSet even = read(text, {{"sample_rate_hz", 1}});
  EXPECT_THAT(even.record.signals.at(0).times_s, IsEmpty());
  EXPECT_THAT(even.notes, has_note("line 5"));
  EXPECT_THAT(refusal(log_at({"4", "4"}, "Time (s)")), HasSubstr("never changes"));
  EXPECT_THAT(refusal(log_at({"19:59:59", "20:00:00", "07:00:00", "07:00:01"})),
              HasSubstr("data:4:"));
}

TEST(LogTimes, NewestFirstAndPastMidnight) {
  EXPECT_THAT(times_in(log_at({"23:59:59", "0:00:01"})), ElementsAre(86399, 86401));
  const io::Record record = read(log_at({"00:00:02", "00:00:00", "23:59:57"})).record;
  EXPECT_THAT(record.signals.at(0).times_s, ElementsAre(86397, 86400, 86402));
  EXPECT_THAT(record.signals.at(0).samples, ElementsAre(2, 1, 0));
  EXPECT_TRUE(record.wall_clock);
}

TEST(LogTimes, TwoFieldsNeedAFractionATitleOrAUnit) {
  EXPECT_THAT(times_in(log_at({"59:59.5", "00:00.5"})), ElementsAre(3599.5, 3600.5));
  EXPECT_THAT(times_in(log_at({"01:30", "01:31"}, "Time (mm:ss)")), ElementsAre(90, 91));
  const std::string text = log_at({"01:30", "01:31"});
  EXPECT_THAT(refusal(text), HasSubstr("--time-unit"));
  EXPECT_THAT(times_in(text, {{"time_unit", "min"}}), ElementsAre(90, 91));
  EXPECT_THAT(times_in(text, {{"time_unit", "h"}}), ElementsAre(5400, 5460));
}

TEST(LogTimes, TheOrderOfDayAndMonthComesFromAllRows) {
  const double december_12 = kSolstice - 9 * 86400;
  for (const char* next : {"12/13/2026 00:00:00", "13/12/2026 00:00:00"}) {
    EXPECT_THAT(times_in(log_at({"12/12/2026 23:59:59", next})),
                ElementsAre(december_12 + 86399, december_12 + 86400));
  }
  const auto step = [](const std::vector<double>& t) { return t.at(1) - t.at(0); };
  EXPECT_EQ(step(times_in(log_at({"03/04/2026 10:00", "03/04/2026 10:01"}))), 60);
  const std::string unclear = log_at({"03/04/2026 23:59", "04/04/2026 00:00"});
  EXPECT_THAT(refusal(unclear), AllOf(HasSubstr("data:3:"), HasSubstr("--date-order")));
  EXPECT_EQ(step(times_in(unclear, {{"date_order", "dmy"}})), 60);
  EXPECT_EQ(step(times_in(unclear, {{"date_order", "mdy"}})), 30 * 86400 + 60);
  EXPECT_THAT(refusal(log_at({"13/04/2026", "04/14/2026"})), HasSubstr("data:3:"));
}

TEST(LogTimes, DatesInAnyLayout) {
  for (const char* text :
       {"Datum;Uhrzeit;u;y\n21.12.2026;07:00:00,0;1,5;2\n21.12.2026;07:00:01,5;1,5;3\n",
        "Time u y\n12/21/2026 7:00:00 AM 1.5 2\n12/21/2026 7:00:01.5 AM 1.5 3\n",
        "u,y,Time,Date\n1.5,2,07:00,2026-12-21 00:00:00\n1.5,3,07:00:01.5,2026-12-21 00:00:00\n",
        "At,2026-12-21,06:00\n,u,y\n2026-12-21T07:00Z,1.5,2\n2026-12-21T07:00:01.5Z,1.5,3\n",
        "Unix time (ms),u,y\n1797836400000,1.5,2\n1797836401500,1.5,3\n"}) {
    const io::Record record = read(text).record;
    EXPECT_THAT(record.signals.at(0).times_s, are_near({kSeven, kSeven + 1.5})) << text;
    EXPECT_THAT(record.signals.at(0).samples, ElementsAre(1.5, 1.5)) << text;
    EXPECT_TRUE(record.wall_clock) << text;
  }
  EXPECT_THAT(refusal(log_at({"2026-12-21T07:00Z", "2026-12-21T07:01"})), HasSubstr("data:3:"));
}

TEST(LogTimes, EachSignalMayHaveItsOwn) {
  const io::Record record = read("Time (s),u,Time (s),y\n0,1,0.5,7\n1,2,2.5,8\n2,3,,\n").record;
  EXPECT_THAT(record.signals.at(0).times_s, ElementsAre(0, 1, 2));
  EXPECT_THAT(record.signals.at(1).times_s, ElementsAre(0.5, 2.5));
}

TEST(LogCells, AMissingValueDropsOneSampleOfOneSignal) {
  const io::DataSet data = read("t_s,u,y\n0,Bad,I/O Timeout\n1,1,\n2,NaN,6\n3,3,#N/A\n4,4,8\n");
  EXPECT_THAT(data.record.signals.at(0).times_s, ElementsAre(1, 3, 4));
  EXPECT_THAT(data.record.signals.at(1).samples, ElementsAre(6, 8));
  EXPECT_THAT(data.notes, has_note("'y' has no value in 3 rows, first in line 2"));
  EXPECT_THAT(refusal("u,y\n1,2\n,3\n"), HasSubstr("data:3:"));
  EXPECT_THAT(refusal("t_s,u,y\n0,1,2\n1,OFF,3\n"), HasSubstr("data:3:"));
  EXPECT_THAT(refusal("t_s,u,y\n0,1,2\n1,3\n2,1,2\n"), HasSubstr("data:3:"));
  EXPECT_THAT(refusal("t_s,u,y\n0,1,2\n,1,3\n"), HasSubstr("has no time"));
}

TEST(LogCells, AValueOfBadQualityIsMissing) {
  const io::Record record = read("t_s,u,Quality,y\n0,1,Good,5\n1,0,Bad,6\n2,3,Good,7\n").record;
  EXPECT_THAT(record.signals.at(0).samples, ElementsAre(1, 3));
  EXPECT_THAT(record.signals.at(1).samples, ElementsAre(5, 6, 7));
}

TEST(LogTimes, MayCarryTheirUnit) {
  const io::Record record = read(log_at({"0 sec", "0.5 sec", "2 min"})).record;
  EXPECT_THAT(record.signals.at(0).times_s, ElementsAre(0, 0.5, 120));
  EXPECT_FALSE(record.wall_clock);
}

TEST(LogTimes, AStatedRateDoesNotTurnALogRound) {
  const auto inputs = [](const std::string& title) {
    return read(log_at({"9", "8", "7"}, title), {{"sample_rate_hz", 1}})
        .record.signals.at(0)
        .samples;
  };
  EXPECT_THAT(inputs("Time"), ElementsAre(2, 1, 0));
  EXPECT_THAT(inputs("T (°C)"), ElementsAre(0, 1, 2));
}

TEST(LogTimes, WithoutThemALostSampleIsPointedOut) {
  std::string text = "Sample,u,y\n";
  for (int k = 0; k < 30; ++k) text += k == 20 ? ",,\n" : std::to_string(k) + ",1,2\n";
  EXPECT_THAT(read(text).notes,
              AllOf(has_note("interrupted at line 22"), has_note("jumps at line 23")));
}

TEST(LogCells, OnlyTheNamedSignalsAreRead) {
  const io::DataSet data =
      test::read_with(io::read_table, log_at({"1", "2"}, "t_s"), {{"input", "u"}});
  ASSERT_EQ(data.record.signals.size(), 1);
  EXPECT_THAT(data.record.signals[0].samples, ElementsAre(0, 1));
}

TEST(LogCells, RowsOfAMatrix) {
  for (const char* rows : {"[ 0 1 2;\n 1 3 4;\n]\n", "x = [0, 1, 2;\n1, 3, 4];\n",
                           "x = [\n0 1 2;\n1 3 4;\n];\n", "[[0, 1, 2],\n [1, 3, 4]]\n"}) {
    EXPECT_THAT(read(std::string("t_s u y\n") + rows).record.signals.at(1).samples,
                ElementsAre(2, 4))
        << rows;
  }
}

TEST(LogPreamble, StatesARateOnlyIfItIsClear) {
  const auto rate = [](const std::string& preamble) {
    return read(preamble + "\nu,y\n1,2\n3,4\n").record.sample_rate_hz;
  };
  EXPECT_EQ(rate("Sample rate: 2.5 kHz"), 2500);
  EXPECT_EQ(rate("# dt (ms) = 4"), 250);
  EXPECT_EQ(rate("Sampling interval,0.5,s"), 2);
  for (const char* unclear :
       {"Sample rate: 100", "fs = 1,000 Hz", "Filter: 50 Hz", "fs = 10 Hz\nSample time = 1 s"}) {
    EXPECT_FALSE(rate(unclear)) << unclear;
  }
}

}  // namespace
}  // namespace loopwright
