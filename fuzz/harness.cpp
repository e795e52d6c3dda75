#include "harness.hpp"

#include <algorithm>
#include <csignal>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <ctime>

namespace loopwright::fuzz {
namespace {

/// What the users of a data set index without looking.
void check_sizes(const io::DataSet& data) {
  for (const io::Sweep& sweep : data.sweeps) {
    const size_t points = sweep.frequency_rad_s.size();
    for (const io::Channel& channel : sweep.channels) {
      if (channel.response.size() != points) std::abort();
      if (!channel.coherence.empty() && channel.coherence.size() != points) std::abort();
      if (!channel.error_radius.empty() && channel.error_radius.size() != points) std::abort();
    }
  }
  for (const io::Signal& signal : data.record.signals) {
    const size_t due =
        signal.times_s.empty() ? data.record.signals[0].samples.size() : signal.times_s.size();
    if (signal.samples.size() != due || !std::ranges::is_sorted(signal.times_s)) std::abort();
  }
}

Target chosen_target() {
  const char* name = std::getenv("LOOPWRIGHT_FUZZ");
  const Targets all = targets();
  if (const auto found = all.find(name == nullptr ? "" : name); found != all.end()) {
    return found->second;
  }
  std::fputs("set LOOPWRIGHT_FUZZ to one of", stderr);
  for (const auto& target : all) std::fprintf(stderr, " %s", target.first.c_str());
  std::fputs("\n", stderr);
  std::_Exit(2);
}

/// libFuzzer's own limit is on the wall clock, which on a busy machine says little.
void stop_when_due() {
  static const char* const seconds = std::getenv("LOOPWRIGHT_FUZZ_SECONDS");
  if (seconds != nullptr && std::clock() / CLOCKS_PER_SEC >= std::atol(seconds))
    std::raise(SIGUSR1);
}

}  // namespace

void read_data(Reader reader, std::string_view bytes, const std::string& path) {
  static const std::vector<Settings> variants{
      {},
      {{{"freq_unit", "Hz"}, {"magnitude_unit", "dB"}, {"phase_unit", "deg"}, {"sheet", 1}}},
      {{{"columns", "freq_hz,re,im"}}},
      {{{"input", "u"}, {"output", "y"}}},
      {{{"input", "data(:,2)"}, {"output", "y1"}, {"sample_rate_hz", 100}}}};
  for (const Settings& settings : variants) {
    std::vector<std::string> keys;
    for (const auto& entry : settings.values) keys.push_back(entry.first);
    const internal::SettingsReader said(settings, "plant", keys);
    allow_refusal([&] { check_sizes(reader(bytes, {path, said})); });
  }
}

}  // namespace loopwright::fuzz

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, size_t size) {
  namespace fuzz = loopwright::fuzz;
  static const fuzz::Target target = fuzz::chosen_target();
  fuzz::allow_refusal([&] { target({reinterpret_cast<const char*>(data), size}); });
  fuzz::stop_when_due();
  return 0;
}
