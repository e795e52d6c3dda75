#include "methods/session.hpp"

#include <algorithm>
#include <exception>
#include <tuple>

namespace loopwright::internal {
namespace {

constexpr double kPollSeconds = 0.005;
constexpr double kReportSeconds = 0.1;

}  // namespace

Session::Session(const Options& options)
    : options_(&options),
      began_(std::chrono::steady_clock::now()),
      owner_(std::this_thread::get_id()),
      threads_(options.threads > 0 ? options.threads
                                   : std::max(1U, std::thread::hardware_concurrency())) {}

double Session::seconds() const {
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - began_).count();
}

bool Session::stopped() {
  const double now = seconds();
  if (options_->time_limit_s && now >= *options_->time_limit_s) timed_out_ = true;
  if (std::this_thread::get_id() == owner_ && now - last_poll_ >= kPollSeconds) {
    last_poll_ = now;
    if (options_->interrupted && options_->interrupted()) interrupted_ = true;
    if (options_->progress && now - last_report_ >= kReportSeconds) {
      last_report_ = progress_.seconds = now;
      options_->progress(progress_);
    }
  }
  return timed_out_ || interrupted_;
}

void Session::for_each(std::size_t count, const std::function<void(std::size_t)>& task) {
  if (std::min(threads_, count) <= 1 || busy_.exchange(true)) {
    for (std::size_t k = 0; k < count; ++k) task(k);
    return;
  }
  std::atomic<std::size_t> next = 0;
  std::once_flag first_failure;
  std::exception_ptr failure;
  const auto guarded = [&](const auto& action) {
    try {
      action();
    } catch (...) {
      std::call_once(first_failure, [&] { failure = std::current_exception(); });
      next = count;
      interrupted_ = true;
    }
  };
  const auto work = [&] {
    for (std::size_t k = next++; k < count; k = next++) task(k);
  };
  pool_.run(
      std::min(threads_, count) - 1, [&] { guarded(work); },
      [&] { guarded([this] { std::ignore = stopped(); }); });
  busy_ = false;
  if (failure) std::rethrow_exception(failure);
}

}  // namespace loopwright::internal
