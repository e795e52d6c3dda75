#include "methods/session.hpp"

#include <algorithm>
#include <future>
#include <vector>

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
  const auto work = [&] {
    for (std::size_t k = next++; k < count; k = next++) task(k);
  };
  std::vector<std::future<void>> workers;
  try {
    for (std::size_t k = 1; k < std::min(threads_, count); ++k) {
      workers.push_back(std::async(std::launch::async, work));
    }
    work();
    for (std::future<void>& worker : workers) {
      while (worker.wait_for(std::chrono::milliseconds(10)) != std::future_status::ready) {
        std::ignore = stopped();
      }
      worker.get();
    }
  } catch (...) {
    next = count;
    interrupted_ = true;
    workers.clear();  // Waits for each.
    busy_ = false;
    throw;
  }
  busy_ = false;
}

}  // namespace loopwright::internal
