#include <gmock/gmock.h>

#include <filesystem>
#include <numbers>
#include <random>

#include "base/files.hpp"
#include "formats/formats.hpp"
#include "loopwright/data.hpp"
#include "support/scratch.hpp"

// On the fuzzer's seeds, which SciPy, mat-io, h5py and NumPy wrote. Their responses are those of
// 1 / (1 + j f / 2) at 1, 2 and 4 Hz, and their records have four samples at 100 Hz.
namespace loopwright::io {
namespace {

using Complex = std::complex<double>;
using ::testing::DoubleNear;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::Pointwise;

constexpr double kTurn = 2 * std::numbers::pi;

std::string seed(const std::string& name) { return LOOPWRIGHT_SOURCE_DIR "/fuzz/seeds/" + name; }

Settings record_keys() { return {{{"input", "u"}, {"output", "y"}}}; }

/// A MAT file of version 4 is known only by its extension.
std::string named_copy(test::Scratch& scratch, const std::string& name) {
  return scratch.write(name + (name.starts_with("mat") ? ".mat" : ""), read_bytes(seed(name)));
}

DataSet read_seed(const std::string& name, const Settings& settings = {}) {
  test::Scratch scratch;
  return read_any({named_copy(scratch, name), reading_settings(settings)});
}

void expect_lag(const Sweep& sweep) {
  EXPECT_THAT(sweep.frequency_rad_s, Pointwise(DoubleNear(1e-12), {kTurn, 2 * kTurn, 4 * kTurn}));
  for (size_t k = 0; k < sweep.frequency_rad_s.size(); ++k) {
    const Complex expected = 1.0 / Complex(1, sweep.frequency_rad_s[k] / (2 * kTurn));
    EXPECT_LT(std::abs(sweep.channels.at(0).response.at(k) - expected), 1e-12);
  }
}

TEST(ArrayFiles, EachFormatGivesTheResponse) {
  for (const std::string name : {"mat/version4", "mat/frd", "hdf5/matlab", "hdf5/object",
                                 "hdf5/earliest", "hdf5/dense", "hdf5/chunks", "numpy/response",
                                 "numpy/archive", "spice/ltspice", "spice/qspice", "spice/text"}) {
    SCOPED_TRACE(name);
    const Sweep sweep = read_seed(name).sweeps.at(0);
    expect_lag(sweep);
    EXPECT_EQ(sweep.delay_s, name == "mat/frd" || name == "hdf5/object" ? 0.25 : 0);
  }
  expect_lag(read_seed("numpy/table", {{{"columns", "freq_hz,re,im"}}}).sweeps.at(0));
}

TEST(ArrayFiles, EachFormatGivesTheRecord) {
  for (const std::string name : {"mat/record", "mat/iddata", "hdf5/table", "numpy/record",
                                 "spice/transient", "spice/text"}) {
    SCOPED_TRACE(name);
    const Record record = read_seed(name, record_keys()).record;
    EXPECT_THAT(record.signals.at(0).samples, ElementsAre(1, -1, 1, 1));
    EXPECT_THAT(record.signals.at(1).samples, ElementsAre(0, 0.5, -0.5, 0.5));
    if (name.starts_with("mat") || name.starts_with("hdf5")) {
      EXPECT_DOUBLE_EQ(record.sample_rate_hz.value_or(0), 100);
    }
    if (name == "mat/iddata") continue;
    // Those of the HDF5 table are in single precision.
    for (const Signal& signal : record.signals) {
      EXPECT_THAT(signal.times_s, Pointwise(DoubleNear(1e-9), {0.0, 0.01, 0.02, 0.03}));
    }
  }
}

TEST(ArrayFiles, ModelsKeepTheirDelaysAndTimeUnits) {
  const std::map<std::string, Complex (*)(Complex)> models{
      {"mat/early", [](Complex s) { return std::exp(-0.5 * s) / (s + 1.0); }},
      {"mat/tf", [](Complex s) { return 2.0 * std::exp(-0.1 * s) / (std::exp(0.1 * s) + 2.0); }},
      {"mat/model", [](Complex s) { return 2.0 * std::exp(-0.2 * s) / (std::exp(0.1 * s) + 1.0); }},
      {"mat/zpk",
       [](Complex s) { return 2.0 * (60.0 * s + 1.0) / (3600.0 * s * s + 120.0 * s + 2.0); }}};
  for (const auto& [name, response] : models) {
    const DataChannel channel = read_data({seed(name)}).channels.at(0);
    for (size_t k = 0; k < channel.response.size(); ++k) {
      const Complex expected = response({0, channel.frequency_rad_s[k]});
      EXPECT_LT(std::abs(channel.response[k] / expected - 1.0), 1e-9) << name;
    }
  }
}

TEST(ArrayFiles, AFormatThatIsNotReadIsNamed) {
  test::Scratch scratch;
  const std::string path = scratch.write("a.csv", "\x1F\x8B\x08");
  EXPECT_THAT(test::refusal_of([&] { read_data({path}); }).cause(), HasSubstr("gzip"));
}

/// Any exception but `InputError` fails the test, and the sanitizers see the rest.
TEST(ArrayFiles, DamageIsRefusedOrHarmless) {
  const std::map<std::string, DataSet (*)(std::string_view, const Reading&)> readers{
      {"mat", read_mat}, {"hdf5", read_hdf5}, {"numpy", read_numpy}, {"spice", read_spice_raw}};
  const std::string path = "a";
  const std::vector<Settings> variants{{}, record_keys()};
  for (const auto& [folder, reader] : readers) {
    for (const auto& entry : std::filesystem::directory_iterator(os::to_path(seed(folder)))) {
      SCOPED_TRACE(entry.path());
      const std::string whole = read_bytes(os::to_text(entry.path()));
      const auto is_refused = [&, read = reader](std::string_view bytes, const Settings& keys) {
        try {
          read(bytes, {path, reading_settings(keys)});
          return false;
        } catch (const InputError&) {
          return true;
        }
      };
      std::mt19937 random(1);
      for (size_t round = 0; round < 60; ++round) {
        std::string bytes = whole;
        for (size_t k = 0; k <= round % 5; ++k) {
          bytes[random() % bytes.size()] = static_cast<char>(random());
        }
        is_refused(bytes, variants[round % 2]);
      }
      for (const Settings& keys : variants) {
        EXPECT_TRUE(is_refused(std::string_view(whole).substr(0, whole.size() - 9), keys));
      }
    }
  }
}

}  // namespace
}  // namespace loopwright::io
