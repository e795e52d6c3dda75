#pragma once

#include "methods/minimax/minimax.hpp"
#include "methods/minimax/seeds.hpp"

namespace loopwright::internal::minimax {

/// A verified controller, with the local search that led to it.
struct Incumbent {
  Proposal proposal;
  Outcome outcome;
  /// Of the starts that owe nothing to it: how many there were, and how many came within 1 % of it.
  int starts = 0;
  int agreeing = 0;
};

/// Many starts on one structure, in rounds. Rounds have a fixed size, each start has its own random
/// stream, and effort is counted rather than timed, so the number of threads changes nothing.
class Search {
 public:
  /// `stream` keeps the draws of different searches apart. A step towards a higher order soon gives
  /// up on stability.
  Search(const Task& task, SampledSet& set, std::vector<Ancestor> ancestors, std::uint64_t stream,
         bool is_step);

  /// `given` starts join the first round.
  Incumbent run(const std::vector<Values>& given);
  /// From this start alone.
  Incumbent refine(const Values& start);
  /// One start often reaches a target, so this tries a few, one at a time. Unset if none does.
  std::optional<Incumbent> try_for_target();
  /// The best outcome of a few starts, unverified. Those that cannot score under `rival` stop
  /// early.
  Outcome scout(double rival);
  /// After `run`: takes this controller if it is better, and searches on from it.
  Incumbent adopt(const Values& theta);
  /// The best few distinct stable outcomes.
  [[nodiscard]] std::vector<Ancestor> elite() const;

 private:
  /// The run of the start of this number. Adds what making the start cost to `work`.
  [[nodiscard]] Run launch(std::size_t number, Random random, double& work) const;
  [[nodiscard]] Values seed(std::size_t number, StartGenerator& generator) const;
  [[nodiscard]] std::vector<Values> quieter() const;
  std::vector<Outcome> race(std::size_t count, const std::vector<Values>& given, double rival);
  void certify(Outcome outcome);
  void exchange(Outcome outcome);
  void fall_back();
  void polish();
  void pass_through_infinity();
  void offer(Proposal proposal, const Outcome& outcome);
  [[nodiscard]] bool is_shaken(std::size_t number) const;
  [[nodiscard]] Incumbent counted() const;
  [[nodiscard]] double best_score() const;
  [[nodiscard]] bool is_on_target() const;
  [[nodiscard]] bool is_settled(int rounds, int idle_rounds) const;

  const Task* task_;
  SampledSet* set_;
  std::vector<Ancestor> ancestors_;
  /// The same PID with one fixed filter, if its filters follow its gains and so keep each kp from
  /// changing its sign. Starts find the signs there.
  std::shared_ptr<const Structure> untied_;
  std::uint64_t stream_;
  bool is_step_;
  bool is_large_;
  double budget_;
  double run_budget_;  ///< For one start.
  std::size_t started_ = 0;
  double work_ = 0;
  std::vector<Outcome> finished_;    ///< Best first.
  std::vector<double> independent_;  ///< The scores of the starts that are not `is_shaken`.
  std::optional<Incumbent> incumbent_;
};

}  // namespace loopwright::internal::minimax
