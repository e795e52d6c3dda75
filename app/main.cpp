#include <fmt/core.h>

#include <csignal>
#include <cstdio>
#include <new>

#include "commands.hpp"
#include "loopwright/io.hpp"

namespace {

int fail(int status, const std::string& message) {
  std::fputs(fmt::format("loopwright: {}\n", loopwright::printable(message)).c_str(), stderr);
  return status;
}

}  // namespace

int main(int argc, char** argv) {
  namespace app = loopwright::app;
  // With `| head`, the result file must still be written after the summary is cut off.
  std::signal(SIGPIPE, SIG_IGN);
  try {
    return app::run_command_line(argc, argv);
  } catch (const loopwright::InputError& error) {
    return fail(app::kExitBadInput, error.what());
  } catch (const std::bad_alloc&) {
    return fail(app::kExitBadInput, "the problem is too large for the memory of this machine");
  } catch (const std::exception& error) {
    return fail(app::kExitInternalError, fmt::format("internal error: {}", error.what()));
  }
}
