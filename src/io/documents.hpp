#pragma once

#include <string>

#include "base/document/document.hpp"
#include "loopwright/result.hpp"

/// Problems and results to and from the tree that their files hold.
namespace loopwright::io {

/// `path` is named in errors, and plant files are relative to it; to the working folder if it is
/// empty.
Problem read_problem(const Node& document, const std::string& path);
/// Plant files are written relative to `folder`, or whole if that is empty.
Node problem_node(const Problem& problem, const std::string& folder);
/// Where a file written to this path lies; the working folder for a stream.
std::string folder_of(const std::string& path);

Result read_result(const Node& document, const std::string& path);
Node result_node(const Result& result);

}  // namespace loopwright::io
