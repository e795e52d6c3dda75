#pragma once

#include "verify/box/proof.hpp"

namespace loopwright::internal {

/// The box, searched and proved for one controller.
class BoxVerdict {
 public:
  /// Once `stopped`, the proof is left out, but the search is not.
  BoxVerdict(const Setup& setup, ControllerAt controller, Proving proving, const ForEach& for_each,
             const std::function<bool()>& stopped);

  [[nodiscard]] const Survey& survey() const { return survey_; }
  /// Cases that are known from elsewhere. They change the verdict only if the search missed one.
  void add(std::span<const Case> cases) { survey_.add(cases); }

  /// Each plant's middle, then the worst case of each requirement and of stability.
  [[nodiscard]] std::vector<Case> cases() const;
  /// Completes the result of verifying `cases()`.
  void describe(Result& result) const;

 private:
  [[nodiscard]] std::string coverage(const Result& result) const;

  Survey survey_;
  BoxProof proof_;
};

}  // namespace loopwright::internal
