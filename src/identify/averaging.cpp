#include "identify/averaging.hpp"

#include <algorithm>

#include "base/require.hpp"
#include "identify/blocks.hpp"

/// At each bin, G = (sum Y R^H) (sum U R^H)^-1 over the blocks, with R the instrument. This is
/// unbiased under feedback, and its residuals give the noise and hence the error discs.
namespace loopwright::identification {
namespace {

using internal::require;
using lti::CMatrix;
using lti::Complex;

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

CMatrix column(const Blocks::Spectra& spectra, std::size_t bin) {
  CMatrix values(static_cast<int>(spectra.size()), 1);
  for (int k = 0; k < values.size(); ++k) values[k] = spectra[k][bin];
  return values;
}

struct Estimate {
  std::size_t bin = 0;
  CMatrix G, coherence, radius;
  /// For each input, the power of the excitation that no other input shares.
  std::vector<double> power;
  bool above_noise = true;
};

Estimate estimate_bin(const Blocks& cut, std::size_t bin, double confidence) {
  const int m = static_cast<int>(cut.blocks.front().input.size());
  const int p = static_cast<int>(cut.blocks.front().output.size());
  CMatrix YR(p, m);
  CMatrix UR(m, m);
  CMatrix RR(m, m);
  for (const Blocks::Block& block : cut.blocks) {
    const CMatrix R = column(*block.instrument, bin);
    YR += column(block.output, bin) * R.adjoint();
    UR += column(block.input, bin) * R.adjoint();
    RR += R * R.adjoint();
  }
  const CMatrix inverse = lti::inverse(UR);
  Estimate found{bin, YR * inverse, CMatrix(p, m), CMatrix(p, m), {}};

  std::vector<double> unexplained(p);
  std::vector<double> total(p);
  std::vector<double> wobble(m);
  for (const Blocks::Block& block : cut.blocks) {
    const CMatrix error = column(block.output, bin) - found.G * column(block.input, bin);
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
  const CMatrix spread = inverse.adjoint() * RR * inverse;
  const CMatrix unshared = lti::inverse(RR);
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

}  // namespace

std::optional<FrequencyData> averaged_estimate(const Record& record, const Request& request) {
  const double confidence = request.confidence;
  Blocks cut = cut_into_blocks(record, request);
  const std::size_t m = record.inputs.size();
  const std::size_t p = record.outputs.size();
  // With no block to spare, nothing tells the response from noise or from a transient.
  if (cut.blocks.size() <= m) return std::nullopt;

  std::vector<Estimate> estimates;
  for (std::size_t bin = cut.periodic ? 1 : 1 + kSmearedBins; 2 * bin < cut.length; ++bin) {
    estimates.push_back(estimate_bin(cut, bin, confidence));
  }
  const std::size_t bins = estimates.size();
  keep_excited(estimates, m, cut.periodic);
  if (estimates.empty() && !request.period && !request.segment) return std::nullopt;
  require(!estimates.empty(), request.source, "no frequency is excited {}",
          m == 1
              ? "above the noise; check the input, the reference and the period"
              : "independently at every input; periodic records need an experiment for each input");

  FrequencyData data{
      .outputs = static_cast<int>(p), .inputs = static_cast<int>(m), .notes = std::move(cut.notes)};
  if (estimates.size() < bins) {
    data.notes.push_back(fmt::format("{} of {} frequencies are left out, being hardly excited",
                                     bins - estimates.size(), bins));
  }
  data.notes.push_back(fmt::format(
      "each error disc holds the true response with a confidence of {:g} %", 100 * confidence));
  for (const Estimate& estimate : estimates) {
    data.frequency_rad_s.push_back(2 * lti::kPi * static_cast<double>(estimate.bin) /
                                   (static_cast<double>(cut.length) * record.sample_time));
    for (int k = 0; k < estimate.G.size(); ++k) {
      data.response.push_back(estimate.G[k]);
      data.coherence.push_back(estimate.coherence[k].real());
      data.error_radius.push_back(estimate.radius[k].real());
    }
  }
  return data;
}

}  // namespace loopwright::identification
