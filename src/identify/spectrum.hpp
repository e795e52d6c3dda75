#pragma once

#include <complex>
#include <optional>
#include <span>
#include <vector>

namespace loopwright::identification {

/// Bins 0 to n/2 of the discrete Fourier transform, in n log n time for every n.
std::vector<std::complex<double>> spectrum(std::span<const double> samples);

/// The sum of a[k + lag] b[k] for each lag from 0, for signals of one length.
std::vector<double> correlation(std::span<const double> a, std::span<const double> b);

/// The number of samples after which a signal repeats, if it clearly does so at least twice.
std::optional<std::size_t> find_period(std::span<const double> samples);

}  // namespace loopwright::identification
