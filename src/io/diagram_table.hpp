#pragma once

#include "base/document/field.hpp"
#include "loopwright/diagram.hpp"

namespace loopwright::io {

/// One `[[block]]` of a problem file.
Block read_block(const Field& field);
Node block_node(const Block& block);

/// One of a result's `blocks`: the keys of its `controller`, after `name`, `input` and `output`.
BlockResult read_block_result(const Field& field);
Node block_result_node(const BlockResult& block);

/// One text or a list of them, as `input`, `from`, `at` and `open` are written.
std::vector<std::string> read_signals(const Field& field);
Node signals_node(const std::vector<std::string>& signals);

}  // namespace loopwright::io
