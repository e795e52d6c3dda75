#pragma once

/// Sizes beyond which input is refused at once with an `InputError`.
namespace loopwright::limits {

inline constexpr int kExpressionDepth = 200;       ///< Nested brackets, signs and powers.
inline constexpr int kExpressionLength = 200'000;  ///< Characters.
inline constexpr int kExpressionOrder = 400;       ///< Degree of a numerator or denominator.
inline constexpr int kStates = 2'000;              ///< Of one plant.
inline constexpr int kChannels = 500;              ///< Inputs, or outputs, of one plant.
inline constexpr int kControllerOrder = 60;        ///< `order`, RST terms, basis functions.
inline constexpr int kParameters = 2'000;          ///< Of one controller.
inline constexpr int kBlocks = 100;                ///< Of one diagram.
inline constexpr int kSignals = 200;               ///< Of one diagram.
inline constexpr int kRanges = 32;                 ///< [uncertain] and [operating] together.
inline constexpr int kScheduleVariables = 3;       ///< Of one schedule.
inline constexpr int kScheduleDegree = 10;         ///< In each variable.
inline constexpr int kSamples = 10'000'000;        ///< Frequencies in one plant or grid.
inline constexpr int kPlants = 100'000;            ///< In one problem.
inline constexpr int kStarts = 100'000;            ///< `Options::starts`.
inline constexpr int kThreads = 1'024;             ///< `Options::threads`.

}  // namespace loopwright::limits
