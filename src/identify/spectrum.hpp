#pragma once

#include <complex>
#include <optional>
#include <span>
#include <vector>

namespace loopwright::io {

/// Bins 0 to n/2 of the discrete Fourier transform, in n log n time for every n.
std::vector<std::complex<double>> spectrum(std::span<const double> samples);

/// The number of samples after which a signal repeats, if it clearly does so at least twice.
std::optional<std::size_t> find_period(std::span<const double> samples);

}  // namespace loopwright::io
