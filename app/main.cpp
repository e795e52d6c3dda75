#include <fmt/core.h>

#include <new>

#include "base/system/system.hpp"
#include "commands.hpp"
#include "loopwright/io.hpp"

namespace {

int fail(int status, const std::string& message) {
  loopwright::os::print(stderr, fmt::format("loopwright: {}\n", loopwright::printable(message)));
  return status;
}

}  // namespace

int main(int argc, char** argv) {
  namespace app = loopwright::app;
  // With `| head`, the result file must still be written after the summary is cut off.
  loopwright::os::prepare_streams();
  try {
    return app::run_command_line(loopwright::os::arguments(argc, argv));
  } catch (const loopwright::InputError& error) {
    return fail(app::kExitBadInput, error.what());
  } catch (const std::bad_alloc&) {
    return fail(app::kExitBadInput, "the problem is too large for the memory of this machine");
  } catch (const std::exception& error) {
    return fail(app::kExitInternalError, fmt::format("internal error: {}", error.what()));
  }
}
