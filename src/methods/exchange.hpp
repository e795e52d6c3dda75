#pragma once

#include <functional>

#include "methods/task.hpp"

namespace loopwright::internal {

/// The exchange method: solve on a working set, verify on the whole problem, add what the verifier
/// found, and solve again until there is nothing to add.
struct Exchange {
  int most_rounds = 0;
  /// The design of this round, counted from 0. Without one, the exchange ends.
  std::function<std::optional<Values>(int round)> solve;
  /// Keeps the verified design and hands its witnesses to the working set. True if that grew, and
  /// another round is wanted.
  std::function<bool(Proposal verified)> absorb;
  Detail detail = Detail::kGoals;

  /// The first round runs even if the session has stopped, so that there is an answer.
  void run(const Task& task) const {
    for (int round = 0; round < most_rounds; ++round) {
      std::optional<Values> theta = solve(round);
      if (!theta || !absorb(judge(task, std::move(*theta), detail))) return;
      if (task.session.stopped()) return;
    }
  }
};

}  // namespace loopwright::internal
