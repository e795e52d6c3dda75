#include "terminal.hpp"

#include <fmt/core.h>

#include <atomic>
#include <chrono>
#include <csignal>

#include "base/system/system.hpp"

namespace loopwright::app {
namespace {

constexpr const char* kEraseLine = "\r\x1b[K";

/// When the first interrupt came, on the steady clock; 0 before it.
std::atomic<std::int64_t> first_interrupt_ms = 0;

void on_interrupt(int signal) {
  // Wrappers such as `timeout` send one interrupt twice, to the process and to its group.
  constexpr std::int64_t kEchoMs = 100;
  const std::int64_t now =
      std::chrono::steady_clock::now().time_since_epoch() / std::chrono::milliseconds(1);
  std::int64_t first = 0;
  if (!first_interrupt_ms.compare_exchange_strong(first, now) && now - first > kEchoMs) {
    std::signal(signal, SIG_DFL);
    std::raise(signal);
  } else {
    std::signal(signal, on_interrupt);  // Windows forgets a handler once it has called it.
  }
}

}  // namespace

std::function<bool()> catch_interrupt() {
  std::signal(SIGINT, on_interrupt);
  return [] { return first_interrupt_ms != 0; };
}

ProgressLine::ProgressLine() : enabled_(os::terminal_columns().has_value()) {}

ProgressLine::~ProgressLine() {
  if (visible_) os::print(stderr, kEraseLine);
}

void ProgressLine::show(const Progress& progress) {
  constexpr double kIntervalSeconds = 0.1;
  if (!enabled_ || progress.seconds < next_seconds_) return;
  next_seconds_ = progress.seconds + kIntervalSeconds;
  const std::string best = progress.best ? fmt::format(", best {:.6g}", *progress.best) : "";
  const std::string line = fmt::format(
      "{:.0f} s: {}, {} starts done{} ({})", progress.seconds, progress.stage, progress.starts_done,
      best, first_interrupt_ms != 0 ? "stopping" : "Ctrl-C keeps the best so far");
  // A line that wrapped could not be erased.
  const size_t columns = os::terminal_columns().value_or(os::kUsualColumns);
  os::print(stderr, kEraseLine + line.substr(0, columns - 1));
  visible_ = true;
}

}  // namespace loopwright::app
