#pragma once

#include <functional>

/// Searches along the frequency axis.
namespace loopwright::internal {

using FrequencyFunction = std::function<double(double)>;

struct Probe {
  double w = 0;
  double value = 0;
};

/// Brent's search for a local maximum between two frequencies, from a point between them. It stops
/// within 1e-6 of their distance, which puts a smooth peak's value within about 1e-12.
Probe maximise(const FrequencyFunction& f, double from, Probe start, double to);

/// A frequency at which f changes sign, between two points at which its signs differ.
double find_root(const FrequencyFunction& f, Probe from, Probe to);

}  // namespace loopwright::internal
