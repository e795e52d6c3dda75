#pragma once

#include <memory>

#include "identify/record.hpp"
#include "numeric/cmatrix.hpp"

namespace loopwright::identification {

/// Time records cut into periods, or into overlapping windowed segments, and transformed.
struct Blocks {
  using Spectra = std::vector<std::vector<lti::Complex>>;  ///< By signal, then by bin.
  struct Block {
    Spectra input, output;
    /// What the noise is not correlated with: the reference, else the input. For periodic records,
    /// its average over the experiment's periods.
    std::shared_ptr<const Spectra> instrument;
    Spectra excitation;  ///< The reference, else the input, in this block alone.
  };

  std::vector<Block> blocks;
  std::size_t length = 0;  ///< In samples.
  bool periodic = false;
  std::vector<std::string> notes;
};

/// Takes the longest segment of each experiment. No blocks if there is no period or `segment`.
Blocks cut_into_blocks(const Record& record, const Request& request);

}  // namespace loopwright::identification
