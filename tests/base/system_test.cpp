#include <gmock/gmock.h>

#include <cmath>
#include <thread>

#include "base/files.hpp"
#include "base/system/numbers.hpp"
#include "base/text.hpp"
#include "support/scratch.hpp"

namespace loopwright::io {
namespace {

using test::Scratch;
using ::testing::ElementsAre;

TEST(Glob, MatchesAsAShellDoes) {
  using Pair = std::pair<const char*, const char*>;
  for (const auto& [pattern, name] :
       {Pair{"*.csv", "a.b.csv"}, Pair{"a*b*c", "abbcbc"}, Pair{"run*", "run"}, Pair{"?定", "測定"},
        Pair{"[ä-ü]x", "öx"}, Pair{"[!0-4]", "7"}, Pair{"[]x]", "]"}, Pair{"[a-]", "-"},
        Pair{"[[:digit:]x]", "3"}, Pair{"a[*", "a[1"}, Pair{".*", ".hidden"}, Pair{"?", "\xE4"}}) {
    EXPECT_TRUE(name_matches(pattern, name)) << pattern;
  }
  for (const auto& [pattern, name] :
       {Pair{"*.csv", "a.csv.bak"}, Pair{"*", ".hidden"}, Pair{"??", "ä"}, Pair{"[^0-4]", "3"},
        Pair{"[[:digit:]]", "x"}, Pair{"[a", "a"}, Pair{"a?", "a"}, Pair{"ä", "\xE4"}}) {
    EXPECT_FALSE(name_matches(pattern, name)) << pattern;
  }
}

TEST(Paths, NeedNotBeAscii) {
  Scratch scratch;
  scratch.write("Messung ä 測定/Lauf 10 😀.CSV", "ten");
  const std::string folder = scratch.path("Messung ä 測定");
  const std::string path = in_folder(folder, "Lauf 2 ü.CSV");
  write_text(path, "two\n");
  EXPECT_EQ(read_bytes(path), "two\n");
  EXPECT_EQ(read_head(path, 2), "tw");
  EXPECT_EQ(parent_of(path), folder);
  EXPECT_EQ(stem_of(path), "Lauf 2 ü");
  EXPECT_EQ(extension_of(path), ".csv");
  EXPECT_THAT(matching_files(scratch.path("*測?/*.CSV")),
              ElementsAre(path, folder + "/Lauf 10 😀.CSV"));
  EXPECT_EQ(relative_path(scratch.path("ö"), path), "../Messung ä 測定/Lauf 2 ü.CSV");
}

TEST(Paths, LeadToOneFileBeforeItExists) {
  Scratch scratch;
  scratch.write("a/other", "");
  EXPECT_TRUE(is_same_file(scratch.path("a/../new"), scratch.path("new")));
  EXPECT_FALSE(is_same_file(scratch.path("a/new"), scratch.path("new")));
  EXPECT_FALSE(is_same_file(scratch.write("one", ""), scratch.write("two", "")));
}

TEST(Numbers, AreReadAlikeByEveryStandardLibrary) {
  EXPECT_EQ(parse_number("0.1"), 0.1);
  EXPECT_EQ(parse_number("9007199254740993.000000000000000001"), 9007199254740994.0);
  EXPECT_EQ(parse_number("-Infinity"), -HUGE_VAL);
  for (const char* text : {"1e999", "1e-999", "0x10", " 1", "1,5", "1e", "."}) {
    EXPECT_EQ(parse_number(text), std::nullopt) << text;
  }
  const std::string_view text = "2.5e-3*s";
  double value = 0;
  EXPECT_EQ(*os::from_chars(text.data(), text.data() + text.size(), value).ptr, '*');
  EXPECT_EQ(value, 2.5e-3);
}

/// Sweeps keep their scratch storage in such objects.
TEST(Threads, DestroyTheirOwnObjectsBeforeFreeingThem) {
  struct Witness {
    std::array<std::size_t, 64> marks{};
    ~Witness() {
      // Had this object been freed, one of these blocks would take its place.
      const std::vector blocks(64, std::vector<char>(sizeof(Witness) + 15, 0));
      EXPECT_THAT(marks, testing::Each(42));
    }
  };
  std::thread([] {
    thread_local Witness witness;
    witness.marks.fill(42);
  }).join();
}

}  // namespace
}  // namespace loopwright::io
