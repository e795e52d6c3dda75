#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "methods/task.hpp"

namespace loopwright::internal::convex {

/// Each tier is met before the next is looked at.
enum class Tier : std::uint8_t { kStability, kHard, kSoft };

/// One family of cones, |numerators| <= level * Re(rotated denominator), over plants and
/// frequencies. The level is 1 once a tier is met, and gamma for the soft one.
struct Demand {
  enum class Kind : std::uint8_t {
    kClosedLoop,   ///< The denominator is Y + G X.
    kOpenLoop,     ///< It is Y.
    kBeyondData,   ///< The loop gain stays low where a measured plant is unknown.
    kIntegralGain  ///< The inverse of the integral gain.
  };
  Kind kind = Kind::kClosedLoop;
  Tier tier = Tier::kSoft;
  LoopGoal goal;  ///< Its name is a phrase for messages.
};

/// Stability, the goals, the margins and what is maximised.
std::vector<Demand> demands_of(const Setup& setup);

/// `Method::takes` and `Method::advice` of a method that solves such cones.
inline const std::vector<std::string> kTakes{
    "peak", "modulus", "disk", "maximize integral_gain", "several plants", "uncertainty"};
inline constexpr const char* kAdvice =
    "it needs one input and one output, and keeps margins through modulus, disk or a weight on S";

/// Set if a plant's set is not one disc, which is all that `PlantSample::radius` describes.
std::optional<std::string> two_uncertainties(const Setup& setup);

/// Why the goals cannot be written as such cones, if they cannot.
std::optional<std::string> unsupported(const Setup& setup);

/// Whether a goal has a map from the reference.
bool sees_reference(const LoopGoal& goal);

}  // namespace loopwright::internal::convex
