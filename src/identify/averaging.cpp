#include <algorithm>

#include "io/data/plant_data.hpp"
#include "io/data/record_blocks.hpp"
#include "problem/require.hpp"

/// At each bin, G = (sum Y R^H) (sum U R^H)^-1 over the blocks, with R the instrument. This is
/// unbiased under feedback, and its residuals give the noise and hence the error discs.
namespace loopwright::io {
namespace {

using internal::require;
using lti::Complex;
using lti::Gain;

/// Hann segments that overlap by half are this much less informative than separate ones.
constexpr double kOverlapLoss = 1.056;
/// A bin is excited if it has this share of the strongest bin's amplitude, and this many times the
/// amplitude of its own noise.
constexpr double kLeastShare = 0.02;
constexpr double kLeastSignalToNoise = 4;
constexpr double kLeastGap = 3;
constexpr std::size_t kFewestLines = 8;
/// A window smears what is left of the mean and slope over this many bins.
constexpr std::size_t kSmearedBins = 2;

Gain column(const Blocks::Spectra& spectra, std::size_t bin) {
  Gain values(static_cast<int>(spectra.size()), 1);
  for (int k = 0; k < values.size(); ++k) values[k] = spectra[k][bin];
  return values;
}

struct Estimate {
  std::size_t bin = 0;
  Gain G, coherence, radius;
  /// For each input, the power of the excitation that no other input shares.
  std::vector<double> power;
  bool above_noise = true;
};

Estimate estimate_bin(const Blocks& cut, std::size_t bin, double confidence) {
  const int m = static_cast<int>(cut.blocks.front().input.size());
  const int p = static_cast<int>(cut.blocks.front().output.size());
  Gain YR(p, m);
  Gain UR(m, m);
  Gain RR(m, m);
  for (const Blocks::Block& block : cut.blocks) {
    const Gain R = column(*block.instrument, bin);
    YR += column(block.output, bin) * R.adjoint();
    UR += column(block.input, bin) * R.adjoint();
    RR += R * R.adjoint();
  }
  const Gain inverse = lti::inverse(UR);
  Estimate found{bin, YR * inverse, Gain(p, m), Gain(p, m), {}};

  std::vector<double> unexplained(p);
  std::vector<double> total(p);
  std::vector<double> wobble(m);
  for (const Blocks::Block& block : cut.blocks) {
    const Gain error = column(block.output, bin) - found.G * column(block.input, bin);
    for (int i = 0; i < p; ++i) {
      unexplained[i] += std::norm(error[i]);
      total[i] += std::norm(block.output[i][bin]);
    }
    for (int j = 0; j < m; ++j)
      wobble[j] += std::norm(block.excitation[j][bin] - (*block.instrument)[j][bin]);
  }

  // |error|^2 / variance follows F(2, 2 freedom).
  const double spare = std::max(static_cast<double>(cut.blocks.size()) - m, 1.0);
  const double loss = cut.periodic ? 1 : kOverlapLoss;
  const double quantile = spare * std::expm1(-std::log1p(-confidence) * loss / spare);
  const Gain spread = inverse.adjoint() * RR * inverse;
  const Gain unshared = lti::inverse(RR);
  for (int j = 0; j < m; ++j) {
    const double power = 1 / unshared(j, j).real();
    found.power.push_back(
        power > 1e-9 * RR(j, j).real() && std::isfinite(found.G.squared_norm()) ? power : 0);
    found.above_noise =
        found.above_noise && power * spare >= std::pow(kLeastSignalToNoise, 2) * wobble[j];
    for (int i = 0; i < p; ++i) {
      found.coherence(i, j) = total[i] > 0 ? std::max(0.0, 1 - unexplained[i] / total[i]) : 0;
      found.radius(i, j) = std::sqrt(quantile * unexplained[i] / spare * spread(j, j).real());
    }
  }
  return found;
}

/// The power that a bin must exceed. Distortion puts power between and beyond a multisine's lines,
/// and repeats like them; the widest gap in the sorted powers tells the two apart.
double least_power(std::vector<double> powers, bool periodic) {
  std::ranges::sort(powers, std::greater());
  double threshold = 0;
  double widest = kLeastGap * kLeastGap;
  for (std::size_t k = kFewestLines; periodic && 20 * k < 19 * powers.size(); ++k) {
    if (powers[k - 1] > widest * powers[k]) {
      widest = powers[k - 1] / powers[k];
      threshold = powers[k];
    }
  }
  return std::max(threshold, kLeastShare * kLeastShare * powers.front());
}

void keep_excited(std::vector<Estimate>& estimates, std::size_t inputs, bool periodic) {
  std::vector<double> least;
  for (std::size_t j = 0; j < inputs; ++j) {
    std::vector<double> powers;
    for (const Estimate& estimate : estimates) powers.push_back(estimate.power[j]);
    least.push_back(least_power(std::move(powers), periodic));
  }
  std::erase_if(estimates, [&](const Estimate& estimate) {
    return !estimate.above_noise || !std::ranges::equal(estimate.power, least, std::greater());
  });
}

double sample_rate(const std::vector<Record>& experiments, const Reading& reading) {
  if (const auto given = reading.settings.positive("sample_rate_hz")) return *given;
  const auto rate_of = [](const Record& record) {
    const std::vector<double>& t = record.signals.front().times_s;
    if (t.size() < 2) return record.sample_rate_hz.value_or(0);
    return static_cast<double>(t.size() - 1) / (t.back() - t.front());
  };
  const double rate = rate_of(experiments.front());
  require(rate > 0 && std::isfinite(rate), {reading.path},
          "the file does not tell its sample rate; give --sample-rate, or sample_rate_hz in a "
          "problem file");
  for (const Record& record : experiments) {
    require(std::abs(rate_of(record) / rate - 1) < 1e-4, {reading.path},
            "the experiments have different sample rates, {} and {} Hz", rate, rate_of(record));
  }
  return rate;
}

}  // namespace

DataSet estimate_response(const std::vector<Record>& experiments, const Reading& reading) {
  const double confidence = reading.settings.number("confidence", 0.5, 0.999999).value_or(0.95);
  const double rate = sample_rate(experiments, reading);
  Blocks cut = cut_into_blocks(experiments, reading);
  const std::size_t m = cut.blocks.front().input.size();
  const std::size_t p = cut.blocks.front().output.size();
  require(std::max(m, p) <= 9, {reading.path},
          "a time record may have at most 9 inputs and 9 outputs");

  std::vector<Estimate> estimates;
  for (std::size_t bin = cut.periodic ? 1 : 1 + kSmearedBins; 2 * bin < cut.length; ++bin) {
    estimates.push_back(estimate_bin(cut, bin, confidence));
  }
  const std::size_t bins = estimates.size();
  keep_excited(estimates, m, cut.periodic);
  require(!estimates.empty(), {reading.path}, "no frequency is excited {}",
          m == 1
              ? "above the noise; check the input, the reference and the period"
              : "independently at every input; periodic records need an experiment for each input");

  DataSet data{.format = "time record",
               .units = fmt::format("sampled at {:g} Hz", rate),
               .notes = std::move(cut.notes)};
  if (estimates.size() < bins) {
    data.notes.push_back(fmt::format("{} of {} frequencies are left out, being hardly excited",
                                     bins - estimates.size(), bins));
  }
  const bool has_noise = cut.blocks.size() > m;
  data.notes.push_back(
      has_noise ? fmt::format("each error disc holds the true response with a confidence of {:g} %",
                              100 * confidence)
                : "there are too few periods or segments to estimate the noise");
  Sweep& sweep = data.sweeps.emplace_back();
  for (const Estimate& estimate : estimates) {
    sweep.frequency_rad_s.push_back(
        2 * lti::kPi *
        (rate * static_cast<double>(estimate.bin) / static_cast<double>(cut.length)));
  }
  for (std::size_t k = 0; k < m * p; ++k) {
    Channel& channel = sweep.channels.emplace_back();
    channel.name = m * p == 1 ? reading.settings.expressions("output").front().text
                              : fmt::format("g{}{}", k / m + 1, k % m + 1);
    for (const Estimate& estimate : estimates) {
      channel.response.push_back(estimate.G.data()[k]);
      if (!has_noise) continue;
      channel.coherence.push_back(estimate.coherence.data()[k].real());
      channel.error_radius.push_back(estimate.radius.data()[k].real());
    }
  }
  return data;
}

}  // namespace loopwright::io
