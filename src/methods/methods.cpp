#include "methods/methods.hpp"

#include "methods/minimax/minimax.hpp"
#include "problem/require.hpp"

namespace loopwright::internal {

Proposal run_method(const Task& task) {
  const std::string& name = task.options.method;
  require(name == "auto" || name == "minimax", task.options.source.at("method"),
          "there is no method '{}'; choose auto or minimax", name);
  return minimax::solve(task);
}

}  // namespace loopwright::internal
